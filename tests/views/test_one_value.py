"""One rule has one value everywhere, for each kind of rule."""

import re
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from ivcore.checking.refits import AS_FITTED
from tests.outputs import blocks_of, prose_of, run_script
from ui import files
from ui.analysis import rules
from ui.analysis.carrying import inherit, restore
from ui.analysis.choices import Fitting, Request, Roles, SavedUptakeTarget
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.blocks.table import Table
from ui.live.summaries import rule_results
from ui.views import estimates, hidden_cause, projection, strata
from ui.views import rules as side_by_side
from ui.wording.decision import Decision
from ui.wording.robustness import Robustness
from ui.wording.words import Words

NAME = "The rule"
TARGET = SavedUptakeTarget(shares=[[0.59, 0.41]] * 3)


def people(seed=3):
    """The offer hardly moves uptake, so noise steers a projection; and it helps only the old."""
    rng, n = np.random.default_rng(seed), 400
    group, z, old = rng.integers(3, size=n), rng.integers(2, size=n), rng.integers(2, size=n)
    a = (rng.random(n) < 0.35 + 0.12 * z) * 1
    y = 4 * a + rng.normal(size=n) / 2 + z * (2 * (group == 2) + 3 * old)
    pay = z + rng.normal(size=n).round(2)
    return pd.DataFrame({"group": group, "old": old, "z": z, "pay": pay, "a": a, "y": y.round(2)})


def start(table=None, seed=0, **changes):
    table = people() if table is None else table
    source = Source.of_file(File("people.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("z", treatment="a", outcome="y", covariates=["old"], strata=["group"])
    fitting = Fitting(learner="glm", folds=2, seed=seed, score="gaussian")
    return Workspace.start(source, roles.but(**changes), fitting)


def fixed(saved, **roles):
    workspace = start(**roles)
    rule, fit = saved.build(workspace.study), workspace.fit
    return workspace, saved, fit.tmle(rule).value, fit.contrast(rule, iv.Natural())


def for_a_budget(whom):
    """Its value is the one on Decide: the gain that `best_rule` found, over offering to nobody."""
    workspace = start()
    workspace.change(budget=workspace.budget.but(whom=whom, share=0.4))
    best, fit = workspace.best(), workspace.fit
    value, se = best.totals(baseline=iv.Natural()).loc["gain", ["value", "se"]]
    outcome = best.gain.value + fit.tmle(iv.ByStratum(0)).value
    return workspace, workspace.saved_best(), outcome, iv.Estimate(value, se)


def projected(over, **roles):
    workspace = start(**roles)
    request = Request(target=TARGET.but(shares=TARGET.shares[: len(workspace.study.groups)]))
    request = request.but(over=over)
    workspace.change(projection=request)
    result = workspace.projection(request)
    return workspace, workspace.saved_projection(request), result.estimate.value, result.change


OLD = [
    rules.SavedGroup(where=[{"column": "old", "at_least": 1}], shares=[[0.1, 0.9]]),
    rules.SavedGroup(where=[], shares=[[1, 0]]),
]
FIXED = {
    "from_today": lambda: fixed(rules.SavedFromToday(shares=[[0.2, 0.8], None, None])),
    "by_stratum": lambda: fixed(rules.SavedByStratum(shares=[[0.2, 0.8], [1, 0], [0.5, 0.5]])),
    "by_groups": lambda: fixed(rules.SavedByGroups(groups=OLD)),
    "incremental": lambda: fixed(rules.SavedIncremental(odds_ratio=3)),
    "shift": lambda: fixed(rules.SavedShift(beta=[0.3]), instrument=["pay"]),
    "tilt": lambda: fixed(rules.SavedTilt(delta=0.4), instrument=["pay"], breaks={"pay": 3}),
}
CHOSEN = {
    "a budget's, by stratum": lambda: for_a_budget("strata"),
    "a tree": lambda: for_a_budget("search"),
    "a projection by stratum": lambda: projected("strata"),
    "a projection with no strata": lambda: projected("strata", strata=[], keep={"group": [1]}),
    "projected": lambda: projected("covariates"),
}


@cache
def _case(kind):
    workspace, saved, outcome, change = (FIXED | CHOSEN)[kind]()
    workspace.keep(NAME, saved)
    workspace.change(rule=saved)
    return workspace, outcome, change


def case(kind):
    workspace, outcome, change = _case(kind)
    return workspace.copy(), outcome, change


def table_of(view, workspace):
    (table,) = blocks_of(view, workspace, Table)
    return table.numbers


def readings(workspace):
    """Each place that gives the rule's outcome or its change from today, with that one's error."""
    words, saved = Words.of(workspace), workspace.analysis.rule
    live = rule_results(workspace, workspace.valued(saved))
    yield "Explore", live["outcome"][0], *live["change"][:2]
    columns = ["outcome", "difference", "difference_se"]
    yield "Estimate", *table_of(estimates.estimates, workspace).loc[NAME, columns]
    yield "Compare", *table_of(side_by_side.rules, workspace).loc[NAME, columns]
    refit = Robustness.of(words, []).answers[AS_FITTED]
    yield "Robustness", None, refit.value, refit.se
    if workspace.study.z.levels:
        unbounded = table_of(hidden_cause.hidden_cause, workspace).loc["None"]
        yield "Hidden causes", None, unbounded["lower"], unbounded["lower_se"]
    if len(workspace.study.groups) == 1:
        only = strata.strata_table(words, saved).numbers.iloc[0]
        yield "By stratum", only["outcome"], only["change"], only["change_se"]


def assert_one_value(workspace, outcome, change):
    for place, its_outcome, its_change, se in readings(workspace):
        assert (its_change, se) == approx((change.value, change.se), rel=1e-6), place
        assert its_outcome in (None, approx(outcome, rel=1e-6)), place


def test_every_kind_of_saved_rule_has_a_case():
    kinds = {kind.model_fields["kind"].default for kind in get_args(rules.SavedRule)}
    assert kinds - {"natural"} <= {*FIXED, *CHOSEN}


@pytest.mark.parametrize("kind", [*FIXED, *CHOSEN])
def test_a_rule_has_one_value_in_every_view_and_file(kind, tmp_path):
    workspace, outcome, change = case(kind)
    assert_one_value(workspace, outcome, change)
    words = Words.of(workspace)
    written = words.outcome.level(outcome), words.outcome.change(change.value)
    texts = [prose_of(strata.each_rule, workspace)]
    if workspace.analysis.projection:
        texts.append(prose_of(projection.closest, workspace))
    for text in texts:
        assert re.findall(r"would be (\S+) .*? today is (\S+) ", text) == [written]
    sheet = files.sheets(workspace)["Rules"].spreadsheet()
    for table in (sheet, run_script(workspace, tmp_path)["tables"]["Rules"]):
        numbers = table.loc[NAME, ["outcome", "difference", "difference_se"]]
        assert list(numbers) == approx([outcome, change.value, change.se], rel=1e-6)


@pytest.mark.parametrize("kind", CHOSEN)
def test_a_chosen_rule_keeps_its_value_when_its_search_changes_and_when_reopened(kind):
    workspace, outcome, change = case(kind)
    flattered = workspace.fit.contrast(workspace.rule(workspace.analysis.rule), iv.Natural())
    assert abs(flattered.value - change.value) + abs(flattered.se - change.se) > 1e-4
    budget = workspace.budget.but(share=0.9, whom="random")
    workspace.change(budget=budget, projection=None, maximize=False)
    assert_one_value(workspace, outcome, change)
    saved = loads(dumps(workspace.analysis).encode())
    assert_one_value(restore(saved, workspace.source), outcome, change)


@pytest.mark.parametrize("kind", ["a tree", "a projection by stratum"])
def test_decide_compares_with_a_chosen_rule_as_compare_does(kind):
    workspace, *_ = case(kind)
    budget = workspace.budget.but(whom="strata", share=0.6, people=1, against="rule", rule=NAME)
    workspace.change(budget=budget, baseline=NAME)
    workspace.change(rule=workspace.saved_best())
    _, totals = Decision.of(Words.of(workspace)).totals.values()
    compared = table_of(side_by_side.rules, workspace).loc["Current rule"]
    expected = compared[["difference", "difference_se", "difference_low", "difference_high"]]
    assert list(totals.numbers.loc["gain"]) == approx(list(expected), rel=1e-6)


def test_a_copy_of_a_chosen_rule_shares_its_value_but_an_extreme_does_not(tmp_path):
    workspace, outcome, _ = case("a budget's, by stratum")
    chosen, everybody = workspace.analysis.rule, workspace.extremes()["Everybody"]
    workspace.keep("Copy", rules.ordinary(chosen))
    workspace.keep("All", everybody.but(chosen_by=chosen.chosen_by))
    table = run_script(workspace, tmp_path)["tables"]["Rules"]
    pd.testing.assert_frame_equal(table, table_of(side_by_side.rules, workspace))
    assert table.loc["Copy", "outcome"] == table.loc[NAME, "outcome"] == approx(outcome)
    assert workspace.with_search(everybody) == everybody
    assert not {"Copy", NAME} & set(Decision.of(Words.of(workspace)).baselines.values())


def test_the_error_of_a_correction_counts_even_between_like_rules():
    workspace, *_ = case("a budget's, by stratum")
    best, fit = workspace.best(), workspace.fit
    near = iv.ByStratum({key: 0.999 * share for key, share in best.policy.p.items()})
    correction = iv.evaluate(fit, best, best.policy)
    kept = iv.evaluate(fit, iv.Chosen(near, best), near)
    assert correction.se > 0.01
    assert (kept.value, kept.se) == approx((correction.value, correction.se))


def test_an_edited_rule_is_an_ordinary_one():
    workspace, outcome, _ = case("a budget's, by stratum")
    shares = [[0.9, 0.1], *workspace.analysis.rule.shares[1:]]
    workspace.change(rule=(edited := rules.SavedByStratum(shares=shares)))
    table = table_of(side_by_side.rules, workspace)["outcome"]
    assert table["Current rule"] == workspace.fit.tmle(edited.build(workspace.study)).value
    assert table[NAME] == approx(outcome)


@pytest.mark.parametrize("kind", ["a budget's, by stratum", "a projection by stratum"])
def test_a_new_fit_of_the_same_rows_keeps_the_rule_and_still_corrects_it(kind, tmp_path):
    before, *_ = case(kind)
    same_rows, other_rows = start(seed=1, covariates=[]), start(people(seed=4))
    for workspace, is_corrected in ((same_rows, True), (other_rows, False)):
        inherit(workspace, before.analysis)
        rule = workspace.rules()[NAME]
        assert rule == before.rules()[NAME]
        shown = table_of(side_by_side.rules, workspace).loc[NAME, "outcome"]
        assert (shown != approx(workspace.fit.tmle(rule).value, rel=1e-9)) == is_corrected
        assert run_script(workspace, tmp_path)["tables"]["Rules"].loc[NAME, "outcome"] == shown
