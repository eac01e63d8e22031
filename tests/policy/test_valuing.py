"""A rule has one value, which allows for the rows having chosen it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ivcore as iv
from benchmarks.budgets import trial
from ivcore.notices import kind_of
from ivcore.policy.valuing import is_corrected, outcome_covariance

NOBODY, TODAY = iv.ByStratum(0), iv.Natural()
STRATA = 8
DESIGNS = {
    "plain": ({}, {}),
    "weights": ({"weights": "weight"}, {}),
    "clusters": ({"cluster": "village"}, {}),
    "binary": ({}, {}),
    "repeats": ({}, {"repeats": 2}),
    "pooled": ({}, {"targeting": "pooled"}),
}


def fitted(design="plain", seed=0):
    """An offer does the same in every stratum, and moves so few that chance decides any rule."""
    roles, settings = DESIGNS[design]
    rng = np.random.default_rng(0)
    table = trial(np.zeros(STRATA), rng, n=1_200, village=3)
    table["A"] = (rng.random(1_200) < 0.4 + 0.1 * table["Z"]).astype(int)
    table["Y"] += 3 * (table["A"] - 0.5)
    if design == "binary":
        table["Y"] = (table["Y"] > 0).astype(int)
    study = iv.Study(table, "Z", "A", "Y", ["X"], ["S"], **roles)
    return iv.fit(study, "glm", 2, seed, n_jobs=1, **settings)


@pytest.fixture(scope="module", params=DESIGNS)
def any_fit(request):
    return fitted(request.param)


@pytest.fixture(scope="module")
def fit():
    return fitted()


@pytest.fixture(scope="module")
def best(fit):
    return iv.best_rule(fit, 0.4)


@pytest.fixture(scope="module")
def projection(fit):
    return flattered_projection(fit)


def flattered_projection(fit):
    projection = iv.project(fit, iv.UptakeTarget(0.9))
    assert projection.selection_bias
    return projection


def numbers(estimate):
    return [estimate.value, estimate.se, *estimate.ci()]


def same(estimate):
    return approx(numbers(estimate), rel=1e-9, abs=1e-12)


def turned(estimate):
    low, high = estimate.ci()
    return approx([-estimate.value, estimate.se, -high, -low], rel=1e-9)


def other_rule(best):
    """Another rule for the same budget: each stratum has the chance of the next."""
    return iv.ByStratum(dict(enumerate(np.roll(list(best.policy.p.values()), 1).tolist())))


def test_a_fixed_rule_has_the_fits_own_estimate(any_fit):
    for rule in (iv.ByStratum(0.3), iv.Incremental(2), TODAY):
        assert not is_corrected(rule)
        assert iv.evaluate(any_fit, rule) == any_fit.tmle(rule)
        assert iv.evaluate(any_fit, rule, NOBODY) == any_fit.contrast(rule, NOBODY)
        assert iv.evaluate(any_fit, rule, targeting="pooled") == any_fit.tmle(rule, "pooled")


@pytest.mark.parametrize("targeting", [None, "cells", "pooled"])
def test_a_budgets_rule_gains_what_it_was_found_to(any_fit, targeting):
    ranked, alike = iv.best_rule(any_fit, 0.4), iv.find_rule(any_fit, 0.4, depth=0)
    assert is_corrected(ranked) and not is_corrected(alike)
    assert any_fit.contrast(ranked.policy, NOBODY).value != approx(ranked.gain.value, rel=0.01)
    for best in (ranked, alike):
        assert numbers(iv.evaluate(any_fit, best, NOBODY, targeting=targeting)) == same(best.gain)
        assert numbers(iv.evaluate(any_fit, NOBODY, best, targeting=targeting)) == turned(best.gain)
        outcome = iv.evaluate(any_fit, best, targeting=targeting).value
        assert outcome == approx(any_fit.tmle(NOBODY, "cells").value + best.gain.value)


def test_against_today_and_at_random_it_has_its_own_figures(any_fit):
    best = iv.best_rule(any_fit, 0.4)
    for baseline in (TODAY, iv.Incremental(2)):
        total = best.totals(baseline=baseline).loc["gain"]
        assert numbers(iv.evaluate(any_fit, best, baseline)) == approx(total.tolist())
    assert numbers(iv.evaluate(any_fit, best, best.at_random)) == same(best.advantage)


def test_a_tree_with_three_arms_and_another_reference_gains_what_it_was_found_to(trial_fit):
    fit = trial_fit([-2, -2, 2, 2], arms=3)
    tree = iv.find_rule(fit, 0.4, maximize=False, reference=1)
    nobody = iv.ByStratum({s: {0: 0, 1: 1, 2: 0} for s in range(4)})
    assert tree.depth and numbers(iv.evaluate(fit, tree, nobody)) == same(tree.gain)


def test_a_projection_has_its_own_estimate_and_change(any_fit):
    projection = flattered_projection(any_fit)
    assert is_corrected(projection)
    assert iv.evaluate(any_fit, projection) == projection.estimate
    assert iv.evaluate(any_fit, projection, TODAY) == projection.change
    assert numbers(iv.evaluate(any_fit, TODAY, projection)) == turned(projection.change)
    for targeting in ("cells", "pooled"):
        plain = any_fit.tmle(projection.policy, targeting)
        estimate = iv.evaluate(any_fit, projection, targeting=targeting)
        assert estimate.value == approx(plain.value - projection.selection_bias)
        assert estimate.se**2 == approx(plain.se**2 + projection.selection_variance)


def test_two_chosen_rules_differ_by_the_difference_of_their_outcomes(fit, best, projection):
    wider = iv.best_rule(fit, 0.7)
    kept = [iv.Chosen(other_rule(best), search) for search in (best, projection)]
    rules = [best, wider, projection, *kept, TODAY]
    outcomes = [iv.evaluate(fit, rule).value for rule in rules]
    for i, j in zip(*np.triu_indices(len(rules), 1), strict=True):
        gap = iv.evaluate(fit, rules[i], rules[j])
        assert gap.value == approx(outcomes[i] - outcomes[j])
        assert numbers(iv.evaluate(fit, rules[j], rules[i])) == turned(gap)
    gaps = best.plan.outcome_curves()[0] - wider.plan.outcome_curves()[0]
    assert iv.evaluate(fit, best, wider).se == approx(stats.sem(gaps))


def test_the_same_search_made_twice_differs_from_itself_by_nothing(fit, best, projection):
    for first, second in ((best, iv.best_rule(fit, 0.4)), (projection, flattered_projection(fit))):
        assert numbers(iv.evaluate(fit, first, second)) == approx([0, 0, 0, 0], abs=1e-12)
        alone = iv.compare(fit, {"a": first}, simultaneous=True).attrs["confidence"]
        assert iv.compare(fit, {"a": first, "b": second}, simultaneous=True).attrs[
            "confidence"
        ] == approx(alone)


def test_a_kept_rule_that_the_new_search_finds_again_is_that_search(any_fit):
    prices = {"cost": 1, "treatment_cost": 5}
    for search in (iv.best_rule(any_fit, 1.5, **prices), flattered_projection(any_fit)):
        kept = iv.Chosen(iv.ByStratum(dict(search.policy.p)), search)
        table = iv.compare(any_fit, {"today": TODAY, "search": search, "kept": kept}, **prices)
        assert table.loc["kept"].tolist() == approx(table.loc["search"].tolist())


def test_a_kept_rule_is_corrected_by_as_much_as_the_new_one(fit, best, projection):
    rule = other_rule(best)
    for search, honest in ((best, best.gain), (projection, projection.change)):
        baseline = NOBODY if search is best else TODAY
        flattered, plain = fit.contrast(search.policy, baseline), fit.contrast(rule, baseline)
        kept = iv.evaluate(fit, iv.Chosen(rule, search), baseline)
        assert plain.value - kept.value == approx(flattered.value - honest.value)
        if search is best:  # the correction has a curve of its own
            correction = best.plan.outcome_curves()[0] - fit.influence(best.policy)
            assert kept.se == approx((fit.influence(rule, NOBODY) + correction).sem(), rel=0.01)
        else:
            assert kept.se**2 - plain.se**2 == approx(honest.se**2 - flattered.se**2)
        between = iv.evaluate(fit, iv.Chosen(rule, search), search)
        assert between == fit.contrast(rule, search.policy)


def test_a_kept_tree_is_corrected_though_the_new_search_keeps_none(fit):
    search = iv.find_rule(fit, 0.4)
    tree = search.plan.rejected.policy
    assert search.depth == 0 and isinstance(tree, iv.ByGroups)
    assert fit.contrast(tree, search.policy).value > search.searched.value + search.searched.se
    advantage = iv.evaluate(fit, iv.Chosen(tree, search), search)
    assert numbers(advantage) == same(search.searched)


def test_a_kept_rule_that_treats_everybody_alike_is_not_corrected(fit):
    terms = {"floor": dict.fromkeys(range(STRATA), 0) | {0: 0.3}, "cap": 0.9}
    alike, ranked = iv.find_rule(fit, 0.4, depth=0, **terms), iv.best_rule(fit, 0.4, **terms)
    assert len(set(alike.policy.p.values())) == 2 and is_corrected(ranked)
    assert numbers(iv.evaluate(fit, iv.Chosen(alike.policy, ranked), NOBODY)) == same(alike.gain)


def test_joint_intervals_see_each_kept_rule_and_not_only_its_search(fit, best, projection):
    rule = other_rule(best)
    for search in (best, projection):
        covariance = outcome_covariance(fit, [search, iv.Chosen(rule, search), best, TODAY])
        assert covariance[0, 0] == approx(iv.evaluate(fit, search).se ** 2)
        between = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
        assert between == approx(fit.contrast(rule, search.policy).se ** 2)


def test_without_an_error_a_chosen_rule_still_has_its_value():
    table = trial(np.array([0.0, 1.0]), np.random.default_rng(0), n=400)
    table["town"] = np.where(table["Z"] == 1, -1, table["village"])
    study = iv.Study(table, "Z", "A", "Y", strata=["S"], cluster="town")
    fit = iv.fit(study, "saturated", folds=1)
    best = iv.best_rule(fit, 0.4)
    for rule in (best, iv.Chosen(best.policy, best)):
        gain = iv.evaluate(fit, rule, NOBODY)
        assert gain.value == approx(best.gain.value) and np.isnan(gain.se)


@pytest.fixture(params=["best", "projection", "kept best", "kept projection"])
def chosen(request, best, projection):
    return {
        "best": best,
        "projection": projection,
        "kept best": iv.Chosen(other_rule(best), best),
        "kept projection": iv.Chosen(other_rule(best), projection),
    }[request.param]


def test_every_function_gives_a_chosen_rule_that_value(fit, chosen):
    outcome, change = iv.evaluate(fit, chosen), iv.evaluate(fit, chosen, TODAY)
    assert change.value != approx(fit.contrast(chosen.policy, TODAY).value)
    row = iv.compare(fit, {"today": TODAY, "chosen": chosen}).loc["chosen"]
    assert row[["outcome", "se", "low", "high"]].tolist() == same(outcome)
    assert row["difference":].tolist() == same(change)
    assert iv.sensitivity(fit, chosen, TODAY).estimate == change
    assert numbers(iv.sensitivity(fit, TODAY, chosen).bounds(0, 0)[0]) == turned(change)
    options = {"learners": [], "seeds": 1, "unadjusted": False, "n_jobs": 1}
    refits = iv.robustness(fit, chosen, TODAY, **options)
    assert refits.loc["as fitted", "estimate":"high"].tolist() == same(change)
    again = fitted(seed=1).contrast(chosen.policy, TODAY).value
    correction = fit.contrast(chosen.policy, TODAY).value - change.value
    assert refits.loc["seed 1", "estimate"] == approx(again - correction)


def test_who_is_moved_and_the_list_follow_its_policy(fit, chosen):
    moved = iv.who_is_moved(fit, chosen, NOBODY)
    pd.testing.assert_frame_equal(moved, iv.who_is_moved(fit, chosen.policy, NOBODY))
    moved = iv.who_is_moved(fit, NOBODY, chosen)
    pd.testing.assert_frame_equal(moved, iv.who_is_moved(fit, NOBODY, chosen.policy))
    if not isinstance(chosen, iv.BestRule):  # which brings its budget
        people = pd.DataFrame({"S": np.arange(80) % STRATA})
        listing = iv.assign(fit, chosen, people, 3, budget=0.3)
        pd.testing.assert_frame_equal(listing, iv.assign(fit, chosen.policy, people, 3, budget=0.3))


def test_the_list_of_a_kept_rule_has_its_searchs_reference_arm(trial_fit):
    fit = trial_fit([-2, -1, 1, 2])
    best, people = iv.best_rule(fit, 0.2, reference=1), pd.DataFrame({"S": np.arange(40) % 4})
    listing = iv.assign(fit, iv.Chosen(best.policy, best), people)
    assert listing["chance"].mean() == approx(0.2, abs=0.02)


def test_a_projections_warning_says_how_python_keeps_the_correction(projection):
    (warning,) = (w for w in projection.warnings if kind_of(w) == "selection_corrected")
    assert "`evaluate` or `compare` the projection" in warning
    assert "`" not in "".join(part for part in warning.parts if isinstance(part, str))


def test_a_result_of_another_fit_is_refused_everywhere(chosen):
    other, people = fitted(seed=1), pd.DataFrame({"S": [0]})
    for ask in (iv.evaluate, iv.breakdown, iv.sensitivity, iv.robustness, iv.who_is_moved):
        for rules in ((chosen,), (TODAY, chosen)):
            with pytest.raises(iv.InputError, match="found on another fit"):
                ask(other, *rules)
    with pytest.raises(iv.InputError, match="found on another fit"):
        iv.assign(other, chosen, people)


def test_bad_input_names_its_cause(fit, best, projection):
    no_outcome = iv.fit(iv.world("toy").study(300, outcome=None), "saturated", folds=1)
    for ask, message in (
        (lambda: iv.Chosen(best.policy, best.policy), "`by` must be a result"),
        (lambda: iv.Chosen(best, best), "`policy` must be a rule, not BestRule"),
        (lambda: iv.evaluate(fit, iv.Chosen(iv.Shift(1), best)), "Shift does not suit"),
        (lambda: iv.evaluate(fit, best, 0.5), "A rule must be"),
        (lambda: iv.evaluate(fit, best, targeting="both"), "targeting must be"),
        (lambda: iv.evaluate(fit, replace(projection, fit=None)), "another fit"),
        (lambda: iv.evaluate(None, best), "takes the result of ivcore.fit"),
        (lambda: iv.evaluate(no_outcome, TODAY), "has no outcome"),
    ):
        with pytest.raises(iv.InputError, match=message):
            ask()
