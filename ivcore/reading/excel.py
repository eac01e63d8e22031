"""Excel workbooks."""

import io
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import CalamineWorkbook

from ivcore.errors import InputError
from ivcore.reading.archives import measure
from ivcore.reading.cells import convert
from ivcore.reading.layout import SAMPLE, assemble, data_rows, find_header, unique_names
from ivcore.reading.options import Reading, check_size

_MOST_CELLS = 20_000_000


def read_excel(data: bytes, reading: Reading) -> pd.DataFrame:
    if data.startswith(b"PK"):
        _check_extent(zipfile.ZipFile(io.BytesIO(data)))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    filled = [name for name in book.sheet_names if book.get_sheet_by_name(name).height]
    grid = book.get_sheet_by_name(reading.choose_sheet(filled, "sheet")).to_python()
    names, start = find_header(
        [[_text(cell).strip() for cell in row] for row in grid[:SAMPLE]], reading
    )
    if start == len(grid):
        raise InputError("The sheet has a header but no rows. Choose a sheet with data.")
    raw = [np.array(column, object) for column in zip(*grid[start:], strict=True)]
    texts = [pa.array([_text(cell) for cell in column], pa.string()) for column in raw]
    keep = data_rows(texts, names, reading)
    cells = dict(zip(unique_names(names, reading), (column[keep] for column in raw), strict=True))
    # A number that Excel stored as one needs no decimal mark, so only the text is converted.
    words = {
        name: pa.array([cell if isinstance(cell, str) else None for cell in column], pa.string())
        for name, column in cells.items()
    }
    columns = {name: _merged(cells[name], read) for name, read in convert(words, reading).items()}
    return assemble(columns, names)


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _merged(cells: np.ndarray, read: pd.Series) -> pd.Series:
    """A column's stored values together with what its text was read as."""
    stored = np.array([not isinstance(cell, str) for cell in cells], bool)
    if not stored.any():
        return read
    if read.dtype.kind in "fi" and all(isinstance(cell, int | float) for cell in cells[stored]):
        numbers = pd.Series(np.where(stored, cells, read).astype(float))
        whole = numbers.abs().lt(2**53).all() and not (numbers % 1).any()
        return numbers.astype("int64") if whole else numbers
    if read.isna().all() and all(hasattr(cell, "year") for cell in cells[stored]):
        return pd.to_datetime(pd.Series(np.where(stored, cells, None)))
    return pd.Series(
        np.where(stored, [_text(cell) for cell in cells], read.astype(object)), dtype="str"
    )


def _check_extent(archive: zipfile.ZipFile) -> None:
    """The parser lays a sheet out whole, so one far-off cell in a tiny file could take all memory."""
    size = 0
    for info in archive.infolist():
        size = measure(archive.open(info), size)
    for name in archive.namelist():
        if not name.endswith(".xml"):
            continue
        rows, columns, tail = 0, 0, b""
        with archive.open(name) as stream:
            while block := stream.read(2**22):
                # Cells that hold only formatting close at once, and are not laid out.
                found = re.findall(
                    rb"""[<:]c\s[^>]*?r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""", tail + block
                )
                for letters in {letters for letters, _ in found}:
                    columns = max(
                        columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1]))
                    )
                rows, tail = max([rows, *(int(row) for _, row in found)]), block[-200:]
        check_size(rows, columns)
        if rows * columns > _MOST_CELLS:
            raise InputError(
                f"A sheet spans {rows:,} rows by {columns:,} columns, over the limit of "
                f"{_MOST_CELLS:,} cells for a workbook. Delete stray cells, or save it as CSV."
            )
