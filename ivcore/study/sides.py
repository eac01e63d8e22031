"""Coding a column for its role, where some of its values may be taken against all the rest."""

from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, listed
from ivcore.notices import Column, Phrase, argument, level_names
from ivcore.study.columns import (
    Variable,
    coded,
    encode,
    find_level,
    is_text,
    outcome_needs_positive,
    stray_text,
)
from ivcore.study.roles import names_of

_MOST_NAMED = 3


def _side(levels: list[Any], many: str) -> str:
    return " or ".join(map(str, levels)) if len(levels) <= _MOST_NAMED else many


def in_role(column: pd.Series, role: str, kind: str | None, positive: Any) -> Variable:
    """Code a tidied column for its role. A list as `positive` makes it two-valued."""
    if not pd.api.types.is_list_like(positive):
        return encode(column, role, kind, positive)
    codes, levels = coded(column)
    subject = Phrase(f"The {role} ", Column(column.name))
    choices = level_names(column.name, levels)
    places = {value: find_level(levels, value) for value in names_of(positive)}
    if unknown := [value for value, place in places.items() if place is None]:
        raise InputError(
            Phrase(
                subject,
                f" has no value {listed(unknown)} in the rows used. Choose among ",
                choices,
                ".",
            )
        )
    chosen = np.isin(np.arange(len(levels)), np.array([*places.values()], int))
    if chosen.all() or not chosen.any():
        raise InputError(
            Phrase(
                subject,
                f" would have {'all' if chosen.any() else 'none'} of its values counted as 1, so "
                "there is nothing to compare. Choose some of ",
                choices,
                ", and leave the rest.",
            )
        )
    if len(levels) == 2:
        return encode(column, role, kind, levels[chosen.argmax()])
    ones = [levels[j] for j in np.flatnonzero(chosen)]
    rest = [levels[j] for j in np.flatnonzero(~chosen)]
    sides = _side(rest, "any other value"), _side(ones, f"one of {len(ones):,} values")
    return Variable(column.name, "binary", sides, np.where(codes < 0, -1, chosen[codes]))


def as_outcome(column: pd.Series, positive: Any, *, labelled: bool, is_amount: bool) -> Variable:
    """Code a tidied column as the outcome, which is either a yes or no, or an amount.

    Args:
        labelled: whether the file has labels for its values.
        is_amount: whether it was an amount before some rows were left out. It then keeps its
            scale, though only two values may be left.
    """
    levels = coded(column)[1] if column.nunique() == 2 else ()
    mixes_words_and_numbers = is_text(column) and len(stray_text(column)) != 2
    is_code = not mixes_words_and_numbers and outcome_needs_positive(levels)
    binary = len(levels) == 2 and (positive is not None or is_code)
    if is_amount and levels != (0, 1):
        binary = False
    subject = Phrase("The outcome ", Column(column.name))
    if not column.count():
        raise InputError(subject + " is empty. Choose another column.")
    if labelled and is_text(column) and column.nunique() > 2 and positive is None:
        raise InputError(
            Phrase(
                subject,
                f" is shown by its value labels ({listed(coded(column)[1], 4)}). To average its "
                "codes, read the file with its codes in place of the labels",
                argument("labels=False"),
                "; or choose the values that count as a yes",
                argument("positive"),
                ".",
            )
        )
    return in_role(column, "outcome", "binary" if binary else "continuous", positive)
