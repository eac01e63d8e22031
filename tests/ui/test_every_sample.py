import re

import pytest

import ivcore as iv
from ivcore.samples.catalogue import SAMPLES
from ui.analysis.choices import SavedUptakeTarget
from ui.analysis.rules import SavedByStratum, SavedShift
from ui.analysis.suggested_targets import opening_request

PAGES = ["explore", "estimate", "compare", "decide", "project", "learn", "simulate"]


def some_rule(study):
    if not (arms := len(study.z.levels)):
        return SavedShift(beta=[0.2] * len(study.instruments))
    return SavedByStratum(shares=[[1 / arms] * arms] * len(study.groups))


def codes_shown(app):
    """The columns and values of the file that a page speaks of. Z, A, Y and W are symbols too."""
    table, codes = app.workspace.source.table, []
    for column in table:
        if column in list("ZAYW"):
            codes.append(rf"'{column}'|\b{column} = |(mean|of|in) {column}\b|^{column}\b[,:]")
        elif column in (
            "age",
            "weight",
            "area",
            "contact",
            "health",
            "depression",
        ):  # and these are words
            codes.append(rf"'{column}'|^{column}\b|\b{column} = ")
        else:
            codes.append(rf"\b{column}\b")
    codes += [str(arm) for arm in app.workspace.study.z.levels if isinstance(arm, str)]
    text = app.everything.replace(app.workspace.source.sample.credit, "")
    text = re.sub("It needs .* of the study's file", "", text)  # applicants' files have the codes
    return [found[0] for found in re.finditer("|".join(codes), text, re.MULTILINE)]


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
            for view in ("Classical IV", "Rules"):
                assert app.pick(view).errors == [], view
                assert codes_shown(app) == [], view
        if page == "decide":
            can_decide = bool(app.workspace.study.z.levels)
            assert ("What it comes to" in app.text) == can_decide
            assert ("A decision needs an outcome" in app.text) != can_decide
        if page == "project":
            if not app.workspace.study.z.levels:
                app.click("Find the closest rule")
            assert "The closest rule" in app.text and app.errors == []
            assert "Under the rule" in app.traces("by_covariate")
            opening = opening_request(app.workspace)
            if opening.over == "strata":
                other = opening.but(loss="l2" if opening.loss == "kl" else "kl")
                assert app.workspace.projection(other).converged
        if page not in ("learn", "simulate"):
            assert ("Simulated data" in app.text) == sample.simulated
            assert codes_shown(app) == [], page


@pytest.mark.slow
def test_a_pinned_target_is_contrasted_and_an_earlier_result_is_marked(visit):
    app = visit("project?sample=401k")
    workspace, first = app.workspace, opening_request(app.workspace)
    assert app.click("Pin this target").workspace.analysis.projection is None
    second = first.but(target=SavedUptakeTarget(shares=[[0.5, 0.5]] * 4))
    workspace.change(target=second)
    gap = iv.contrast_targets(
        workspace.fit, iv.UptakeTarget(0.5), first.target.build(workspace.study)
    )
    assert f"by +${round(1_000 * gap.value, -1):,.0f} (" in app.settle().text
    assert workspace.analysis.projection == second
    assert "earlier target" in app.pick("All covariates").text
