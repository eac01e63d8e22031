"""Shifts of a continuous instrument."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from sklearn.linear_model import LinearRegression

import ivcore as iv
from ivcore.learners.score import gaussian_score
from ivcore.simulation.generators import price_outcome
from ivcore.study.auto_cuts import suggested_breaks
from tests.leverage import with_leverage


@pytest.fixture(scope="module")
def price():
    return iv.fit(iv.world("price").study(3000), score="gaussian")


@pytest.fixture(scope="module")
def two():
    return iv.fit(iv.world("two_instruments").study(1000), "glm", score="gaussian")


def linear(z, **columns):
    """A table in which a shift raises the mean treatment and outcome by as much."""
    noise = np.random.default_rng(1).normal(size=(2, len(z)))
    return pd.DataFrame({"z": z, "a": z + noise[0], "y": z + noise.sum(axis=0), **columns})


def normal(n):
    return np.random.default_rng(0).normal(size=n)


def test_no_shift_is_today(price, mean_and_se):
    table = iv.world("price").sample(3000)
    for rule in (iv.Shift(0), iv.Natural()):
        estimate = price.tmle(rule)
        assert (estimate.value, estimate.se) == approx(mean_and_se(table["wellbeing"]))
        assert price.implied(rule).loc["all"].tolist() == approx(mean_and_se(table["bought"]))
    change = price.contrast(iv.Shift(0), iv.Natural())
    assert (change.value, change.se) == approx((0, 0), abs=1e-8)


@pytest.mark.parametrize("beta", [-0.5, 0.25, 0.5])
def test_a_shift_finds_the_truth_despite_hidden_confounding(price, beta):
    estimate, uptake = price.tmle(iv.Shift(beta)), price.uptake(iv.Shift(beta))
    assert abs(estimate.value - price_outcome(beta)) < 3 * estimate.se
    assert abs(uptake.value - price_outcome(beta) / 2) < 3 * uptake.se
    change = price.contrast(iv.Shift(beta), iv.Natural())
    assert abs(change.value - price_outcome(beta) + price_outcome(0)) < 3 * change.se < abs(beta)
    assert estimate.warnings == ()


def test_agrees_with_a_slow_tmle(study_of, mean_and_se):
    w = np.random.default_rng(2).integers(1, 4, 400)
    table = linear(normal(400), w=w, home=np.arange(400) // 2).eval("y = y + z ** 2")
    study = study_of(table, covariates=[], strata=[], weights="w", cluster="home")
    fit = iv.fit(study, LinearRegression(), 1, fluctuation="linear", score="gaussian")

    z, y = table["z"].to_numpy(), table["y"].to_numpy()
    law = stats.norm(np.average(z, weights=w), np.cov(z, aweights=w, ddof=0) ** 0.5)
    clever = law.pdf(z - 0.4) / law.pdf(z)
    clever /= np.average(clever, weights=w)
    line = np.polynomial.Polynomial.fit(z, y, 1, w=w**0.5)
    line += np.average(y - line(z), weights=w * clever)
    scores = with_leverage(clever * (y - line(z)) + line(z + 0.4), 0, w, table["home"])
    estimate = fit.tmle(iv.Shift(0.4))
    assert (estimate.value, estimate.se) == approx(mean_and_se(scores, w, table["home"]))
    assert estimate.value == approx(np.average(line(z + 0.4), weights=w))
    assert fit.diagnostics(iv.Shift(0.4)).weights.tolist() == approx(clever)


def test_weights_are_the_density_ratio_of_correlated_instruments():
    covariance, beta = np.array([[4, 0.6], [0.6, 0.25]]), np.array([0.5, -0.1])
    z = np.random.default_rng(0).multivariate_normal([10, 0], covariance, 500)
    table = linear(z[:, 0], z2=z[:, 1])
    fit = iv.fit(iv.Study(table, ["z", "z2"], "a", "y"), "glm", score="gaussian")
    law = stats.multivariate_normal(z.mean(axis=0), np.cov(z.T, ddof=0))
    ratio = law.pdf(z - beta) / law.pdf(z)
    assert fit.diagnostics(iv.Shift(beta)).weights.tolist() == approx(ratio / ratio.mean())
    assert fit.continuous.law().score() == approx((law.mean - z) @ np.linalg.inv(law.cov))
    assert fit.continuous.tilt_gap(iv.Shift(beta)) == approx(0, abs=1e-9)


def test_the_exact_shift_integrates_any_score_where_the_tilt_is_first_order(price):
    law = price.continuous.law()
    assert law.by_fold[0] is gaussian_score
    logistic = replace(law, by_fold=[lambda u, context: -np.tanh(u / 2)] * 5)
    beta = np.full(law.u.shape, 0.8)
    ratio = (stats.logistic.pdf(law.u - law.in_u(beta)) / stats.logistic.pdf(law.u))[:, 0]
    assert logistic.shift_ratio(beta) == approx(ratio, rel=1e-4)
    assert np.std(np.log(logistic.tilt_ratio(beta) / ratio)) > 0.01


def test_a_two_humped_instrument_gets_the_network(study_of):
    z = 0.5 * normal(600) + 3 * (np.arange(600) % 2)
    fit = iv.fit(study_of(linear(z), covariates=[], strata=[]), "glm", folds=2)

    def density(at):
        return stats.norm.pdf(at, 0, 0.5) + stats.norm.pdf(at, 3, 0.5)

    assert fit.continuous.law().chosen.startswith("network")
    weights = fit.diagnostics(iv.Shift(0.2)).weights
    assert np.corrcoef(weights, density(z - 0.2) / density(z))[0, 1] > 0.8


def test_two_instruments_shift_the_treatment_by_their_slopes(two):
    change = two.uptake(iv.Shift((0.2, -0.1))).value - two.uptake(iv.Natural()).value
    assert change == approx(3 * 0.2 + 5 * 0.1, abs=0.02)
    with pytest.raises(iv.InputError, match="one number for each of the 2 instrument columns"):
        two.tmle(iv.Shift(0.2))


def test_a_shift_by_stratum_leaves_the_other_stratum_alone(study_of):
    study = study_of(linear(normal(800), s=np.arange(800) % 2), covariates=[])
    fit = iv.fit(study, "glm", score="gaussian")
    change = fit.outcomes(iv.Shift({0: 0, 1: 0.3}), iv.Natural())
    assert change.loc[0].tolist() == approx([0, 0], abs=1e-7)
    assert abs(change.loc[1, "outcome"] - 0.3) < 3 * change.loc[1, "se"] < 0.1
    assert iv.Shift(pd.Series({1: 0.3, 0: 0})) == iv.Shift({0: 0, 1: 0.3})


def test_the_instruments_units_do_not_matter(study_of):
    table = linear(normal(400))
    first, second = (
        iv.fit(
            study_of(table.assign(z=50 + unit * table["z"]), covariates=[], strata=[]),
            score="gaussian",
        ).tmle(iv.Shift(0.3 * unit))
        for unit in (1, 1000)
    )
    assert (second.value, second.se) == approx((first.value, first.se))


def test_a_shift_between_whole_numbers_is_interpolated(study_of, warned):
    study = study_of(linear(np.round(3 * normal(3000))), covariates=[], strata=[])
    fit = iv.fit(study, score="gaussian")
    for beta in (-0.5, 0.25, 1):
        assert fit.contrast(iv.Shift(beta), iv.Natural()).value == approx(beta, rel=0.05)
    assert warned(fit, "few_instrument_values")


def test_a_shift_beyond_the_data_warns(price, warned):
    table = iv.world("price").sample(3000)
    z, margin = table["discount"], table["discount"] - table["income"]
    near, far = price.diagnostics(iv.Shift(0.25)), price.diagnostics(iv.Shift(2))
    assert near.effective_n / 3000 == approx(np.exp(-(0.25**2)), abs=0.01)
    assert far.unsupported == approx(
        np.mean((z + 2 > z.max()) | (margin + 2 > margin.max())), abs=0.005
    )
    assert warned(price.tmle(iv.Shift(2)), "unsupported_shift")
    assert "100.0% of people" in warned(
        price.contrast(iv.Natural(), iv.Shift(-50)), "unsupported_shift"
    )


def test_a_shift_out_of_a_narrow_margin_warns_although_it_stays_in_range(study_of, warned):
    x, margin = 10 * normal(1000), np.random.default_rng(2).random(1000)
    fit = iv.fit(
        study_of(linear(x + margin, x=x), covariates=["x"], strata=[]), "glm", score="gaussian"
    )
    assert np.mean(x + margin + 0.15 > (x + margin).max()) < 0.005
    assert 0.02 < fit.diagnostics(iv.Shift(0.15)).unsupported <= np.mean(margin > 0.85)
    assert "for people like them" in warned(fit.tmle(iv.Shift(0.15)), "unsupported_shift")


def test_thin_strata_and_rare_outcomes_warn(study_of, warned):
    table = linear(normal(300), s=(np.arange(300) < 12) * 1).assign(y=np.arange(300) % 50 == 0)
    fit = iv.fit(study_of(table, covariates=[]), "glm", score="gaussian")
    assert "s = 1" in warned(fit, "thin_strata")
    assert "s = 0" in warned(fit, "rare_outcome")


def test_an_instrument_with_no_variation_of_its_own_is_refused():
    table = linear(normal(300), x=np.random.default_rng(3).normal(size=300))
    with pytest.raises(iv.InputError, match="collinear"):
        iv.fit(iv.Study(table.eval("z2 = 2 * z"), ["z", "z2"], "a", "y"), "glm")
    with pytest.raises(iv.InputError, match="all but determine the instrument"):
        iv.fit(iv.Study(table.eval("x2 = z - x"), "z", "a", "y", ["x", "x2"]), "glm")


def test_thorntons_heaped_incentive_is_refused_a_shift_and_works_as_arms(reference, warned):
    table = iv.read_table(reference("thornton.csv"))
    roles = {"instrument": "tinc", "treatment": "got", "outcome": "anycond", "cluster": "villnum"}
    used = table.dropna(subset=list(roles.values()))
    fit = iv.fit(iv.Study(table, **roles))
    assert "at exactly 0" in warned(fit, "heaped_instrument")
    assert fit.tmle(iv.Shift(0)).value == approx(used["anycond"].mean())
    with pytest.raises(iv.InputError, match=r"heaped.*Cut it into arms"):
        fit.tmle(iv.Shift(0.1))
    breaks = {"tinc": suggested_breaks(used["tinc"].to_numpy())}
    arms = iv.fit(iv.Study(table, **roles, breaks=breaks), "saturated", folds=1)
    unpaid = iv.ByStratum({"all": {arms.study.z.levels[0]: 1}})
    assert arms.uptake(unpaid).value == approx(used.query("tinc == 0")["got"].mean())
