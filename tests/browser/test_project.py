import pandas as pd
import pytest

import ivcore as iv


def statuses(app):
    return app.page.locator("small.status").all_inner_texts()


def test_the_verdict_follows_the_sliders_and_the_rule_goes_to_explore(visit):
    app = visit("project?sample=toy").hold("target", 0.5, 0.58).release()
    second = "Target uptake, Second group, in percent"
    assert "Out of reach." in app.type(second, 5).text
    assert statuses(app) == ["within reach", "out of reach"]
    edge = iv.read_sample("toy").query("W == 1 and Z == 1")["A"].mean()
    assert "Too close to tell." in app.type(second, round(100 * edge + 1)).text
    assert statuses(app) == ["within reach", "too close to tell"]
    assert "Encouragement can reach this target." in app.type(second, 58).text
    assert app.click("Open in Explore").numbers("implied-uptake") == pytest.approx(
        [0.58, 0.58], abs=1e-5
    )
    assert app.page.get_by_role("switch", name="Draw afresh").is_checked()


def test_a_covariate_rule_is_drawn_and_applied_to_new_rows(visit, tmp_path):
    app = visit("project?sample=kl", figures=True).pick("All covariates")
    app.click("Find the closest rule")
    assert app.page.locator(".st-key-figure-closest_rule .heatmaplayer image").count() == 1
    new = pd.DataFrame({"W1": [-1.8, 1.8], "W2": [1.8, 1.8]})
    new.to_csv(tmp_path / "new.csv", index=False)
    app.page.get_by_text("apply it to new people").click()
    chances = iv.read_table(app.upload(tmp_path / "new.csv").download("CSV", tmp_path, nth=-1))
    # Without encouragement the first person's treatment is near -1.4, and the second's near 1.4.
    assert chances.iloc[0, 2] > 0.9 > 0.1 > chances.iloc[1, 2]
    assert "The sliders show its averages" in app.click("Open in Explore").text


def test_star_goes_from_its_file_to_a_projection(visit, reference, tmp_path):
    app = visit("data")
    app.load(reference("STAR.rda"), "stark", "star1", "read1", ["gender"]).go("explore")
    assert sum(app.click("All: small").numbers("implied-uptake")) == pytest.approx(1)
    app.go("project").type("Target star1 = small, everyone, in percent", 60)
    masses = iv.read_table(app.download("CSV", tmp_path)).set_index("star1")
    assert masses.loc["small", "target"] == pytest.approx(0.6)
