"""Where the table lies in a grid of cells: titles above it, its header, and notes below."""

import re
from collections import Counter
from itertools import takewhile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ivcore.errors import InputError, agreeing, counted, listed, quoted
from ivcore.reading.cells import looks_numeric
from ivcore.reading.options import AmbiguousFileError, Reading

SAMPLE = 200
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average)( ?\(.*\))?:?", re.I)
_STATISTIC = re.compile(r"(n|count|min|max|minimum|maximum|median|sd|se|std\.?( ?dev\.?)?):?", re.I)
_MOST_FOOT_ROWS = 20


def usual_width(rows: list[list[str]]) -> int:
    counts = Counter(len(row) for row in rows if any(row))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_header(rows: list[list[str]], reading: Reading) -> tuple[list[str], int]:
    """From the first rows of the grid: the column names, and how many rows precede the data."""
    if not any(map(any, rows)):
        raise InputError("The file is empty. Choose a file with a header and rows of data.")
    if reading.skip is None:
        reading.skip = _titles(rows, usual_width(rows), reading)
    start = next((i for i in range(reading.skip, len(rows)) if any(rows[i])), None)
    if start is None:
        raise InputError(f"Nothing is left after skipping {reading.skip:,} lines. Skip fewer.")
    if titles := [" ".join(filter(None, row)) for row in rows[:start] if any(row)]:
        reading.add_note(
            "lines_above_skipped", f"Lines above the table were skipped: {listed(titles, 3)}."
        )
    below = [i for i in range(start + 1, len(rows)) if any(rows[i])]
    first, body = rows[start], [rows[i] for i in below]
    width = usual_width(body) or len(first)
    if any(first[width:]):
        width = len(first)
    if reading.header is None:
        reading.header = _is_header(first, body, width)
    if not reading.header:
        reading.add_note("no_header", "There is no header, so the columns are named by position.")
        return [""] * width, start
    for i in below[: _subheadings(body, width)]:
        reading.add_note(
            "subheading_skipped", f"A line below the header was skipped: {listed(rows[i], 4)}."
        )
        start = i
    if not any(any(row[len(first) : width]) for row in body):
        return (first + [""] * width)[:width], start + 1
    return _short_header(first, body, width, reading), start + 1


def _subheadings(body: list[list[str]], width: int) -> int:
    """How many rows of units or descriptions there are: words where all below have numbers."""
    numeric = _numeric_columns(body[2:], width)
    for count, row in enumerate(body[:2]):
        if len(row) != width:
            return count
        kinds = looks_numeric([row[j] for j in numeric])
        worded = False in kinds or any(row[j] == "-" for j in numeric)
        filled = [j for j, cell in enumerate(row) if cell]
        if True in kinds or not worded or _recur(row, filled, body[2:]):
            return count
    return len(body[:2])


def _recur(row: list[str], columns: list[int], body: list[list[str]]) -> int:
    """In how many of `columns` the row's cell stands again in the body."""
    return sum(any(other[j : j + 1] == [row[j]] for other in body) for j in columns)


def _short_header(
    first: list[str], body: list[list[str]], width: int, reading: Reading
) -> list[str]:
    """The column names, where the header has fewer than the rows have fields.

    R leaves out the name of its first column, which holds a different name for every row.
    """
    mismatch = f"The header has {len(first)} names but the rows have {width} fields."
    if len(first) == width - 1 and reading.row_names is None:
        distinct = len({row[0] for row in body}) == len(body)
        # An ID column and a decimal comma without quotes would look the same.
        if distinct and (reading.separator != "," or not _may_be_cut_numbers(body, width)):
            reading.row_names = True
        else:
            raise AmbiguousFileError(
                f"{mismatch} If numbers hold the separator, save the file with another; otherwise "
                "one column has no name.",
                "row_names",
                {True: "The first column names the rows", False: "The last column has no name"},
            )
    if len(first) != width - 1:
        raise InputError(
            f"{mismatch} Check the separator, and that decimal commas in a comma-separated file "
            "are in quotes. If that line is a title, skip it."
        )
    if not reading.row_names:
        return [*first, ""]
    reading.add_note(
        "row_names",
        "The header is one name short, as R writes it: the first column names the rows.",
    )
    return ["row_name", *first]


def _may_be_cut_numbers(body: list[list[str]], width: int) -> bool:
    """Whether two neighbouring columns could be the halves of numbers such as 12,75."""
    rows = [row for row in body if len(row) == width]
    return any(
        all(re.fullmatch(r"-?\d+,\d+", f"{row[j - 1]},{row[j]}") for row in rows)
        for j in range(1, width)
    )


def _numeric_columns(body: list[list[str]], width: int) -> list[int]:
    cells = [cell for row in body[:40] for cell in (row + [""] * width)[:width]]
    kinds = looks_numeric(cells)
    return [j for j in range(width) if kinds[j::width].count(True) > kinds[j::width].count(False)]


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
    # Names right above the numbers are a header that is too short, which must not pass unseen.
    above = rows[start - 1] if start else [""]
    named = sum(map(bool, above)) > max(width / 2, 1) and not above[0].startswith("#")
    if named and True in looks_numeric(rows[start]):
        return start - 1
    if reading.header is not False and (below := _header_below_notes(rows, start, width)):
        return below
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


def _header_below_notes(rows: list[list[str]], start: int, width: int) -> int | None:
    """Where the header is, if the lines from `start` are notes that span the table."""
    lines = [i for i in range(start, len(rows)) if any(rows[i])]
    numeric = _numeric_columns([rows[i] for i in lines[len(lines) // 2 :]], width)

    def is_data(row: list[str]) -> bool:
        kinds = looks_numeric([row[j] for j in numeric if j < len(row)])
        return len(row) == width and not is_note(row) and kinds.count(True) > kinds.count(False)

    def is_note(row: list[str]) -> bool:
        """A label with its value, or a line that stops short of the others."""
        filled = sum(map(bool, row))
        return row[0].endswith(":") or (filled <= width / 2 and all(row[:filled]))

    above = list(takewhile(lambda i: not is_data(rows[i]), lines))
    if not numeric or len(above) == len(lines):
        return None
    body = [rows[i] for i in lines[len(above) :]]
    for k in range(len(above) - 1, 1, -1):
        row, before = rows[above[k]], [rows[i] for i in above[:k]]
        names = len(set(row[1:])) == width - 1 and set(looks_numeric(row[1:])) == {False}
        if (
            names
            and not is_note(row)
            and row not in before
            and not _recur(row, [*range(width)], body)
        ):
            noted = any(is_note(line) and False in looks_numeric(line) for line in before[1:])
            return above[k] if noted or k > 2 else None
    return None


def _is_header(first: list[str], body: list[list[str]], width: int) -> bool:
    kinds, numeric = looks_numeric(first), _numeric_columns(body, len(first))
    words = [j for j, kind in enumerate(kinds) if kind is False]
    numbers = [j for j, kind in enumerate(kinds) if kind]
    if not body or len(first) < width:
        return True
    if set(words) & set(numeric):
        # Years may be names, but a 0 or 1 above others like it is data beside a stray word.
        if not _recur(first, numbers, body) or len(words) > len(numbers):
            return True
    elif [cell for cell in first if cell] not in _counts(sum(map(bool, first))):
        again = _recur(first, words or numbers, body)
        if words and not numbers and not again:
            return True
        if again and (numbers or again == len(words)):
            return False
        if not words and not all(cell.isdigit() for cell in first):
            return False
    raise AmbiguousFileError(
        f"The first line ({listed(first, 4)}) could be the header or a row of data.",
        "header",
        {True: "It is the header", False: "It is data"},
    )


def _counts(size: int) -> list[list[str]]:
    """The names that programs give to columns by counting them."""
    return [[str(j + origin) for j in range(size)] for origin in (0, 1) if size > 2]


def unique_names(names: list[str], reading: Reading) -> list[str]:
    """Blank names get their position, and repeated ones a number."""
    final: dict[str, None] = {}
    taken, renamed = set(names), []
    for position, name in enumerate(names, 1):
        base = unique = name or f"column_{position}"
        copy = 1
        while unique in final or (unique != name and unique in taken):
            copy += 1
            unique = f"{base} ({copy})"
        final[unique] = None
        if name and unique != name:
            renamed.append(unique)
    if renamed:
        reading.add_note(
            "repeated_names", f"Repeated column names were numbered: {listed(renamed)}."
        )
    return list(final)


def data_rows(columns: list[pa.Array], names: list[str], reading: Reading) -> np.ndarray:
    """Which rows are data: not blank, the header again, or a note or total at the foot."""
    rows = len(columns[0])
    filled, as_header = np.zeros(rows, bool), np.ones(rows, bool)
    for column, name in zip(columns, names, strict=True):
        if filled.all() and not as_header.any():
            break
        trimmed = pc.utf8_trim_whitespace(column)
        filled |= pc.not_equal(trimmed, "").to_numpy(zero_copy_only=False)
        as_header &= pc.equal(trimmed, name).to_numpy(zero_copy_only=False)
    if True in looks_numeric(names) and False not in looks_numeric(names):
        as_header[:] = False  # under a header of numbers, the same numbers are data
    keep = filled & ~as_header
    if repeats := int((as_header & filled).sum()):
        reading.add_note(
            "repeated_header",
            f"The header is repeated {counted(repeats, 'more time')}, and "
            f"{agreeing(repeats, 'that line was', 'those lines were')} skipped.",
        )
    for i, lead in _foot(columns, np.flatnonzero(keep)[:0:-1][:_MOST_FOOT_ROWS].tolist()):
        keep[i] = False
        reading.add_note(
            "line_below_skipped", f"A line below the table was skipped: {quoted(lead)}."
        )
    return keep


def _foot(columns: list[pa.Array], upwards: list[int]) -> list[tuple[int, str]]:
    """The notes and summaries that end the table, each with its first words."""
    lines, end, summarised = [], 0, False
    for i in upwards:
        cells = [(column, column[i]) for column in columns if column[i].as_py().strip()]
        column, cell = cells[0]
        lead = cell.as_py().strip()
        if looks_numeric([lead]) != [False] or pc.sum(pc.equal(column, cell)).as_py() > 1:
            break
        summary, note = _SUMMARY.fullmatch(lead), len(cells) == 1 and len(columns) > 2
        if not (summary or note or _STATISTIC.fullmatch(lead)):
            break
        lines.append((i, lead))
        # "Max" may be a person, unless a mean or a total stands with it.
        summarised = summarised or bool(summary)
        if summarised or (note and end == len(lines) - 1):
            end = len(lines)
    return lines[:end][::-1]


def assemble(columns: dict[str, pd.Series], names: list[str], reading: Reading) -> pd.DataFrame:
    """The table, without a last row of sums, or columns that have neither a name nor a value."""
    pairs = zip(columns.items(), names, strict=True)
    kept = {unique: column for (unique, column), name in pairs if name or column.notna().any()}
    table = pd.DataFrame(kept, copy=False)
    numeric = (column.to_numpy(float) for column in kept.values() if column.dtype.kind in "if")
    sums = [
        _ends_in_its_sum(values) for values in numeric if values.size and not np.isnan(values[-1])
    ]
    if sum(sums) >= max(2, len(sums) / 2):
        reading.add_note(
            "sums_skipped", "The last line holds the sums of the others, and was skipped."
        )
        return table.iloc[:-1]
    return table


def _ends_in_its_sum(values: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        close = abs(np.nansum(values[:-1]) - values[-1]) < 1e-4 * abs(values[-1])
    return bool(close and (np.abs(values[:-1]) > 0).sum() >= 5)
