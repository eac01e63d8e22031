"""The correction for the same rows having chosen a rule and valued it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ivcore as iv
from benchmarks.projections import WEAK, Setting


def twins(strata, copies=1, **options):
    """In each stratum both arms have 100 people, 40 of them treated, and Y = 3 A."""
    place = np.arange(200 * strata)
    table = pd.DataFrame({"s": place // 200, "z": place % 2, "a": (place % 200 < 80) * 1})
    table = table.assign(y=3.0 * table["a"], person=place).loc[place.repeat(copies)]
    study = iv.Study(table.reset_index(), "z", "a", "y", strata=["s"], **options)
    return iv.fit(study, "saturated", folds=1)


@pytest.mark.parametrize(("target", "sign"), [(0.9, 1), (0.0, -1)])
def test_between_two_like_arms_the_correction_has_its_closed_form(target, sign):
    # The rule is 1{x > 0} for the gap x in uptake. Under noise of half its error the slope of
    # that at 0 is pdf(0) / (se / 2), and the gap in outcomes has covariance 3 se^2 with x.
    fit, se = twins(4), np.sqrt(2 * 0.4 * 0.6 / 100)
    projection, each = iv.project(fit, iv.UptakeTarget(target)), stats.norm.pdf(0) * 2 * 3 * se
    plain = fit.tmle(projection.policy)
    assert projection.selection_bias == approx(sign * each, rel=0.08)
    assert projection.estimate.value == approx(plain.value - projection.selection_bias)
    assert projection.estimate.se**2 - plain.se**2 == approx(each**2 / 4, rel=0.16)
    assert projection.change.value == approx(projection.estimate.value - 1.2)
    assert any(("overstate" if sign > 0 else "understate") in text for text in projection.warnings)


def test_copies_of_a_person_in_one_cluster_do_not_shrink_it():
    once, copied = twins(2), twins(2, 3, cluster="person")
    first, second = (iv.project(fit, iv.UptakeTarget(0.9)) for fit in (once, copied))
    assert second.selection_bias == approx(first.selection_bias, rel=0.02)


@pytest.mark.slow
def test_over_many_weak_strata_the_estimate_is_near_the_truth_and_the_plain_one_is_not():
    setting = Setting("", 80, WEAK, 8_000)
    fit = setting.fit(0)
    for over in ("strata", "covariates"):
        projection = iv.project(fit, iv.UptakeTarget(0.6), over=over)
        truth, plain = setting.outcome(fit, projection.policy), fit.tmle(projection.policy)
        assert (
            plain.ci()[0]
            > truth
            == approx(projection.estimate.value, abs=2.5 * projection.estimate.se)
        )
