"""The fluctuation: move a regression until its weighted residuals average zero."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ivcore.arrays import Array, group_sums, ratio
from ivcore.study.columns import Variable

Update = Callable[[Array, Array], Array]
"""A function from initial predictions, and the group of each, to targeted predictions."""


@dataclass(frozen=True, eq=False)
class Response:
    """The treatment or the outcome: a column of amounts, or an indicator column a level."""

    values: Array
    classes: bool
    observed: Array
    columns: dict[str, int] = field(default_factory=dict)
    """The columns that are reported, by name. The first of two levels only mirrors the second."""
    centre: float = 0.0
    """What was subtracted from the amounts, so that sums of squares keep their precision."""

    @classmethod
    def of(cls, role: str, variable: Variable, observed: Array) -> "Response":
        first = int(variable.kind == "binary")
        columns = {role + suffix: j for j, suffix in enumerate(variable.suffixes, first)}
        if variable.levels:
            return cls(variable.indicators(), True, observed, columns)
        centre = float(variable.values[observed].mean())
        values = np.where(observed, variable.values - centre, 0)[:, None]
        return cls(values, False, observed, columns, centre)

    def fluctuate(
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
        if toward is None:
            values, weights = self.values, weights * self.observed
        else:
            values = toward
        if fluctuation == "linear":
            sums = group_sums(group, weights[:, None] * (values - initial), groups)
            shift = ratio(sums, np.bincount(group, weights, groups)[:, None])
            return lambda predicted, groups_of: predicted + shift[groups_of]
        seen = self.values[self.observed]
        low, span = (0.0, 1.0) if self.classes else (seen.min(), np.ptp(seen))

        def to_shares(means: Array) -> Array:
            return means if self.classes else np.hstack([low + span - means, means - low]) / span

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

        def update(predicted: Array, groups_of: Array) -> Array:
            odds = np.maximum(to_shares(predicted), least) * factor[groups_of]
            moved = odds / odds.sum(axis=1, keepdims=True)
            moved = moved if self.classes else low + span * moved[:, 1:]
            return np.where(np.isnan(fixed[groups_of]), moved, fixed[groups_of])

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
