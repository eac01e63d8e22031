"""Amounts as real studies have them: heaped, tied, skewed, and in small samples."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.tree import DecisionTreeRegressor

import ivcore as iv
from benchmarks.amounts import HEAPED, ROLES, WORLDS, tilted_truth
from ivcore.notices import Arm, kind_of
from ivcore.study.auto_cuts import suggested_breaks

STRAIGHT = WORLDS["normal, straight"]


def warns(result, kind):
    return kind in map(kind_of, result.warnings)


@pytest.fixture(scope="module")
def heaped():
    return iv.fit(HEAPED.study(3000, 0, cut=True), "glm")


@pytest.mark.parametrize("learner", ["hal", DecisionTreeRegressor(min_samples_leaf=15)])
def test_a_small_shift_follows_the_slope_whatever_the_learner(learner):
    fit = iv.fit(WORLDS["pairs"].study(600, 0), learner)
    changes = {b: fit.contrast(iv.Shift(b), iv.Natural()) for b in (-1e-4, 1e-4, 0.01)}
    for b, change in changes.items():
        assert change.value / b == approx(0.5, abs=3 * change.se / abs(b))
        assert change.se / abs(b) < 0.1
    # Only the few rows that lie on a knot have two slopes.
    assert changes[-1e-4].value == approx(-changes[1e-4].value, abs=changes[1e-4].se / 2)


def test_q_is_continuous_in_each_of_two_amounts():
    rng, tree = np.random.default_rng(0), DecisionTreeRegressor(min_samples_leaf=10)
    study = iv.world("two_instruments").study(400)
    q = iv.fit(study, tree, score="gaussian").nuisances[0].regressions["outcome"]
    z, direction = study.z.values / 2, rng.normal(size=study.z.values.shape)
    rises = [np.abs(q.at(z + step * direction) - q.at(z)).max() for step in (1e-2, 1e-4)]
    assert 0 < rises[1] < rises[0] / 20


def test_rows_that_got_an_amount_together_are_named_and_kept_in_one_fold():
    table = WORLDS["pairs"].table(400, 0).round(3)
    fit = iv.fit(iv.Study(table, **ROLES), "glm")
    assert warns(fit, "shared_amounts")
    assert (pd.Series(fit.nuisances[0].task.fold).groupby(table["z"]).nunique() == 1).all()
    assert not warns(iv.fit(iv.Study(table, cluster="group", **ROLES), "glm"), "shared_amounts")


@pytest.mark.parametrize("decimals", [1, 2, 3])
@pytest.mark.parametrize("scale", [np.positive, np.exp])
def test_rounding_is_not_taken_for_sharing(decimals, scale):
    table = STRAIGHT.table(800, decimals)
    table["z"] = scale((table["z"].round(decimals) + 8) / 8)
    assert not warns(iv.fit(iv.Study(table, **ROLES), "glm"), "shared_amounts")


def test_regions_with_round_prices_are_noticed_by_their_like_outcomes():
    rng, table = np.random.default_rng(0), STRAIGHT.table(800, 0).round({"z": 1})
    table["y"] += rng.normal(0, 0.6, 200)[pd.factorize(table["z"])[0]]
    assert warns(iv.fit(iv.Study(table, **ROLES), "glm"), "shared_amounts")


def test_the_warning_about_support_allows_for_a_small_sample():
    fit = iv.fit(STRAIGHT.study(48, 0), "glm")
    assert fit.diagnostics(iv.Shift(0.01)).unsupported >= 1 / 48
    assert fit.warnings_for([iv.Shift(0.01)]) == fit.warnings
    assert kind_of(fit.warnings_for([iv.Shift(2)])[-1]) == "unsupported_shift"


def test_no_tilt_is_today(heaped):
    tilted, today = heaped.tmle(iv.Tilt(0)), heaped.tmle(iv.Natural())
    assert (tilted.value, tilted.se) == approx((today.value, today.se), abs=1e-10)


def test_a_tilt_finds_the_simulated_truth(heaped):
    cuts, amounts = heaped.study.cuts["z"], heaped.study.arm_amounts
    today, truth = (tilted_truth(HEAPED, cuts, amounts, delta) for delta in (0, 0.5))
    change = heaped.contrast(iv.Tilt(0.5), iv.Natural())
    assert abs(change.value - truth + today) < 3 * change.se < (truth - today) / 3


def test_with_no_covariates_a_tilt_and_its_error_are_those_of_a_weighted_mean():
    table = HEAPED.table(2000, 1)
    study = iv.Study(table, "z", "a", "y", breaks={"z": "auto"})
    arm = np.searchsorted(study.cuts["z"], table["z"], "right")
    weights = np.exp(0.4 * table["z"].groupby(arm).transform("mean"))
    mean = np.average(table["y"], weights=weights)
    estimate = iv.fit(study, "glm").tmle(iv.Tilt(0.4))
    assert estimate.value == approx(mean, abs=0.1 * estimate.se)
    assert estimate.se == approx((weights / weights.mean() * (table["y"] - mean)).sem(), rel=0.02)


def test_a_tilt_is_refused_where_it_means_nothing(heaped):
    with pytest.raises(iv.InputError, match="breaks="):
        iv.fit(STRAIGHT.study(100, 0), "glm").tmle(iv.Tilt(1))
    with pytest.raises(iv.InputError, match="give a smaller one"):
        heaped.tmle(iv.Tilt(1e6))


@pytest.mark.parametrize("seed", range(20))
def test_suggested_breaks_give_a_heap_its_own_arm_and_leave_none_tiny(seed):
    rng = np.random.default_rng(seed)
    rest = rng.lognormal(rng.normal(0, 4), 1, rng.integers(100, 3000))
    heap = rng.choice([0, np.median(rest), 2 * rest.max()])
    column = np.r_[rest, np.full(len(rest) // 2, heap)]
    cuts = suggested_breaks(column)
    arm = np.searchsorted(cuts, column, "right")
    assert (column[arm == arm[-1]] == heap).all()
    assert np.bincount(arm, minlength=len(cuts) + 1).min() >= 10
    assert suggested_breaks(rng.permutation(column)) == cuts


def test_the_dose_response_is_adjusted_for_what_decides_the_amount():
    table = STRAIGHT.table(3000, 0)
    dose = iv.dose_response(iv.fit(iv.Study(table, **ROLES), "glm"), level=0.999).table
    truth = 0.5 * dose["amount"] + 1.3 * table["w"].mean()
    assert len(dose) == 7 and dose["share"].sum() == approx(1)
    assert truth.between(dose["outcome_low"], dose["outcome_high"]).all()
    unadjusted = table["y"][table["z"] > table["z"].quantile(6 / 7)].mean()
    assert unadjusted > dose["outcome_high"].iloc[-1]


def test_with_no_covariates_the_dose_response_is_each_arms_mean_and_interval():
    table = HEAPED.table(2000, 0).assign(side=np.arange(2000) % 2)
    table.loc[(table["side"] == 1) & (table["z"] == 0), "z"] = 1.0  # a stratum lacks an arm
    study = iv.Study(table, "z", "a", breaks={"z": "auto"})
    dose = iv.dose_response(iv.fit(study, "glm")).table
    by_arm = table["a"].groupby(np.searchsorted(study.cuts["z"], table["z"], "right"))
    np.testing.assert_allclose(dose["uptake"], by_arm.mean(), atol=0.005)
    np.testing.assert_allclose(dose["uptake_high"] - dose["uptake"], 1.96 * by_arm.sem(), rtol=0.04)
    in_strata = iv.Study(table, "z", "a", strata=["side"], breaks={"z": "auto"})
    by_side = iv.dose_response(iv.fit(in_strata, "glm"))
    np.testing.assert_allclose(by_side.table["amount"], dose["amount"])
    assert warns(by_side, "scarce_arm")


def test_a_dose_response_names_its_ranges_as_its_table_does_and_advises_no_other_rule(warned):
    table = HEAPED.table(2000, 0).assign(side=np.arange(2000) % 2)
    table.loc[(table["side"] == 1) & (table["z"] == 0), "z"] = 1.0
    options = {"treatment": "a", "breaks": {"z": "auto"}}
    dose = iv.dose_response(iv.fit(iv.Study(table, "z", strata=["side"], **options), "glm"))
    in_arms = iv.fit(iv.Study(table, "z", covariates=["side"], **options), "glm")
    warning, with_advice = warned(dose, "scarce_arm"), warned(in_arms, "scarce_arm")
    assert Arm("z", dose.table.index[0]) in warning.parts
    assert with_advice.startswith(warning) and "odds" in with_advice and "odds" not in warning


def test_a_dose_needs_an_amount(heaped):
    with pytest.raises(iv.InputError, match="is no instrument"):
        iv.dose_response(heaped, "w")
    table = STRAIGHT.table(100, 0).assign(z=["letter", "call"] * 50)
    with pytest.raises(iv.InputError, match="are not amounts"):
        iv.dose_response(iv.fit(iv.Study(table, positive={"z": "call"}, **ROLES), "glm"))
