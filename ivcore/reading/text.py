"""Delimited text: its encoding, its separator and its rows."""

import codecs
import csv
import re
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv
from charset_normalizer import from_bytes

from ivcore.errors import InputError, quoted
from ivcore.limits import MOST_ROWS
from ivcore.reading.cells import convert
from ivcore.reading.layout import (
    SAMPLE,
    assemble,
    data_rows,
    find_header,
    unique_names,
    usual_width,
)
from ivcore.reading.options import Reading, check_size

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
]
_HEAD = 2**22
_OPEN_QUOTE = "The file has a quotation mark that is never closed. Correct it."


def read_text(data: bytes, reading: Reading) -> pd.DataFrame:
    data = _as_utf8(data, reading)
    if hint := re.match(rb'"?sep=(.)"?\r?\n', data):
        reading.separator, data = reading.separator or hint[1].decode(), data[hint.end() :]
    # The exact count comes once titles and blank lines are known; this one saves the memory.
    if (lines := max(data.count(b"\n"), data.count(b"\r"))) > MOST_ROWS + SAMPLE:
        check_size(rows=lines - 1)
    if reading.separator is None:
        reading.separator = max(SEPARATORS, key=lambda separator: _regularity(data, separator))
    if (
        len(reading.separator) != 1
        or reading.separator in '"\r\n'
        or not reading.separator.isascii()
    ):
        raise InputError(f"separator must be one plain character, not {quoted(reading.separator)}.")
    separator = reading.separator
    if separator == " ":
        data, separator = _tabbed(data), "\t"
    rows, ends = _first_rows(data[:_HEAD], separator)
    check_size(min(lines, MOST_ROWS), usual_width(rows))
    names, start = find_header(rows, reading)
    body = memoryview(data)[ends[start - 1] if start else 0 :]
    columns = _columns(body, separator, len(names), reading)
    keep = data_rows(columns, names, reading)
    columns = columns if keep.all() else [column.filter(pa.array(keep)) for column in columns]
    return assemble(
        convert(dict(zip(unique_names(names, reading), columns, strict=True)), reading), names
    )


def _as_utf8(data: bytes, reading: Reading) -> bytes:
    guessed = reading.encoding is None
    reading.encoding = reading.encoding or _encoding(data, reading)
    try:
        if not (reading.encoding == "utf-8" and data.isascii()):
            text = data.decode(reading.encoding, "replace" if guessed else "strict")
            data = text.lstrip("\ufeff").encode()
    except LookupError as error:
        raise InputError(
            f"There is no encoding {quoted(reading.encoding)}. Try 'cp1252'."
        ) from error
    except UnicodeError as error:
        raise InputError(
            f"The file is not {reading.encoding} text throughout. Choose another encoding."
        ) from error
    data = data.rstrip(b"\x1a\x00")
    if re.search(rb"[\x00-\x08]", data[:_HEAD]) or re.match(
        rb"\s*(%PDF|<[?!a-zA-Z]+[ >]\S.*\n?\s*<|[\[{]\s*[{\"])", data[:200]
    ):
        raise InputError(
            "The file is not a table in a format that ivcore reads. Save it as CSV, Excel, "
            "Stata, SPSS, SAS, Parquet or R data."
        )
    return data


def _encoding(data: bytes, reading: Reading) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[offset:2000:2].count(0) > 0.3 * len(data[:2000]) and not data[
            1 - offset : 2000 : 2
        ].count(0):
            return encoding
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        text = data[:_HEAD].decode(errors="replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 3 * text.count("\ufffd"):
            reading.notes.append(
                "The file is UTF-8 but for a few damaged letters, shown as \ufffd."
            )
            return "utf-8"
        # Judge on the words alone: the digits around them say nothing about the code page.
        words = b" ".join(
            dict.fromkeys(w for w in re.split(rb"[,;\t\r\n]", data[:_HEAD]) if not w.isascii())
        )
        foreign = re.search(rb"[\x80-\xff]{3}", words) or re.search(
            rb"[\x81\x8d\x8f\x90\x9d\xb3\xb9]", words
        )
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best() if foreign else None
        guess = (
            best.encoding
            if best
            else "latin-1"
            if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data)
            else "cp1252"
        )
        reading.notes.append(
            f"The file is not Unicode, and was read as {guess}. That affects no number, but if "
            "letters look wrong, choose another encoding."
        )
        return guess
    return "utf-8"


def _tabbed(data: bytes) -> bytes:
    """Runs of spaces outside quotes, as single tabs."""
    parts = data.split(b'"')
    parts[::2] = [re.sub(rb"[ \t]+", b"\t", part) for part in parts[::2]]
    return re.sub(rb"\t?([\r\n])\t?", rb"\1", b'"'.join(parts)).strip(b"\t")


def _first_rows(head: bytes, separator: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, trimmed, and the byte at which each ends."""
    lines = head.splitlines(keepends=True)[: -1 if len(head) >= _HEAD and b"\n" in head else None]
    reader = csv.reader(
        (line.decode(errors="ignore") for line in lines),
        delimiter=separator,
        skipinitialspace=separator != "\t",
    )
    rows, ends, read, end = [], [], 0, 0
    try:
        for row in islice(reader, SAMPLE):
            end += sum(map(len, lines[read : reader.line_num]))
            read = reader.line_num
            rows.append([cell.strip() for cell in row])
            ends.append(end)
    except csv.Error as error:
        raise InputError(
            f"Line {read + 1} has a quotation mark that is never closed, or a huge cell."
        ) from error
    return rows, ends


def _regularity(data: bytes, separator: str) -> float:
    """The share of rows that a separator cuts into the usual number of fields."""
    head = b"".join(data[:_HEAD].splitlines(keepends=True)[: 2 * SAMPLE])
    try:
        rows = _first_rows(*((_tabbed(head), "\t") if separator == " " else (head, separator)))[0]
    except InputError:
        return 0.0
    rows = [row for row in rows if any(row)]
    if (width := usual_width(rows)) < 2:
        return 0.01 * (separator == ",")
    top = next(i for i, row in enumerate(rows) if len(row) >= width - 1 and len(row) > 1)
    regular = sum(len(row) == width for row in rows) + (len(rows[top]) == width - 1)
    # Words and decimal commas make spaces and commas look like separators, so they must do better.
    return regular / len(rows) - 0.05 * (separator == " ") - 0.001 * (separator == ",")


def _columns(body: memoryview, separator: str, width: int, reading: Reading) -> list[Any]:
    if not re.search(rb"\S", body):
        raise InputError(
            "The file has a header but no rows. Choose a file with data below its header."
        )
    strays: list[Any] = []

    def on_stray(row: Any) -> str:
        if not row.text.strip(f" \t{separator}") or row.text.startswith("#"):
            return "skip"
        strays.append(row)
        return "skip" if row.actual_columns == 1 and len(strays) < 10 else "error"

    mark = re.escape(separator.encode())
    if separator != "\t" and re.search(mark + rb' +"', body[:_HEAD]):
        body = memoryview(re.sub(rb'("(?:[^"]|"")*")|(' + mark + rb') +(?=")', rb"\1\2", body))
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
            raise InputError(_OPEN_QUOTE) from error
        table = None
    foot = bytes(body[-8000:]).decode(errors="ignore").split()
    words = " ".join(row.text for row in strays).split()
    if table is None or (
        words and (foot[-len(words) :] != words or not any(map(str.isalpha, "".join(words))))
    ):
        row = strays[0]
        raise InputError(
            f"Row {row.number:,} of the data ({quoted(row.text)}) has {row.actual_columns} fields "
            f"where the others have {width}. Correct that line, or choose another separator."
        )
    reading.notes += [f"A line below the table was skipped: {quoted(row.text)}." for row in strays]
    # An open quote in the last column swallows the rows below it without breaking the count.
    if table.num_rows and re.search(rf"[\r\n].*{mark.decode()}.*[\r\n]\Z", table[-1][-1].as_py()):
        raise InputError(_OPEN_QUOTE)
    return list(table.columns)
