"""HAL never writes out its basis. These tests do, and check the lasso on it."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, softmax
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.model_selection import PredefinedSplit

from ivcore import HALClassifier, HALRegressor
from ivcore.learners.hal import curvature, problem


def every_condition(x, counts):
    """Every function, from the definition: knots at the quantiles 1/(k+1), ..., k/(k+1)."""

    def knots(column, count):
        if len(np.unique(column)) <= count + 1:
            return np.unique(column)[1:]
        return np.sort(column)[len(column) * np.arange(1, count + 1) // (count + 1)]

    return [
        tuple(zip(columns, at, strict=True))
        for degree, count in enumerate(counts, 1)
        for columns in combinations(range(x.shape[1]), degree)
        for at in product(*(knots(x[:, j], count) for j in columns))
    ]


def written_out(x, conditions):
    on = [np.all([x[:, j] >= knot for j, knot in each], axis=0) for each in conditions]
    return np.column_stack(on).astype(float)


def explicit(model, x, counts):
    """The design, and the coefficients (functions by outputs) read from the public table."""
    conditions = every_condition(x, counts)
    place = {each: i for i, each in enumerate(conditions)}
    slopes = np.zeros((len(conditions), np.size(model.intercept_)))
    for row in model.basis_functions().to_dict("records"):
        slopes[place[row["conditions"]], row.get("class", 0)] = row["coefficient"]
    return written_out(x, conditions), slopes


def breach(design, slopes, residual, weights, penalty):
    pull = (residual.reshape(len(design), -1) * weights[:, None]) / weights.sum()
    descent = design.T @ pull
    off = np.where(slopes, np.abs(descent - penalty * np.sign(slopes)), np.abs(descent) - penalty)
    return max(off.max(), np.abs(pull.sum(axis=0)).max()) / penalty


def draw(rng, n):
    x = np.column_stack([rng.normal(size=(n, 2)), rng.integers(3, size=n)])
    signal = np.sin(2 * x[:, 0]) + (x[:, 0] > 0) * x[:, 1] * (x[:, 2] - 1)
    return x, signal


@given(st.integers(0, 10**6), st.integers(30, 300), st.integers(1, 3), st.floats(-3, -1))
def test_least_squares_meets_the_optimality_conditions(seed, n, degree, power):
    rng, counts, penalty = np.random.default_rng(seed), (12, 5, 3)[:degree], 10**power
    x, signal = draw(rng, n)
    y = 7 + signal + rng.normal(size=n)
    model = HALRegressor(degree, counts, penalty=penalty).fit(x, y)
    design, slopes = explicit(model, x, counts)
    fitted = model.intercept_ + design @ slopes[:, 0]
    np.testing.assert_allclose(model.predict(x), fitted, atol=1e-10)
    assert breach(design, slopes, y - fitted, np.ones(n), penalty) < 2e-4


@given(st.integers(0, 10**6), st.integers(2, 4), st.booleans(), st.floats(-2.7, -1.5))
def test_classes_meet_the_optimality_conditions(seed, classes, soft, power):
    rng, counts, penalty = np.random.default_rng(seed), (12, 4), 10**power
    x, signal = draw(rng, 200)
    chances = softmax(signal[:, None] * np.linspace(-1, 1, classes), axis=1)
    shares = chances if soft else rng.multinomial(1, chances)
    model = HALClassifier(2, counts, penalty=penalty).fit(x, shares if soft else shares.argmax(1))
    design, slopes = explicit(model, x, counts)
    eta = model.intercept_ + design @ slopes
    fitted = expit(eta) if classes == 2 else softmax(eta, axis=1)
    outputs = slice(classes == 2, None)
    np.testing.assert_allclose(model.predict_proba(x)[:, outputs], fitted, atol=1e-10)
    assert breach(design, slopes, shares[:, outputs] - fitted, np.ones(200), penalty) < 2e-4


@pytest.mark.parametrize("penalty", [0.03, 0.003])
def test_least_squares_objective_matches_scikit_learn(rng, penalty):
    x, signal = draw(rng, 400)
    y = signal + rng.normal(size=400)
    model = HALRegressor(3, (20, 6, 3), penalty=penalty).fit(x, y)
    design, slopes = explicit(model, x, (20, 6, 3))
    peer = Lasso(penalty, tol=1e-10, max_iter=10**6, precompute=True).fit(design, y)
    ours = np.mean((y - model.predict(x)) ** 2) / 2 + penalty * np.abs(slopes).sum()
    theirs = np.mean((y - peer.predict(design)) ** 2) / 2 + penalty * np.abs(peer.coef_).sum()
    assert ours == pytest.approx(theirs, rel=1e-7)


@pytest.mark.parametrize("classes", [2, 3])
def test_log_loss_objective_matches_scikit_learn(rng, classes):
    n, penalty, counts = 250, 0.005, (10, 3)
    x, signal = draw(rng, n)
    y = (signal[:, None] * np.linspace(-1, 1, classes) + rng.gumbel(size=(n, classes))).argmax(1)
    model = HALClassifier(2, counts, penalty=penalty).fit(x, y)
    design, slopes = explicit(model, x, counts)
    peer = LogisticRegression(
        C=1 / (n * penalty), l1_ratio=1, solver="saga", tol=1e-7, max_iter=10**5, random_state=0
    ).fit(design, y)

    def objective(chances, coefficients):
        return -np.log(chances[np.arange(n), y]).mean() + penalty * np.abs(coefficients).sum()

    theirs = objective(peer.predict_proba(design), peer.coef_)
    assert objective(model.predict_proba(x), slopes) == pytest.approx(theirs, rel=1e-6)


def test_weights_enter_the_optimality_conditions(rng):
    x = rng.integers(5, size=(500, 3)).astype(float)
    y, weights = x[:, 0] * (x[:, 1] > 2) + rng.normal(size=500), rng.lognormal(size=500)
    model = HALRegressor(2, 5, penalty=0.01).fit(x, y, weights)
    design, slopes = explicit(model, x, (5, 5))
    assert breach(design, slopes, y - model.predict(x), weights, 0.01) < 2e-4
    assert breach(design, slopes, y - model.predict(x), np.ones(500), 0.01) > 0.1


def test_a_fit_that_nearly_interpolates_still_converges(rng):
    x, y = rng.normal(size=(500, 6)), rng.normal(size=500)
    model = HALRegressor(penalty=1e-3).fit(x, y)
    design, slopes = explicit(model, x, (50, 15))
    assert np.count_nonzero(slopes) > 400
    assert breach(design, slopes, y - model.predict(x), np.ones(500), 1e-3) < 2e-4
    assert model.n_iter_ < 100


def test_chunks_and_a_sampled_hessian_reach_the_same_optimum(rng, monkeypatch):
    monkeypatch.setattr(problem, "CHUNK", 100)
    monkeypatch.setattr(curvature, "MOST_ROWS", 1000)
    x, signal = draw(rng, 4000)
    y = rng.random(4000) < expit(signal)
    model = HALClassifier(2, (40, 6), random_state=0, n_jobs=1).fit(x, y)
    design, slopes = explicit(model, x, (40, 6))
    residual = y - model.predict_proba(x)[:, 1]
    assert breach(design, slopes, residual, np.ones(4000), model.penalty_) < 2e-4


def test_held_out_losses_match_a_plain_cross_validation(rng):
    x, signal = draw(rng, 600)
    y, fold = signal + rng.normal(size=600), np.arange(600) % 3
    model = HALRegressor(2, (12, 4), PredefinedSplit(fold)).fit(x, y)
    design = written_out(x, every_condition(x, (12, 4)))
    losses = np.zeros(len(model.penalties_))
    for k in range(3):
        peer = Lasso(warm_start=True, tol=1e-6, max_iter=10**5, precompute=True)
        for i, penalty in enumerate(model.penalties_):
            peer.set_params(alpha=penalty).fit(design[fold != k], y[fold != k])
            losses[i] += np.sum((y - peer.predict(design))[fold == k] ** 2) / 2 / 600
    np.testing.assert_allclose(model.cv_losses_, losses, rtol=0.02)
    assert losses[model.penalties_ == model.penalty_] < 1.003 * losses.min()
