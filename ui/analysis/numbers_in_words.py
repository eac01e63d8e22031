"""Values and ranges of a column, written as briefly as is still true."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from ivcore.arrays import Array
from ui.analysis.names import ColumnNames, affixes

_MOST_EXTRA_PLACES = 14


def _rounded(value: float, still_true: Callable[[float], bool]) -> float:
    """Round to three decimals and three digits, or to as many more as keep it `still_true`."""
    fewest = max(3, 2 - math.floor(math.log10(abs(value) or 1)))
    tries = (round(value, fewest + extra) for extra in range(_MOST_EXTRA_PLACES))
    return next(filter(still_true, tries), value)


def _written(value: float, names: ColumnNames) -> str:
    """A number as text, with any currency. Four digits alone take no comma: they may be a year."""
    value, currency = value * (names.scale or 1), affixes(names.unit or "")[0]
    comma = "," if currency or abs(value) >= 10_000 else ""
    sign = "-" if value < 0 else ""
    return sign + currency + format(abs(value), f"{comma}.15g")


def _stands_for(short: float, value: float, all_values: Sequence[float]) -> bool:
    """Whether `value` is much the nearest to its rounding, so that no two are rounded alike."""
    return all(
        2 * abs(short - value) < abs(other - value) for other in all_values if other != value
    )


def values_in_words(values: Sequence[float], names: ColumnNames) -> list[str]:
    """Each value, rounded and with its unit. A whole number with no unit stays, as a code would."""

    def in_words(value: float) -> str:
        if isinstance(value, int) and not names.measure:
            return str(value)
        short = _rounded(value, lambda short: _stands_for(short, value, values))
        return _written(short, names) + affixes(names.unit or "")[1]

    return [in_words(value) for value in values]


def ranges_in_words(cuts: Sequence[float], values: Array, names: ColumnNames) -> list[str]:
    """Each range between the cuts, lowest first. It holds its lower end and not its upper one.

    A cut is rounded only as far as leaves each of the column's `values` on the same side of it.
    """
    values, unit = np.unique(values[~np.isnan(values)]), affixes(names.unit or "")[1]
    whole = not (values % 1).any() and (names.scale or 1) == 1

    def mark(cut: float) -> float:
        def still_true(short: float) -> bool:
            same_rows = np.searchsorted(values, short) == np.searchsorted(values, cut)
            return bool(same_rows) and _stands_for(short, cut, cuts)

        return math.ceil(cut) if whole else _rounded(cut, still_true)

    def between(low: float, high: float) -> str:
        if not whole:
            return f"{_written(low, names)} to under {_written(high, names)}{unit}"
        return " to ".join(_written(end, names) for end in dict.fromkeys([low, high - 1])) + unit

    marks = [mark(cut) for cut in cuts]
    return [
        f"under {_written(marks[0], names)}{unit}",
        *(between(low, high) for low, high in pairwise(marks)),
        f"{_written(marks[-1], names)}{unit} and over",
    ]


def arms_in_words(cuts: Sequence[float], values: Array, names: ColumnNames) -> list[str]:
    """As `ranges_in_words`, but a range that holds a single value is called by it."""
    ranges, values = ranges_in_words(cuts, values, names), np.unique(values)
    for k, (low, high) in enumerate(pairwise([0, *np.searchsorted(values, cuts), len(values)])):
        if high - low == 1:
            near = values[max(low - 1, 0) : high + 1].tolist()
            ranges[k] = f"exactly {values_in_words(near, names)[min(low, 1)]}"
    return ranges
