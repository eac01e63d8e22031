"""Every result prints, shows in a notebook and can be pickled, and its warnings have parts."""

import pickle
from html import escape

import numpy as np
import pandas as pd
import pytest

import ivcore as iv
from benchmarks.budgets import trial
from ivcore.checking.refits import AS_FITTED, Variant, added_warnings, as_table
from ivcore.notices import Column, ForPython, Notice, Phrase, Row, RuleName, Stratum, kind_of

TODAY = iv.Natural()
RULES = ["best", "tree", "no tree", "projection", "over covariates", "chosen"]
RESULTS = [*RULES, "classical", "bounds", "sensitivity", "benchmark"]


@pytest.fixture(scope="module")
def fit():
    """One stratum is thin, so that the fit warns, and has a name that HTML must escape."""
    table = trial(np.array([-1.0, 2.0]), np.random.default_rng(0), n=800)
    table["Y"] = (table["Y"] > 0).astype(int)
    table["S"] = np.where(table.index < 30, "<b>few", table["S"].astype(str))
    return iv.fit(iv.Study(table, "Z", "A", "Y", ["X"], ["S"]), "glm", 2, n_jobs=1)


@pytest.fixture(scope="module")
def results(fit):
    """Each result, with some numbers that it must show."""
    best, tree = iv.best_rule(fit, 0.37), iv.find_rule(fit, 0.37)
    no_tree, classical = iv.find_rule(fit, 0.37, ["X"]), iv.classical(fit)
    target = iv.UptakeTarget(0.6)
    strata, covariates = (iv.project(fit, target, over=over) for over in ("strata", "covariates"))
    hidden = iv.sensitivity(fit, best, TODAY)
    benchmark, bounds = hidden.benchmark("X"), classical.bounds
    assert fit.warnings and tree.depth and not no_tree.depth
    return {
        "best": (best, [best.gain.value, best.gain.ci()[0], best.spend]),
        "tree": (tree, [tree.gain.value, tree.advantage.value]),
        "no tree": (no_tree, [no_tree.gain.value, no_tree.searched.value]),
        "projection": (strata, [strata.estimate.value, strata.change.value]),
        "over covariates": (covariates, [covariates.estimate.value]),
        "chosen": (iv.Chosen(tree.policy, no_tree), [no_tree.gain.value]),
        "classical": (classical, [classical.late.value, classical.effective_f, bounds.lower.value]),
        "bounds": (bounds, [bounds.lower.value, bounds.upper.value, bounds.inequality.value]),
        "sensitivity": (hidden, [hidden.estimate.value]),
        "benchmark": (benchmark, [benchmark.outcome_share, benchmark.multiple]),
    }


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_its_numbers_and_its_warnings(fit, results, name):
    result, numbers = results[name]
    text, html = str(result), result._repr_html_()
    for number in numbers:
        assert f"{number:.6g}" in text and f"{number:.6g}" in html
    if name not in ("bounds", "benchmark"):
        for warning in (*fit.warnings, *getattr(result, "warnings", ())):
            assert text.count(warning) == 1 and escape(warning) in html
    assert "<b>" not in html and "\n" not in repr(result)


def test_bounds_that_do_not_exist_say_why():
    z = np.arange(400) % 2
    table = pd.DataFrame({"Z": z, "A": (np.arange(400) < 20).astype(int), "Y": z})
    answers = iv.classical(iv.fit(iv.Study(table, "Z", "A", "Y"), "saturated", folds=1))
    (warning,) = answers.bounds.inequality.warnings
    assert kind_of(warning) == "inequality_broken"
    assert warning in str(answers.bounds) and warning in str(answers)


def test_classical_says_why_a_part_is_absent(three_arms):
    answers = iv.classical(three_arms)
    reason = answers.absent["late"]
    assert reason in str(answers) and ForPython(" (`arms`)") in reason.parts
    with pytest.raises(iv.InputError) as refusal:
        answers.with_direct_effect(0.1)
    assert ForPython(" (`arms`)") in refusal.value.args[0].parts


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_survives_pickling_with_its_fit(fit, results, name):
    result = results[name][0]
    fit_copy, copy = pickle.loads(pickle.dumps((fit, result)))
    assert str(copy) == str(result)
    warnings = getattr(copy, "warnings", ())
    assert list(map(kind_of, warnings)) == list(map(kind_of, getattr(result, "warnings", ())))
    if name in RULES:
        pd.testing.assert_frame_equal(
            iv.compare(fit_copy, {"today": TODAY, name: copy}, cost=1, simultaneous=True),
            iv.compare(fit, {"today": TODAY, name: result}, cost=1, simultaneous=True),
        )


def test_a_result_pickled_alone_still_answers(results):
    originals = [results[name][0] for name in ("tree", "classical", "sensitivity")]
    tree, classical, hidden = (pickle.loads(pickle.dumps(result)) for result in originals)
    pd.testing.assert_frame_equal(tree.totals(100, cost=2), originals[0].totals(100, cost=2))
    pd.testing.assert_frame_equal(tree.splits, originals[0].splits)
    assert classical.with_direct_effect(0.01) == originals[1].with_direct_effect(0.01)
    assert hidden.benchmark("X") == originals[2].benchmark("X")


def test_a_copy_of_a_rule_over_covariates_is_refitted_as_the_rule_is(fit, results):
    rule, options = results["over covariates"][0].policy, {"learners": [], "seeds": 1, "n_jobs": 1}
    table = iv.robustness(fit, pickle.loads(pickle.dumps(rule)), **options)
    pd.testing.assert_frame_equal(table, iv.robustness(fit, rule, **options))
    assert table["estimate"].isna().tolist() == [False, False, True]


def test_every_warning_that_a_result_adds_has_a_kind(fit, results):
    added = [
        warning
        for result, _ in results.values()
        for warning in getattr(result, "warnings", ())
        if warning not in fit.warnings
    ]
    assert added and all(map(kind_of, added))


def test_a_rules_warning_keeps_its_kind_under_the_rules_name():
    fit = iv.fit(iv.world("price").study(300), "glm", 2, score="gaussian")
    (warning,) = fit.engine.rule_warnings(iv.Shift(3))
    named = iv.compare(fit, {"today": TODAY, "far": iv.Shift(3)}).attrs["warnings"][-1]
    assert named.parts == (RuleName("far"), ": ", *Phrase(warning).parts)
    assert named.kind == kind_of(warning)


def test_a_refits_warning_is_new_only_if_its_kind_or_its_subject_is():
    def thin(stratum, rows, kind="thin"):
        return Notice(kind, f"Only {rows} rows have ", Stratum(stratum, f"s = {stratum}"), ".")

    without = Variant("without", Phrase(Row(3, "the row with index 3")))
    problem = Phrase(Column("x"), " does not vary.")
    answers = {
        AS_FITTED: iv.Estimate(0, 1, warnings=(thin(1, 9),)),
        without: iv.Estimate(0, 1, warnings=(thin(1, 8), thin(2, 9), thin(1, 9, "rare"))),
        Variant("seed", 1): problem,
    }
    added = [(variant, w.kind, str(w)) for variant, w in added_warnings(answers)]
    assert added == [(without, "thin", thin(2, 9)), (without, "rare", thin(1, 9))]
    table = as_table(answers, 0.95)
    assert table.loc["seed 1", "problem"].parts == problem.parts
    warning = table.attrs["warnings"][1]
    assert warning.kind == "thin" and warning.parts[:2] == ("without ", *without.value.parts)
