"""Steps that regroup a column's values, or join those of several."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ivcore.arrays import Array
from ivcore.errors import InputError, agreeing, counted, listed, quoted
from ivcore.notices import ForPython, Notice, Phrase
from ivcore.preparing.step import (
    Columns,
    Level,
    Levels,
    Made,
    Name,
    Namer,
    OfColumns,
    OfOneColumn,
    require_levels,
    yeses,
)
from ivcore.study.columns import amounts, coded, find_level, is_text, matches, plain

_MOST_NAMED = 6


def categories(codes: Array, names: list[Any]) -> pd.Categorical:
    """Each code's name, and missing for -1. Codes that share a name become one category."""
    places, distinct = pd.factorize(pd.Index([str(name) for name in names], dtype=str))
    return pd.Categorical.from_codes(np.append(places, -1)[codes], distinct)


def either(levels: list[Any]) -> str:
    """A name for several values together."""
    names = [str(level) for level in levels]
    return (
        " or ".join(names)
        if len(names) <= _MOST_NAMED
        else f"{names[0]} or {len(names) - 1:,} others"
    )


class Merge(OfOneColumn):
    """Each of `groups` becomes one category. The other values become `rest`, or stay."""

    kind: Literal["merge"] = "merge"
    groups: Annotated[dict[Name, Levels], Field(min_length=1)]
    rest: Name | None = None

    @property
    def stands_for(self) -> str:
        return self.column

    @property
    def sorted_by_value(self) -> list[str]:
        return self.sources

    def title(self, name_of: Namer) -> str:
        return f"{name_of(self.column)} (merged)"

    def meaning(self) -> str:
        parts = [f"{listed(old, 60)} called {quoted(new)}" for new, old in self.groups.items()]
        if self.rest is not None:
            parts.append(f"all else called {quoted(self.rest)}")
        return f"{quoted(self.column)}, with {'; '.join(parts)}"

    def check(self, columns: Columns) -> None:
        column = columns[self.column]
        require_levels(column, [level for levels in self.groups.values() for level in levels])
        if (twice := np.sum([matches(column, old) for old in self.groups.values()], 0) > 1).any():
            raise InputError(
                f"{listed(coded(column[twice])[1])} would be in two groups. Keep each value in one."
            )

    def make(self, columns: Columns) -> Made:
        codes, levels = coded(columns[self.column])
        names = [self.rest or level for level in levels]
        for name, members in self.groups.items():
            for place in {find_level(levels, member) for member in members}:
                if place is not None:
                    names[place] = name
        return self.made(categories(codes, names))


class OneOf(OfOneColumn):
    """Some values against the rest."""

    kind: Literal["one_of"] = "one_of"
    positive: Levels

    @property
    def sorted_by_value(self) -> list[str]:
        return self.sources

    def title(self, name_of: Namer) -> str:
        return f"{name_of(self.column)} is {either(self.positive)}"

    def meaning(self) -> str:
        among = listed(self.positive, 60)
        if len(self.positive) > 1:
            among = f"one of {among}"
        return f"1 where {quoted(self.column)} is {among}, and 0 elsewhere"

    def check(self, columns: Columns) -> None:
        require_levels(columns[self.column], self.positive)

    def make(self, columns: Columns) -> Made:
        column = columns[self.column]
        yes = yeses(column, self.positive)
        return self.yes_or_no(yes, column.notna())


class Fill(OfOneColumn):
    """A column with `value` in its empty cells."""

    kind: Literal["fill"] = "fill"
    value: Level

    @property
    def stands_for(self) -> str:
        return self.column

    def title(self, name_of: Namer) -> str:
        return f"{name_of(self.column)} (filled)"

    def meaning(self) -> str:
        return f"{quoted(self.column)}, with {quoted(self.value)} where it is empty"

    def make(self, columns: Columns) -> Made:
        column = columns[self.column]
        empty = column.isna().sum()
        notes = [
            Notice(
                "cells_filled",
                f"{counted(empty, 'empty cell')} of {quoted(self.column)} "
                f"{agreeing(empty, 'was', 'were')} filled.",
            )
        ]
        number = pd.to_numeric(pd.Series([self.value]), errors="coerce").astype(float)[0]
        if (answer := find_level((0, 1), self.value)) is not None:  # a yes or a no
            number = answer
        if not is_text(column):
            if not np.isfinite(number):
                raise InputError(
                    f"Column {quoted(self.column)} holds numbers, and {quoted(self.value)} is not "
                    "a plain one. Write it as in 0, 1000 or 0.5."
                )
            values = amounts(column, "column to fill")
            return self.made(np.where(np.isnan(values), number, values), notes)
        codes, levels = coded(column)
        if (place := find_level(levels, self.value)) is None:
            place, levels = len(levels), (*levels, self.value)
        return self.made(categories(np.where(codes < 0, place, codes), list(levels)), notes)


class Equal(OfColumns):
    """Whether two columns hold the same value."""

    kind: Literal["equal"] = "equal"
    columns: Annotated[list[str], Field(min_length=2, max_length=2)]

    def title(self, name_of: Namer) -> str:
        return " equals ".join(map(name_of, self.columns))

    def meaning(self) -> str:
        return f"1 where {' equals '.join(map(quoted, self.columns))}, and 0 elsewhere"

    def check(self, columns: Columns) -> None:
        first, second = (columns[name] for name in self.columns)
        if not self._same(first, second).any():
            raise InputError(
                f"{listed(self.columns)} are equal in no row: one holds "
                f"{listed(coded(first)[1], 3)}, and the other {listed(coded(second)[1], 3)}. If "
                "they spell the same things differently, merge one's values under new names."
            )

    @staticmethod
    def _same(first: pd.Series, second: pd.Series) -> Array:
        if first.dtype == second.dtype and not is_text(first):
            return (first == second).fillna(False).to_numpy(bool)
        left, right = (as_keys(column) for column in (first, second))
        return np.asarray(pd.notna(left) & (left == right))

    def make(self, columns: Columns) -> Made:
        first, second = (columns[name] for name in self.columns)
        known = first.notna() & second.notna()
        return self.yes_or_no(self._same(first, second), known)


def as_keys(column: pd.Series) -> Array:
    """A tidied column as text, in which 7, 7.0 and "7" are alike, and so are 1 and True."""
    codes, levels = pd.factorize(column)
    cells = (plain(level) for level in levels.tolist())
    keys = [str(int(cell) if isinstance(cell, bool) else cell) for cell in cells]
    return np.array([*keys, None], object)[codes]


class FourArms(OfColumns):
    """Two encouragements, each a yes or a no, as one."""

    kind: Literal["four_arms"] = "four_arms"
    columns: Annotated[list[str], Field(min_length=2, max_length=2)]
    positive: dict[str, Levels] = Field(default_factory=dict)

    @property
    def sorted_by_value(self) -> list[str]:
        return self.sources

    def title(self, name_of: Namer) -> str:
        return " and ".join(map(name_of, self.columns))

    def meaning(self) -> str:
        each = [
            quoted(name) + (f" ({either(self.positive[name])})" if name in self.positive else "")
            for name in self.columns
        ]
        return f"which of {' and '.join(each)} a person had: neither, one only, or both"

    def check(self, columns: Columns) -> None:
        if self.columns[0] == self.columns[1] or not set(self.positive) <= set(self.columns):
            raise InputError(
                Phrase(
                    "Four arms need two different columns",
                    ForPython(", and `positive` only for those"),
                    ".",
                )
            )
        for name, levels in self.positive.items():
            require_levels(columns[name], levels)

    def make(self, columns: Columns) -> Made:
        first, second = (yeses(columns[name], self.positive.get(name)) for name in self.columns)
        known = np.all([columns[name].notna() for name in self.columns], axis=0)
        names = ["neither", *(f"{name} only" for name in self.columns), "both"]
        return self.made(categories(np.where(known, first + 2 * second, -1), names))
