"""Linear main terms for each fold, shrunk only as far as held-out rows ask."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from ivcore.arrays import Array
from ivcore.deferred import sklearn
from ivcore.learners.task import Task

_PENALTIES = np.append(np.inf, np.logspace(1.5, -7, 18))
_MOST_ROWS, _MOST_CELLS = 100_000, 20_000_000
_MOST_FOR_NEWTON = 250
_MOST_STEPS, _SETTLED = 100, 1e-12
_LEAST_CHANCE = 1e-6
_MOST_SDS = 3


@dataclass(frozen=True, eq=False)
class Line:
    """A line that gives a mean, the logit of the second of two classes, or logits of more."""

    centre: Array
    intercept: Array
    slopes: Array
    limits: tuple[Array, Array] | None = None
    """Beyond these, a feature counts for no more."""

    def __call__(self, features: Array) -> Array:
        features = features if self.limits is None else features.clip(*self.limits)
        return np.asarray(self.intercept - self.centre @ self.slopes + features @ self.slopes)


def fit_lines(task: Task, crossed: bool) -> list[Line]:
    """A ridge regression without each fold or, if not `crossed`, just one on all rows.

    Every fold must have rows. A long table is sampled, as a line needs few.
    """
    rows, most = len(task.fold), min(_MOST_ROWS, _MOST_CELLS // max(task.features.shape[1], 1))
    if rows > most:
        sample = np.random.default_rng(task.seed).random(rows) < most / rows
        sample[np.unique(task.fold, return_index=True)[1]] = True
        task = task.rows(sample)
    weights = task.weights / task.weights.sum()
    limits = _limits(task.features, weights) if task.classes else None
    task = task if limits is None else replace(task, features=task.features.clip(*limits))
    centre, spread = _moments(task.features, weights)
    standard = replace(task, features=(task.features - centre) / spread, weights=weights)
    penalty, fits = _least_squares(standard)
    lines = []
    for k in range(task.folds) if crossed else [task.folds]:
        coefficients = (
            _logistic(standard.rows(task.fold != k), penalty) if task.classes else fits[k]
        )
        lines.append(Line(centre, coefficients[0], coefficients[1:] / spread[:, None], limits))
    return lines


def _moments(features: Array, weights: Array) -> tuple[Array, Array]:
    """Each column's mean and standard deviation. That is infinite if it never varies."""
    centre = weights @ features
    spread = np.sqrt(weights @ (features - centre) ** 2)
    return centre, np.where(np.ptp(features, axis=0) > 0, spread, np.inf)


def _limits(features: Array, weights: Array) -> tuple[Array, Array]:
    """The range to which each feature is clipped: `_MOST_SDS` each side of its mean.

    Far out in a long tail a logit would give a chance near zero, and one row a huge weight.
    """
    centre, spread = _moments(features, weights)
    return centre - _MOST_SDS * spread, centre + _MOST_SDS * spread


def _least_squares(task: Task) -> tuple[float, Array]:
    """The penalty with the least held-out error; at it, each fold's fit and then that of all."""
    grams, moments = [], []
    for held in (task.rows(task.fold == k) for k in range(task.folds)):
        terms = np.column_stack([np.ones(len(held.fold)), held.features])
        grams.append((terms.T * held.weights) @ terms)
        moments.append((terms.T * held.weights) @ held.response)
    all_gram, all_moment = np.sum(grams, axis=0), np.sum(moments, axis=0)
    paths = [_path(all_gram - g, all_moment - m) for g, m in zip(grams, moments, strict=True)]
    errors = sum(
        (path * (gram @ path - 2 * moment)).sum(axis=(1, 2))
        for path, gram, moment in zip(paths, grams, moments, strict=True)
    )
    # Rounding must not choose among penalties that do equally well.
    best = int(np.argmin(np.round(errors, 10)))
    return _PENALTIES[best], np.array([*paths, _path(all_gram, all_moment)])[:, best]


def _path(gram: Array, moment: Array) -> Array:
    """Ridge fits, as penalties by terms by outputs. The first is an unshrunk intercept."""
    gram, moment = gram / gram[0, 0], moment / gram[0, 0]
    means = gram[0, 1:]
    variances, axes = np.linalg.eigh(gram[1:, 1:] - np.outer(means, means))
    along = axes.T @ (moment[1:] - np.outer(means, moment[0]))
    slopes = axes @ (along / (variances.clip(0) + _PENALTIES[:, None])[:, :, None])
    return np.concatenate([(moment[0] - means @ slopes)[:, None], slopes], axis=1)


def _logistic(task: Task, penalty: float) -> Array:
    """Ridge logistic coefficients, as terms by outputs.

    They are shrunk as much as least squares on the classes' indicators is at `penalty`.
    """
    shares, terms = task.mean(), task.features.shape[1]
    logits = np.vstack([np.log(shares + _LEAST_CHANCE), np.zeros((terms, len(shares)))])
    seen = np.flatnonzero(shares > 0)
    if np.isfinite(penalty) and len(seen) > 1:
        # The floor keeps classes that a line separates from driving the slopes to infinity.
        strength = max(penalty, 1e-5) * float(shares @ (1 - shares)) / len(seen)
        fitted = _ridge_logits(task, strength, seen)
        logits[0, seen] = 0
        logits[:, seen[-fitted.shape[1] :]] = fitted
    return np.asarray(logits[:, 1:] - logits[:, :1] if len(shares) == 2 else logits)


def _ridge_logits(task: Task, strength: float, seen: Array) -> Array:
    """The coefficients that minimise the mean log loss + `strength` * sum(slopes^2) / 2.

    They are terms by the classes `seen`, or by the second of two.
    """
    small = task.features.shape[1] * (len(seen) - 1) <= _MOST_FOR_NEWTON
    if small and len(seen) == 2:
        weights = task.weights / task.weights.sum()
        return _newton(task.features, task.response[:, seen[1]], weights, strength)[:, None]
    model = sklearn.linear_model.LogisticRegression(
        C=1 / (strength * len(task.fold)),
        solver="newton-cholesky" if small else "lbfgs",
        tol=1e-6,
        max_iter=2_000,
    ).fit(task.features, task.response.argmax(axis=1), task.weights / task.weights.mean())
    return np.vstack([model.intercept_, model.coef_.T])


def _newton(features: Array, labels: Array, weights: Array, strength: float) -> Array:
    """Ridge logistic regression of two classes, by Newton's method.

    This is the usual case, and scikit-learn takes longer to import than a whole fit takes to run.
    """
    terms = np.column_stack([np.ones(len(features)), features])
    ridge = np.append(0, np.full(features.shape[1], strength))

    def loss(slopes: Array) -> float:
        line = terms @ slopes
        return float(weights @ (np.logaddexp(0, line) - labels * line) + ridge @ slopes**2 / 2)

    slopes = np.append(logit(weights @ labels), np.zeros(features.shape[1]))
    least = loss(slopes)
    for _ in range(_MOST_STEPS):
        chances = expit(terms @ slopes)
        gradient = terms.T @ (weights * (chances - labels)) + ridge * slopes
        curvature = (terms.T * (weights * chances * (1 - chances))) @ terms + np.diag(ridge)
        step = np.linalg.solve(curvature, gradient)
        if gradient @ step < _SETTLED:
            return np.asarray(slopes - step)
        while (lower := loss(slopes - step)) > least:
            step /= 2
        slopes, least = slopes - step, lower
    return np.asarray(slopes)
