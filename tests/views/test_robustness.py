"""Refits and joint intervals in a workspace, its sentences and its files."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from benchmarks.design_worlds import plain
from ivcore.checking.refits import AS_FITTED, Refit, Variant
from ivcore.parallel import silent
from tests.outputs import run_script, spreadsheets
from ui.analysis import robustness as held
from ui.analysis.carrying import restore
from ui.analysis.choices import Fitting, Roles
from ui.analysis.rules import SavedFromToday, SavedIncremental
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.files import script, text_report
from ui.views.estimates import estimates_table
from ui.views.rules import rules_table
from ui.wording import methods
from ui.wording.robustness import Robustness
from ui.wording.words import Words

SEED, GLM, UNADJUSTED = Variant("seed", 1), Variant("learner", "glm"), Variant("unadjusted")
MORE = SavedFromToday(shares=[[0.2, 0.8]])


def start(slip=0, **roles):
    table = plain(np.random.default_rng(0), 200).assign(x=lambda rows: (rows["x"] > 0) * 1)
    table.loc[3, "y"], table.loc[16, "y"] = np.nan, table.loc[16, "y"] + slip
    source = Source.of_file(File("rows.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("z", treatment="a", outcome="y", covariates=["x"], **roles)
    workspace = Workspace.start(source, roles, Fitting(learner="saturated", folds=2))
    workspace.change(rule=MORE)
    return workspace


def run(workspace, among):
    held.Refits.of(workspace).run(held.question(workspace), among, silent)


def forbid_refits(monkeypatch):
    monkeypatch.setattr(Refit, "of", lambda *_: pytest.fail("a refit began"))


def test_another_stratum_rule_needs_no_refit_and_keeps_no_rows(monkeypatch):
    workspace = start()
    run(workspace, [SEED])
    other = iv.fit(workspace.study, "saturated", 2, 1)
    assert held.Refits.of(workspace).done[SEED].fit is None
    forbid_refits(monkeypatch)
    workspace.change(rule=SavedFromToday(shares=[[0.9, 0.1]]))
    answers = Robustness.of(Words.of(workspace), [SEED]).answers
    assert answers[SEED] == other.contrast(iv.FromToday(0.1), iv.Natural())


@pytest.mark.parametrize("most", [0, 1_000])
def test_only_a_small_study_keeps_rows_for_rules_that_need_them(monkeypatch, most):
    monkeypatch.setattr(held, "MOST_KEPT_ROWS", most)
    workspace = start()
    workspace.change(rule=SavedIncremental(odds_ratio=2))
    run(workspace, [SEED])
    assert Robustness.of(Words.of(workspace), [SEED]).missing == []
    workspace.change(rule=SavedIncremental(odds_ratio=3))
    found = Robustness.of(Words.of(workspace), [SEED])
    if most:
        other = iv.fit(workspace.study, "saturated", 2, 1)
        assert found.answers[SEED] == other.contrast(iv.Incremental(3), iv.Natural())
    else:
        assert found.missing == [SEED]


def test_a_report_starts_no_refit(monkeypatch):
    workspace = start()
    forbid_refits(monkeypatch)
    assert "Robustness" not in text_report(workspace) and "iv.robustness" not in script(workspace)
    workspace.change(robustness=True)
    assert "9 of the 9 refits have not been run" in text_report(workspace)
    assert "Robustness" not in spreadsheets(workspace)


def test_the_result_without_a_row_is_reopened_reported_and_scripted(tmp_path):
    first = start(slip=987.654)
    first.change(without_dominant=True, level=0.9)
    workspace = restore(loads(dumps(first.analysis).encode()), first.source)
    report = " ".join(text_report(workspace).split())
    assert (
        "Row 17 of the data (not counting headings) gives" in report and "with index" not in report
    )
    assert "Without row 17 of the data, the change from today is" in report
    scripted = run_script(workspace, tmp_path)["tables"]["Robustness"]
    assert scripted.index[1] == "without the row with index 16"
    shown = spreadsheets(workspace)["Robustness"][scripted.columns].set_axis(scripted.index)
    pd.testing.assert_frame_equal(shown, scripted)


@pytest.mark.parametrize(
    ("variant", "value", "se", "phrase"),
    [
        (SEED, 1.1, 0.2, "within one standard error of the fit in use, and every interval"),
        (GLM, 0.9, 0.5, "borderline: 1 of the 2 intervals"),
        (GLM, 0.5, 0.6, "but for “Linear and logistic regression”, which is far less precise"),
        (GLM, 0.7, 0.2, "the learner can move it by more than a standard error"),
        (SEED, 1.3, 0.2, "raise Repeats"),
    ],
)
def test_the_verdict_goes_by_learners_and_seeds_alone(variant, value, se, phrase):
    answers = {AS_FITTED: iv.Estimate(1, 0.2), variant: iv.Estimate(value, se)}
    answers |= {UNADJUSTED: iv.Estimate(9, 0.2), Variant("learner", "hal"): "It failed."}
    assert phrase in Robustness(Words.of(start()), [], answers).verdict()


@pytest.mark.parametrize(
    ("lottery", "value", "phrase"),
    [(False, 9, "need not agree"), (True, 9, "should agree better"), (True, 1.2, "that agrees")],
)
def test_only_in_a_lottery_should_the_unadjusted_estimate_agree(lottery, value, phrase):
    answers = {AS_FITTED: iv.Estimate(1, 0.2), UNADJUSTED: iv.Estimate(value, 0.3)}
    assert phrase in Robustness(Words.of(start(lottery=lottery)), [], answers).unadjusted()


def test_rules_fixed_in_advance_have_one_interval_but_where_they_are_dragged():
    workspace = start()
    workspace.change(simultaneous=True, baseline="Nobody")
    searched = Words.of(workspace)
    workspace.change(fixed_rules=True)
    fixed, dragged = Words.of(workspace), Words.of(workspace, listed=False)
    assert (dragged.joint, dragged.interval) == (searched.joint, searched.interval)
    assert fixed.interval == "95% interval for the compared rules at once"
    table = iv.compare(workspace.fit, workspace.rules(), "Nobody", simultaneous=True)
    for shown in (rules_table(fixed), estimates_table(fixed)):
        assert shown.numbers["low"].to_dict() == approx(table["low"].to_dict())
    assert (estimates_table(searched).numbers["low"] - table["low"]).max() < 0
    assert "simultaneous=True" in script(workspace)
    assert "largest |t|" in methods.paragraph(workspace)
