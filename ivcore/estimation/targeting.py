"""The targeting step: move a regression until its weighted residuals average zero."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ivcore.arrays import Array, group_sums, ratio
from ivcore.study.columns import Variable

Update = Callable[[Array, Array], Array]
"""From initial predictions and the group of each, to targeted predictions."""


@dataclass(frozen=True, eq=False)
class Response:
    """The treatment or the outcome: a column of amounts, or an indicator column a level."""

    values: Array
    classes: bool
    observed: Array
    centre: float = 0.0
    """What was subtracted from the amounts, so that sums of squares keep their precision."""

    @classmethod
    def of(cls, variable: Variable, observed: Array) -> "Response":
        if variable.levels:
            return cls(variable.indicators(), True, observed)
        centre = float(variable.values[observed].mean())
        return cls(
            np.where(observed, variable.values - centre, 0)[:, None], False, observed, centre
        )

    def reported(self, columns: Array) -> Array:
        """Drop the first of two levels, which only mirrors the second."""
        return columns[..., 1:] if self.values.shape[1] == 2 else columns

    def target(
        self,
        initial: Array,
        weights: Array,
        group: Array,
        groups: int,
        fluctuation: str = "logistic",
        toward: Array | None = None,
    ) -> Update:
        """Fit one intercept in each group, so that there sum(weights * (values - updated)) = 0.

        The logistic fluctuation is logit Q* = logit Q + e, with amounts scaled to [0, 1], and a
        softmax beyond two levels. The linear one is Q* = Q + e. `toward` puts earlier
        predictions, which every row has, in the place of the values.
        """
        values, weights = (
            (self.values, weights * self.observed) if toward is None else (toward, weights)
        )
        if fluctuation == "linear":
            sums = group_sums(group, weights[:, None] * (values - initial), groups)
            shift = ratio(sums, np.bincount(group, weights, groups)[:, None])
            return lambda predicted, own: predicted + shift[own]
        seen = self.values[self.observed]
        low, span = (0.0, 1.0) if self.classes else (seen.min(), np.ptp(seen))

        def to_shares(own: Array) -> Array:
            return own if self.classes else np.hstack([low + span - own, own - low]) / span

        shares = to_shares(values).clip(0, 1)
        least = 1e-4 * np.maximum(to_shares(seen).mean(axis=0), 1e-6)
        start = np.maximum(to_shares(initial), least)
        factor = np.ones((groups, shares.shape[1]))
        fixed = np.full((groups, self.values.shape[1]), np.nan)
        used = np.flatnonzero(weights > 0)
        used = used[np.argsort(group[used], kind="stable")]
        for g, rows in enumerate(np.split(used, np.searchsorted(group[used], range(1, groups)))):
            if len(rows) and not np.ptp(values[rows], axis=0).any():
                fixed[g] = values[rows[0]]
            elif len(rows):
                factor[g] = _odds_factors(start[rows], shares[rows], weights[rows])

        def update(predicted: Array, own: Array) -> Array:
            odds = np.maximum(to_shares(predicted), least) * factor[own]
            moved = odds / odds.sum(axis=1, keepdims=True)
            moved = moved if self.classes else low + span * moved[:, 1:]
            return np.where(np.isnan(fixed[own]), moved, fixed[own])

        return update


def _odds_factors(start: Array, shares: Array, weights: Array) -> Array:
    """exp(e) for each level, by damped Newton. A level that never occurs gets zero."""
    weights = weights / weights.sum()
    goal = weights @ shares
    occurs = goal > 0
    start, goal = start[:, occurs], goal[occurs]
    logs = np.log(goal / (weights @ start))
    for _ in range(200):
        fitted = start * np.exp(logs)
        fitted /= fitted.sum(axis=1, keepdims=True)
        mean = weights @ fitted
        if np.abs(goal - mean).max() < 1e-14 or np.abs(goal / mean - 1).max() < 1e-12:
            break
        hessian = np.diag(mean * (1 + 1e-12)) - (fitted.T * weights) @ fitted + np.outer(mean, mean)
        step = np.linalg.solve(hessian, goal - mean)
        # This damping of a logistic Newton step cannot overshoot.
        logs += step * ratio(np.log1p(np.ptp(step)), np.ptp(step), 1.0)
    factors = np.zeros(len(occurs))
    factors[occurs] = np.exp(logs)
    return factors
