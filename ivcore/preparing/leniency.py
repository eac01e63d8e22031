"""The instrument of a judge design."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, listed, quoted
from ivcore.preparing.categories import either
from ivcore.preparing.step import (
    Columns,
    Levels,
    Made,
    MayBeUndefined,
    Namer,
    require_levels,
    yeses,
)
from ivcore.study.columns import amounts, is_text

_MOST_ROUNDS = 20


def _groups(keys: list[pd.Series | Array], rows: int) -> Array:
    codes = np.zeros(rows, np.int64)
    for key in keys:
        part, levels = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(levels) + part)[0]
    return codes


def _totals(group: Array, values: Array) -> Array:
    """For each row, the sum over its group."""
    return np.asarray(np.bincount(group, values)[group])


def leave_one_out(treatment: Array, judge: Array, block: Array) -> Array:
    """For each case, how far its judge's other cases lie above their blocks' means, plus the mean.

    A case is left out of these means too. Otherwise comparing within blocks brings its own
    treatment back into its instrument, which is a large bias where blocks are small. With one
    block, this is the plain mean of the judge's other cases. It is NaN where there are none.
    """
    compared = np.ones(len(treatment))
    # A case that is alone in its block or with its judge informs no other. Without it, more may be.
    for _ in range(_MOST_ROUNDS):
        kept = (_totals(judge, compared) > 1) & (_totals(block, compared) > 1) & (compared > 0)
        if np.array_equal(kept, compared):
            break
        compared = kept.astype(float)
    block_size = _totals(block, compared)
    excess = compared * (treatment - ratio(_totals(block, compared * treatment), block_size))
    shared = _totals(_groups([judge, block], len(judge)), compared) - compared
    others = _totals(judge, excess) - excess + shared * ratio(excess, block_size - 1)
    mean = ratio(compared @ treatment - compared * treatment, compared.sum() - compared)
    return np.asarray(mean + ratio(others, _totals(judge, compared) - compared, np.nan))


class LeaveOneOut(MayBeUndefined):
    """The mean of `column` over the other cases of the same `by`, compared `within` blocks."""

    kind: Literal["leave_one_out"] = "leave_one_out"
    column: str
    by: str
    within: list[str] = Field(default_factory=list)
    positive: Levels | None = None

    @property
    def sources(self) -> list[str]:
        return [self.column, self.by, *self.within]

    @property
    def stands_for(self) -> str:
        return self.by

    def title(self, name_of: Namer) -> str:
        return f"leniency of {name_of(self.by)}"

    def meaning(self) -> str:
        what = f"mean of {quoted(self.column)}"
        if self.positive is not None:
            what = f"share with {quoted(self.column)} {either(self.positive)}"
        within = f", compared within {listed(self.within)}" if self.within else ""
        return f"the {what} among the other cases of the same {quoted(self.by)}{within}"

    def check(self, columns: Columns) -> None:
        if len(set(self.sources)) < len(self.sources):
            raise InputError("The treatment, the judge and the blocks must be different columns.")
        if self.positive is not None:
            require_levels(columns[self.column], self.positive)

    def make(self, columns: Columns) -> Made:
        column = columns[self.column]
        known = np.all([columns[name].notna() for name in self.sources], axis=0)
        if self.positive is not None or is_text(column):
            treatment = yeses(column, self.positive).astype(float)
        else:
            treatment = amounts(column, "treatment")
        judge, block = (
            _groups([columns[name][known] for name in names], known.sum())
            for names in ([self.by], self.within)
        )
        values = np.full(len(column), np.nan)
        values[known] = leave_one_out(treatment[known], judge, block)
        return self.defined(values, known, f"that {quoted(self.by)} has no other case to go by")
