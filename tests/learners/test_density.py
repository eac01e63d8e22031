import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ivcore.learners.density import Bins, arm_density
from ivcore.learners.location import relative_spread

N = 3000
FOLD, ARM, EVEN = np.arange(N) % 5, np.arange(N) % 2 == 0, np.ones(N)
LAWS = {
    "normal": lambda w: stats.norm(w, 0.3),
    "skewed": lambda w: stats.gumbel_r(w, 0.5),
    "heavy tails": lambda w: stats.t(3, w),
    "counts": lambda w: stats.poisson(np.exp(1 + 0.5 * w)),
    "spread alone": lambda w: stats.norm(0 * w, np.exp(0.6 * w)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_the_masses_approach_the_true_law_in_and_out_of_the_arm(rng, name):
    w = rng.uniform(-2, 2, (N, 1))
    law = LAWS[name](w)
    values, mean = law.rvs((N, 1), random_state=rng)[:, 0] * 1.0, law.mean()[:, 0]
    bins = Bins.of(values, EVEN)
    values = np.where(ARM, values, values.max())
    scale = relative_spread(w, values - mean, EVEN * ARM, FOLD, 0)
    masses = arm_density(bins, values, mean, ARM, EVEN, FOLD, scale)
    truth = np.diff(law.cdf(bins.edges), axis=1)
    np.testing.assert_allclose(masses.sum(axis=1), 1)
    distance, blind = (np.abs(m - truth).sum(axis=1).mean() / 2 for m in (masses, truth.mean(0)))
    assert distance < min(0.1, blind / 3)


def test_the_chance_of_an_atom_follows_the_covariate(rng):
    chance = rng.uniform(0.1, 0.9, N)
    values = np.where(rng.random(N) < chance, 0, rng.gamma(4, size=N))
    bins = Bins.of(values, EVEN)
    masses = arm_density(bins, values, 4 * (1 - chance), ARM, EVEN, FOLD)
    assert bins.atoms.tolist() == [0]
    assert np.abs(masses[:, -1] - chance).mean() < 0.06


def test_weights_decide_the_law(rng):
    values = rng.normal(size=N)
    weights = np.exp(0.5 * values)  # tilts N(0, 1) into N(0.5, 1)
    bins = Bins.of(values, weights)
    masses = arm_density(bins, values, np.zeros(N), EVEN > 0, weights, FOLD)
    assert masses.mean(axis=0) @ bins.middles == pytest.approx(0.5, abs=0.08)


@given(st.integers(0, 10**6), st.integers(8, 400), st.integers(0, 3), st.floats(0, 0.7))
def test_every_value_has_a_bin_that_holds_it(seed, n, digits, zeros):
    rng = np.random.default_rng(seed)
    values = np.append([1, 50], rng.lognormal(2, 1, n).round(digits) * (rng.random(n) >= zeros))
    bins = Bins.of(values, np.ones(n + 2))
    codes = bins.locate(values)
    low = np.append(bins.edges[:-1], bins.atoms)[codes]
    high = np.append(bins.edges[1:], bins.atoms)[codes]
    assert ((low <= values) & (values <= high)).all()
    np.testing.assert_allclose(bins.mover(0), np.eye(len(bins)), atol=1e-12)
    masses = arm_density(bins, values, values * 0, values >= 0, values * 0 + 1, FOLD[: n + 2])
    assert masses.min() >= 0
    np.testing.assert_allclose(masses.sum(axis=1), 1)


def test_moving_the_masses_matches_binning_the_moved_values(rng):
    values = rng.normal(size=50_000)
    bins = Bins.of(values, np.ones(50_000))
    today, moved = (np.histogram(values + by, bins.edges)[0] / 50_000 for by in (0, 0.4))
    np.testing.assert_allclose(today @ bins.mover(0.4), moved, atol=0.005)


def test_an_atom_moved_to_where_nobody_is_counts_as_lost(rng):
    bins = Bins.of(np.where(rng.random(N) < 0.4, 0, rng.normal(100, 5, N)), EVEN)
    assert bins.mover(3)[-1].sum() == 0
    assert bins.mover(100)[-1] @ bins.middles == pytest.approx(100, abs=1)
