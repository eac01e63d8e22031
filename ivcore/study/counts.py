"""Tables whose rows each stand for many identical people."""

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.limits import MOST_ROWS
from ivcore.study.coded_rows import CodedRows
from ivcore.study.columns import MOST_LEVELS, amounts

_MOST_LOTS, _FEWEST_LOTS = 50, 10
_FEW_PIECES = 100_000


def deal_into_lots(counts: Array) -> tuple[Array, Array, Array]:
    """Deal every person at random into a few lots: each piece's row, its count and its lot.

    A fold must be a sample of people. One made of whole rows would lack some kinds altogether.
    """
    lots = _MOST_LOTS if np.minimum(counts, _MOST_LOTS).sum() <= _FEW_PIECES else _FEWEST_LOTS
    if np.minimum(counts, lots).sum() > MOST_ROWS:
        raise InputError(
            f"A table of counts takes the room of up to {lots} rows for each of its own, and this "
            f"one would pass the limit of {MOST_ROWS:,}. Sum it over the columns that are not used."
        )
    rng, left, pieces = np.random.default_rng(0), counts.astype(np.int64), []
    for lot in range(lots):
        drawn = rng.binomial(left, 1 / (lots - lot))
        rows, left = np.flatnonzero(drawn), left - drawn
        pieces.append(np.stack([rows, drawn[rows], np.full(len(rows), lot)]))
    rows, sizes, lot_of = np.hstack(pieces)
    return rows, sizes.astype(float), pd.factorize(lot_of)[0]


def weights_look_like_counts(study: CodedRows) -> bool:
    """Whether the weights are whole numbers, on a table with about a row for each combination."""
    if study.weights is None or study.counts is not None:
        return False
    columns = dict(study.selection.columns)
    weights = amounts(columns.pop(study.weights), "weights")
    if (weights % 1).any() or not np.ptp(weights):
        return False
    named = [study.instruments[0], study.treatment, study.outcome or study.treatment]
    if any(columns[name].nunique() > MOST_LEVELS for name in named):
        return False
    # A column or two that the study does not use may tell some rows apart.
    return bool(study.size <= 4 * len(pd.DataFrame(columns).drop_duplicates()))
