"""Stata, SPSS and SAS files."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ivcore import limits
from ivcore.errors import InputError
from ivcore.precision import untruncated
from ivcore.reading.encoding import decoded
from ivcore.reading.options import Reading, check_size
from ivcore.reading.time_formats import with_times

READSTAT = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
# The parser makes a Python object of each cell before it packs a column.
_CELLS_AT_ONCE = 20_000_000
# In this encoding every byte is the letter of the same number, so nothing is lost.
_BYTES = "ISO-8859-1"
_DATA_SET = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")


def read_labelled(data: bytes, reading: Reading) -> pd.DataFrame:
    """Read a Stata, SPSS or SAS file. Its missing codes, the user's too, become missing values."""
    import pyreadstat

    if reading.format == "SAS transport":
        data = _one_data_set(data, reading)

    def read(encoding: str | None, **options: Any) -> Any:
        parse = getattr(pyreadstat, READSTAT[reading.format])
        return parse(
            io.BytesIO(data), encoding=encoding, disable_datetime_conversion=True, **options
        )

    # Transport files, and Stata's before its release 14, do not say what their encoding is.
    silent = reading.format == "SAS transport" or re.match(rb"[f-s]|.{28}117<", data, re.DOTALL)
    encoding = _BYTES if reading.encoding or silent else None
    try:
        table, meta = _read_within_limits(partial(read, encoding), data)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if encoding or not re.search("codec|encoding|character set", str(error)):
            raise
        reading.add_note(
            "misdeclared_encoding", "Its text is not in the encoding that it declares."
        )
        table, meta = _read_within_limits(partial(read, encoding := _BYTES), data)
    for name in table.columns[table.dtypes == "object"]:
        table[name] = table[name].infer_objects()
    _restore_precision(table, meta, reading.format)
    variables = {name: label for name, label in meta.column_names_to_labels.items() if label}
    labels = {"variable_labels": variables, "value_labels": meta.variable_value_labels}
    formats = [meta.original_variable_types.get(name) for name in table.columns]
    if encoding:
        labels = _decode(table, labels, reading)
    with_times(table, dict(zip(table.columns, formats, strict=True)), reading)
    table.attrs = labels
    return table


def _one_data_set(data: bytes, reading: Reading) -> bytes:
    """A transport file cut down to one data set, as the parser would take later ones for rows."""
    # It declares no number of rows, but is made of whole 80-byte records.
    starts = [match.start() for match in _DATA_SET.finditer(data) if match.start() % 80 == 0]
    if len(data) % 80 or not starts:
        raise InputError("The file is cut short, in the middle of a record. Copy it again.")
    if len(starts) == 1:
        return data
    longest = 32 if data.startswith(b"LIBV8", 20) else 8
    names = [data[at + 168 : at + 168 + longest].decode(_BYTES).strip() for at in starts]
    names = [f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]
    k = names.index(reading.choose_sheet(names, "data set"))
    return data[: starts[0]] + data[starts[k] : [*starts, len(data)][k + 1]]


def _restore_precision(table: pd.DataFrame, meta: Any, program: str) -> None:
    """Undo the parser's widening of Stata's singles, and of SAS numbers of under 8 bytes."""
    for name, width in meta.variable_storage_width.items():
        if table[name].dtype.kind != "f":
            continue
        if meta.readstat_variable_types[name] == "float":
            table[name] = table[name].astype(np.float32)
        elif program.startswith("SAS") and width < 8:
            values = table[name].to_numpy()
            power = np.frexp(values)[1]
            # A transport file counts its exponent in powers of 16.
            last_bit = power + 11 if program == "SAS" else -(-power // 4) * 4 + 8
            table[name] = untruncated(values, np.ldexp(1.0, last_bit - 8 * width))


def _decode(table: pd.DataFrame, labels: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """Mend the names and cells that were read as bytes, and return the labels likewise."""
    variables, values = labels["variable_labels"], labels["value_labels"]
    worded = [name for name, kind in table.dtypes.items() if kind == "str"]
    cells = {name: table[name][~table[name].str.isascii()].dropna().unique() for name in worded}
    groups = [table.columns, variables.values(), *cells.values()]
    groups += [[*meanings, *meanings.values()] for meanings in values.values()]
    raw = {
        text.encode(_BYTES)
        for group in groups
        for text in group
        if isinstance(text, str) and not text.isascii()
    }
    meant = {text.decode(_BYTES): letters for text, letters in decoded(raw, reading).items()}

    def mended(given: Any) -> Any:
        if isinstance(given, dict):
            return {mended(key): mended(value) for key, value in given.items()}
        return meant.get(given, given)

    for name in worded:
        if len(cells[name]):
            table[name] = table[name].map(mended, na_action="ignore")
    table.columns = table.columns.map(mended)
    return dict(mended(labels))


def _read_within_limits(read: Callable[..., Any], data: bytes) -> tuple[pd.DataFrame, Any]:
    """Read a file in parts, checking its size after each.

    Not every file declares its rows, and Stata stores a repeated text once.
    """
    _, meta = read(metadataonly=True)
    declared, columns = max(meta.number_rows or 0, 0), max(meta.number_columns, 1)
    width = max(sum(meta.variable_storage_width.values()), 1)
    check_size(declared, columns, declared * width)
    longest = _longest_shared_text(data)
    texts = [name for name, kind in meta.readstat_variable_types.items() if kind == "string"]
    # Shared texts are measured only once they are built, so a part may hold a tenth of the limit.
    heaviest = width + 10 * longest * len(texts)
    step = min(_CELLS_AT_ONCE // columns, limits.MOST_BYTES // heaviest + 1)
    part_from = partial(read, row_limit=min(step, limits.MOST_ROWS + 1))
    parts, rows, size = [], 0, 0
    while not declared or rows < declared:
        part, _ = part_from(row_offset=rows)
        parts.append(part)
        rows += len(part)
        size += int(part[texts].memory_usage(deep=True).sum()) if longest else 0
        check_size(rows, columns, max(size, rows * width))
        if len(part) < step:
            break
    if rows < declared:
        raise InputError(
            f"The file is cut short: it holds {rows:,} of its {declared:,} rows. Copy it again."
        )
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True), meta


def _longest_shared_text(data: bytes) -> int:
    """The length of the longest strL, in a Stata file that has any."""
    if not data.startswith(b"<stata_dta>") or (start := data.find(b"<strls>GSO")) < 0:
        return 0
    head = 12 if b"<release>117" in data[:60] else 16
    order: Any = "big" if b"<byteorder>MSF" in data[:90] else "little"
    at, longest = start + len(b"<strls>"), 0
    while data.startswith(b"GSO", at):
        length = int.from_bytes(data[at + head : at + head + 4], order)
        at, longest = at + head + 4 + length, max(longest, length)
    return longest
