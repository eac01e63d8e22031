"""A file's table as it was typed, for handing its rows back to their owner."""

import csv
import re
from collections.abc import Mapping
from contextlib import suppress
from io import BytesIO, StringIO
from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError
from ivcore.reading.archives import unpack
from ivcore.reading.encoding import as_utf8
from ivcore.reading.options import Reading
from ivcore.reading.separators import tabbed
from ivcore.reading.table import read_table

_PADDED = r"[0+]\d+"


def as_written(data: bytes, table: pd.DataFrame) -> pd.DataFrame:
    """A file's table with its cells as typed: 007 keeps its zeros, and -99 or NA is not blanked."""
    how = table.attrs["reading"]
    same = ("member", "sheet", "encoding", "separator", "decimal", "skip", "header", "labels")
    with suppress(InputError):
        whole = read_table(BytesIO(data), missing=[], **{name: how[name] for name in same})
        table = whole if whole.shape == table.shape else table
    table = table.copy(deep=False)
    if how["format"] not in ("text", "Excel"):
        return table
    numeric = [name for name, dtype in table.dtypes.items() if dtype.kind in "if"]
    # The reader skips titles, notes and empty columns, so a column is known by its numbers.
    for place, cells in _padded_columns(data, Reading(**{name: how[name] for name in same}), how):
        cells = cells[(numbers := pd.to_numeric(cells, errors="coerce")).notna()]
        for name in sorted(numeric, key=lambda name: abs(table.columns.get_loc(name) - place)):
            filled = table[name].dropna()
            if np.array_equal(filled, numbers.dropna()[: len(filled)]) and len(filled):
                table[name] = pd.Series(cells.to_numpy()[: len(filled)], filled.index, "str")
                numeric.remove(name)
                break
    for name in numeric:  # so that a gap does not turn the ID 12 into 12.0
        if table[name].hasnans and table[name].abs().max() < 2**53:
            table[name] = table[name].astype("float" if (table[name] % 1).any() else "Int64")
    return table


def _padded_columns(data: bytes, reading: Reading, how: Mapping[str, Any]) -> list[Any]:
    """The place and cells of each column that has a number with a 0 or a + in front."""
    data, skip = unpack(data, reading), (reading.skip or 0) + bool(reading.header)
    if how["format"] == "Excel":
        grid = pd.read_excel(
            BytesIO(data), reading.sheet or 0, header=None, dtype=str, engine="calamine"
        )[skip:]
    else:
        data = re.sub(rb'^"?sep=."?\r?\n', b"", as_utf8(data, reading))
        separator = reading.separator or ","
        data, separator = (tabbed(data), "\t") if separator == " " else (data, separator)
        text, edge = data.decode(errors="replace"), rf'[\s"{re.escape(separator)}]'
        if not re.search(rf"{edge}{_PADDED}{edge}", f" {text} "):
            return []
        rows = csv.reader(StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        grid = pd.DataFrame(list(rows)[skip:])
    columns = [grid[name].astype("str").str.strip() for name in grid]
    return [(j, cells) for j, cells in enumerate(columns) if cells.str.fullmatch(_PADDED).any()]
