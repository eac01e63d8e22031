"""Tables as LaTeX and Word, and the classical answers in every file."""

import io
import re
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pandas as pd
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.views.awkward import STRATA
from ui import files
from ui.blocks.columns import Amounts, Estimates, Keys, counts
from ui.blocks.table import Table
from ui.escaping import latex
from ui.render.latex import to_latex
from ui.render.paper import for_paper
from ui.render.spreadsheets import to_excel
from ui.render.word import to_docx

NAMES = ["[a] 50% & #1_{b} ~^ $x$ \\relax", "*--''", "é ≥ 5 \u041c 名\x07\x00\uffff", "<r>x</r>"]
GAIN = Estimates("Gain", Keys("gain", "se"))


def table_of(numbers, *columns):
    return Table("Results", numbers, None, numbers.index, columns, stub=["Rule"])


NAMED = table_of(pd.DataFrame({"gain": [1.0, 2, 3, 4], "se": 0.5}, pd.Index(NAMES)), GAIN)


def cells(numbers, *columns):
    (panel,) = for_paper(table_of(numbers, *columns)).panels
    return {column.heading: column.cells for column in panel}


def test_each_error_goes_beneath_its_own_estimate():
    numbers = {
        "n": [1200, 35],
        "uptake[a]": [0.41234, 0.0],
        "uptake_se[a]": [0.01234, 0.0],
        "outcome": [20596.767, -0.2],
        "se": [774.5, np.nan],
        "low": [1.0, np.nan],
        "high": [2.0, np.nan],
        "dose": [1.2345, np.nan],
        "dose_low": [1.0345, -np.inf],
        "dose_high": [1.4345, 7.0],
    }
    columns = (
        counts("N", "n"),
        Estimates("Uptake: a", Keys("uptake[a]", "uptake_se[a]")),
        Estimates("Outcome", Keys.bare("outcome")),
        Estimates("Dose", Keys("dose", None, "dose_low", "dose_high")),
    )
    assert cells(pd.DataFrame(numbers, pd.Index(["a_b", "c"])), *columns) == {
        "Rule": [("a_b", ""), ("c", "")],
        "N": [("1,200", ""), ("35", "")],
        "Uptake: a": [("0.412", "(0.012)"), ("0.000", "")],
        "Outcome": [("20,597", "(774)"), ("\u22120.200", "")],
        "Dose": [("1.23", "[1.03, 1.43]"), ("[\u2212∞, 7]", "")],
    }


def test_a_columns_name_means_nothing():
    numbers = pd.DataFrame({"gain": [1.5], "se": [0.25]})
    assert cells(numbers, Amounts("A", "gain"), Amounts("B", "se"))["B"] == [("0.250", "")]


@given(st.lists(st.tuples(st.floats(-1e6, 1e6), st.floats(1e-5, 1e5)), min_size=1, max_size=4))
def test_rounding_moves_no_estimate_by_more_than_half_its_error(rows):
    printed = cells(pd.DataFrame(rows, columns=["gain", "se"]), GAIN)["Gain"]
    for (value, se), texts in zip(rows, printed, strict=True):
        read = [float(re.sub("[(),]", "", text).replace("\u2212", "-")) for text in texts]
        assert read == pytest.approx([value, se], abs=0.51 * se)


def test_a_wide_table_is_cut_into_panels_that_lose_no_column():
    table = pd.DataFrame(np.full((2, 30), 1234.5), columns=[f"C{k}" for k in range(30)])
    panels = for_paper(table_of(table, *(Amounts(name, name) for name in table))).panels
    assert len(panels) > 1
    assert [column.heading for panel in panels for column in panel[1:]] == list(table)


@given(st.text("\\{}$&#^_~%[]*a \n\x00", max_size=50))
def test_no_text_becomes_a_latex_command(text):
    ours = r"\\[#$%&_{}]|\{[][*]\}|\\(textbackslash|textascii(circum|tilde)|allowbreak)\{\}"
    assert set(re.sub(ours, "", latex(text))) <= set("a ")


def test_names_stay_text_in_word_and_excel():
    (table,) = docx.Document(io.BytesIO(to_docx([NAMED]))).tables
    rows = [[cell.text for cell in row.cells] for row in table.rows[1:]]
    assert [row[0] for row in rows] == [*NAMES[:2], "é ≥ 5 \u041c 名", NAMES[3]]
    assert rows[0][1] == "1.00\n(0.50)"
    sheet = openpyxl.load_workbook(
        io.BytesIO(to_excel({"gains": NAMED.spreadsheet().tail(1)}))
    ).active
    assert sheet["A2"].value == NAMES[3]


@pytest.mark.slow
def test_every_table_of_the_workbook_is_in_both_documents(renamed):
    sheets = files.sheets(renamed)
    assert {"Classical IV", "Wald", "Compliers", "Moved by the rule"} < set(sheets)
    assert set(sheets["Classical IV"].numbers.dtypes) == {np.dtype(float)}
    document = docx.Document(io.BytesIO(to_docx(sheets.values())))
    captions = [part.text for part in document.paragraphs if part.style.name == "Caption"]
    assert len(captions) == len(sheets) == to_latex(sheets.values()).count(b"\\caption{")
    strata = next(table for table in document.tables if table.cell(0, 1).text == "Stratum")
    assert STRATA[0] in [cell.text for cell in strata.column_cells(1)]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles_and_prints_the_names(renamed, tmp_path):
    (tmp_path / "tables.tex").write_bytes(to_latex([NAMED, *files.sheets(renamed).values()]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    text = pypdf.PdfReader(tmp_path / "tables.pdf").pages[0].extract_text()
    assert [part for part in (NAMES[0], "[U+540D]", NAMES[3], "(0.50)") if part not in text] == []
