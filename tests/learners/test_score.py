import numpy as np
import pytest
from scipy import stats

from benchmarks.score import INSTRUMENTS, r_squared, scores
from ivcore.learners.score import context_columns, gaussian_score, matching_loss, train_networks


def network_of(u, context, weights=None):
    """The one that is trained without every fifth row."""
    weights = np.ones(len(u)) if weights is None else weights
    return train_networks(u, context, weights, np.arange(len(u)) % 5, seed=0)[0]


def test_the_network_learns_the_score_of_two_instruments():
    learned, truth, _ = scores("two normal columns", 2000, "network", seed=0)
    assert r_squared(learned, truth) >= 0.9


@pytest.mark.parametrize("name", ["skewed", "two-humped"])
def test_the_network_is_chosen_where_it_beats_the_gaussian_score(name):
    learned, truth, chosen = scores(name, 1000, "auto", seed=0)
    gaussian = scores(name, 1000, "gaussian", seed=0)[0]
    assert chosen == "network"
    assert r_squared(learned, truth) > max(0.8, r_squared(gaussian, truth) + 0.15)


def test_a_small_normal_sample_gets_the_gaussian_score():
    learned, truth, chosen = scores("two normal columns", 200, "auto", seed=0)
    assert chosen == "Gaussian"
    assert r_squared(learned, truth) > 0.8


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_each_true_score_meets_steins_identity(rng, name):
    z, truth = INSTRUMENTS[name](rng, rng.uniform(-2, 2, (200_000, 2)))
    np.testing.assert_allclose(truth.mean(axis=0), 0, atol=0.02)
    np.testing.assert_allclose(z.T @ truth / len(z), -np.eye(z.shape[1]), atol=0.04)


def test_the_shrinkage_of_denoising_is_undone(rng):
    u, none = stats.zscore(rng.normal(size=(1000, 1))), np.empty((1000, 0))
    network = network_of(u, none)
    # Left alone, the slope would be that of the noised law: as flat as -1 / 1.49.
    assert np.mean(u * network(u, none)) == pytest.approx(-1, abs=0.05)


def test_the_network_learns_the_weighted_law(rng):
    u, none = rng.normal(size=(2000, 1)), np.empty((2000, 0))
    network = network_of(u, none, np.exp(0.5 * u[:, 0]))
    grid = np.array([[-0.5], [0.5], [1.5]])
    np.testing.assert_allclose(network(grid, none[:3]), 0.5 - grid, atol=0.2)


def test_the_network_learns_a_skew_that_turns_with_a_covariate(rng):
    side, noise = rng.choice([-1.0, 1.0], (2000, 1)), rng.gumbel(size=(2000, 1))
    spread = np.pi / np.sqrt(6)
    u, truth = side * (noise - np.euler_gamma) / spread, side * spread * (np.exp(-noise) - 1)
    covariates = np.hstack([rng.normal(size=(2000, 9)), side, np.ones((2000, 1))])
    context = context_columns(covariates, u)
    network = network_of(u[:1500], context[:1500])
    assert context.shape == (2000, 6)
    assert r_squared(network(u, context)[1500:], truth[1500:]) > 0.75 > r_squared(-u, truth)


def test_the_matching_loss_is_the_squared_error_plus_a_constant(rng):
    u, none = rng.normal(size=(200_000, 2)), np.empty((200_000, 0))

    def wrong(u, context):
        return -2 * np.tanh(u) + 0.3 * u[:, ::-1]

    gap = matching_loss(wrong, u, none) - matching_loss(gaussian_score, u, none)
    assert gap.mean() == pytest.approx(((wrong(u, none) + u) ** 2).sum(axis=1).mean(), abs=0.02)


def test_a_row_far_out_in_a_long_tail_gets_no_steep_score(rng):
    u, none = stats.zscore(rng.lognormal(0, 0.6, (800, 1))), np.empty((800, 0))
    # The log-normal's own score is under 1 out there, and the normal law's would be 8 and 12.
    assert np.abs(network_of(u, none)(np.array([[8.0], [12.0]]), none[:2])).max() < 2.5
