"""What few rows or clusters do to a standard error: leverage, and degrees of freedom.

Both follow Bell and McCaffrey (2002), for the fluctuation's regression on the cells.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from ivcore.arrays import Array, group_sums, ratio
from ivcore.learners.task import Task
from ivcore.study.study import Study

FEW_FOR_FOLDS = 500
Step = Callable[[Array, Array], Array]
"""From each row's instrument and the predictions there, to adjusted predictions."""


def shared_intercepts(
    study: Study, task: Task, by_fold: list[Array], cell: Callable[[Array], Array]
) -> Step:
    """A step that gives every fold's model the same mean in each cell, over all rows.

    With few units a fold's intercept errs against the rows that it left out. That is only noise,
    as the cell's intercept is fitted again on all rows, and it would be corrected for twice.
    """
    seen, count = cell(study.z.values), study.lone.cells.size
    sums = np.array([group_sums(seen, rows * study.w[:, None], count) for rows in by_fold])
    if not task.classes:
        shifts = ratio(sums.mean(axis=0) - sums, np.bincount(seen, study.w, count)[:, None])
        return partial(_shifted, shifts, task.fold, cell)
    return partial(_scaled, ratio(sums.mean(axis=0), sums, 1.0), task.fold, cell)


def _shifted(
    shifts: Array, fold: Array, cell: Callable[[Array], Array], z: Array, predicted: Array
) -> Array:
    """Predicted amounts, plus the shift of each row's fold and cell."""
    return np.asarray(predicted + shifts[fold, cell(z)])


def _scaled(
    factors: Array, fold: Array, cell: Callable[[Array], Array], z: Array, predicted: Array
) -> Array:
    """Predicted chances, times the factors of each row's fold and cell, and summing to one."""
    odds = np.maximum(predicted * factors[fold, cell(z)], 1e-300)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _leverage(study: Study, group: Array, weights: Array) -> Array:
    """By row: the share of its group's weight that its unit holds. Zero if that is all of it."""
    units, part = study.units, study.units.parts(group)[0]
    held = np.bincount(part, weights)[part] / units.copies[units.codes]
    share = ratio(held, np.bincount(group, weights)[group])
    return np.where(share < 1 - 1e-9, share, 0)


def residual_inflation(study: Study, weights: Array) -> Array:
    """By row: the CR2 factor, which makes up for a residual's pull on its cell's intercept.

    That is beyond what `with_leverage` and the variance do for the overall mean.
    """
    leverage = _leverage(study, study.cells, weights)
    if study.blocking is not None:
        in_block = _leverage(study, study.block_terms(study.z.values), weights)
        leverage = np.maximum(leverage, in_block * study.units.large)
    overall = _overall_leverage(study)
    return np.asarray(np.sqrt(np.maximum((1 - overall) / (1 - leverage), 1)))


def _overall_leverage(study: Study) -> Array:
    units = study.units
    return np.asarray((np.bincount(units.codes, study.w) / units.copies)[units.codes] / study.size)


def with_leverage(study: Study, influence: Array, added: Array | float) -> Array:
    """The influence curve corrected for leverage, with each stratum's mean unchanged.

    It gains `added`, and units that hold much of the weight count for more.
    """
    codes = study.groups.codes
    if study.units.grouped or study.weights is not None:
        unequal = np.sqrt((1 - 1 / study.units.count) / (1 - _overall_leverage(study)))[:, None]
        centred = influence - study.stratum_means(influence)[codes]
        added = unequal * added + (unequal - 1) * centred
    if not np.any(added):
        return influence
    return np.asarray(influence + added - study.stratum_means(np.asarray(added))[codes])


@dataclass(frozen=True, eq=False)
class Freedom:
    """Satterthwaite's degrees of freedom for any combination of the curves in a `Moments`.

    With u the variance that the combination takes from each cell, they are (sum u)^2 / u' G u.

    Attributes:
        spreads: strata by arms by curves by curves: sums of squares about the cell's mean.
        overlap: G, cells by cells. Its diagonal is one over each cell's own degrees of freedom,
            and the rest is how far two cells rest on the same units.
        sizes: strata by arms: the number of units of equal weight that a cell is worth.
        most: one less than the number of units.
    """

    spreads: Array
    overlap: sparse.csr_array
    sizes: Array
    most: float

    @classmethod
    def of(cls, study: Study, values: Array, codes: Array, strata: int) -> Self:
        """Build it from `values`, rows by curves. `codes` are the rows' strata."""
        arms, units = max(len(study.z.levels), 1), study.units
        cell = codes * arms + (study.z.values if study.z.levels else 0)
        squares, order = study.w**2 / study.copies, np.argsort(cell, kind="stable")
        spreads = np.zeros((strata * arms, values.shape[1], values.shape[1]))
        ends = np.searchsorted(cell[order], range(1, len(spreads)))
        for k, rows in enumerate(np.split(order, ends)):
            if len(rows):
                centred = values[rows] - np.average(values[rows], axis=0, weights=study.w[rows])
                spreads[k] = (centred.T * squares[rows]) @ centred
        part, first = units.parts(cell)
        cell, unit, mass = cell[first], units.codes[first], np.bincount(part, squares)
        share = mass / np.bincount(cell, mass)[cell] / np.sqrt(units.copies[unit])
        shares = sparse.csr_array((share, (cell, unit)), (len(spreads), len(units.copies)))
        overlap = shares @ shares.T
        sizes = ratio(np.ones(1), overlap.diagonal())
        lost = sparse.diags_array(np.sqrt(sizes / np.maximum(sizes - 1, 1)))
        return cls(
            spreads.reshape(strata, arms, *spreads.shape[1:]),
            sparse.csr_array(lost @ overlap @ lost),
            sizes.reshape(strata, arms),
            units.count - 1.0,
        )

    def degrees(self, loadings: Array) -> Array:
        """The degrees of freedom of the combinations along the last axis of `loadings`."""
        strata, _, width, _ = self.spreads.shape
        by_stratum = loadings.reshape(-1, strata, width).transpose(1, 0, 2)[:, None]
        parts = (
            np.vecdot(by_stratum @ self.spreads, by_stratum)
            .clip(0)
            .reshape(-1, by_stratum.shape[2])
        )
        parts = ratio(parts, parts.sum(axis=0))
        inverse = (parts * (self.overlap @ parts)).sum(axis=0)
        return np.asarray(1 / inverse.clip(1 / self.most, 1)).reshape(loadings.shape[:-1])
