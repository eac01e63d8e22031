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


def test_star_goes_from_its_file_to_a_projection(visit, reference, tmp_path):
    app = visit("data")
    app.load(reference("STAR.rda"), "stark", "star1", "read1", ["gender"]).go("explore")
    assert sum(app.click("All: small").numbers("implied-uptake")) == pytest.approx(1)
    app.go("project").type("Target star1 = small, everyone, in percent", 60)
    masses = iv.read_table(app.download("CSV", tmp_path)).set_index("star1")
    assert masses.loc["small", "target"] == pytest.approx(0.6)
