from ivcore.analysis.samples import SAMPLES
from tests.browser.driver import PAGES


def tour(app, sample):
    app.go("explore").hold("shift" if sample == "two_instruments" else "share", 0.5, 0.6).release()
    for page in PAGES[2:]:
        assert app.go(page).errors == [], (sample, page)
        if page == "compare":
            for view in ("Best for a budget", "Classical IV", "Rules"):
                assert app.click(view, "radio").errors == [], (sample, view)
        if page == "project":
            assert "The closest rule" in app.click("Find the closest rule").text
            assert app.errors == [], sample
        if page not in ("learn", "simulate"):
            assert ("Simulated data" in app.text) == SAMPLES[sample].simulated


def test_every_page_with_every_sample(visit):
    app = visit("data?sample=nothing")
    assert "'nothing'" in app.errors[0] and "Study in use: 401(k)" in app.text
    for name, sample in reversed(SAMPLES.items()):
        app.choose("Sample", sample.title).click("Confirm these roles")
        assert f"Study in use: {sample.title}" in app.text and app.errors == []
        tour(app, name)
        app.go("data")
