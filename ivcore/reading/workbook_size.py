"""What a workbook would take in memory, found before the parser spends it."""

import io
import re
import zipfile
from collections.abc import Iterator

import numpy as np

from ivcore import limits
from ivcore.errors import InputError
from ivcore.reading.archives import measure, open_member
from ivcore.reading.options import check_count, check_size

# Cells that hold only formatting close at once, and are not laid out.
_PLACE = re.compile(rb"""[<:]c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_CELL = re.compile(rb"[<:]c[\s>]")
_SHARED = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_CELLS = "cells for a workbook"
_LOCKED = "The workbook is protected by a password. Save a copy without one."


def check_workbook(archive: zipfile.ZipFile) -> None:
    size = 0
    for info in archive.infolist():
        size = measure(open_member(archive, info), size)
    parts = [name for name in archive.namelist() if name.endswith(".xml")]
    lengths = [
        length
        for name in parts
        if name.lower().endswith("sharedstrings.xml")
        for length in _text_lengths(archive, name)
    ]
    # The last entry serves references to a text that is not there.
    shared, size = np.array([*lengths, 0]), 0
    for name in parts:
        rows = columns = cells = 0
        for block in _blocks(archive, name, rb"</(?:\w+:)?c>"):
            cells += len(_CELL.findall(block))
            check_count(cells, limits.MOST_WORKBOOK_CELLS, _CELLS)
            if places := _PLACE.findall(block):
                letters, numbers = map(set, zip(*places, strict=True))
                rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column, letters))
                check_extent(rows, columns)
            # The parser copies a shared text into every cell that refers to it.
            uses = np.array(list(map(int, _SHARED.findall(block))), int)
            check_size(size=(size := size + int(shared.take(uses, mode="clip").sum())))


def check_old_workbook(data: bytes) -> None:
    """Refuse too large an .xls. The parser lays out all sheets at once, but xlrd one at a time."""
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(_LOCKED)
    cells = size = 0
    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    try:
        with xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options) as book:
            for k in range(book.nsheets):
                sheet = book.sheet_by_index(k)
                cells += sheet.nrows * sheet.ncols
                check_count(cells, limits.MOST_WORKBOOK_CELLS, "cells spanned by all its sheets")
                for i in range(sheet.nrows):
                    size += sum(len(cell) for cell in sheet.row_values(i) if type(cell) is str)
                check_size(size=size)
                book.unload_sheet(k)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if "encrypted" in str(error):
            raise InputError(_LOCKED) from error
        if "Can't find workbook" in str(error):
            raise InputError(
                "This office file is not a workbook. Save the table as CSV."
            ) from error
        # The parser is more forgiving than xlrd, and says for itself what it cannot read.


def check_extent(rows: int, columns: int) -> None:
    """Refuse a sheet that spans too many cells, since one far-off cell could take all memory."""
    if rows * columns > limits.MOST_WORKBOOK_CELLS:
        raise InputError(
            f"A sheet spans {rows:,} rows by {columns:,} columns or more, over the limit of "
            f"{limits.MOST_WORKBOOK_CELLS:,} {_CELLS}. Delete stray cells, or save it as CSV."
        )


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))


def _text_lengths(archive: zipfile.ZipFile, name: str) -> Iterator[int]:
    count, end = 0, rb"</(?:\w+:)?si>|<(?:\w+:)?si/>"
    for block in _blocks(archive, name, end):
        texts = re.split(end, block)[:-1]
        check_count(count := count + len(texts), limits.MOST_WORKBOOK_CELLS, _CELLS)
        yield from map(len, texts)


def _blocks(archive: zipfile.ZipFile, name: str, end: bytes) -> Iterator[bytes]:
    """A part's text, in blocks that each stop after an `end` tag where there is one."""
    rest, last = b"", re.compile(rb"(?s:.*)(?:" + end + rb")")
    with archive.open(name) as stream:
        while block := stream.read(2**22):
            last_tag = last.match(block)
            cut = last_tag.end() if last_tag else len(block)
            yield rest + block[:cut]
            rest = block[cut:]
    yield rest
