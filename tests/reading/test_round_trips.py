"""Random tables through random dialects: read exactly, at most after a question."""

import csv
import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ivcore.reading.options import AmbiguousFileError

WORDS = st.from_regex(r"[bcdéüß][a-z]{2,5}([ ,;|\"'][a-zñ]{1,4})?", fullmatch=True)
CELLS = (
    st.integers(0, 1),
    st.integers(-(10**9), 10**9),
    st.integers(-(10**8), 10**8).map(lambda n: n / 1000),
    st.none() | st.integers(-(10**6), 10**6).map(lambda n: n / 100),
    st.none() | WORDS,
)


@st.composite
def tables(draw):
    rows = draw(st.integers(3, 12))
    kinds = draw(st.permutations([*CELLS[:2], *draw(st.lists(st.sampled_from(CELLS), max_size=4))]))
    columns = [draw(st.lists(kind, min_size=rows, max_size=rows)) for kind in kinds]
    return {f"v{j}": column for j, column in enumerate(columns)}


DIALECTS = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t| "),
        "decimal": st.sampled_from(".,"),
        "thousands": st.booleans(),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "line": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "missing": st.sampled_from(["", "NA", "Na", ".", "#N/A"]),
        "title": st.booleans(),
        "header": st.booleans(),
    }
)


def written(table, dialect):
    def show(cell):
        if cell is None:
            return dialect["missing"] or ("NA" if dialect["separator"] == " " else "")
        if isinstance(cell, str):
            return cell
        digits = f"{cell:,}" if dialect["thousands"] else str(cell)
        return digits.translate(str.maketrans(".,", ",.")) if dialect["decimal"] == "," else digits

    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=dialect["separator"],
        lineterminator=dialect["line"],
        quoting=dialect["quoting"],
    )
    if dialect["title"]:
        writer.writerows([["Results"], []])
    if dialect["header"]:
        writer.writerow(list(table))
    writer.writerows(
        zip(*([show(cell) for cell in column] for column in table.values()), strict=True)
    )
    return file.getvalue().encode(dialect["encoding"])


def cells(table):
    """The columns that hold anything, with None for what is missing."""
    columns = [[None if pd.isna(cell) or cell == "" else cell for cell in table[c]] for c in table]
    return [column for column in columns if any(cell is not None for cell in column)]


@pytest.mark.slow
@settings(max_examples=150)
@given(table=tables(), dialect=DIALECTS)
def test_text_is_read_exactly_or_asked_about(read, table, dialect):
    data, answers = written(table, dialect), {}
    truth = dialect | {"skip": 2 * dialect["title"]}
    while True:
        try:
            read_back = read(data, **answers)
            break
        except AmbiguousFileError as question:
            assert question.option not in answers
            answers[question.option] = truth[question.option]
    assert cells(read_back) == cells(table)
    assert not dialect["header"] or list(read_back.columns) == list(table)


@given(table=tables(), kind=st.sampled_from(["xlsx", "parquet", "dta", "sav"]))
def test_typed_formats_are_read_exactly(read, tmp_path_factory, table, kind):
    frame = pd.DataFrame(table).fillna(np.nan).infer_objects()
    path = tmp_path_factory.mktemp("typed") / f"table.{kind}"
    {
        "xlsx": lambda: frame.to_excel(path, index=False),
        "parquet": lambda: frame.to_parquet(path),
        "dta": lambda: pyreadstat.write_dta(frame, path),
        "sav": lambda: pyreadstat.write_sav(frame, path),
    }[kind]()
    assert cells(read(path.read_bytes())) == cells(table)
