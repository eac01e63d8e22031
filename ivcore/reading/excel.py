"""Excel workbooks."""

import io
import zipfile
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import CalamineWorkbook

from ivcore.arrays import Array
from ivcore.errors import InputError, listed, quoted
from ivcore.limits import FEWEST_ROWS
from ivcore.reading.cells import convert
from ivcore.reading.layout import SAMPLE, assemble, data_rows, find_header, unique_names
from ivcore.reading.options import Reading, check_size
from ivcore.reading.times import hours, seconds_of
from ivcore.reading.workbook_size import check_extent, check_old_workbook, check_workbook


def read_excel(data: bytes, reading: Reading) -> pd.DataFrame:
    if data.startswith(b"PK"):
        check_workbook(zipfile.ZipFile(io.BytesIO(data)))
    else:
        check_old_workbook(data)
    sheet = _sheet(CalamineWorkbook.from_filelike(io.BytesIO(data)), reading)
    check_size(columns=sheet.width)
    check_extent(sheet.height, sheet.width)
    grid = np.array(sheet.to_python(), object)
    # `skip` counts rows as Excel numbers them, the empty ones at the top included.
    above, left = sheet.start
    grid = np.vstack([np.full((above, sheet.width), "", object), grid]) if above else grid
    merges = sheet.merged_cell_ranges or []
    del sheet
    sample = grid[: (reading.skip or above) + SAMPLE]
    names, start = find_header([[_text(cell).strip() for cell in row] for row in sample], reading)
    if start == len(grid):
        raise InputError("The sheet has a header but no rows. Choose a sheet with data.")
    _fill_merged(grid, [(a, b, j - left) for (a, j), (b, _) in merges if start <= a < b], reading)
    raw = grid[start:, : len(names)].T
    keep = data_rows([_texts(column) for column in raw], names, reading)
    cells = dict(zip(unique_names(names, reading), (column[keep] for column in raw), strict=True))
    read = convert(((name, _words(column)) for name, column in cells.items()), reading)
    columns = {name: _merged(cells[name], read[name].rename(name), reading) for name in cells}
    return assemble(columns, names, reading)


def _sheet(book: CalamineWorkbook, reading: Reading) -> Any:
    """The sheet asked for, or the only one that is large enough to be a study."""
    filled, large, kept = [], [], None
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if not sheet.height:
            continue
        filled.append(name)
        if sheet.height >= FEWEST_ROWS and sheet.width > 1:
            large.append(name)
        if name == reading.sheet or (reading.sheet is None and (large == [name] or kept is None)):
            kept = sheet
    if reading.sheet is None and len(large) == 1 and len(filled) > 1:
        reading.sheet = large[0]
        others = listed(name for name in filled if name not in large)
        reading.add_note(
            "chosen_sheet", f"Sheet {quoted(large[0])} was read: {others} cannot hold a study."
        )
    reading.choose_sheet(filled, "sheet")
    return kept


def _fill_merged(grid: Array, spans: list[tuple[int, int, int]], reading: Reading) -> None:
    """Copy the value of a cell that is merged down several rows, which only the first holds."""
    spans = [(top, end, j) for top, end, j in spans if top < len(grid) and 0 <= j < grid.shape[1]]
    for top, end, j in spans:
        grid[top : end + 1, j] = grid[top, j]
    if spans:
        reading.add_note(
            "merged_cells", "A cell merged over several rows was read as the value of each."
        )


def _text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _texts(cells: Array) -> Any:
    if set(map(type, cells)) == {float}:
        return pa.array(cells.astype(float)).cast(pa.string())
    return pa.array(map(_text, cells), pa.string())


def _words(cells: Array) -> Any:
    """The cells of text. A stored number needs no decimal mark, but a zero says what a dash is."""
    words = [cell if isinstance(cell, str) else "0" if cell == 0 else None for cell in cells]
    return pa.array(words, pa.string())


def _merged(cells: Array, read: pd.Series, reading: Reading) -> pd.Series:
    """A column's stored values together with what its text was read as."""
    stored = np.array([not isinstance(cell, str) for cell in cells], bool)
    if not stored.any():
        return read
    kinds = set(map(type, cells[stored]))
    if read.dtype.kind in "fi" and kinds <= {int, float, bool}:
        numbers = pd.Series(np.where(stored, cells, read).astype(float))
        whole = numbers.abs().lt(2**53).all() and not (numbers % 1).any()
        return numbers.astype("int64") if whole else numbers
    if read.isna().all() and all(issubclass(kind, date) for kind in kinds):
        return pd.to_datetime(pd.Series(cells).where(stored))
    if read.isna().all() and kinds <= {time, timedelta}:
        seconds = pd.Series(cells, name=read.name)[stored].map(seconds_of)
        return hours(seconds.reindex(read.index), reading)
    texts = np.array([_text(cell) for cell in cells], object)
    return pd.Series(np.where(stored, texts, read.astype(object)), dtype="str")
