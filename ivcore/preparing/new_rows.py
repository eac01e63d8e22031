"""Bringing new people's rows into the form that a study's own have."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, listed, quoted
from ivcore.preparing.leniency import LeaveOneOut
from ivcore.preparing.prepare import as_step, make
from ivcore.reading.archives import load
from ivcore.reading.options import Reading
from ivcore.reading.table import read_table
from ivcore.study.columns import coded, find_level, is_text, respelt, tidy
from ivcore.study.frames import as_pandas
from ivcore.study.prepared import Provenance
from ivcore.study.rows import refuse_infinite, take_columns
from ivcore.study.study import Study


def _numeric(table: pd.DataFrame) -> int:
    return sum(dtype.kind in "iuf" for dtype in table.dtypes)


def _is_unicode(encoding: str | None) -> bool:
    return (encoding or "utf").lower().startswith("utf")


def read_like(source: Any, reading: Mapping[str, Any]) -> pd.DataFrame:
    """Read a file as another was, except where its own contents show that it differs."""
    data = load(source, Reading())
    options: dict[str, Any] = {name: reading.get(name) for name in ("missing", "decimal")}
    options["labels"] = reading.get("labels", True)
    table = read_table(BytesIO(data), **options)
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


def _relabelled(column: pd.Series, origin: Provenance, own: Mapping[Any, str]) -> pd.Series:
    """With labels in place of codes, or codes in place of labels, as the study has them."""
    labels = origin.value_labels.get(column.name, {})
    if column.name in origin.shown_by_labels:
        swaps = {} if is_text(column) else dict(labels)
        # Labels that are themselves numbers are taken for labels.
        if all(find_level(tuple(swaps.values()), level) is not None for level in coded(column)[1]):
            swaps = {}
    else:
        swaps = {label: code for code, label in {**own, **labels}.items() if is_text(column)}
    if not swaps:
        return column
    (codes, levels), known = coded(column), tuple(swaps)
    places = [find_level(known, level) for level in levels]
    cells = [
        old if at is None else swaps[known[at]] for old, at in zip(levels, places, strict=True)
    ]
    return _column_of(codes, cells, column.name)


def _as_known(column: pd.Series, known: tuple[Any, ...]) -> pd.Series:
    """Spelt as in the study. A value that it lacked would be taken for one of the rest."""
    codes, levels = coded(column)
    levels = respelt(levels, known)
    if unknown := [level for level in levels if level not in known]:
        raise InputError(
            f"Column {quoted(column.name)} has the value {listed(unknown)} in the new rows, but "
            f"the study had only {listed(known)}. Recode it or leave those rows out."
        )
    return _column_of(codes, levels, column.name)


class NewRows:
    """People who are not in the study, from a table or a file."""

    def __init__(self, study: Study, given: Any, others: Mapping[str, Any] | None = None) -> None:
        self._study, self._origin, self._others = study, study.provenance, others or {}
        is_file = isinstance(given, str | os.PathLike) or hasattr(given, "read")
        table = read_like(given, self._origin.reading) if is_file else as_pandas(given)
        self.index, self._labels = table.index, table.attrs.get("value_labels", {})
        self._table = table.reset_index(drop=True)
        self._table.attrs = {"value_labels": self._origin.value_labels}
        self._makers = {name: record for record in self._origin.steps for name in record["made"]}

    def __len__(self) -> int:
        return len(self.index)

    def columns(self, names: list[Any]) -> dict[Any, pd.Series]:
        """Tidied. One that the rows lack is made by the steps that made the study's."""
        return {name: self._column(name, self._study.missing_codes.get(name, [])) for name in names}

    def _column(self, name: Any, marked: list[Any]) -> pd.Series:
        if name not in self._makers:
            marked = [*marked, *(self._origin.reading.get("missing") or [])]
        elif name not in self._table.columns:
            self._table[name] = self._make(name)
        column = take_columns(self._table, [name], {name: marked})[name]
        column = _relabelled(column, self._origin, self._labels.get(name, {}))
        refuse_infinite(column)
        return column

    def _make(self, name: Any) -> Any:
        record = self._makers[name]
        step = as_step(record["step"])
        if isinstance(step, LeaveOneOut):
            raise InputError(
                f"The new rows lack {quoted(name)}, which rests on other people's treatments. "
                "Add it to them."
            )
        if absent := [n for n in step.sources if n not in [*self._table.columns, *self._makers]]:
            raise InputError(
                f"The new rows lack {quoted(name)}, and {listed(absent)}, from which it is made. "
                "Add either to them."
            )
        sources = {n: self._column(n, codes) for n, codes in record["missing_codes"].items()}
        sources |= {n: _as_known(sources[n], tuple(known)) for n, known in record["values"].items()}
        return make(step, sources, self._origin.before(record), self._others).columns[name]
