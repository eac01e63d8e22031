"""Array types, and the weighted and grouped reductions that every layer uses."""

from collections.abc import Iterable
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]


def group_sums(group: Array, values: Array, groups: int) -> Array:
    """The sums of the rows of `values` in each of `groups` groups."""
    flat = values.reshape(len(values), prod(values.shape[1:]))
    sums = np.empty((groups, flat.shape[1]))
    for j, column in enumerate(flat.T):
        sums[:, j] = np.bincount(group, column, groups)
    return sums.reshape(groups, *values.shape[1:])


def ratio(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    """top / bottom, and `otherwise` where bottom is zero."""
    out = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise, float)
    return np.divide(top, bottom, out=out, where=bottom != 0)


def weighted_quantiles(values: Array, weights: Array, shares: Array) -> Array:
    """Observed values at the given cumulative shares; an integer weight acts as repeated rows."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    # The nudge keeps rounding from deciding a share that falls exactly between two rows.
    places = np.searchsorted(cumulative, (shares + 1e-9) * cumulative[-1])
    return values[order[np.minimum(places, np.searchsorted(cumulative, cumulative[-1]))]]


def distinct_rows(columns: Iterable[Array], rows: int) -> tuple[Array, Array]:
    """Group equal rows of whole-number columns: each row's group, and a row of each group.

    Groups are numbered in the rows' sorted order, so the order of the input does not matter.
    """
    key, span = np.zeros(rows, np.int64), 1
    for column in columns:
        size = int(column.max(initial=0)) + 1
        if span * size >= 2**62:
            key, seen = pd.factorize(key, sort=True)
            span = len(seen)
        key, span = key * size + column, span * size
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    return group, first
