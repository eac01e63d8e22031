import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ivcore as iv


@pytest.mark.parametrize("targeting", ["cells", "pooled"])
@pytest.mark.parametrize("lost", [0, 150])
def test_an_odds_ratio_of_one_is_today(people, study_of, targeting, lost):
    table = people().assign(y=lambda t: t["y"].mask(t.index < lost))
    study = study_of(table, weights="w", cluster="home", missing_outcome="weight")
    fit = iv.fit(study, "glm", targeting=targeting)
    same, today = fit.tmle(iv.Incremental(1)), fit.tmle(iv.Natural())
    assert (same.value, same.se) == approx((today.value, today.se))
    pd.testing.assert_frame_equal(fit.implied(iv.Incremental(1)), fit.implied(iv.Natural()))


def test_the_influence_curve_is_the_derivative_of_the_plug_in(people, cell_means, mean_and_se):
    """Nudging a row's weight moves h too, so this includes the term for estimating it."""
    table, odds = people(120), np.array([3.0, 0.5])
    s, z, y = (table[name].to_numpy() for name in "szy")
    cell = (2 * s + table["c"].to_numpy()) * 2 + z

    def plug_in(weights):
        mass, total = (np.bincount(cell, v).reshape(4, 2) for v in (weights, weights * y))
        tilted = mass * np.column_stack([np.ones(4), odds.repeat(2)])
        means = (tilted * total / mass).sum(axis=1) / tilted.sum(axis=1)
        return np.average(means, weights=mass.sum(axis=1))

    value = plug_in(np.ones(120))
    influence = [120 * (plug_in(1 + 1e-6 * row) - value) / 1e-6 for row in np.eye(120)]
    fit, rule = cell_means(table, ["c"]), iv.Incremental(dict(enumerate(odds)))
    assert fit.tmle(rule).value == approx(value)
    assert fit.tmle(rule).se == approx(mean_and_se(influence)[1], rel=1e-4)
    assert fit.diagnostics(rule).influence.tolist() == approx(influence, abs=1e-4)


def test_each_persons_odds_are_multiplied(people, study_of):
    table = people()
    fit = iv.fit(study_of(table), "glm")
    today, moved = (fit.probabilities(r) for r in (iv.Natural(), iv.Incremental({0: 3, 1: 0.5})))
    ratio = moved[1] / moved[0] / (today[1] / today[0])
    assert ratio.tolist() == approx(table["s"].map({0: 3, 1: 0.5}).tolist())


@pytest.mark.parametrize(("odds", "share"), [(1e9, 1), (1e-9, 0)])
def test_extreme_odds_reach_everybody_or_nobody(people, study_of, odds, share):
    fit = iv.fit(study_of(people()), "glm")
    estimate, limit = fit.tmle(iv.Incremental(odds)), fit.tmle(iv.ByStratum(share))
    # No cell's intercept is in an incremental rule's curve, so it has no leverage to correct for.
    z, split = fit.study.z.values, fit.discrete.splits[0]
    curve = (z == share) * split.propensity.inverse * split.residuals["outcome"]
    curve += split.predictions["outcome"][:, share]
    assert (estimate.value, estimate.se) == approx((limit.value, curve.std(ddof=1) / 600**0.5))


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), power=st.floats(-8, 8))
def test_shares_stay_in_range_under_poor_overlap(people, study_of, seed, power):
    table = people(60, seed).assign(z=lambda t: t["x"] + 0.3 * t["w"] > 0.75)
    table["good"] = table["good"].mask(table.index % 7 == 0)
    fit = iv.fit(study_of(table, "good", missing_outcome="weight"), "glm", folds=2, n_jobs=1)
    for rule in (iv.Incremental(10**power), iv.Natural()):
        shares = [*fit.outcomes(rule)["outcome"], *fit.implied(rule)["uptake"]]
        assert -1e-9 <= min(shares) <= max(shares) <= 1 + 1e-9
