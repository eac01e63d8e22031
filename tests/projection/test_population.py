"""The interval for the outcome under the true projection."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ivcore as iv
from benchmarks.projections import even_sample
from ivcore.notices import kind_of
from ivcore.projection.population import Resampled
from tests.leverage import with_leverage


def cell_means(table, *strata, **options):
    return iv.fit(iv.Study(table, "Z", "A", "Y", strata=strata, **options), "saturated", folds=1)


@pytest.mark.parametrize("clustered", [False, True])
def test_inside_the_band_the_error_is_that_of_a_numerical_delta_method(clustered):
    table = iv.world("toy").sample(6_000)
    table["w"], table["home"] = 1 + np.arange(6_000) % 3 * clustered, np.arange(6_000) // 150
    w, z, a, y, weight, home = (
        table[name].to_numpy() for name in ["W", "Z", "A", "Y", "w", "home"]
    )
    cell, target = 2 * w + z, np.array([0.58, 0.68])

    def value(sums):
        mass, g, q = sums.reshape(3, 2, 2)
        g, q = g / mass, q / mass
        h = (target - g[:, 0]) / (g[:, 1] - g[:, 0])
        return mass.sum(axis=1) @ (q[:, 0] + h * (q[:, 1] - q[:, 0])) / mass.sum()

    rows = np.hstack([np.eye(4)[cell] * (weight * column)[:, None] for column in (1, a, y)])
    sums = rows.sum(axis=0)
    gradient = [(value(sums + step) - value(sums - step)) / 2e-3 for step in 1e-3 * np.eye(12)]
    scores = rows @ gradient / weight
    in_cell = (np.bincount(cell, weight * scores) / np.bincount(cell, weight))[cell]
    scores = with_leverage(scores, w, weight, home if clustered else None, scores - in_cell, z)
    influence = np.bincount(home, weight * scores) if clustered else scores
    fit = cell_means(table, "W", weights="w", cluster="home" if clustered else None)
    projection = iv.project(fit, iv.UptakeTarget(dict(enumerate(target))))
    assert projection.population_estimate.value == approx(value(sums))
    assert projection.population_estimate.se == approx(
        influence.std(ddof=1) * len(influence) ** 0.5
    )
    assert projection.population_estimate.se < projection.estimate.se / 1.5


def test_far_outside_the_band_the_search_adds_no_error(toy):
    projection = iv.project(toy, iv.UptakeTarget({0: 0.95, 1: 0.1}))
    assert projection.population_estimate.ci() == approx(projection.estimate.ci())


def test_resampling_agrees_with_the_delta_method_where_both_hold(toy, monkeypatch):
    target = iv.UptakeTarget({0: 0.5, 1: 0.65})
    delta = iv.project(toy, target).population_estimate
    monkeypatch.setattr("ivcore.projection.population._delta_method", lambda *_: None)
    drawn = iv.project(toy, target).population_estimate
    assert isinstance(drawn, Resampled) and not isinstance(delta, Resampled)
    assert drawn.value == approx(delta.value) and drawn.draws.std() == approx(delta.se, rel=0.07)
    assert drawn.ci() == approx(delta.ci(), abs=0.3 * delta.se)
    assert drawn.ci(rank=3)[1] > drawn.ci()[1] > drawn.ci(0.8)[1]


def test_three_arms_have_the_error_of_the_linear_system(exact):
    operator = np.array([[0.7, 0.2, 0.1], [0.2, 0.7, 0.1], [0.2, 0.1, 0.7]])
    fit, mix = exact(operator, [2_000] * 3, [0, 5, 10]), np.array([0.3, 0.3, 0.4])
    projection = iv.project(fit, iv.UptakeTarget({"all": dict(enumerate(mix @ operator))}))
    # h = target B^-1, so the outcome errs as h' (Y - effects[A]) with effects = B^-1 Q.
    residual = fit.study.y.values - np.linalg.solve(operator, [0, 5, 10])[fit.study.a.values]
    variances = pd.Series(residual).groupby(fit.study.z.values).var()
    assert projection.population_estimate.draws.std() == approx(
        (mix**2 @ variances / 2_000) ** 0.5, rel=0.07
    )


@pytest.mark.slow
def test_the_biases_of_many_strata_on_an_edge_are_allowed_for():
    for seed in range(3):
        table = even_sample(60, [0.2, 0.7], np.random.default_rng(seed), 9_000)
        projection = iv.project(cell_means(table, "W"), iv.UptakeTarget(0.7))
        estimate, truth = projection.population_estimate, 2 * 0.7 - 0.5
        assert estimate.value + 2 * estimate.draws.std() < truth < estimate.ci()[1]
        assert estimate.ci()[1] == approx(
            estimate.value + stats.t.ppf(0.975, estimate.df) * estimate.se
        )
        assert estimate.bias == approx(truth - estimate.value, rel=0.6)
        assert "population_estimate_biased" in map(kind_of, projection.warnings)


def test_there_is_no_interval_where_none_is_built(toy, amounts):
    target = iv.UptakeTarget(0.6)
    assert iv.project(toy, target, "kl").population_estimate is not None
    assert iv.project(toy, target, "kl", draw=True).population_estimate is None
    assert iv.project(toy, target, over="covariates").population_estimate is None
    assert iv.project(amounts, iv.NormalTarget(1, 1)).population_estimate is None


def test_a_contrast_of_targets_is_their_gap_times_the_wald_ratio_with_its_error():
    table = even_sample(1, [0.2, 0.7], np.random.default_rng(0))
    arms = table.groupby("Z")
    first_stage, reduced_form = arms[["A", "Y"]].mean().diff().iloc[1]
    wald = reduced_form / first_stage
    se = ((table["Y"] - wald * table["A"]).groupby(table["Z"]).sem() ** 2).sum() ** 0.5
    gap = iv.contrast_targets(cell_means(table), iv.UptakeTarget(0.6), iv.UptakeTarget(0.35))
    assert gap.value == approx(0.25 * wald) and not gap.warnings
    assert gap.se == approx(0.25 * se / first_stage, rel=1e-3)


def test_a_resampled_contrast_shares_its_draws_between_the_targets(toy, monkeypatch):
    targets = iv.UptakeTarget({0: 0.5, 1: 0.65}), iv.UptakeTarget({0: 0.45, 1: 0.1})
    delta = iv.contrast_targets(toy, *targets)
    monkeypatch.setattr("ivcore.projection.population._delta_method", lambda *_: None)
    drawn = iv.contrast_targets(toy, *targets)
    assert drawn.value == approx(delta.value) and drawn.draws.std() == approx(delta.se, rel=0.07)
    assert "No rule meets the baseline target in these data for W = 1," in drawn.warnings[0]


def test_a_contrast_that_has_no_one_value_is_refused(toy, amounts, exact):
    half = iv.UptakeTarget(0.5)
    for fit, target, why in (
        (exact([0.2, 0.5, 0.8], [100] * 3), half, "Several rules come equally close"),
        (amounts, half, "'A' is continuous"),
        (toy, 0.5, "A target must be"),
        (toy.study, half, "takes the result of ivcore.fit"),
    ):
        with pytest.raises(iv.InputError, match=why):
            iv.contrast_targets(fit, half, target)
