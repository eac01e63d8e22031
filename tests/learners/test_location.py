import numpy as np
import pytest

from ivcore.learners.location import cross_fit_mean, cross_fit_scale, relative_spread, smoothed


@pytest.mark.parametrize(
    ("truth", "most"),
    [
        (lambda a, b: 1e4 + 3 * a - b, 0.1),
        (lambda a, b: a**2 + np.sin(b), 0.15),
        (lambda a, b: a + 2 * (a > 0) * (b > 0), 0.35),
    ],
    ids=["line", "curve", "corner"],
)
def test_the_mean_follows_the_truth(make_task, rng, truth, most):
    x = rng.uniform(-2, 2, (2000, 2))
    fitted = cross_fit_mean(make_task(x, truth(*x.T) + rng.normal(size=2000)))
    assert np.sqrt(np.mean((fitted - truth(*x.T)) ** 2)) < most


def test_a_level_with_one_row_does_not_spoil_the_line(make_task, rng):
    x = np.column_stack([rng.normal(size=500), np.arange(500) == 3])
    truth = 50 + 3 * x[:, 0]
    assert np.std(cross_fit_mean(make_task(x, truth + rng.normal(size=500))) - truth) < 0.2


def test_without_covariates_the_mean_is_the_weighted_one(make_task, rng):
    y, weights = rng.normal(size=50), rng.random(50)
    fitted = cross_fit_mean(make_task(np.empty((50, 0)), y, weights=weights))
    np.testing.assert_allclose(fitted, np.average(y, weights=weights))


def test_the_scale_varies_only_where_the_truth_does(make_task, rng):
    x, noise = rng.uniform(-2, 2, (2000, 2)), rng.normal(size=2000)
    truth = np.exp(0.4 * x[:, 1])
    assert np.ptp(cross_fit_scale(make_task(x, noise))) == 0
    assert np.std(np.log(cross_fit_scale(make_task(x, truth * noise)) / truth)) < 0.12


def test_a_scale_from_200_rows_does_not_blow_up_the_score(make_task, rng):
    errors = []
    for _ in range(10):
        x = rng.uniform(-2, 2, (200, 2))
        truth = np.exp(0.4 * x[:, 1])
        residual = truth * rng.normal(size=200)
        scale = cross_fit_scale(make_task(x, residual))
        fitted_score, score = residual / scale**2 / np.var(residual / scale), residual / truth**2
        errors.append(np.mean((fitted_score - score) ** 2) / score.var())
    assert np.mean(errors) < 0.2


def test_smoothing_mends_steps_and_ignores_rows_of_no_weight(rng):
    x, weights = rng.uniform(-2, 2, (600, 1)), np.arange(600) % 2 * 1.0
    truth = np.sin(x[:, 0])
    values = np.where(weights, truth + rng.normal(0, 0.1, 600), 99)
    steps = np.round(truth * 2) / 2
    smooth = smoothed(steps, x, values, weights, np.arange(600) % 5, 0)
    assert np.std(smooth - truth) < np.std(steps - truth) / 4


def test_an_even_spread_is_reported_as_one(rng):
    x, noise = rng.normal(size=(2, 1000))
    spread = relative_spread(x[:, None], noise, np.ones(1000), np.arange(1000) % 5, 0)
    np.testing.assert_array_equal(spread, 1)
