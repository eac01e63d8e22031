import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import softmax

from ivcore.estimation.fluctuation import Response

N, GROUPS = 90, 3
GROUP, EVERYONE = np.arange(N) % GROUPS, np.ones(N, bool)


def targeted(response, initial, weights):
    """The updated predictions, once their weighted residuals are seen to vanish in each group."""
    updated = response.fluctuate(initial, weights, GROUP, GROUPS)(initial, GROUP)
    for members in (g == GROUP for g in range(GROUPS)):
        residual = np.average(
            (response.values - updated)[members], axis=0, weights=weights[members]
        )
        assert residual == approx(0, abs=1e-9 * np.ptp(response.values))
    return updated


@given(seed=st.integers(0, 10_000), levels=st.integers(2, 5), badness=st.floats(0, 30))
def test_shares_stay_a_distribution_however_bad_the_start(seed, levels, badness):
    rng = np.random.default_rng(seed)
    values = np.eye(levels)[rng.choice(levels, N, p=rng.dirichlet(np.full(levels, 0.5)))]
    values[:2] = np.eye(levels)[:2]
    initial = softmax(badness * rng.normal(size=(N, levels)), axis=1)
    updated = targeted(Response(values, True, EVERYONE), initial, rng.lognormal(0, 2, N))
    assert updated.min() >= 0
    assert updated.sum(axis=1) == approx(1)


@given(seed=st.integers(0, 10_000), skew=st.floats(0.1, 5), badness=st.floats(0, 100))
def test_amounts_stay_in_their_range_however_bad_the_start(seed, skew, badness):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, skew, (N, 1))
    initial = badness * values.std() * rng.normal(size=(N, 1))
    updated = targeted(Response(values, False, EVERYONE), initial, rng.lognormal(0, 2, N))
    assert values.min() <= updated.min() <= updated.max() <= values.max() * (1 + 1e-12)
