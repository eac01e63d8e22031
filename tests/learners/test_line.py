"""The default learner's linear terms."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression, Ridge

import ivcore as iv
from ivcore.learners.choice import LEARNERS
from ivcore.learners.line import _newton, fit_lines
from ivcore.learners.task import Task


def task_of(features, response, classes=False):
    rows = np.arange(len(features))
    return Task(features, response, classes, 1.0 + rows % 3, rows, rows % 5, 5, 0)


def error(learner, task, truth):
    return np.mean((LEARNERS[learner](task).predict(task.features, task.fold) - truth) ** 2)


def test_each_folds_line_is_a_ridge_regression_without_it():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 20)) * rng.uniform(1, 100, 20)
    task = task_of(x, x[:, :1] / x[:, 0].std() + 2 * rng.normal(size=(200, 1)))
    spread = np.sqrt(np.diag(np.cov(x.T, aweights=task.weights, ddof=0)))
    line, rows = fit_lines(task, crossed=True)[2], task.rows(task.fold != 2)
    gaps = []
    for penalty in np.logspace(1.5, -1.5, 7):
        peer = Ridge(penalty * rows.weights.sum()).fit(
            rows.features / spread, rows.response, rows.weights
        )
        gaps.append(np.abs(peer.predict(x / spread) - line(x)[:, 0]).max())
    assert min(gaps) == approx(0, abs=1e-9)


@pytest.mark.parametrize("strength", [1e-7, 1e-3, 1])
@pytest.mark.parametrize("world", ["plain", "separated", "collinear", "rare", "no features"])
def test_the_logit_is_scikit_learns(world, strength):
    rng = np.random.default_rng(0)
    x, w = rng.normal(size=(300, 4)), rng.uniform(0.1, 3, 300)
    y = x[:, 0] + (world != "separated") * rng.logistic(size=300) > 4.5 * (world == "rare")
    x = {"collinear": np.hstack([x, x]), "no features": 0 * x}.get(world, x)
    peer = LogisticRegression(C=1 / (strength * w.sum()), solver="newton-cholesky", tol=1e-13)
    peer.fit(x, y, w)
    ours = _newton(x, 1.0 * y, w / w.sum(), strength)
    assert ours == approx([*peer.intercept_, *peer.coef_[0]], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("classes", [0, 2, 3])
def test_the_default_is_never_much_worse_than_a_line(classes):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1_000, 8))
    truth = x @ rng.normal(0, 0.4, (8, max(classes, 1)))
    response = truth + rng.normal(size=truth.shape)
    if classes:
        truth = softmax(truth, axis=1)
        response = rng.multinomial(1, truth) * 1.0
    task = task_of(x, response, bool(classes))
    assert error("hal", task, truth) < 1.5 * error("glm", task, truth)


def test_it_still_finds_steps_and_the_stand_alone_estimator_has_no_line():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, (1_000, 2))
    truth = x[:, :1] + 2 * (np.abs(x[:, 1:]) < 1)
    task = task_of(x, truth + rng.normal(0, 0.5, truth.shape))
    assert error("hal", task, truth) < error("glm", task, truth) / 10
    alone = iv.HALRegressor(random_state=0).fit(x, task.response[:, 0])
    assert np.ptp(alone.predict([[3, 0], [30, 0]])) == 0
