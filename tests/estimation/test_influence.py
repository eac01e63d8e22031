"""`Fit.influence` gives back the standard errors, by the recipe in its docstring."""

import numpy as np
import pytest
from pytest import approx

import ivcore as iv

RULE = iv.ByStratum({0: 0.7, 1: 0.4})


def assert_reproduces(fit, rule, baseline, cluster=None, targeting=None):
    for curve, estimate in (
        (fit.influence(rule, targeting=targeting), fit.tmle(rule, targeting)),
        (fit.influence(rule, baseline, targeting), fit.contrast(rule, baseline, targeting)),
    ):
        sums = curve if cluster is None else curve.groupby(cluster).sum()
        assert curve.mean() == approx(0, abs=1e-12)
        assert sums.sem() * len(sums) / len(curve) == approx(estimate.se, rel=1e-9)


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"weights": "w"},
        {"weights": "w", "cluster": "home"},
        {"missing_outcome": "weight", "cluster": "home"},
        {"known_h": 0.5},
    ],
    ids=str,
)
def test_it_reproduces_the_errors_of_rules_on_arms(people, study_of, design):
    table = people().set_axis(range(1200, 0, -2))
    table["y"] = table["y"].mask(table.index % 7 == 0)
    fit = iv.fit(study_of(table, **design), "glm", folds=2)
    used = table.index if "missing_outcome" in design else table.dropna().index
    assert fit.influence(RULE).index.equals(used)
    pairs = (RULE, iv.Natural()), (iv.Incremental(2), RULE), (iv.Natural(), iv.ByStratum(0))
    for targeting in ("cells", "pooled"):
        for rule, baseline in pairs:
            assert_reproduces(fit, rule, baseline, table.get(design.get("cluster")), targeting)


def test_it_reproduces_the_errors_of_a_shift_and_of_a_learned_rule(people, study_of):
    amount = iv.fit(iv.world("price").study(300), "glm", score="gaussian")
    assert_reproduces(amount, iv.Shift(0.25), iv.Natural())
    arms = iv.fit(study_of(people(300), covariates=["x"]), "glm")
    assert_reproduces(arms, iv.project(arms, iv.UptakeTarget(0.5), over="covariates").policy, RULE)


def test_todays_curve_is_the_outcome_less_its_mean(people, cell_means):
    table = people()
    curve = cell_means(table).influence(iv.Natural())
    assert curve.tolist() == approx((table["y"] - table["y"].mean()).tolist())


def test_over_repeats_it_leaves_out_only_their_spread(people, study_of):
    fit = iv.fit(study_of(people()), "glm", repeats=3)
    assert 0.98 < fit.influence(RULE).sem() / fit.tmle(RULE).se < 1


def test_it_needs_an_outcome_and_a_rule(people, cell_means):
    with pytest.raises(iv.InputError, match="no outcome"):
        cell_means(people(), outcome=None).influence(RULE)
    with pytest.raises(iv.InputError, match="A rule must be"):
        cell_means(people()).influence(RULE, np.zeros(2))
