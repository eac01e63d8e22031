"""Which of a table's columns may name the blocks or the clusters."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.study.blocks import unevenness
from ivcore.study.columns import MOST_LEVELS, amounts, coded, is_text
from ivcore.study.labels import looks_like_codes, named_like_a_group
from ivcore.study.rows import take_columns

_MOST_ROWS, _MOST_COLUMNS = 50_000, 500
_FEWEST_UNNAMED = 8
_RARE = 0.001


class Suggestion(NamedTuple):
    column: Any
    levels: int
    evidence: str
    """"whole", if each level has one value of the instrument; or "uneven", "balanced", "named"."""


def suggest_groups(table: pd.DataFrame, instrument: Any, used: Collection[Any]) -> list[Suggestion]:
    """The columns, other than those `used`, that may name blocks or clusters: likeliest first.

    They are judged on the table's first rows.
    """
    table = table.iloc[:_MOST_ROWS]
    z = take_columns(table, [instrument], {})[instrument]
    if z.nunique() < 2 or (z.nunique() > MOST_LEVELS and (is_text(z) or z.dtype.kind == "M")):
        return []
    arms, levels = coded(z)
    if len(levels) <= MOST_LEVELS:
        numbers = np.eye(MOST_LEVELS)[arms, 1 : len(levels)]
    else:
        numbers = amounts(z, "instrument")[:, None]
    suggestions = []
    for name in [name for name in table.columns if name not in used][:_MOST_COLUMNS]:
        try:
            column = take_columns(table, [name], {})[name]
        except InputError:  # it holds lists, and cannot name a group
            continue
        labels = is_text(column) or isinstance(table[name].dtype, pd.CategoricalDtype)
        if labels or looks_like_codes(column, stored_as_text=False):
            codes = coded(column)[0]
            rows = (codes >= 0) & np.isfinite(numbers).all(axis=1) & (arms >= 0)
            codes = np.unique(codes[rows], return_inverse=True)[1]
            if evidence := _evidence(name, codes, arms[rows], numbers[rows]):
                suggestions.append(Suggestion(name, int(codes.max()) + 1, evidence))
    return sorted(
        suggestions, key=lambda s: (s.evidence == "named", not named_like_a_group(s.column))
    )


def _evidence(name: Any, codes: Array, arms: Array, numbers: Array) -> str | None:
    count, named = int(codes.max(initial=0)) + 1, named_like_a_group(name)
    if not (3 if named else _FEWEST_UNNAMED) <= count <= 0.8 * len(codes):
        return None
    if len(np.unique(codes * (arms.max() + 1) + arms)) == count:
        return "whole" if count > len(np.unique(arms)) else None
    chance = unevenness(numbers, np.ones(len(codes)), codes)
    if chance < _RARE:
        return "uneven"
    if chance > 1 - _RARE:
        return "balanced"
    return "named" if named else None
