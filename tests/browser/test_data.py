import ivcore as iv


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
