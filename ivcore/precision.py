"""Numbers that were stored with few digits, as the numbers that were typed.

Single precision stores 2.3 as 2.299999952316284, which lies below a typed 2.3. Each such value
becomes the shortest decimal that would be stored as it, which is also what Stata shows.
"""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ivcore.arrays import Array

# A number with no more digits than this may have been meant as it is, like 1234567.125.
_MOST_TYPED_DIGITS = 10
# Spreadsheets and R write 15 digits, which moves a number by up to this share of itself.
_WRITING_ERROR = 5e-15


def as_typed(values: Array) -> Array:
    """Floats of any width as the doubles that were typed.

    A double changes only if it is a single that was widened.
    """
    if values.dtype == np.float16:
        distinct, places = np.unique(values, return_inverse=True)
        return np.asarray(distinct.astype(str).astype(float)[places])
    if values.dtype == np.float32:
        return _shortest(values)
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        singles = values.astype(np.float32)
        near = np.abs(singles - values) <= _WRITING_ERROR * np.abs(values)
        # A whole number may be an identifier, as long as a double can hold all its digits.
        at = np.flatnonzero(near & ((singles != np.rint(singles)) | (np.abs(values) > 2**53)))
    at = at[has_untyped_digits(singles[at].astype(float))]
    if at.size:
        values = values.copy()
        values[at] = _shortest(singles[at])
    return values


def has_untyped_digits(values: Array) -> Array:
    """Which of some finite numbers, none of them zero, have more digits than people type."""
    digits = values * 10 ** (_MOST_TYPED_DIGITS - 1 - np.floor(np.log10(np.abs(values))))
    return np.asarray(np.abs(digits - np.rint(digits)) > 1e-4)


def _shortest(singles: Array) -> Array:
    # Arrow prints the shortest decimal that reads back as the same single.
    return np.array(pa.array(singles).cast(pa.string()).cast(pa.float64()))


def typed_column(column: pd.Series) -> pd.Series:
    """A column of floats, of any width and any of pandas' kinds, as plain doubles."""
    stored = getattr(column.dtype, "numpy_dtype", column.dtype)
    values = as_typed(column.to_numpy(stored, na_value=np.nan))
    return pd.Series(values, column.index, name=column.name)


def typed_values(given: Any) -> Any:
    """`given` with `as_typed` applied to each float in it, through lists, tuples and dicts."""
    if isinstance(given, float) and len(str(given)) <= _MOST_TYPED_DIGITS:
        return given
    if isinstance(given, float | np.floating):
        return float(as_typed(np.array([given]))[0])
    if isinstance(given, dict):
        return {typed_values(key): typed_values(value) for key, value in given.items()}
    if type(given) in (list, tuple):
        return type(given)(map(typed_values, given))
    return as_typed(given) if isinstance(given, np.ndarray) and given.dtype.kind == "f" else given


def equal_to_any(values: Array, numbers: list[float]) -> Array:
    """Which of a column's doubles are one of `numbers`, as far as the column could store them.

    A code with too many digits for single precision, such as 99999999, was stored as 100000000.
    """
    with np.errstate(over="ignore"):
        typed = as_typed(np.array(numbers, float))
        stored = as_typed(typed.astype(np.float32))
        hits = np.isin(values, typed)
        rounded = np.isin(values, stored[(stored != typed) & np.isfinite(stored)])
        if rounded.any() and np.array_equal(as_typed(values.astype(np.float32)), values, True):
            return np.asarray(hits | rounded)
    return hits


def untruncated(values: Array, gaps: Array) -> Array:
    """The shortest decimals that give `values` when cut down to a multiple of `gaps`."""
    typed, at = np.abs(values), np.flatnonzero(np.isfinite(values) & (values != np.rint(values)))
    for places in range(1, 16):
        above = np.ceil(typed[at] * 10.0**places) / 10.0**places
        fits = above < typed[at] + gaps[at]
        typed[at[fits]], at = above[fits], at[~fits]
    return np.asarray(np.copysign(typed, values))
