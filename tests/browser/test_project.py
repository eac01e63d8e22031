import pandas as pd
import pytest

import ivcore as iv


def drawn(app, name):
    plot = app.page.locator(f".st-key-figure-{name} .js-plotly-plot")
    plot.wait_for()
    return plot.evaluate("(plot) => plot.data.map((trace) => trace.name)")


def test_a_target_inside_the_band_is_reached_and_sent_to_explore(visit):
    app = visit("project?sample=toy").hold("target", 0.5, 0.58).release()
    app.type("Target uptake, Second group, in percent", 68).click("Find the closest rule")
    assert "Encouragement can reach this target." in app.text
    assert "earlier target" in app.type("Target uptake, Second group, in percent", 5).text
    assert app.click("Open in Explore").numbers("implied-uptake") == pytest.approx(
        [0.58, 0.68], abs=1e-5
    )
    assert app.page.get_by_role("switch", name="Draw afresh").is_checked()
    assert "not reached" in app.go("project").click("Find the closest rule").text


def test_a_covariate_rule_is_drawn_and_applied_to_new_rows(visit, tmp_path):
    app = visit("project?sample=kl", figures=True).pick("A normal distribution")
    app.type("Mean", 1).type("Standard deviation", 0.5).pick("Likelihood").pick("All covariates")
    app.click("Find the closest rule")
    assert app.page.locator(".st-key-figure-closest_rule .heatmaplayer image").count() == 1
    new = pd.DataFrame({"W1": [-1.8, 1.8], "W2": [1.8, 1.8]})
    new.to_csv(tmp_path / "new.csv", index=False)
    app.page.get_by_text("apply it to new people").click()
    chances = iv.read_table(app.upload(tmp_path / "new.csv").download("CSV", tmp_path, nth=-1))
    # Without encouragement the first person's treatment is near -1.4, and the second's near 1.4.
    assert chances.iloc[0, 2] > 0.9 > 0.1 > chances.iloc[1, 2]
    assert "The sliders show its averages" in app.click("Open in Explore").text


def test_star_goes_from_its_file_to_a_plotted_projection(visit, reference):
    app = visit("data", figures=True)
    app.load(reference("STAR.rda"), "stark", "star1", "read1", ["gender"]).go("explore")
    assert sum(app.click("All: small").numbers("implied-uptake")) == pytest.approx(1)
    app.go("project").type("Target star1 = small, everyone, in percent", 60).click(
        "Find the closest"
    )
    assert drawn(app, "projection") == ["Today", "Target", "Closest reachable"]
