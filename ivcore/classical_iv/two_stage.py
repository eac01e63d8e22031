"""Least squares, in two stages and in one, with the blocks absorbed and small-sample factors."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg

from ivcore.arrays import Array, distinct_rows, group_sums, ratio
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate
from ivcore.notices import Notice
from ivcore.study.study import Study

WEAK_OVERALL = Notice(
    "weak_first_stage",
    f"The first stage is weak (F under {WEAK:g}), so this estimate may be biased and its interval "
    "may miss.",
)
_LEAST_LEFT = 0.1

Pair = tuple[int, int]
"""The positions of two arms: from, and to."""


@dataclass(frozen=True)
class Linear:
    """What least squares gives. A part that cannot be had is the reason why.

    `slopes` are the first stage and the reduced form of each arm or instrument column, with the
    others held fixed. `people` is the number whose rows were used.
    """

    people: int
    naive: Estimate | str
    ols: Estimate | str
    two_stage: Estimate | str
    effective_f: float | str
    slopes: dict[Any, tuple[Estimate, Estimate]] = field(default_factory=dict)


class _Regression:
    """Some of a study's rows, with fixed effects and controls to be taken out of any column."""

    def __init__(
        self, study: Study, rows: Array, absorbed: Array, controls: Array, lone: bool
    ) -> None:
        self.study, self.rows, self.lone = study, rows, lone
        self.w, self.copies = study.w[rows], study.copies[rows]
        self.absorbed = np.unique(absorbed, return_inverse=True)[1]
        controls = controls[:, np.ptp(controls, axis=0) > 0]
        self.basis = _basis(_demeaned(controls, self.absorbed, self.w) / self.lengths(controls))
        self.unit, self.unit_copies = np.arange(len(self.w)), self.copies
        if study.cluster is not None:
            self.unit = np.unique(study.cluster_codes[rows], return_inverse=True)[1]
            self.unit_copies = np.ones(self.unit.max() + 1)

    def lengths(self, columns: Array) -> Array:
        """Roughly each column's length before anything is taken out. A constant's is infinite."""
        lengths = columns.std(axis=0) * np.sqrt(self.w.sum())
        return np.where(np.ptp(columns, axis=0) > 0, lengths, np.inf)

    def residuals(self, columns: Array) -> Array:
        within = _demeaned(columns, self.absorbed, self.w)
        return np.asarray(within - self.basis @ (self.basis.T @ within))

    def _shares(self, direction: Array) -> Array:
        """Each unit's share of the variation, which sets its leverage and degrees of freedom."""
        return np.asarray(np.bincount(self.unit, direction**2) / (direction @ direction))

    def _spare(self, regressors: int) -> float:
        """The residual degrees of freedom."""
        return float(self.copies.sum() - self.basis.shape[1] - regressors - self.absorbed.max() - 1)

    def variances(self, direction: Array, scores: Array, regressors: int) -> Array:
        """The variance of the sum of each column of `scores`, for a slope along `direction`."""
        people, shares, w = self.copies.sum(), self._shares(direction), self.w
        if self._spare(regressors) <= 0 or np.count_nonzero(shares > 1e-12) < 2 or self.lone:
            return np.full(scores.shape[1], np.nan)
        left = np.full(len(shares), self._spare(regressors) / people)
        if self.study.cluster is not None:
            # A fixed effect that lies inside a cluster takes nothing from that cluster's sum.
            part = distinct_rows([self.absorbed, self.unit], len(w))[0]
            held = np.bincount(part, w)[part] / np.bincount(self.absorbed, w)[self.absorbed]
            pull = np.bincount(self.unit, direction**2 * np.where(held < 1 - 1e-9, held, 0))
            left = 1 - shares - ratio(pull / (direction @ direction), shares)
            left *= 1 - (self.basis.shape[1] + regressors - 1) / people
        sums = group_sums(self.unit, scores, len(self.unit_copies))
        return np.asarray(1 / (self.unit_copies * left.clip(_LEAST_LEFT)) @ sums**2)

    def slope(self, direction: Array, y: Array, errors: Array, regressors: int = 1) -> Estimate:
        """The slope of `y` on `direction`, in a model that leaves these `errors`."""
        size = direction @ direction
        variance = self.variances(direction, (direction * errors)[:, None], regressors).item()
        value = float(direction @ y / size)
        if np.isnan(variance):
            warning = Notice(
                "too_few_for_least_squares",
                "Too few ",
                self.study.units.name,
                " are left to give least squares a standard error.",
            )
            return Estimate(value, np.nan, warnings=(warning,))
        df = 1 / (self._shares(direction) ** 2 @ (1 / self.unit_copies)) - 1
        df = max(min(df, self._spare(regressors)), 1)
        return Estimate(value, float(np.sqrt(variance) / size), df=float(df))

    def responses(self) -> tuple[Array, Array, bool]:
        """The outcome and the treatment less the controls, and whether the second still varies."""
        assert self.study.y is not None
        both = np.column_stack([self.study.y.values, self.study.a.values])[self.rows].astype(float)
        y, a = self.residuals(both).T
        return y, a, bool(np.linalg.norm(a) > 1e-8 * self.lengths(both)[1])


def _adjusted(study: Study, rows: Array, pair: Pair | None, lone: bool) -> _Regression:
    """The regression that controls for the covariates, and absorbs the blocks or the strata."""
    strata, controls = study.groups.codes[rows], [study.design.matrix[rows]]
    # Where the design's h varies, the instrument is random only among people with the same h.
    if study.h is not None:
        h = study.h[rows] if pair is None else study.h[rows][:, sorted(pair)]
        controls.append(h / h.sum(axis=1, keepdims=True))
    absorbed = strata
    if study.blocking is not None:
        absorbed = study.blocking.codes[rows]
        if len(study.strata) > 1:
            controls.append(strata[:, None] == np.arange(1, len(study.groups)))
    return _Regression(study, rows, absorbed, np.hstack(controls), lone)


def _instruments(study: Study, pair: Pair | None) -> tuple[list[Any], Array]:
    """The instruments' names, which for arms are the levels, and their columns."""
    if pair is not None:
        return [study.z.levels[pair[1]]], (study.z.values == pair[1])[:, None].astype(float)
    # Arms that nobody chose must not change the classical answer.
    if study.auto_cut and study.amounts is not None:
        return list(study.instruments), study.amounts[:, None]
    return list(study.z.levels[1:] or study.instruments), study.z.numbers()


def _one_stage(regression: _Regression) -> Estimate | str:
    y, a, varies = regression.responses()
    if not varies:
        return "The treatment does not vary among like people, so least squares has no slope on it."
    return regression.slope(a, y, y - a * (a @ y / (a @ a)))


def least_squares(study: Study, pair: Pair | None = None) -> Linear:
    """OLS and 2SLS, on the rows that have an outcome and, given a pair, one of those two arms."""
    rows, lone = study.observed, bool(study.lone.arms.any())
    if pair is not None:
        rows = rows & np.isin(study.z.values, pair)
        lone = bool(study.lone.arms[list(pair)].any())
    count, people = int(rows.sum()), round(study.copies[rows].sum())
    if not count:
        no_rows = "No row of these arms has an outcome."
        return Linear(people, no_rows, no_rows, no_rows, no_rows)
    plain = _Regression(study, rows, np.zeros(count, int), np.empty((count, 0)), lone)
    regression = _adjusted(study, rows, pair, lone)
    unvaried = "The covariates leave the encouragement no variation, so there is no 2SLS estimate."
    linear = Linear(people, _one_stage(plain), _one_stage(regression), unvaried, unvaried)

    names, columns = _instruments(study, pair)
    y, a, _ = regression.responses()
    lengths = regression.lengths(columns[rows])
    scaled = regression.residuals(columns[rows]) / lengths
    if not (z := _basis(scaled)).size:
        return linear
    moved, unexplained = z @ (z.T @ a), y - z @ (z.T @ y)
    slopes = {}
    for j, name in enumerate(names):
        others = _basis(np.delete(scaled, j, axis=1))
        alone = scaled[:, j] - others @ (others.T @ scaled[:, j])
        if np.linalg.norm(alone) > 1e-8:
            slopes[name] = (
                regression.slope(alone * lengths[j], a, a - moved, z.shape[1]),
                regression.slope(alone * lengths[j], y, unexplained, z.shape[1]),
            )
    if np.linalg.norm(moved) <= 1e-10 * np.ptp(study.a.values) * np.sqrt(regression.w.sum()):
        unmoved = "The encouragement does not move the treatment, so there is no 2SLS estimate."
        return replace(linear, two_stage=unmoved, effective_f=0.0, slopes=slopes)

    estimate = regression.slope(moved, y, y - a * (moved @ y / (moved @ moved)))
    # Montiel Olea and Pflueger (2013): for orthonormal instruments, the sum of the first stage's
    # squared coefficients over the sum of their variances.
    noise = regression.variances(moved, z * (a - moved)[:, None], z.shape[1]).sum()
    exact = np.linalg.norm(a - moved) <= 1e-9 * np.linalg.norm(a)
    strength = np.inf if exact else float(ratio(moved @ moved, noise, np.inf))
    if strength < WEAK:
        estimate = replace(estimate, warnings=(*estimate.warnings, WEAK_OVERALL))
    return replace(linear, two_stage=estimate, effective_f=strength, slopes=slopes)


def _demeaned(columns: Array, group: Array, weights: Array) -> Array:
    """The columns less their groups' means, times the root of the weights.

    That makes weighted least squares a plain projection.
    """
    sums = group_sums(group, columns * weights[:, None], int(group.max()) + 1)
    means = sums / np.bincount(group, weights)[:, None]
    return np.asarray((columns - means[group]) * np.sqrt(weights)[:, None])


def _basis(columns: Array) -> Array:
    """An orthonormal basis for the span of columns whose length was about 1."""
    if not columns.size:
        return columns
    axes, triangle, _ = linalg.qr(columns, mode="economic", pivoting=True)
    return np.asarray(axes[:, np.abs(np.diag(triangle)) > 1e-8])
