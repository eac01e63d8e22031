"""Delimited text, cut into rows and columns."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ivcore import limits
from ivcore.errors import InputError, listed, quoted
from ivcore.reading.cells import convert, looks_numeric
from ivcore.reading.encoding import as_utf8
from ivcore.reading.layout import SAMPLE, assemble, data_rows, find_header, unique_names
from ivcore.reading.options import Reading, check_size
from ivcore.reading.separators import HEAD, detect_separator, first_rows, tabbed

_MOST_FOOTNOTES = 20


def read_text(data: bytes, reading: Reading) -> pd.DataFrame:
    data = as_utf8(data, reading)
    if hint := re.match(rb'"?sep=([^"\r\n])"?\r?\n', data):
        reading.separator, data = reading.separator or hint[1].decode(), data[hint.end() :]
    _check_lines(data)
    skip = reading.skip or 0
    separator = reading.separator = reading.separator or detect_separator(data, skip)
    if separator == " ":
        data, separator = tabbed(data), "\t"
    rows, ends = first_rows(data, separator, skip)
    width = max(map(len, rows[skip:]), default=0)
    # Row names and a separator that ends each line are not columns; the exact check comes last.
    if width > limits.MOST_COLUMNS + 2:
        check_size(columns=width)
    if width and (fields := data.count(separator.encode())) > limits.MOST_CELLS:
        check_size(min(fields // max(width - 1, 1) - 1, limits.MOST_ROWS), width)
    names, start = find_header(rows, reading)
    check_size(columns=sum(map(bool, names)))
    body = memoryview(data)[ends[start - 1] if start else 0 :]
    columns = _columns(body, separator, len(names), reading)
    del data, body
    keep = data_rows(columns, names, reading)
    check_size(rows=int(keep.sum()))
    mask = None if keep.all() else pa.array(keep)
    # Each column's text is let go as it is converted, so that the table is never held twice.
    named = (
        (name, columns.pop(0) if mask is None else columns.pop(0).filter(mask))
        for name in unique_names(names, reading)
    )
    return assemble(convert(named, reading), names, reading)


def _check_lines(data: bytes) -> None:
    """Refuse too many rows before parsing. Empty lines and breaks inside quotes are not rows."""
    if max(data.count(b"\n"), data.count(b"\r")) <= limits.MOST_ROWS + SAMPLE:
        return
    rows, quotes = 0, np.zeros(1, bool)
    for at in range(0, len(data), HEAD):
        block = np.frombuffer(data[at : at + HEAD + 1], np.uint8)
        breaks = (block == ord("\n")) | (block == ord("\r"))
        ends = breaks[1:] & ~breaks[:-1]
        if ends.size:
            quotes = quotes[-1] ^ np.logical_xor.accumulate(block[:-1] == ord('"'))
            rows += int(np.count_nonzero(ends & ~quotes))
    if rows > limits.MOST_ROWS + SAMPLE:
        check_size(rows=rows - 1)


def _columns(body: memoryview, separator: str, width: int, reading: Reading) -> list[Any]:
    if not re.search(rb"\S", body):
        raise InputError(
            "The file has a header but no rows. Choose a file with data below its header."
        )
    strays: list[Any] = []
    comments: list[str] = []

    def on_stray(row: Any) -> str:
        if not row.text.strip(f' \t"{separator}'):
            return "skip"
        if row.text.startswith("#") and looks_numeric([row.text.split(separator)[0]]) == [False]:
            comments.append(row.text)
            return "skip"
        strays.append(row)
        return "skip" if len(strays) <= _MOST_FOOTNOTES else "error"

    mark = re.escape(separator.encode())
    if separator != "\t" and re.search(mark + rb' +"', body):
        body = memoryview(re.sub(rb'("[^"]*")|(' + mark + rb') +(?=")', rb"\1\2", bytes(body)))
    if body[-1:] not in (b"\n", b"\r"):
        body = memoryview(b"".join([body, b"\n"]))
    names = [str(j) for j in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, invalid_row_handler=on_stray
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid as error:
        if not strays:
            raise InputError(
                "The file has a quotation mark that is never closed. Correct it."
            ) from error
        table = None
    if strays and (table is None or not _are_footnotes(strays, body, separator)):
        row = strays[0]
        advice = "Correct that line, or choose another separator."
        if row.text.count('"') % 2:
            advice = "It has a quotation mark that is never closed: correct that."
        raise InputError(
            f"Row {row.number:,} of the data ({quoted(row.text)}) has {row.actual_columns} fields "
            f"where the table has {width}. {advice}"
        )
    if comments:
        reading.add_note("comments_skipped", f"Comment lines were skipped: {listed(comments, 3)}.")
    for row in strays:
        reading.add_note(
            "line_below_skipped", f"A line below the table was skipped: {quoted(row.text)}."
        )
    if re.search(b'"', body):
        _refuse_swallowed_rows(table.columns, separator)
    return list(table.columns)


def _are_footnotes(strays: list[Any], body: memoryview, separator: str) -> bool:
    """Whether the rows of the wrong length are all at the foot, and are words, not cut-off data."""
    words = " ".join(row.text for row in strays).split()
    if bytes(body[-8000:]).decode(errors="ignore").split()[-len(words) :] != words:
        return False
    for row in strays:
        kinds = looks_numeric([cell.strip() for cell in row.text.split(separator)])
        prose = kinds[0] is False and 2 * kinds.count(False) > len(kinds)
        if not prose or row.text.count('"') % 2:
            return False
    return True


def _refuse_swallowed_rows(columns: list[Any], separator: str) -> None:
    """A stray quotation mark makes one cell of all the rows down to the next, or to the end."""
    width = len(columns)
    for j, column in enumerate(columns):
        for cell in column.filter(pc.match_substring_regex(column, r"[\r\n]")).unique():
            text = cell.as_py()
            first, *below = (line.split(separator) for line in re.split(r"[\r\n]+", text))
            below = [row for row in below if row != [""]]
            whole = len(first) == width - j and all(len(row) == width for row in below[:-1])
            if not (below and whole and len(below[-1]) in (j + 1, width)):
                continue
            if True in looks_numeric([field.strip() for field in first[1:] + below[0]]):
                raise InputError(
                    f"Column {j + 1} has a quotation mark that is never closed on its line, so "
                    f"several rows run into one cell ({quoted(text)}). Correct it."
                )
