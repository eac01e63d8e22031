import pytest

from ivcore.analysis.choices import SavedByStratum, SavedShift
from ivcore.analysis.samples import SAMPLES

PAGES = ["explore", "estimate", "compare", "project", "learn", "simulate"]


def some_rule(study):
    if not (arms := len(study.z.levels)):
        return SavedShift(beta=[0.2] * len(study.instruments))
    return SavedByStratum(shares=[[1 / arms] * arms] * len(study.groups))


def test_a_link_to_no_sample_says_so(visit):
    app = visit("data?sample=nothing")
    assert "'nothing'" in app.errors[0] and "Study in use: 401(k)" in app.text


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_every_page_with_every_sample(visit, name):
    sample, app = SAMPLES[name], visit("data?sample=" + ("401k" if name == "toy" else "toy"))
    app.choose("Sample", sample.title).click("Confirm these roles")
    assert f"Study in use: {sample.title}" in app.text and app.errors == []
    app.slide(some_rule(app.workspace.study))
    for page in PAGES:
        assert app.go(page).errors == [], page
        if page == "compare":
            for view in ("Best for a budget", "Classical IV", "Rules"):
                assert app.pick(view).errors == [], view
        if page == "project":
            assert "The closest rule" in app.click("Find the closest rule").text
            assert app.errors == []
        if page not in ("learn", "simulate"):
            assert ("Simulated data" in app.text) == sample.simulated
