"""A column in bins, and the splits of them that a tree may make."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ivcore.arrays import Array, weighted_quantiles
from ivcore.preparing.groups import Condition
from ivcore.study.columns import coded, is_text
from ivcore.study.covariates import as_numbers
from ivcore.study.study import Study

BINS = 32
_LEEWAY = 0.3


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits that is above `low` and at most `high`."""
    if low < 0 <= high:
        return 0.0
    first = math.floor(math.log10(max(abs(low), abs(high))))
    for power in range(first, first - 15, -1):
        for step in (10, 5):
            cut = float(
                f"{math.floor(high / 10.0 ** (power - 1) / step + 1e-9) * step}e{power - 1}"
            )
            if low < cut <= high:
                return cut
    return high


def round_cuts(values: Array, weights: Array, bins: int) -> Array:
    """Round numbers at which to cut values into bins.

    They lie near the quantiles, or between all the values if those are few. A heap gets a cut
    above it.
    """
    distinct = np.unique(values)
    lows, highs = distinct[:-1], distinct[1:]
    if len(distinct) > bins:
        shares = (np.arange(1, bins) + _LEEWAY * np.array([[-1], [1]])) / bins
        lows, highs = weighted_quantiles(values, weights, shares)
        above = distinct[np.minimum(np.searchsorted(distinct, lows, "right"), len(distinct) - 1)]
        highs = np.maximum(highs, above)
        # Where the last value is a heap, the cut goes below it.
        lows = np.minimum(lows, distinct[-2])
    return np.unique([_roundest(*ends) for ends in zip(lows.tolist(), highs.tolist(), strict=True)])


def is_category(study: Study, name: Any) -> bool:
    column = study.selection.columns[name]
    named = [*study.design.levels, *study.categorical, *study.blocks]
    return is_text(column) or name in named or (column.dtype.kind != "M" and column.nunique() < 3)


@dataclass(frozen=True, eq=False)
class Binned:
    """A column in bins. A bin is one of the `levels` or, with none, a range between `cuts`.

    Attributes:
        codes: each row's bin.
        gaps: whether there is one more bin, the last, for the rows that lack a value.
    """

    name: Any
    codes: Array
    levels: tuple[Any, ...] | None
    cuts: Array
    gaps: bool

    @classmethod
    def of(cls, study: Study, name: Any, bins: int) -> Self:
        column, levels, cuts = study.selection.columns[name], None, np.empty(0)
        absent = column.isna().to_numpy()
        if is_category(study, name):
            codes, levels = coded(column)
        else:
            values = as_numbers(column)
            cuts = round_cuts(values[~absent], study.w[~absent], bins)
            codes = np.searchsorted(cuts, values, "right")
        known = len(cuts) + 1 if levels is None else len(levels)
        codes = np.where(absent, known, codes).astype(np.int32)
        return cls(name, codes, levels, cuts, bool(absent.any()))

    @property
    def size(self) -> int:
        return (len(self.cuts) + 1 if self.levels is None else len(self.levels)) + self.gaps

    def splits(self, rewards: Array) -> Array:
        """The splits that a tree may make, each as a mask of the bins inside it.

        Categories are lined up by each row of `rewards`, which is options by bins.
        """
        if self.levels is None or self.size < 3:
            below = np.tri(self.size - 1, self.size, dtype=bool)
            with_gaps = below[:-1] | (np.arange(self.size) == self.size - 1)
            return np.vstack([below, with_gaps]) if self.gaps else below
        ranks = rewards.argsort(axis=1, kind="stable").argsort(axis=1)
        ends = np.unique(np.linspace(1, self.size - 1, BINS - 1).round())
        return np.unique((ranks[:, None] < ends[:, None]).reshape(-1, self.size), axis=0)

    def condition(self, bins: Array) -> Condition:
        """The condition that defines one side of a split, given as a mask of bins."""
        known = np.flatnonzero(bins[: self.size - self.gaps])
        given: dict[str, Any] = {"column": self.name, "missing": bool(self.gaps and bins[-1])}
        if self.levels is not None or not known.size:
            return Condition(**given, among=[(self.levels or ())[code] for code in known])
        ends = [None, *self.cuts.tolist(), None]
        return Condition(**given, at_least=ends[known[0]], under=ends[known[-1] + 1])
