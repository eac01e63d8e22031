"""Which rows a study uses, with an account of those that it leaves out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, agreeing, counted, listed, number, quoted
from ivcore.limits import MOST_PEOPLE
from ivcore.notices import Column, ForPython, Notice, Phrase, column_names, first_few, level_names
from ivcore.precision import typed_values
from ivcore.study.columns import amounts, coded, find_level, holds_durations, is_text, matches, tidy

# Variances of variances take a fourth power, which must still be a float.
_LARGEST = 1e60


@dataclass(frozen=True, eq=False)
class Selection:
    """The tidied columns on the rows used, and the positions of those rows in the table."""

    columns: dict[Any, pd.Series]
    positions: Array
    filtered: int
    missing: dict[Any, int]
    incomplete: int
    weightless: int
    eligible: Array
    """For each row of the table, whether it passes the filter and does not have a zero weight."""
    usable: int
    """How many rows were left before any block was set aside."""

    def take(self, rows: Array) -> "Selection":
        """Some of the rows, by their place here. One may be taken several times."""
        columns = {name: column.iloc[rows] for name, column in self.columns.items()}
        return replace(self, columns=columns, positions=self.positions[rows])

    def losses(self) -> list[Notice]:
        """A warning of the rows that a missing value cost, if there are any."""
        if not self.incomplete:
            return []
        total = self.usable + self.incomplete + self.weightless
        counts = [Phrase(Column(name), f" in {count:,}") for name, count in self.missing.items()]
        return [
            Notice(
                "dropped_rows",
                f"{self.incomplete:,} of {total:,} rows {agreeing(self.incomplete, 'was', 'were')} "
                "dropped for a missing value (",
                first_few(counts, 20),
                "). The results describe the rows that remain.",
            )
        ]

    def choices(self) -> list[Notice]:
        """Notes on the rows that the filter and the weights left out."""
        total, notes = self.usable + self.incomplete + self.weightless, []
        if self.filtered:
            text = f"The row filter keeps {total:,} of {total + self.filtered:,} rows."
            notes.append(Notice("filtered_rows", text))
        if self.weightless:
            were = agreeing(
                self.weightless, "was dropped because its", "were dropped because their"
            )
            text = f"{counted(self.weightless, 'row')} {were} weight is zero."
            notes.append(Notice("zero_weights", text))
        return notes

    def account(self) -> list[Notice]:
        """All that there is to say about the rows that were left out."""
        return self.choices() + self.losses()


def take_columns(
    table: pd.DataFrame, names: Iterable[Any], missing_codes: Mapping[Any, Sequence[Any]]
) -> dict[Any, pd.Series]:
    """The named columns, tidied, with the missing codes blanked, indexed by position."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            Phrase(
                f"The table must be a pandas DataFrame, not {type(table).__name__}.",
                ForPython(" Read a file with ivcore.read_table."),
            )
        )
    # pandas copies a table's labels at every step on one of its columns.
    labels = table.attrs.get("value_labels", {})
    table, columns = table.copy(deep=False), {}
    table.attrs = {}
    for name in dict.fromkeys(names):
        if name not in table.columns:
            close = get_close_matches(str(name), [str(column) for column in table.columns], 1)
            raise InputError(
                f"There is no column {quoted(name)}. "
                + (f"Did you mean {quoted(close[0])}? " if close else "")
                + f"Choose from {listed(table.columns, 15)}."
            )
        if isinstance(table[name], pd.DataFrame):
            raise InputError(f"Several columns are called {quoted(name)}. Rename all but one.")
        column = tidy(table[name].reset_index(drop=True))
        if codes := list(missing_codes.get(name, ())):
            codes += _other_names(codes, labels.get(name, {}), table[name])
            # As floats, long identifiers would lose digits.
            column = column.convert_dtypes() if column.dtype.kind in "iub" else column
            column = tidy(column.mask(matches(column, codes)).rename(name))
        columns[name] = column.rename(name)
    return columns


def checked_counts(column: pd.Series) -> Array:
    """A column that counts people, as floats. They must be whole, and within the limit."""
    counts = amounts(column, "count column", by_code=True)
    if (broken := counts[counts % 1 != 0]).size:
        raise InputError(
            f"The count column {quoted(column.name)} holds {broken[0]:g}, but a count of people is "
            "a whole number. If these are survey weights, give them that role."
        )
    if counts.sum() > MOST_PEOPLE:
        raise InputError(
            Phrase(
                "The counts in ",
                Column(column.name),
                f" sum to {counts.sum():.3g}, over the limit of {MOST_PEOPLE:,} people. Choose the "
                "column that counts them.",
            )
        )
    return counts


def duration_notes(table: pd.DataFrame, names: Iterable[Any]) -> list[Notice]:
    return [
        Notice(
            "durations_as_days",
            f"Column {quoted(name)} holds durations, and is used as a number of days.",
        )
        for name in names
        if holds_durations(table[name])
    ]


def _other_names(values: list[Any], labels: Mapping[Any, str], column: pd.Series) -> list[Any]:
    """The labels of `values` where a column shows labels, and their codes where it shows codes."""
    shown, hidden = tuple(labels), tuple(labels.values())
    if is_text(column):
        shown, hidden = hidden, shown
    # A label may itself be a number, and then what is shown comes first.
    places = [find_level(hidden, value) for value in values if find_level(shown, value) is None]
    return [shown[at] for at in places if at is not None]


def refuse_infinite(column: pd.Series) -> None:
    if column.dtype.kind == "f" and (bad := column[column.abs() > _LARGEST]).size:
        raise InputError(
            f"Column {quoted(column.name)} has an infinite or impossibly large value "
            f"({bad.iloc[0]:g}, in row {bad.index[0] + 1:,} of the data). Correct it or leave "
            "the cell empty."
        )


def select_rows(
    columns: Mapping[Any, pd.Series],
    required: Sequence[Any],
    keep: Mapping[Any, Any],
    weights: Mapping[Any, str],
    wanted: Sequence[Any],
) -> Selection:
    """Filter, drop the rows that lack a `required` column or have no weight, and keep `wanted`.

    `weights` names the columns in which a zero drops a row, each with "weight" or "count".
    """
    rows = len(next(iter(columns.values())))
    if rows == 0:
        raise InputError("The table has no rows. Choose a file with data below its header.")
    kept = np.ones(rows, bool)
    for name, allowed in keep.items():
        kept &= _passes(columns[name], allowed)
    if not kept.any():
        raise InputError(Phrase("No row passes the filter on ", column_names(keep), ". Widen it."))
    absent = {name: columns[name].isna().to_numpy() & kept for name in required}
    missing = {name: int(rows.sum()) for name, rows in absent.items() if rows.any()}
    used = kept & ~np.any(list(absent.values()), axis=0)
    complete = int(used.sum())
    if not complete:
        counts = first_few(
            Phrase(Column(name), f" is missing in {count:,}") for name, count in missing.items()
        )
        raise InputError(
            Phrase("No row is complete: ", counts, f" of {kept.sum():,}. Choose other columns.")
        )
    eligible = kept.copy()
    for name, noun in weights.items():
        eligible &= ~matches(columns[name], [0])
        values = amounts(columns[name][used], f"{noun} column", by_code=True)
        if (values < 0).any():
            raise InputError(
                f"The {noun} column {quoted(name)} has a negative {noun} ({values.min():g}). "
                f"{noun.title()}s must be zero or more: correct it, or mark it as missing."
            )
        if not values.any():
            raise InputError(
                Phrase(f"Every {noun} in ", Column(name), " is zero. Choose another column.")
            )
        used[used] = values > 0
    chosen = {name: columns[name][used] for name in wanted}
    for name, column in chosen.items():
        # Text may be all numbers once the rows that held words are gone.
        chosen[name] = tidy(column).rename(name) if is_text(column) else column
        refuse_infinite(chosen[name])
    passed = int(kept.sum())
    positions = np.flatnonzero(used)
    return Selection(
        columns=chosen,
        positions=positions,
        filtered=rows - passed,
        missing=missing,
        incomplete=passed - complete,
        weightless=complete - len(positions),
        eligible=eligible,
        usable=len(positions),
    )


def _passes(column: pd.Series, wanted: Any) -> Array:
    """Which rows pass a column's filter: a range, or the values to keep."""
    name = Column(column.name)
    if isinstance(wanted, Mapping):
        if not set(wanted) <= {"min", "max"}:
            raise InputError(Phrase("A range for ", name, " takes only 'min' and 'max'."))
        values = amounts(column, "filter column", by_code=True)
        ends = {
            end: number(typed_values(value), Phrase(f"The filter's {end} for ", name))
            for end, value in wanted.items()
            if value is not None
        }
        low, high = ends.get("min", -np.inf), ends.get("max", np.inf)
        return np.asarray((values >= low) & (values <= high))
    listing = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    if unknown := [value for value in listing if not matches(column, [value]).any()]:
        raise InputError(
            Phrase(
                f"The filter asks for {listed(unknown)} in ",
                name,
                ", which holds only ",
                level_names(column.name, coded(column)[1]),
                ". Choose among those.",
            )
        )
    return matches(column, listing)
