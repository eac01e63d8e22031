"""Where the table lies in a grid of cells: titles above it, its header, and notes below."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ivcore.errors import InputError, listed, quoted, whole_number
from ivcore.reading.cells import looks_numeric
from ivcore.reading.options import AmbiguousFileError, Reading

SAMPLE = 200
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


def usual_width(rows: list[list[str]]) -> int:
    counts = Counter(len(row) for row in rows if any(row))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_header(rows: list[list[str]], reading: Reading) -> tuple[list[str], int]:
    """From the first rows of the grid: the column names, and how many rows precede the data."""
    if not any(map(any, rows)):
        raise InputError("The file is empty. Choose a file with a header and rows of data.")
    width = usual_width(rows)
    if reading.skip is None:
        reading.skip = _titles(rows, width, reading)
    start = whole_number(reading.skip, "skip", 0, len(rows) - 1)
    while start < len(rows) - 1 and not any(rows[start]):
        start += 1
    if titles := [" ".join(filter(None, row)) for row in rows[:start] if any(row)]:
        reading.notes.append(f"Lines above the table were skipped: {listed(titles, 3)}.")
    first, body = rows[start], [row for row in rows[start + 1 :] if any(row)]
    width = usual_width(body) if body and usual_width(body) > len(first) else len(first)
    if len(first) > usual_width(body) > 0 and not any(first[usual_width(body) :]):
        width = usual_width(body)
    if reading.header is None:
        reading.header = len(first) < width or _is_header(first, body)
    if not reading.header:
        reading.notes.append("There is no header, so the columns are named by position.")
        return [""] * width, start
    numeric = _numeric_columns(body[1:], width) if len(body) > 2 and len(body[0]) == width else []
    kinds = looks_numeric([body[0][j] for j in numeric])
    if kinds.count(False) > 1 and True not in kinds:
        reading.notes.append(f"A line of units below the header was skipped: {listed(body[0], 4)}.")
        start = rows.index(body[0], start + 1)
    if len(first) == width - 1 and any(row[-1] for row in body):
        reading.notes.append(
            "The header is one name short, as R writes it: the first column names the rows."
        )
        return ["row_name", *first], start + 1
    if any(cell for row in body for cell in row[len(first) :]) and width > len(first):
        raise InputError(
            f"The header has {len(first)} names but the rows have {width} fields. Check the "
            "separator, and that decimal commas in a comma-separated file are in quotes."
        )
    return (first + [""] * width)[:width], start + 1


def _numeric_columns(body: list[list[str]], width: int) -> list[int]:
    columns = [looks_numeric([row[j] for row in body[:40] if j < len(row)]) for j in range(width)]
    return [j for j, kinds in enumerate(columns) if kinds.count(True) > kinds.count(False)]


def _titles(rows: list[list[str]], width: int, reading: Reading) -> int:
    """How many rows to skip: blank ones, comments, and words that do not span the table."""
    filled = max(sum(map(bool, row)) for row in rows if len(row) == width)

    def is_title(row: list[str]) -> bool:
        count = sum(map(bool, row))
        narrow = count < min(2, filled) or count <= filled / 2 or len(row) < width - 1
        return (
            not count
            or (narrow and False in looks_numeric(row))
            or (row[0][:1] == "#" and len(row) != width)
        )

    start = next((i for i, row in enumerate(rows) if not is_title(row)), 0)
    rest = [i for i in range(start + 1, len(rows)) if any(rows[i])]
    if len(rest) > 2 and reading.header is not False:
        second, numeric = rows[rest[0]], _numeric_columns([rows[i] for i in rest[1:]], width)
        kinds = looks_numeric(second)
        words = True not in kinds and kinds.count(False) >= filled - 1
        if len(numeric) > 1 and words and second != rows[start] and len(set(second)) == len(second):
            if len(rows[start]) < len(second) or rest[0] > start + 1:
                return rest[0]
            raise AmbiguousFileError(
                "Two lines of words stand above the numbers, and either could be the header.",
                "skip",
                {i: f"Line {i + 1}: {listed(rows[i], 4)}" for i in (start, rest[0])},
            )
    return start


def _is_header(first: list[str], body: list[list[str]]) -> bool:
    kinds, numeric = looks_numeric(first), _numeric_columns(body, len(first))
    if not body or any(kinds[j] is False for j in numeric):
        return True
    words = [j for j, kind in enumerate(kinds) if kind is False]
    recurring = any(j < len(row) and row[j] == first[j] for j in words for row in body)
    counting = len(first) > 2 and [cell for cell in first if cell] == [
        str(j) for j in range(sum(map(bool, first)))
    ]
    if not counting and (recurring or not words):
        return False
    if not counting and True not in kinds:
        return True
    raise AmbiguousFileError(
        f"The first line ({listed(first, 4)}) could be the header or a row of data.",
        "header",
        {True: "It is the header", False: "It is data"},
    )


def unique_names(names: list[str], reading: Reading) -> list[str]:
    """Blank names get their position, and repeated ones a number."""
    taken, final, renamed = set(names), {}, []
    for position, name in enumerate(names, 1):
        base = own = name or f"column_{position}"
        copy = 1
        while own in final or (own != name and own in taken):
            copy += 1
            own = f"{base} ({copy})"
        final[own] = None
        renamed += [own] * bool(name and own != name)
    if renamed:
        reading.notes.append(f"Repeated column names were numbered: {listed(renamed)}.")
    return list(final)


def data_rows(columns: list[pa.Array], names: list[str], reading: Reading) -> np.ndarray:
    """Which rows are data: not blank, the header again, or a note or total at the foot."""
    rows = len(columns[0])
    filled, as_header = np.zeros(rows, int), np.ones(rows, bool)
    for column, name in zip(columns, names, strict=True):
        trimmed = pc.utf8_trim_whitespace(column)
        filled += pc.not_equal(trimmed, "").to_numpy(zero_copy_only=False)
        if as_header.any():
            as_header &= pc.equal(trimmed, name).to_numpy(zero_copy_only=False)
    keep = (filled > 0) & ~as_header
    if repeats := int((as_header & (filled > 0)).sum()):
        reading.notes.append(
            f"The header is repeated {repeats} more times, and those lines were skipped."
        )
    for i in np.flatnonzero(keep)[:0:-1][:10]:
        cells = [column[int(i)].as_py().strip() for column in columns]
        j, lead = next((j, cell) for j, cell in enumerate(cells) if cell)
        if looks_numeric([lead]) != [False]:
            break
        once = pc.sum(pc.equal(columns[j], columns[j][int(i)])).as_py() == 1
        if not (once and (_SUMMARY.fullmatch(lead) or (filled[i] == 1 and len(columns) > 2))):
            break
        keep[i] = False
        reading.notes.append(f"A line below the table was skipped: {quoted(lead)}.")
    return keep


def assemble(columns: dict[str, pd.Series], names: list[str]) -> pd.DataFrame:
    """The table, without columns that have neither a name nor a value."""
    pairs = zip(columns.items(), names, strict=True)
    return pd.DataFrame(
        {own: column for (own, column), name in pairs if name or column.notna().any()}
    )
