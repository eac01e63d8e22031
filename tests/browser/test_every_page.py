import pytest

from ivcore.analysis.samples import SAMPLES
from tests.browser.driver import PAGES


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_page_with_a_sample(visit, sample):
    app = visit(f"?sample={sample}")
    app.hold("shift" if sample == "two_instruments" else "share", 0.5, 0.6).release()
    for page in PAGES[1:]:
        assert app.go(page).errors == [], page
        if page == "compare":
            for view in ("Best for a budget", "Classical IV"):
                assert app.click(view, "radio").errors == [], view
        if page == "project":
            assert "The closest rule" in app.click("Find the closest rule").text
            assert app.errors == []
        if page not in ("learn", "simulate"):
            assert ("Simulated data" in app.text) == SAMPLES[sample].simulated


def test_an_unknown_sample_in_a_link_says_so(visit):
    app = visit("?sample=nothing")
    assert "'nothing'" in app.errors[0] and "401(k)" in app.text
