import csv
import io

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.outputs import spreadsheets
from tests.views.awkward import RULES
from ui.render.spreadsheets import to_csv, to_excel


def test_excel_holds_names_as_text_and_results_as_numbers(awkward):
    book = openpyxl.load_workbook(io.BytesIO(to_excel(spreadsheets(awkward))))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    assert {"Best for the budget", "Budget frontier", "Projection"} < set(book.sheetnames)
    header, *rows = book["Rules"].values
    assert [row[0] for row in rows] == ["Today", "Nobody", "Everybody", *RULES]
    outcomes = [awkward.fit.tmle(rule).value for rule in awkward.rules().values()]
    assert [row[header.index("outcome")] for row in rows] == pytest.approx(outcomes)


@given(st.text("=+-@\t\r\n \"',;a1é", min_size=1), st.floats(allow_nan=False, allow_infinity=False))
def test_no_csv_cell_starts_a_formula_and_numbers_stay_numbers(name, number):
    table = pd.DataFrame({name: [number], "text": [name]}, pd.Index([name], name=name + "x"))
    head, row = csv.reader(io.StringIO(to_csv(table).decode("utf-8-sig"), newline=""))
    assert float(row[1]) == number
    for cell in (head[1], row[0], row[2]):
        assert cell in (name, "'" + name)
        assert not cell.lstrip().startswith(tuple("=+-@"))
