import pandas as pd
import pytest
from playwright.sync_api import expect

import ivcore as iv


def toggle(app, *names):
    for name in names:
        app.page.get_by_test_id("stButtonGroup").get_by_text(name, exact=True).click()
        app.settle()


def rows(app, nth):
    found = app.page.locator(".results").nth(nth).locator("tbody tr").all_inner_texts()
    return [row.split("\t") for row in found]


def test_table_1_starts_stops_and_in_small_stands_beside_the_paper(visit, tmp_path):
    app = visit("simulate", figures=True)
    app.page.get_by_role("button", name="Reproduce the paper's Table 1").click()
    expect(app.page.get_by_test_id("stProgress")).to_contain_text("of 5,000 samples")
    app.click("Stop")
    assert "Estimates against the truth" not in app.text

    toggle(app, "100", "1,000", "2,000", "10,000")
    app.choose("Runs", "20").click("Run")
    runs = iv.simulate(iv.world("toy"), [500], ["paper", "plug_in"], 20, n_jobs=1).runs
    tmle, plug_in = (runs[runs["estimator"] == name] for name in ("paper", "plug_in"))
    assert rows(app, 0)[0][:4] == [
        "500",
        f"{tmle['value'].mean():.3f} (1.018)",
        f"{plug_in['value'].mean():.3f} (0.798)",
        f"{tmle['se'].mean():.3f} (0.075)",
    ]
    bias, error = map(float, rows(app, 1)[1][3].split(" ± "))
    assert bias == pytest.approx(plug_in["value"].mean() - 1.02, abs=1e-3)
    assert error == pytest.approx(plug_in["value"].std() / 20**0.5, abs=1e-3)
    assert "not targeted” at 500 rows is biased by" in app.text
    saved = pd.read_csv(app.download("CSV", tmp_path, nth=1))
    covered = (tmle["value"] - 1.02).abs() <= 1.96 * tmle["se"]
    assert saved["coverage"][0] == pytest.approx(covered.mean())

    app.pick("Change from today")
    assert "the truth, 0.296." in app.text and "stale" not in app.text
    app.type("Seed", 1)
    assert "These results are stale" in app.text and "seed 0" in app.text
    app.type("Seed", 0)
    assert "stale" not in app.text and not app.errors


def test_absurd_work_is_refused_and_a_world_of_ones_own_downloads(visit, tmp_path):
    app = visit("simulate")
    run = app.page.get_by_role("button", name="Run", exact=True)
    toggle(app, "10,000")
    app.choose("Runs", "2,000")
    assert "minutes of computing" in app.text
    expect(run).to_be_disabled()

    app.choose("Runs", "20").choose("World", "A world of your own")
    expect(run).to_be_enabled()
    defiers = app.page.get_by_role("slider", name="Share of defiers")
    defiers.press("End")
    expect(app.page.get_by_test_id("stMain")).to_contain_text("more people than there are")
    expect(run).to_be_disabled()
    app.settle().page.get_by_role("slider", name="Instrument strength").press("Home")
    expect(run).to_be_enabled()

    app.settle().type("People", 300).type("Data set number", 4)
    path = app.download("Download simulated data", tmp_path)
    assert path.name == "custom_simulated_300_rows_set_4.csv"
    expected = iv.world("custom", strength=0, defiers=0.5).sample(300, 4)
    pd.testing.assert_frame_equal(pd.read_csv(path).drop(columns="person"), expected)
