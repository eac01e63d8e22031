import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import ivcore as iv
from ivcore.reading.options import AmbiguousFileError
from ui.render.spreadsheets import to_excel

DATA = [["z", "y"], *([i % 2, i + 0.5] for i in range(12))]


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_two_sheets_of_data_are_asked_about(read):
    data = workbook(first=DATA, empty=[], second=[*DATA, [1, 99]])
    with pytest.raises(AmbiguousFileError) as asked:
        read(data)
    assert list(asked.value.choices) == ["first", "second"]
    assert [len(read(data, sheet=name)) for name in ("first", "second")] == [12, 13]
    with pytest.raises(AmbiguousFileError, match="no sheet 'third'"):
        read(data, sheet="third")


def test_sheets_of_notes_are_passed_over_but_still_offered(read):
    table = read(workbook(before=[["Read me"]], data=DATA, after=[["By", "us"]]))
    reading = table.attrs["reading"]
    assert (len(table), reading["sheet"]) == (12, "data")
    assert reading["sheets"] == ["before", "data", "after"]


def test_skip_counts_rows_as_excel_numbers_them(read):
    data = workbook(data=[[], [], ["Title"], *DATA])
    assert read(data).attrs["reading"]["skip"] == 3
    assert read(data, skip=3)["y"].tolist() == [row[1] for row in DATA[1:]]


def test_stored_numbers_and_typed_text_mix_in_a_column(read):
    table = read(workbook(data=[["z", "y"], [0, 1.234], [1, "2,5"], [0, "#N/A"], [True, " 7 "]]))
    np.testing.assert_array_equal(table["y"], [1.234, 2.5, np.nan, 7])
    assert table["z"].tolist() == [0, 1, 0, 1]


def test_a_number_that_excel_turned_into_a_date_is_not_averaged(read):
    table = read(workbook(data=[*DATA, [1, datetime.date(2024, 5, 1)]])).assign(a=lambda t: t["z"])
    with pytest.raises(iv.InputError, match="'y' must be numbers, but holds text: '2024-05-01"):
        iv.Study(table, "z", "a", "y")


def test_dates_stay_dates(read):
    days = [datetime.datetime(2024, 5, 1), None, datetime.datetime(2024, 5, 3, 12)]
    table = read(workbook(data=[["z", "day"], *([1, day] for day in days)]))
    assert table["day"].dt.day.fillna(0).tolist() == [1, 0, 3]


def test_a_cell_merged_down_rows_belongs_to_each(read):
    rows = [[None, "site", "y"], [None, "north", 1], [None, None, 2], [None, "south", 3]]
    assert read(workbook("B2:B3", data=rows))["site"].tolist() == ["north", "north", "south"]


def test_missing_codes_reach_stored_numbers(read):
    table = read(workbook(data=[["z", "y"], [0, -99], [1, 2]]), missing=["-99"])
    assert table["y"].isna().tolist() == [True, False]


@pytest.mark.parametrize(("rows", "cause"), [([], "empty"), (DATA[:1], "header but no rows")])
def test_a_workbook_without_data(read, rows, cause):
    with pytest.raises(iv.InputError, match=cause):
        read(workbook(data=rows))


def test_paths_written_as_on_windows(read):
    whole = zipfile.ZipFile(io.BytesIO(workbook(data=DATA)))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in whole.namelist():
            archive.writestr(name.replace("/", "\\"), whole.read(name))
    assert read(file.getvalue())["y"].tolist() == [row[1] for row in DATA[1:]]


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#DIV/0!"])
def test_an_error_cell_is_missing(read, error):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=[*DATA, [1, error]])))
    book["data"]["B14"].data_type = "e"
    book.save(file := io.BytesIO())
    assert read(file.getvalue())["y"].isna().tolist() == [False] * 12 + [True]


def test_an_old_workbook_is_read(read):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for (i, j), cell in np.ndenumerate(np.array(DATA, object)):
        sheet.write(i, j, cell)
    book.save(file := io.BytesIO())
    assert read(file.getvalue()).to_numpy().tolist() == DATA[1:]


def test_a_name_that_looks_like_a_workbooks_markup_is_written_as_text(read):
    table = pd.DataFrame({"rule": ["<r>&</r>"], "y": [1.5]})
    assert read(to_excel({"Rules": table.set_index("rule")})).equals(table)
