"""What it means that rows share a value of an amount: rounding, or that they got it together."""

import numpy as np

from ivcore.arrays import Array, distinct_rows
from ivcore.deferred import ndimage
from ivcore.notices import Column, Notice
from ivcore.study.study import Study

_ROWS_A_VALUE, _COARSE = 3, 50
_LEAST_INFLATION = 0.2
"""The rise in a variance that is worth a warning: a 95% interval then covers 92.6%."""


def kept_together(study: Study, folds: int) -> Array:
    """For each row, the group that must stay in one fold.

    Otherwise a row's twin in another fold would reward a learner for a step at every value.
    """
    if study.z.levels or study.units.grouped or study.counts is not None:
        return study.units.folds
    _, place, counts = np.unique(study.z.values, axis=0, return_inverse=True, return_counts=True)
    spread_out = len(counts) >= 2 * folds and counts.max() <= study.size / folds
    shared = (_beyond_rounding(*np.unique(z, return_counts=True)) for z in study.z.values.T)
    return place if spread_out and all(shared) else study.units.folds


def tie_warnings(study: Study, residuals: Array) -> list[str]:
    """The warnings of an amount with few values, or with values that groups of rows share.

    `residuals` are each row's held-out error, and 0 where it has none.
    """
    warnings: list[str] = []
    for name, column in zip(study.instruments, study.z.values.T, strict=True):
        values, place = np.unique(column, return_inverse=True)
        if len(values) <= min(study.n / _ROWS_A_VALUE, _COARSE):
            warnings.append(
                Notice(
                    "few_instrument_values",
                    "The instrument ",
                    Column(name),
                    f" takes only {len(values)} values. The data do not show what happens between "
                    "them, so a shift that lands there is interpolated.",
                )
            )
        # Rows of one unit are allowed for already, so they count once.
        part, first = distinct_rows([place, study.units.codes], study.size)
        shared = study.cluster is None and _beyond_rounding(values, np.bincount(place[first]))
        if shared or _alike(np.bincount(part, study.w * residuals), place[first]):
            warnings.append(
                Notice(
                    "shared_amounts",
                    f"The {study.n:,.0f} rows share {len(values):,} values of ",
                    Column(name),
                    ", as if groups of them got it together. If they did, as a household or a "
                    "region would, name that group as the cluster. Until then, intervals may be "
                    "too narrow.",
                )
            )
    return warnings


def _beyond_rounding(values: Array, counts: Array) -> bool:
    """Whether more rows share values than rounding explains.

    Rounding makes as many pairs of rows one step apart as it makes equal.
    """
    gaps = np.diff(values)
    one_step = gaps <= 1.5 * ndimage.minimum_filter1d(gaps, 11)
    equal, next_to = counts @ (counts - 1), (counts[1:] * counts[:-1]) @ one_step
    return bool(equal > 2 * next_to and equal > _LEAST_INFLATION * counts.sum())


def _alike(errors: Array, place: Array) -> bool:
    """Whether errors at one value go together, by enough to matter and beyond chance."""
    squares = np.bincount(place, errors**2)
    products = (np.bincount(place, errors) ** 2 - squares).sum()
    noise = np.sqrt(2 * max(squares @ squares - (errors**4).sum(), 0))
    return bool(products > max(3 * noise, _LEAST_INFLATION * squares.sum()))
