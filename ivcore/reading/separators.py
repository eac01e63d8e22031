"""What separates the fields of a text file, judged from its first rows."""

import csv
from itertools import islice

from ivcore.errors import InputError
from ivcore.reading.cells import looks_numeric
from ivcore.reading.layout import SAMPLE, usual_width
from ivcore.reading.options import SEPARATORS

HEAD = 2**22


def detect_separator(data: bytes, skip: int) -> str:
    head = b"".join(data[:HEAD].splitlines(keepends=True)[: skip + 2 * SAMPLE])
    return max(SEPARATORS, key=lambda separator: _merit(head, separator, skip))


def _merit(head: bytes, separator: str, skip: int) -> float:
    """The share of rows cut into the usual number of fields, and a little for yielding numbers."""
    cut = (tabbed(head), "\t") if separator == " " else (head, separator)
    try:
        rows = [row for row in first_rows(*cut, skip)[0][skip:] if any(row)]
    except InputError:
        return 0.0
    if (width := usual_width(rows)) < 2:
        return 0.01 if separator == "," else 0.0
    top = next(row for row in rows if len(row) >= max(width - 1, 2))
    regular = sum(len(row) == width for row in rows) + (len(top) == width - 1)
    kinds = looks_numeric([cell for row in rows[-10:] for cell in row[:50]])
    numbers = 1 - kinds.count(False) / len(kinds)
    # Words and decimal commas make spaces and commas look like separators, so they must do better.
    handicap = {" ": 0.05, ",": 0.001}.get(separator, 0.0)
    return regular / len(rows) * (1 + 0.2 * numbers) - handicap


def tabbed(data: bytes) -> bytes:
    """Runs of spaces outside quotes, as single tabs."""
    done, inside, start = [], 0, 0
    while start < len(data):
        end = data.find(b"\n", start + HEAD) + 1 or len(data)
        parts = data[start:end].split(b'"')
        outside = b'"'.join(parts[inside::2]).replace(b" ", b"\t")
        while b"\t\t" in outside:
            outside = outside.replace(b"\t\t", b"\t")
        for stop in (b"\n", b"\r"):
            outside = outside.replace(b"\t" + stop, stop).replace(stop + b"\t", stop)
        if parts[inside::2]:
            parts[inside::2] = outside.split(b'"')
        done.append(b'"'.join(parts).strip(b"\t"))
        inside, start = (inside + len(parts) - 1) % 2, end
    return b"".join(done)


def first_rows(data: bytes, separator: str, skip: int) -> tuple[list[list[str]], list[int]]:
    """The rows to skip and a sample of those below, trimmed, and the byte at which each ends."""
    lines = data[:HEAD].splitlines(keepends=True)
    if len(data) > HEAD and len(lines) > 1:
        lines.pop()
    reader = csv.reader(
        (line.decode(errors="ignore") for line in lines),
        delimiter=separator,
        skipinitialspace=separator != "\t",
    )
    rows, ends, read, end = [], [], 0, 0
    try:
        for row in islice(reader, skip + SAMPLE):
            end += sum(map(len, lines[read : reader.line_num]))
            read = reader.line_num
            rows.append([cell.strip() for cell in row])
            ends.append(end)
    except csv.Error as error:
        raise InputError(
            f"Line {read + 1} has a quotation mark that is never closed, or a cell of over "
            f"{csv.field_size_limit():,} letters. Correct that line."
        ) from error
    return rows, ends
