"""Steps that do arithmetic."""

import operator
import re
from datetime import date
from functools import reduce
from typing import Literal

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, counted, listed, quoted
from ivcore.notices import Notice, Phrase, argument
from ivcore.preparing.step import Columns, Made, MayBeUndefined, Namer, OfColumns, OfOneColumn
from ivcore.study.columns import amounts, coded, is_text

COMPARISONS = {
    "at least": operator.ge,
    "over": operator.gt,
    "at most": operator.le,
    "under": operator.lt,
}
_OPERATIONS = {
    "sum": (operator.add, " + "),
    "difference": (operator.sub, " - "),
    "product": (operator.mul, " \u00d7 "),
    "ratio": (operator.truediv, " / "),
}
_DIGITS = 14
DATE_ORDERS = {"year first": "ymd", "day first": "dmy", "month first": "mdy"}


def _is_date(column: pd.Series) -> bool:
    """Whether a column is stored as dates, or written year first, which leaves no doubt."""
    written = is_text(column) and re.match(r"\d{4}-\d\d-\d\d", str(column.cat.categories[0]))
    return bool(column.dtype.kind == "M" or written)


def _numbers(column: pd.Series) -> Array:
    return amounts(column, "column", by_code=True)


class Threshold(OfOneColumn):
    """Whether a number is over or under `at`."""

    kind: Literal["threshold"] = "threshold"
    at: float
    yes: Literal["at least", "over", "at most", "under"] = "at least"

    def title(self, name_of: Namer) -> str:
        return f"{name_of(self.column)} {self.yes} {self.at:.12g}"

    def meaning(self) -> str:
        return f"1 where {quoted(self.column)} is {self.yes} {self.at:.12g}, and 0 elsewhere"

    def make(self, columns: Columns) -> Made:
        values = _numbers(columns[self.column])
        return self.yes_or_no(COMPARISONS[self.yes](values, self.at), ~np.isnan(values))


class Logarithm(OfOneColumn, MayBeUndefined):
    """The natural logarithm of a column, after adding `plus`."""

    kind: Literal["logarithm"] = "logarithm"
    plus: float = 0

    def _argument(self, name: str) -> str:
        return f"{name} + {self.plus:.12g}" if self.plus else name

    def title(self, name_of: Namer) -> str:
        return f"log({self._argument(name_of(self.column))})"

    def meaning(self) -> str:
        return f"the natural logarithm of {self._argument(quoted(self.column))}"

    def make(self, columns: Columns) -> Made:
        values = _numbers(columns[self.column]) + self.plus
        with np.errstate(all="ignore"):
            logarithms = np.log(values)
        why = f"{self._argument(quoted(self.column))} is zero or less"
        advice = ""
        if not self.plus and not (values <= -1).any():
            advice = Phrase("Add 1 first", argument("plus"))
        return self.defined(logarithms, ~np.isnan(values), why, advice)


def _as_typed(values: Array, size: Array) -> Array:
    """Round off the last bits' noise, so that 2.3 - 0.3 is 2 in a later threshold or filter."""
    places = _DIGITS - np.floor(np.log10(size))
    scale = 10.0**places
    return np.where((places >= 0) & (places <= 22), np.round(values * scale) / scale, values)


class Arithmetic(OfColumns, MayBeUndefined):
    """The sum, difference, product or ratio of some columns, taken from left to right."""

    kind: Literal["sum", "difference", "product", "ratio"]

    def title(self, name_of: Namer) -> str:
        sign, names = _OPERATIONS[self.kind][1], map(name_of, self.columns)
        compound = [mark for _, mark in _OPERATIONS.values()]
        return sign.join(f"({n})" if any(mark in n for mark in compound) else n for n in names)

    def meaning(self) -> str:
        return _OPERATIONS[self.kind][1].join(map(quoted, self.columns))

    def make(self, columns: Columns) -> Made:
        given = [columns[name] for name in self.columns]
        if self.kind == "difference" and [*map(_is_date, given)] == [True, True]:
            note = Notice("difference_in_days", f"{quoted(self.name)} is in days.")
            return self.made(_days(given[0]) - _days(given[1]), [note])
        terms = [_numbers(column) for column in given]
        with np.errstate(all="ignore"):
            values = reduce(_OPERATIONS[self.kind][0], terms)
            size = np.abs(values)
            if self.kind in ("sum", "difference"):  # terms that cancel leave their own noise
                size = reduce(np.maximum, map(np.abs, terms), size)
            values = _as_typed(values, size)
        known = ~reduce(operator.or_, map(np.isnan, terms))
        why = f"{' or '.join(map(quoted, self.columns[1:]))} is zero"
        return self.defined(values, known, why if self.kind == "ratio" else "it is infinite")


def _days(column: pd.Series, order: str = "year first") -> Array:
    """Dates as days since 1970, by the clock of the column's time zone."""
    if column.dtype.kind == "M":
        days = (column.dt.tz_localize(None) - pd.Timestamp(0, unit="s")) / pd.Timedelta(days=1)
        return days.to_numpy(float)
    codes, levels = coded(column)
    pattern = r"^(\d+)[-./ ](\d+)[-./ ](\d+)(?:[ T]\d\d?:.*)?$"
    pattern = pattern if is_text(column) else r"^(\d{4})(\d\d)(\d\d)$"
    parts = pd.Series(levels, dtype=str).str.extract(pattern)
    year, month, day = (parts[DATE_ORDERS[order].index(letter)] for letter in "ymd")
    text = year.where(year.str.len() == 4) + "-" + month + "-" + day
    dates = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
    if (unread := dates.isna().to_numpy()).any():
        raise InputError(
            Phrase(
                f"In {counted(np.isin(codes, np.flatnonzero(unread)).sum(), 'row')}, "
                f"{quoted(column.name)} is not a date in digits with the {order} and a four-digit "
                f"year: {listed(np.array(levels, object)[unread], 3)}. Choose another order",
                argument("order"),
                ", or mark those values as missing.",
            )
        )
    return np.asarray(np.append(_days(dates, order), np.nan)[codes])


class Days(OfOneColumn):
    """Dates as the days after `since`. `order` is that of dates written as text."""

    kind: Literal["days"] = "days"
    since: date
    order: Literal["year first", "day first", "month first"] = "year first"

    def title(self, name_of: Namer) -> str:
        return f"{name_of(self.column)} in days since {self.since}"

    def meaning(self) -> str:
        return f"the days from {self.since} to {quoted(self.column)}"

    def make(self, columns: Columns) -> Made:
        start = (self.since - date(1970, 1, 1)).days
        return self.made(_days(columns[self.column], self.order) - start)
