"""The closest shift of a continuous instrument, where the true one is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq, least_squares

import ivcore as iv
from ivcore.notices import kind_of
from ivcore.simulation.generators import price_outcome


def quick(study):
    return iv.fit(study, "glm", score="gaussian", n_jobs=1)


def fitted(treatment, strata=(), n=2_000, seed=0):
    """With a standard normal instrument z, covariate w and noise u, and two strata s."""
    rng = np.random.default_rng(seed)
    (z, w, u), s = rng.normal(size=(3, n)), rng.integers(2, size=n)
    a = treatment(z, w, s, u)
    table = pd.DataFrame({"z": z, "w": w, "s": s, "a": a, "y": a + u})
    return quick(iv.Study(table, "z", "a", "y", ["w"], strata))


@pytest.fixture(scope="module")
def two():
    return quick(iv.world("two_instruments").study(2_000))


@pytest.fixture(scope="module")
def spread_out():
    """The covariate explains most of the treatment, whose sd is the root of 10.09."""
    return fitted(lambda z, w, s, u: z + 3 * w + 0.3 * u)


@pytest.mark.slow
@pytest.mark.parametrize("by", [-2, -0.5, 0.5, 2])
def test_the_supplements_simulation_gives_the_shortest_shift(two, by):
    projection = iv.project(two, iv.ShiftedTarget(by), "l2", "shift")
    beta = np.array(projection.policy.beta)
    assert beta @ [3, -5] == approx(by, rel=0.15)
    assert abs(beta @ [5, 3]) < 0.1 * abs(by)
    assert (
        projection.reached
        and projection.converged
        and projection.history["objective"].diff().max() <= 0
    )
    assert "tied_shifts" in map(kind_of, projection.warnings)


def test_the_units_of_the_treatment_do_not_matter(spread_out):
    scaled = fitted(lambda z, w, s, u: 1e4 * (z + 3 * w + 0.3 * u) + 1e6)
    beta = iv.project(spread_out, iv.ShiftedTarget(0.5)).policy.beta
    assert beta == approx(0.5, rel=0.1)
    assert iv.project(scaled, iv.ShiftedTarget(5e3)).policy.beta == approx(beta, rel=1e-3)


@pytest.mark.slow
def test_a_normal_target_speaks_of_the_stratum_and_not_of_each_person():
    # One sample's answer has a standard deviation near 0.11.
    fits = [fitted(lambda z, w, s, u: z + 3 * w + 0.3 * u, seed=seed) for seed in range(5)]
    projections = [iv.project(fit, iv.NormalTarget(0.7, 10.09**0.5)) for fit in fits]
    assert np.mean([projection.policy.beta for projection in projections]) == approx(0.7, abs=0.15)
    assert all(projection.reached for projection in projections)


@pytest.mark.parametrize("by", [-20, 20])
def test_a_far_target_is_approached_from_the_right_side(spread_out, by):
    projection = iv.project(spread_out, iv.ShiftedTarget(by))
    assert projection.policy.beta == approx(2.5 * np.sign(by), rel=0.1) and not projection.reached
    assert projection.verdict == "out of reach"
    for phrase in ("stopped at its limit", "beyond what the data support", "beyond the observed"):
        assert any(phrase in text for text in projection.warnings)


def test_a_heap_that_cannot_be_moved_leaves_the_mean_to_match():
    fit = fitted(lambda z, w, s, u: np.maximum(z + w + u, 0))
    projection = iv.project(fit, iv.ShiftedTarget(0.3))
    assert fit.uptake(projection.policy).value - fit.uptake(iv.Natural()).value == approx(
        0.3, abs=1e-3
    )
    assert not projection.reached and "shift_matches_mean" in map(kind_of, projection.warnings)


def test_strata_may_respond_in_opposite_ways():
    fit = fitted(lambda z, w, s, u: (2 * s - 1) * z + w + 0.5 * u, ["s"])
    assert iv.project(fit, iv.ShiftedTarget({0: -0.5, 1: 0.5})).policy.beta == approx(0.5, rel=0.1)


def test_a_binary_treatment_gets_the_shift_that_meets_its_uptake():
    fit = quick(iv.world("price").study(4_000))
    projection = iv.project(fit, iv.UptakeTarget(0.6))
    assert fit.uptake(projection.policy).value == approx(0.6, abs=1e-3) and projection.reached
    truth = brentq(lambda shift: price_outcome(shift) / 2 - 0.6, 0, 2)
    assert projection.policy.beta == approx(truth, abs=0.1) and projection.verdict == "within reach"
    assert projection.risk < 1e-6 and projection.risk_today == approx(
        (0.6 - fit.study.a.values.mean()) ** 2
    )


def test_a_shift_that_the_search_leaves_a_hair_short_has_reached_its_target(monkeypatch):
    def stop_short(*arguments, **options):
        solution = least_squares(*arguments, **options)
        solution.x = solution.x + 1e-4
        return solution

    monkeypatch.setattr("ivcore.deferred.optimize.least_squares", stop_short)
    projection = iv.project(fitted(lambda z, w, s, u: (z + u > 0) * 1, n=800), iv.UptakeTarget(0.6))
    assert (
        1e-5 < projection.distance < 1e-4
        and projection.reached
        and projection.verdict == "within reach"
    )


def test_what_a_shift_cannot_do_is_refused(two):
    with pytest.raises(iv.InputError, match="No shift of 'z' detectably moves 'a'"):
        iv.project(fitted(lambda z, w, s, u: w + u), iv.ShiftedTarget(1))
    with pytest.raises(iv.InputError, match="loss='l2'"):
        iv.project(two, iv.ShiftedTarget(1), "kl")
    with pytest.raises(iv.InputError, match="does not suit the continuous instrument"):
        iv.project(two, iv.ShiftedTarget(1), over="strata")
