import numpy as np
import pytest

import ivcore as iv


def test_an_upload_is_asked_about_and_then_gives_the_right_estimate(visit, tmp_path):
    table = iv.world("toy").sample(3000, seed=5)
    spoilt = table.assign(Z=table["Z"] + 1, A=table["A"].map({0: "No", 1: "yes"}))
    spoilt.loc[:49, "Y"] = -99
    spoilt.to_csv(tmp_path / "mine.csv", index=False, sep=";", decimal=",", encoding="cp1252")
    app = visit("data").load(tmp_path / "mine.csv", "Z", "A", "Y", strata=["W"], confirm=False)
    assert "Say above which counts as encouraged" in app.text
    app.choose("Counts as encouraged", "2").pick("Treat -99 in 'Y' as missing")
    assert "2,950 of 3,000 rows are used" in app.text
    assert "Study in use: 401(k)" in app.go("estimate").text  # nothing was confirmed
    app.go("data").click("Confirm these roles").go("estimate")
    app.choose("Learner", "Cell means").type("Folds", 1)
    assert "from the earlier settings" in app.text
    assert "from the earlier settings" not in app.click("Run TMLE").text

    app.go("explore").type("Share encouraged, W = 0, in percent", 70)
    app.type("Share encouraged, W = 1, in percent", 40)
    rows = table[50:]
    means = rows.groupby(["W", "Z"])["Y"].mean().to_numpy().reshape(2, 2)
    by_hand = np.bincount(rows["W"]) / len(rows) @ (means * [[0.3, 0.7], [0.6, 0.4]]).sum(axis=1)
    assert app.numbers("expected-outcome") == pytest.approx([by_hand])
    saved = iv.read_table(app.go("estimate").download("CSV", tmp_path))
    assert saved["outcome"][0] == pytest.approx(by_hand)
    assert "Study in use: 401(k)" in visit().text  # another visitor sees none of it


def test_what_is_typed_but_not_entered_counts_at_the_next_click(visit):
    def type_and_click(label, text, button, milliseconds=40):
        app.page.get_by_label(label, exact=True).fill(text)
        app.page.get_by_role("button", name=button).click(delay=milliseconds)
        app.settle()

    app = visit("data").choose("Strata", "age").choose("Groups of age", "My own cuts")
    for milliseconds in (40, 400):  # a quick human click, and a slow one
        type_and_click("Cut age at", "30 fifty", "Confirm these roles", milliseconds)
        assert "Cut points are numbers" in app.errors[0] and "confirmed and fitted" not in app.text
    type_and_click("Cut age at", "30 50", "Confirm these roles")
    app.go("explore").click("Nobody")
    stratum = "Income under $20,000, Age 30 to 49"
    type_and_click(f"Share encouraged, {stratum}, in percent", "100", "Keep for")
    people = iv.read_sample("401k")
    share = (people["inc"].lt(20) & people["age"].between(30, 49)).mean()
    assert f"My rule\t{share:.1%}" in app.go("compare").text


def test_a_long_fit_shows_progress_and_can_be_stopped(visit):
    app = visit("estimate")
    before = app.page.locator(".results").first.inner_text()
    app.choose("Learner", "Ensemble").type("Folds", 50).page.get_by_role(
        "button", name="Run TMLE"
    ).click()
    app.page.get_by_role("progressbar").wait_for()
    assert app.click("Stop").page.locator(".results").first.inner_text() == before
