"""The kinds of column that a table of results can have.

A column says what it is, and which of the table's numbers belong to it. `title` is its heading
for a reader. One that is not `shown` is only in the downloads.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import pandas as pd

from ui.wording.units import SHARE, Units

Cells = dict[str, list[str]]
"""Columns of text, by their headings."""


class Keys(NamedTuple):
    """The names that an estimate, its standard error and its interval have among the numbers."""

    value: str
    se: str | None = None
    low: str | None = None
    high: str | None = None

    @classmethod
    def of(cls, stem: str, suffix: str = "") -> "Keys":
        """Such as gain, gain_se, gain_low and gain_high."""
        return cls(*(f"{stem}{part}{suffix}" for part in ("", "_se", "_low", "_high")))

    @classmethod
    def bare(cls, value: str) -> "Keys":
        """For the estimate whose other parts are plain se, low and high."""
        return cls(value, "se", "low", "high")


@dataclass(frozen=True)
class Estimates:
    """Estimates, each with its standard error, its interval or both.

    Attributes:
        units: None if the rows differ in them. The table then has a layout of its own.
        interval: what kind they are, such as "95% interval for all rules at once".
        change: whether they are differences, and so are written with a sign.
        error_shown: whether a reader also gets the standard errors, in a column of their own.
        instead: for some rows, by their place, what is written in place of the estimate.
    """

    title: str
    parts: Keys
    units: Units | None = None
    interval: str = ""
    _: KW_ONLY
    change: bool = False
    error_shown: bool = False
    instead: Mapping[int, str] = field(default_factory=dict)
    shown: bool = True

    @property
    def keys(self) -> list[str]:
        return [key for key in self.parts if key is not None]

    def cells(self, numbers: pd.DataFrame) -> Cells:
        units, (value, se, low, high) = self.units, self.parts
        assert units is not None
        spans = numbers[[value, low, high]].to_numpy()
        texts = [units.spanned(middle, start, end, self.change) for middle, start, end in spans]
        cells = {self.title: [self.instead.get(row, text) for row, text in enumerate(texts)]}
        if self.error_shown:
            errors = enumerate(map(units.bare, numbers[se]))
            cells["Standard error"] = ["" if row in self.instead else text for row, text in errors]
        return cells


@dataclass(frozen=True)
class Amounts:
    """Numbers that come with no error, each written by `write`."""

    title: str
    key: str
    write: Callable[[float], str] = "{:,.4g}".format
    shown: bool = field(default=True, kw_only=True)

    @property
    def keys(self) -> list[str]:
        return [self.key]

    def cells(self, numbers: pd.DataFrame) -> Cells:
        return {self.title: [self.write(number) for number in numbers[self.key]]}


def shares(title: str, key: str) -> Amounts:
    return Amounts(title, key, SHARE.level)


def counts(title: str, key: str) -> Amounts:
    return Amounts(title, key, "{:,.0f}".format)


@dataclass(frozen=True)
class Moves:
    """One quantity, today and under a rule."""

    title: str
    today: str
    ruled: str
    units: Units
    shown: bool = field(default=True, kw_only=True)

    @property
    def keys(self) -> list[str]:
        return [self.today, self.ruled]

    def cells(self, numbers: pd.DataFrame) -> Cells:
        pairs = numbers[self.keys].map(self.units.level).itertuples(index=False)
        return {f"{self.title}: today → rule": [f"{today} → {ruled}" for today, ruled in pairs]}


@dataclass(frozen=True)
class Labels:
    """Text, with an entry for each row. `key` is its heading in a spreadsheet."""

    title: str
    key: str
    texts: Sequence[str]
    shown: bool = field(default=True, kw_only=True)

    @property
    def keys(self) -> list[str]:
        return [self.key]

    def cells(self, numbers: pd.DataFrame) -> Cells:
        return {self.title: list(self.texts)}


Column = Estimates | Amounts | Moves | Labels
