"""Adding the columns of a second table, matched by an ID."""

from collections.abc import Collection
from typing import Any, Literal

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, agreeing, counted, listed, quoted
from ivcore.notices import Notice, Phrase, argument
from ivcore.preparing.categories import as_keys
from ivcore.preparing.step import Columns, Made, Name, RefusedRowsError, Step
from ivcore.reading.options import check_size
from ivcore.study.columns import coded, is_text
from ivcore.study.rows import take_columns


def _shared_codes(ours: pd.Series, theirs: pd.Series) -> tuple[Array, Array, int]:
    """Both columns' IDs as positions in one list, whose length comes last. Missing is -1."""
    if is_text(ours) and is_text(theirs):
        places, ids = pd.factorize(ours.cat.categories.append(theirs.cat.categories))
        sides = zip(np.split(places, [len(ours.cat.categories)]), (ours, theirs), strict=True)
        left, right = (np.append(side, -1)[column.cat.codes] for side, column in sides)
        return left, right, len(ids)
    alike = ours.dtype == theirs.dtype and not is_text(ours)
    exact = all(c.dtype.kind in "iuf" and not c.abs().ge(2**53).any() for c in (ours, theirs))
    if alike or exact:
        both = pd.concat([c if alike else c.astype(float) for c in (ours, theirs)])
    else:
        both = pd.Series(np.concatenate([as_keys(ours), as_keys(theirs)]), dtype=object)
    codes, ids = pd.factorize(both)
    return codes[: len(ours)], codes[len(ours) :], len(ids)


def _taken(column: pd.Series, rows: Array) -> Any:
    """A column's values at `rows`, and a gap where that is -1.

    A nullable type keeps every digit of a whole number beside such a gap.
    """
    column = column.convert_dtypes() if column.dtype.kind in "iub" else column
    return column.array.take(rows, allow_fill=True)


def _examples(column: pd.Series, rows: Array) -> str:
    return listed(coded(column.iloc[np.flatnonzero(rows)[:200]])[1][:3])


class Join(Step):
    """A left join: each row gains the columns of the row of `other` whose `to` is its `on`."""

    kind: Literal["join"] = "join"
    other: Name
    on: str
    to: str
    repeated: Literal["refuse", "first"] = "refuse"

    @property
    def sources(self) -> list[str]:
        return [self.on]

    def describe(self) -> str:
        there = "" if self.to == self.on else f", which is {quoted(self.to)} there"
        return f"The columns of {quoted(self.other)} are joined by {quoted(self.on)}{there}."

    def _first_rows(
        self, other: pd.DataFrame, ids: pd.Series, codes: Array, count: int
    ) -> tuple[Array, list[Notice]]:
        """The first row of each ID, with -1 at the end for a missing one; and any note."""
        first = np.full(count + 1, -1)
        first[codes[::-1]] = np.arange(len(codes))[::-1]
        first[-1] = -1
        again = (codes >= 0) & (first[codes] != np.arange(len(codes)))
        if not again.any():
            return first, []
        later, earlier = (
            other.iloc[rows].reset_index(drop=True) for rows in (again, first[codes[again]])
        )
        same = (later == earlier).fillna(False) | (later.isna() & earlier.isna())
        repeats = (
            f"{quoted(self.other)} repeats {len(pd.unique(codes[again])):,} of its IDs (such as "
            f"{_examples(ids, again)})"
        )
        if same.all(axis=None):
            return first, [Notice("identical_rows_joined", f"{repeats}, in identical rows.")]
        if self.repeated == "refuse":
            raise RefusedRowsError(
                Phrase(
                    f"{repeats} with different values, so it is unclear which row belongs to a "
                    "person. Nothing was changed. Choose other ID columns, or take each ID's first "
                    "row",
                    argument("repeated"),
                    ".",
                ),
                "repeated",
            )
        return first, [
            Notice("first_rows_joined", f"{repeats}, and the first row of each is taken.")
        ]

    def join(self, columns: Columns, other: pd.DataFrame, taken: Collection[str]) -> Made:
        """The columns that `other` adds. `taken` are the names that the table has already."""
        ours, theirs = columns[self.on], take_columns(other, [self.to], {})[self.to]
        labels, other = other.attrs, other.drop(columns=self.to).reset_index(drop=True)
        other.attrs = {}
        check_size(len(ours), len(taken) + other.shape[1])
        our_codes, their_codes, count = _shared_codes(ours, theirs)
        first, repeats = self._first_rows(other, theirs, their_codes, count)
        rows = first[our_codes]
        if (rows < 0).all():
            raise InputError(
                f"No ID matches: {quoted(self.on)} holds {_examples(ours, our_codes >= 0)}, and "
                f"{quoted(self.to)} in {quoted(self.other)} holds "
                f"{_examples(theirs, their_codes >= 0)}. Choose other ID columns."
            )
        names = {n: f"{n} ({self.other})" if n in taken else str(n) for n in other.columns}
        notes = [*self._account(ours, theirs, our_codes, their_codes, rows), *repeats]
        if renamed := [new for old, new in names.items() if new != str(old)]:
            text = f"Its columns whose names were taken are called {listed(renamed)}."
            notes.append(Notice("joined_columns_renamed", text))

        def carried(kind: str) -> dict[str, Any]:
            """One kind of the other table's labels, under its columns' new names."""
            return {names[n]: label for n, label in labels.get(kind, {}).items() if n in names}

        added = {new: _taken(other[old], rows) for old, new in names.items()}
        return Made(added, notes, carried("variable_labels"), carried("value_labels"))

    def _account(
        self, ours: pd.Series, theirs: pd.Series, our_codes: Array, their_codes: Array, rows: Array
    ) -> list[Notice]:
        """Notes on the rows of either table that matched none, one or several of the other's."""
        uses = np.bincount(our_codes + 1, minlength=their_codes.max() + 2)[1:]
        unused = np.append(uses, 0)[their_codes] == 0
        text = f"{(rows >= 0).sum():,} of {len(rows):,} rows found their ID."
        notes = [Notice("ids_matched", text)]
        if (unmatched := (rows < 0) & (our_codes >= 0)).any():
            text = (
                f"{unmatched.sum():,} did not (such as {_examples(ours, unmatched)}), and "
                f"{agreeing(unmatched.sum(), 'is', 'are')} empty in the new columns."
            )
            notes.append(Notice("ids_unmatched", text))
        if blank := int((our_codes < 0).sum()):
            text = (
                f"{blank:,} {agreeing(blank, 'has no ID, and is', 'have no ID, and are')} empty in "
                "the new columns."
            )
            notes.append(Notice("ids_missing", text))
        if count := unused.sum():
            text = (
                f"{counted(count, 'row')} of {quoted(self.other)} "
                f"{agreeing(count, 'matches', 'match')} nobody"
            )
            if examples := _examples(theirs, unused):
                text += f" (such as {examples})"
            notes.append(
                Notice("ids_unused", f"{text}, and {agreeing(count, 'is', 'are')} not used.")
            )
        if (shared := np.append(uses, 0)[our_codes] > 1).any():
            count = (uses > 1).sum()
            text = (
                f"{counted(count, 'ID')} {agreeing(count, 'is', 'are')} in several rows of the "
                f"table (such as {_examples(ours, shared)}), which get the same values."
            )
            notes.append(Notice("ids_shared", text))
        return notes
