"""A regression to cross-fit, and the fitted result, whatever the learner."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ivcore.arrays import Array
from ivcore.learners.folds import deal_folds
from ivcore.parallel import Progress, fan_out, silent

Predictor = Callable[[Array], Array]
"""A function from features to a rows-by-outputs array of means.

A fit keeps its predictors and can be pickled, so make each a `partial` of a module's function or
an instance of a class, and not a closure.
"""


@dataclass(frozen=True, eq=False)
class Task:
    """A regression to cross-fit: its rows, their folds, and how to run it.

    `response` is one column of amounts or, for `classes`, an indicator column for each class.
    """

    features: Array
    response: Array
    classes: bool
    weights: Array
    cluster: Array
    fold: Array
    folds: int
    seed: int
    n_jobs: int = 1
    progress: Progress = silent
    linear_only: int = 0
    """How many of the last features HAL leaves to its linear terms."""

    def rows(self, mask: Array) -> "Task":
        if mask.all():
            return self
        arrays = ("features", "response", "weights", "cluster", "fold")
        return replace(self, **{name: getattr(self, name)[mask] for name in arrays})

    def refolded(self, folds: int = 5) -> "Task":
        """The same rows in new folds, for a learner that must validate on its own."""
        cluster = np.unique(self.cluster, return_inverse=True)[1]
        folds = min(folds, int(cluster.max()) + 1)
        rng = np.random.default_rng(self.seed)
        fold = deal_folds(cluster, self.response.argmax(axis=1), folds, rng)
        return replace(self, fold=fold, folds=folds)

    def mean(self) -> Array:
        return np.asarray(self.weights @ self.response / self.weights.sum())

    def risk(self, predicted: Array) -> float:
        """Mean squared error, which for classes is the Brier score."""
        errors = ((self.response - predicted) ** 2).sum(axis=1) / (2 if self.classes else 1)
        return float(self.weights @ errors / self.weights.sum())


@dataclass(frozen=True, eq=False)
class Model:
    """A predictor for each fold, trained without it. With one fold it saw every row."""

    predictors: list[Predictor]
    screened: bool = False
    members: dict[str, tuple[float, float]] = field(default_factory=dict)
    """For an ensemble, each member's held-out risk and weight."""

    def predict(self, features: Array, fold: Array) -> Array:
        rows = [np.flatnonzero(fold == k) for k in range(len(self.predictors))]
        parts = [
            p(features[held]) for p, held in zip(self.predictors, rows, strict=True) if len(held)
        ]
        predicted = np.empty((len(features), parts[0].shape[1]))
        predicted[np.concatenate(rows)] = np.concatenate(parts)
        return predicted


Learner = Callable[[Task], Model]


def constant(mean: Array) -> Predictor:
    """The predictor that gives every row this mean."""
    return partial(_repeated, mean)


def _repeated(mean: Array, features: Array) -> Array:
    return np.tile(mean, (len(features), 1))


def fold_by_fold(train: Callable[[Task], Predictor]) -> Learner:
    """The learner that calls `train` once a fold. Where nothing varies, the mean is the answer."""

    def learner(task: Task) -> Model:
        done: list[int] = []

        def one_fold(k: int) -> Predictor:
            task.progress(len(done) / task.folds, "")
            others = task.fold != k
            training = task.rows(others) if others.any() else task
            varies = (
                np.ptp(training.response, axis=0).any() and np.ptp(training.features, axis=0).any()
            )
            predictor = train(training) if varies else constant(training.mean())
            done.append(k)
            return predictor

        return Model(fan_out(one_fold, range(task.folds), task.n_jobs))

    return learner
