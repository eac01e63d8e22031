"""Cleaning one column, and coding it for its role."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ivcore.arrays import Array
from ivcore.errors import InputError, listed, one_of, quoted

KINDS = ("binary", "discrete", "continuous")
MOST_LEVELS = 12
_MOST_INFERRED_LEVELS = 6
_CONVENTIONS = (("no", "yes"), ("false", "true"), ("n", "y"))
_MISSING_CODES = (-1, -7, -8, -9, -77, -88, -98, -99, -999, -9999, 9, 98, 99, 998, 999, 9999, 99999)


@dataclass(frozen=True, eq=False)
class Variable:
    """A column in a role. With `levels`, `values` are positions in them; else they are amounts.

    The levels of a binary variable end with the one that counts as 1.
    """

    name: Any
    kind: str
    levels: tuple[Any, ...]
    values: Array

    def indicators(self) -> Array:
        return np.asarray(np.eye(len(self.levels))[self.values])


def plain(value: Any) -> Any:
    """A cell as the simplest Python value: 1.0 is 1, and a date is its text."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    return value if isinstance(value, int | str) else str(value)


def tidy(column: pd.Series) -> pd.Series:
    """Trim text, blank empty cells, and read text that is all numbers as numbers."""
    if is_bool_dtype(column) or pd.api.types.is_datetime64_any_dtype(column):
        return column
    if is_numeric_dtype(column):
        whole = pd.api.types.is_integer_dtype(column)
        return column if whole else pd.Series(column.to_numpy(float, na_value=np.nan), column.index)
    try:
        codes, found = pd.factorize(column, sort=isinstance(column.dtype, pd.CategoricalDtype))
    except TypeError as error:
        raise InputError(f"Column {quoted(column.name)} must hold numbers or text.") from error
    cells = [cell.strip() or None if isinstance(cell, str) else plain(cell) for cell in found]
    present = [cell for cell in cells if cell is not None]
    if all(isinstance(cell, bool) for cell in present):
        return pd.Series(pd.array([*cells, None], "boolean").take(codes), column.index)
    numbers = pd.to_numeric(pd.Series([*cells, None], dtype=object), errors="coerce")
    # Long identifiers would lose digits as floats.
    if numbers.count() == len(present) and not numbers.abs().between(2**53, np.inf, "left").any():
        return pd.Series(numbers.to_numpy(float)[codes], column.index)
    texts = [None if cell is None else str(cell) for cell in cells]
    folded = {text.lower() for text in texts if text}
    if any(folded <= set(pair) for pair in _CONVENTIONS):
        texts = [text and text.lower() for text in texts]
    order = list(dict.fromkeys(text for text in texts if text))
    levels = pd.Index(order if isinstance(column.dtype, pd.CategoricalDtype) else sorted(order))
    recoded = np.append(levels.get_indexer(pd.Index(texts, dtype=object)), -1)[codes]
    return pd.Series(pd.Categorical.from_codes(recoded, levels), column.index)


def is_text(column: pd.Series) -> bool:
    """Whether a tidied column holds text."""
    return isinstance(column.dtype, pd.CategoricalDtype)


def coded(column: pd.Series) -> tuple[Array, tuple[Any, ...]]:
    """Positions in the levels that occur (-1 where missing), and those levels in order."""
    codes, found = pd.factorize(column, sort=True)
    return codes, tuple(plain(level) for level in found)


def matches(column: pd.Series, values: list[Any]) -> Array:
    """Which rows of a tidied column equal one of `values`, given as the user might type them."""
    codes, levels = coded(column)
    hits = [find_level(levels, value) for value in values]
    return np.isin(codes, [hit for hit in hits if hit is not None])


def find_level(levels: tuple[Any, ...], value: Any) -> int | None:
    """The position of `value` among `levels`: equal, or else spelt alike."""
    if value in levels:
        return levels.index(value)
    spelt = [str(level).lower() for level in levels]
    typed = str(plain(value)).strip().lower()
    return spelt.index(typed) if spelt.count(typed) == 1 else None


def stray_text(column: pd.Series) -> list[str]:
    """The values of a text column that are not numbers."""
    levels = pd.Series(coded(column)[1], dtype=object)
    return list(levels[pd.to_numeric(levels, errors="coerce").isna()])


def amounts(column: pd.Series, role: str) -> Array:
    """A tidied column as floats."""
    if is_text(column) and (stray := stray_text(column)):
        raise InputError(
            f"The {role} {quoted(column.name)} must be numbers, but holds text: {listed(stray, 4)}. "
            "Correct those cells, mark them as missing, or choose another column."
        )
    if pd.api.types.is_datetime64_any_dtype(column):
        raise InputError(
            f"The {role} {quoted(column.name)} holds dates. Turn them into a number, such as days "
            "since the start, or choose another column."
        )
    if is_text(column):
        column = pd.to_numeric(column.astype(object))
    return column.to_numpy(float, na_value=np.nan)


def conventional(levels: tuple[Any, ...]) -> int | None:
    """Which of two levels counts as 1, where convention leaves no doubt."""
    if set(levels) == {0, 1}:
        return levels.index(1)
    return next((levels.index(yes) for no, yes in _CONVENTIONS if set(levels) == {no, yes}), None)


def outcome_needs_positive(levels: tuple[Any, ...]) -> bool:
    """Whether a two-valued outcome is a code. Others, such as 0 and 100, are amounts."""
    return len(levels) == 2 and (
        all(isinstance(level, str) for level in levels) or set(levels) in ({0, 1}, {1, 2}, {-1, 1})
    )


def infer_kind(column: pd.Series) -> str:
    count = column.nunique()
    if count <= 2:
        return "binary"
    mostly_numbers = is_text(column) and len(stray_text(column)) < count / 2
    if is_text(column) and not mostly_numbers:
        return "discrete"
    return "discrete" if count <= _MOST_INFERRED_LEVELS and not mostly_numbers else "continuous"


def encode(column: pd.Series, role: str, kind: str | None, positive: Any) -> Variable:
    """Code a tidied column as the instrument, treatment or outcome."""
    name = f"The {role} {quoted(column.name)}"
    if (count := column.nunique()) < 2:
        raise InputError(
            f"{name} has only one value, {listed(coded(column)[1])}, in the rows used, so there is "
            "nothing to compare. Choose a column that varies, or keep more rows."
        )
    kind = infer_kind(column) if kind is None else one_of(kind, f"{role}_kind", KINDS)
    if positive is not None and (count != 2 or kind == "continuous"):
        raise InputError(
            f"`positive` is for two-valued columns, but {quoted(column.name)} is {kind} with "
            f"{count:,} values. Leave it out of `positive`."
        )
    if kind == "continuous":
        return Variable(column.name, kind, (), amounts(column, role))
    codes, levels = coded(column)
    if count > (2 if kind == "binary" else MOST_LEVELS):
        raise InputError(
            f"{name} has {count:,} values ({listed(levels, 5)}), too many to be {kind}"
            f"{'' if kind == 'binary' else f' (the limit is {MOST_LEVELS})'}. "
            "Group them, choose another kind, or choose another column."
        )
    if count > 2:
        return Variable(column.name, kind, levels, codes)
    one = conventional(levels) if positive is None else find_level(levels, positive)
    if one is None:
        meaning = {"instrument": "encouraged", "treatment": "treated"}.get(role, "a yes")
        raise InputError(
            f"{name} has the values {quoted(levels[0])} and {quoted(levels[1])}"
            f"{'' if positive is None else f', and not {quoted(positive)}'}. Say which one counts "
            f"as {meaning}, as in positive={{{quoted(column.name)}: {quoted(levels[1])}}}."
        )
    values = np.where(codes < 0, -1, codes == one)
    return Variable(column.name, "binary", (levels[1 - one], levels[one]), values)


def likely_missing_codes(column: pd.Series) -> list[int]:
    """Customary codes for "no answer" that stand apart from the rest of a tidied column."""
    if not is_numeric_dtype(column) or is_bool_dtype(column):
        return []
    values = pd.unique(column.dropna().to_numpy(float))
    rest = values[~np.isin(values, _MISSING_CODES)]
    if len(rest) < 2:
        return []
    low, high = rest.min(), rest.max()
    return [
        code
        for code in _MISSING_CODES
        if code in values
        and (
            code < min(low, 0)
            and (low >= 0 or code < 2 * low)
            or code > high + (high - low) / 2 + 2
        )
    ]
