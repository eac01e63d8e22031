"""Taking some of a column's values against all the rest."""

from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, listed, quoted
from ivcore.study.columns import Variable, coded, encode, find_level
from ivcore.study.roles import names_of

_MOST_NAMED = 3


def _side(levels: list[Any], many: str) -> str:
    return " or ".join(map(str, levels)) if len(levels) <= _MOST_NAMED else many


def in_role(column: pd.Series, role: str, kind: str | None, positive: Any) -> Variable:
    """Code a tidied column for its role. A list as `positive` makes it two-valued."""
    if not pd.api.types.is_list_like(positive):
        return encode(column, role, kind, positive)
    (codes, levels), name = coded(column), f"The {role} {quoted(column.name)}"
    places = {value: find_level(levels, value) for value in names_of(positive)}
    if unknown := [value for value, place in places.items() if place is None]:
        raise InputError(
            f"{name} has no value {listed(unknown)} in the rows used. Choose among "
            f"{listed(levels)}."
        )
    chosen = np.isin(np.arange(len(levels)), np.array([*places.values()], int))
    if chosen.all() or not chosen.any():
        raise InputError(
            f"{name} would have {'all' if chosen.any() else 'none'} of its values counted as 1, so "
            f"there is nothing to compare. Choose some of {listed(levels)}, and leave the rest."
        )
    if len(levels) == 2:
        return encode(column, role, kind, levels[chosen.argmax()])
    ones, rest = ([levels[j] for j in np.flatnonzero(side)] for side in (chosen, ~chosen))
    sides = _side(rest, "any other value"), _side(ones, f"one of {len(ones):,} values")
    return Variable(column.name, "binary", sides, np.where(codes < 0, -1, chosen[codes]))
