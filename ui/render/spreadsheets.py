"""Tables as files. No cell is ever a formula."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import pandas as pd

from ui.escaping import csv_cell


def to_csv(table: pd.DataFrame, index: bool = True) -> bytes:
    """With any `index` as the first column, and a byte-order mark so that Excel reads UTF-8."""
    flat = table.reset_index(drop=not index, allow_duplicates=True)
    for place, kind in enumerate(flat.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            flat.isetitem(place, flat.iloc[:, place].astype(object).map(csv_cell))
    flat.columns = pd.Index([csv_cell(name) for name in flat.columns])
    return flat.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    # XlsxWriter takes any text between these tags for its own markup, unless it comes in pieces.
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


def to_excel(sheets: Mapping[str, pd.DataFrame], index: bool = True) -> bytes:
    """A sheet for each table. The sheets' names are ours, and not the user's."""
    import xlsxwriter  # which the first page can do without

    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in sheets.items():
            sheet, flat = (
                book.add_worksheet(name),
                table.reset_index(drop=not index, allow_duplicates=True),
            )
            for column, title in enumerate(flat.columns):
                _write_text(sheet, 0, column, str(title), bold)
            for row, cells in enumerate(flat.itertuples(index=False, name=None), 1):
                for column, cell in enumerate(cells):
                    if pd.api.types.is_number(cell) and abs(cell) < float("inf"):
                        sheet.write_number(row, column, cell)
                    elif not pd.isna(cell):
                        _write_text(sheet, row, column, str(cell))
            sheet.freeze_panes(1, 1)
            sheet.autofit()
    return file.getvalue()
