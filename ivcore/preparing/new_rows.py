"""Bringing new people's rows into the form that a study's own have."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, UnplacedRowsError, listed, quoted
from ivcore.notices import Phrase, argument, message_of
from ivcore.preparing.leniency import LeaveOneOut
from ivcore.preparing.prepare import as_step, make
from ivcore.preparing.step import MayBeUndefined, RefusedRowsError
from ivcore.reading.archives import load
from ivcore.reading.as_written import as_written
from ivcore.reading.options import AmbiguousFileError, Reading
from ivcore.reading.table import read_table
from ivcore.study.columns import amounts, as_known, coded, find_level, is_text, tidy
from ivcore.study.frames import as_pandas
from ivcore.study.prepared import Provenance
from ivcore.study.rows import refuse_infinite, take_columns
from ivcore.study.study import Study


def _numeric(table: pd.DataFrame) -> int:
    return sum(dtype.kind in "iuf" for dtype in table.dtypes)


def _is_unicode(encoding: str | None) -> bool:
    return (encoding or "utf").lower().startswith("utf")


def _read_like(data: bytes, reading: Mapping[str, Any]) -> pd.DataFrame:
    """Read a file as another was, except where its own contents show that it differs."""
    options: dict[str, Any] = {name: reading.get(name) for name in ("missing", "decimal")}
    options["labels"] = reading.get("labels", True)
    try:
        table = read_table(BytesIO(data), **options)
    except AmbiguousFileError as error:  # no option can be given for new rows
        raise InputError(
            Phrase(
                f"{error.question} Save the table alone as CSV, with its header in the first line, "
                "or as a workbook of one sheet",
                argument("read_table"),
                ".",
            )
        ) from error
    if not any(map(_is_unicode, (table.attrs["reading"]["encoding"], reading.get("encoding")))):
        options["encoding"] = reading["encoding"]
        table = read_table(BytesIO(data), **options)
    if options["decimal"] and table.attrs["reading"]["format"] in ("text", "Excel"):
        with suppress(InputError):
            del options["decimal"]
            table = max(table, read_table(BytesIO(data), **options), key=_numeric)
    return table


def _column_of(codes: Array, cells: Sequence[Any], name: Any) -> pd.Series:
    return tidy(pd.Series(np.array([*cells, None], object)[codes], dtype=object)).rename(name)


def _relabelled(column: pd.Series, origin: Provenance, new_labels: Mapping[Any, str]) -> pd.Series:
    """A column with labels in place of codes, or the reverse, to match the study's."""
    labels = origin.value_labels.get(column.name, {})
    if column.name in origin.shown_by_labels:
        swaps = {} if is_text(column) else dict(labels)
        # Labels that are themselves numbers are taken for labels.
        if all(find_level(tuple(swaps.values()), level) is not None for level in coded(column)[1]):
            swaps = {}
    else:
        swaps = {label: code for code, label in {**new_labels, **labels}.items() if is_text(column)}
    if not swaps:
        return column
    (codes, levels), known = coded(column), tuple(swaps)
    places = [find_level(known, level) for level in levels]
    cells = [
        old if at is None else swaps[known[at]] for old, at in zip(levels, places, strict=True)
    ]
    return _column_of(codes, cells, column.name)


class NewRows:
    """People who are not in the study, from a table or a file. `asked` has the columns read."""

    def __init__(self, study: Study, given: Any, others: Mapping[str, Any] | None = None) -> None:
        self._study, self._origin, self._others = study, study.provenance, others or {}
        is_file = isinstance(given, str | os.PathLike) or hasattr(given, "read")
        self._file = load(given, Reading()) if is_file else None
        table = (
            as_pandas(given) if self._file is None else _read_like(self._file, self._origin.reading)
        )
        self._given, self.asked = table, dict[Any, pd.Series]()
        self.index, self._labels = table.index, table.attrs.get("value_labels", {})
        self._table = table.reset_index(drop=True)
        self._table.attrs = {"value_labels": self._origin.value_labels}
        self._makers = {name: record for record in self._origin.steps for name in record["made"]}

    def __len__(self) -> int:
        return len(self.index)

    def as_given(self) -> pd.DataFrame:
        """The table or file, with nothing tidied, blanked or added."""
        if self._file is None:
            return self._given.copy(deep=False)
        return as_written(self._file, self._given)

    def has(self, name: Any) -> bool:
        """Whether the rows hold a column, or the study has a step that makes it."""
        return name in self._table.columns or name in self._makers

    def columns(self, names: list[Any]) -> dict[Any, pd.Series]:
        """The named columns, tidied. One that the rows lack is made as the study's was."""
        study = self._study
        columns = {name: self._column(name, study.missing_codes.get(name, [])) for name in names}
        for name in (term.source for term in study.design.terms if term.kind == "amount"):
            is_level = name in study.strata and name not in study.groups.cuts
            if name in columns and is_text(columns[name]) and not is_level:
                amounts(columns[name], "covariate")  # which refuses the rows that hold words
        self.asked |= columns
        return columns

    def refuse(self, rows: Any, reason: str) -> None:
        """Say that a rule cannot place some rows. Nothing happens if there are none.

        Args:
            rows: true for each row that cannot be placed.
            reason: why, as a sentence about one of them, such as "'age' is missing."
        """
        if (rows := np.asarray(rows, bool)).any():
            raise UnplacedRowsError(
                f"The rule cannot place {rows.sum():,} of the new rows (the first is row "
                f"{rows.argmax() + 1:,}). {reason} Correct those rows or leave them out.",
                rows,
                reason,
            )

    def sift(self, read: Callable[["NewRows"], Any]) -> tuple[Any, Array]:
        """Call `read` on the rows, and again without those that it refuses, until it refuses none.

        Returns:
            Its answer for the rows that are left, or None if none is; and for every row the
            reason why it was refused, or "".
        """
        reasons, rest = np.full(len(self), "", object), self
        left = np.arange(len(self))
        while left.size:
            try:
                return read(rest), reasons
            except UnplacedRowsError as error:
                if error.rows.shape != left.shape or not error.rows.any():
                    raise
                reasons[left[error.rows]], left = error.reasons, left[~error.rows]
                rest = NewRows(self._study, self._given.iloc[left], self._others)
                rest.asked = self.asked
        return None, reasons

    def _column(self, name: Any, marked: list[Any]) -> pd.Series:
        if not self.has(name):
            raise InputError(
                f"There is no column {quoted(name)} in the new rows, and it is needed to place "
                f"them. Add it, or give that name to one of {listed(self._given.columns, 15)}."
            )
        if name not in self._makers:
            marked = [*marked, *(self._origin.reading.get("missing") or [])]
        elif name not in self._table.columns:
            self._table[name] = self._make(name)
        column = take_columns(self._table, [name], {name: marked})[name]
        column = _relabelled(column, self._origin, self._labels.get(name, {}))
        try:
            refuse_infinite(column)
        except InputError as error:
            rows = (column.abs() == column.abs().max()).fillna(False)
            reason = f"{quoted(name)} is impossibly large."
            raise UnplacedRowsError(message_of(error), rows, reason) from error
        return column

    def _make(self, name: Any) -> Any:
        record = self._makers[name]
        step = as_step(record["step"])
        if isinstance(step, LeaveOneOut):
            raise InputError(
                f"The new rows lack {quoted(name)}, which rests on other people's treatments. "
                "Add it to them."
            )
        if absent := [n for n in step.sources if not self.has(n)]:
            raise InputError(
                f"The new rows lack {quoted(name)}, and {listed(absent)}, from which it is made. "
                "Add either to them."
            )
        sources = {n: self._column(n, codes) for n, codes in record["missing_codes"].items()}
        # A value that the study lacked would be taken for one of the rest.
        for source, known in record["values"].items():
            sources[source] = tidy(as_known(sources[source], tuple(known))).rename(source)
        rest = sources, self._origin.before(record), self._others
        try:
            return make(step, *rest).columns[name]
        except RefusedRowsError as error:
            if not isinstance(step, MayBeUndefined):
                raise
            made = make(step.model_copy(update={"undefined": "missing"}), *rest).columns[name]
            rows = np.all([pd.isna(made), *(column.notna() for column in sources.values())], axis=0)
            reason = f"{quoted(name)} cannot be made from this row's {listed(sources)}."
            raise UnplacedRowsError(message_of(error), rows, reason) from error
