"""The cross-fitted law of a continuous instrument given W, and the weights that shift it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.learners import score as scores
from ivcore.learners.location import cross_fit_mean, cross_fit_scale
from ivcore.learners.task import Task

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(3)
_LARGEST_LOG = 8.0


@dataclass(frozen=True, eq=False)
class InstrumentLaw:
    """Z = mean(W) + scale(W) * (u decorrelated), with a score for u from each fold."""

    u: Array
    scale: Array
    whiten: Array
    context: Array
    fold: Array
    by_fold: Sequence[scores.Score]
    chosen: str
    losses: pd.Series
    """The held-out score-matching loss of each candidate; lower is better."""

    def in_u(self, move: Array) -> Array:
        """A move of z, for each row, as a move of u."""
        return np.asarray(move / self.scale @ self.whiten)

    @property
    def typical_in_u(self) -> Array:
        """Instrument columns by those of u: what one unit of each is in u, for a median row."""
        return np.asarray(np.median(1 / self.scale, axis=0)[:, None] * self.whiten)

    def score_u(self, u: Array) -> Array:
        scores = np.empty(u.shape)
        for k, score in enumerate(self.by_fold):
            rows = self.fold == k
            scores[rows] = score(u[rows], self.context[rows])
        return scores

    def score(self) -> Array:
        """psi(Z, W), in the instrument's own units."""
        return np.asarray(self.score_u(self.u) @ self.whiten.T / self.scale)

    def shift_ratio(self, beta: Array) -> Array:
        """h(Z - beta | W) / h(Z | W), by integrating the score along the way."""
        move = self.in_u(beta)
        along = (
            w / 2 * self.score_u(self.u - (1 + t) / 2 * move)
            for t, w in zip(_NODES, _NODE_WEIGHTS, strict=True)
        )
        return np.asarray(np.exp(np.clip(-(sum(along) * move).sum(axis=1), -50, _LARGEST_LOG)))

    def tilt_ratio(self, beta: Array) -> Array:
        """The paper's C(W) exp(-beta' psi), up to a constant: the shift to first order.

        C(W) is the Gaussian normaliser, exact for a normal instrument.
        """
        move = self.in_u(beta)
        logs = -(self.score_u(self.u) * move + move**2 / 2).sum(axis=1)
        return np.asarray(np.exp(np.clip(logs, -50, _LARGEST_LOG)))


def learn_law(task: Task, kind: str) -> InstrumentLaw:
    """Cross-fit the law of the instrument, which is the task's response.

    `kind` is that of the score: "auto", "network" or "gaussian".
    """
    weights = task.weights / task.weights.sum()
    columns = [replace(task, response=column[:, None]) for column in task.response.T]
    task.progress(0.0, "Fitting the instrument's mean and spread")
    residual = task.response - np.column_stack([cross_fit_mean(column) for column in columns])
    if (residual.std(axis=0) < 1e-3 * task.response.std(axis=0)).any():
        raise InputError(
            "The covariates all but determine the instrument, which leaves no variation to learn "
            "from. Leave out the covariate that it was computed from."
        )
    scale = np.column_stack(
        [cross_fit_scale(replace(task, response=r[:, None])) for r in residual.T]
    )
    u = residual / scale
    u -= weights @ u
    spread, axes = np.linalg.eigh((u.T * weights) @ u)
    if spread[0] < 1e-6 * spread[-1]:
        raise InputError("The instrument columns are collinear, so none can shift alone. Drop one.")
    whiten = axes / np.sqrt(spread) @ axes.T
    u = u @ whiten
    context = scores.context_columns(task.features, u)

    # Without cross-fitting the choice still needs held-out rows.
    inner = task if task.folds > 1 else task.refolded()
    candidates: dict[str, Sequence[scores.Score]] = {
        "Gaussian": [scores.gaussian_score] * inner.folds
    }
    if kind != "gaussian":
        task.progress(0.5, "Learning the score")
        candidates["network"] = scores.train_networks(u, context, weights, inner.fold, task.seed)
    losses = {name: np.empty(len(u)) for name in candidates}
    for name, by_fold in candidates.items():
        for k, score in enumerate(by_fold):
            rows = inner.fold == k
            losses[name][rows] = scores.matching_loss(score, u[rows], context[rows])
    chosen = list(candidates)[-1]
    gap = losses["Gaussian"] - losses[chosen]
    if kind == "auto" and weights @ gap < np.linalg.norm(weights * (gap - weights @ gap)):
        chosen = "Gaussian"  # the network must win by a standard error
    mean = pd.Series({name: weights @ loss for name, loss in losses.items()})
    return InstrumentLaw(u, scale, whiten, context, inner.fold, candidates[chosen], chosen, mean)
