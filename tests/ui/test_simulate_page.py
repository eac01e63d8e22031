import pandas as pd
import pytest

import ivcore as iv


def toggle(app, label, *values):
    app.find(label, "pills").set_value(list(values))
    return app.settle()


@pytest.mark.slow
def test_a_small_table_1_stands_beside_the_paper_and_goes_stale(visit):
    app = toggle(visit("simulate"), "Rows in each sample", 500)
    toggle(app, "Estimators", "paper", "plug_in").choose("Runs", "20").click("Run")
    runs = app.visitor.pages["simulate"]["done"][1].runs
    tmle, plug_in = (runs[runs["estimator"] == name] for name in ("paper", "plug_in"))
    expected = iv.simulate(iv.world("toy"), [500], "paper", 2, n_jobs=1).runs
    assert tmle["value"].tolist()[:2] == expected["value"].tolist() and len(tmle) == 20
    assert app.tables[0][1][:4] == [
        "500",
        f"{tmle['value'].mean():.3f} (1.018)",
        f"{plug_in['value'].mean():.3f} (0.798)",
        f"{tmle['se'].mean():.3f} (0.075)",
    ]
    bias, error = map(float, app.tables[1][2][3].split(" ± "))
    assert bias == pytest.approx(plug_in["value"].mean() - 1.02, abs=1e-3)
    assert error == pytest.approx(plug_in["value"].std() / 20**0.5, abs=1e-3)
    assert "not targeted” at 500 rows is biased by" in app.text
    missed = ((tmle["value"] - 1.02).abs() > 1.96 * tmle["se"]).sum()
    assert f"500 rows: {missed} of 20 missed" in app.everything

    app.find("Quantity", "pills").set_value("change")
    app.settle().pick("Histograms")
    assert "each run. The pink line is the truth, 0.296." in app.text
    assert "earlier settings" in app.type("Seed", 1).text and "seed 0" in app.text
    assert "earlier settings" not in app.type("Seed", 0).text and not app.errors

    again = visit("learn?lesson=none")
    again.visitor.pages["simulate"] = app.visitor.pages["simulate"]
    assert again.go("simulate").text == app.text


@pytest.mark.slow
def test_absurd_work_and_an_impossible_world_are_refused(visit):
    app = toggle(visit("simulate"), "Rows in each sample", 1_000, 10_000).choose("Runs", "2,000")
    assert "minutes of computing" in app.text and app.find("Run", "button").disabled
    app.choose("Runs", "20").choose("World", "A world of your own")
    assert not app.find("Run", "button").disabled
    app.type("Share of defiers", 0.5)
    assert "more people than there are" in app.text and app.find("Run", "button").disabled
    assert not app.type("Instrument strength", 0.0).find("Run", "button").disabled
    assert "Blocks: block" in app.choose("World", "Matched pairs").text


def test_a_numbered_data_set_downloads(visit, tmp_path):
    app = visit("simulate").choose("World", "Matched pairs")
    app.type("People", 300).type("Data set number", 4)
    path = app.download("Download simulated data", tmp_path)
    assert path.name == "pairs_simulated_300_rows_set_4.csv"
    expected = iv.world("pairs").sample(300, 4)
    pd.testing.assert_frame_equal(pd.read_csv(path).drop(columns="person"), expected)
