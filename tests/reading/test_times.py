"""Dates and durations in each typed format."""

import datetime
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

import ivcore as iv
from tests.reading import r_files as r
from tests.reading.writers import bare_parquet, written

WRITERS = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}
DAYS_TO_2020 = 21_915


@pytest.fixture
def shown(read):
    """The column and the notes, for numbers that a file shows in a format."""

    def shown(kind, form, numbers):
        frame = pd.DataFrame({"seen": np.array(numbers, float)})
        table = read(written(WRITERS[kind], frame, variable_format={"seen": form}))
        return table["seen"].tolist(), " ".join(table.attrs["reading"]["notes"])

    return shown


@pytest.mark.parametrize(
    ("kind", "form", "count", "moment"),
    [
        ("dta", "%td", DAYS_TO_2020, "2020-01-01"),
        ("dta", "%tc", DAYS_TO_2020 * 864e5 + 1_007, "2020-01-01 00:00:01.007"),
        ("sav", "ADATE10", 13_797_216_000, "2020-01-01"),
        ("sav", "DATETIME20", 13_797_216_000 + 61.5, "2020-01-01 00:01:01.5"),
        ("xpt", "YYMMDD10.", -1, "1959-12-31"),
        ("xpt", "E8601DT19.", -0.25, "1959-12-31 23:59:59.75"),
    ],
)
def test_one_impossible_date_costs_only_itself(shown, kind, form, count, moment):
    column, notes = shown(kind, form, [count, 1e18, np.nan])
    assert column == [pd.Timestamp(moment), pd.NaT, pd.NaT]
    assert "In 'seen', 1 of the dates" in notes


@pytest.mark.parametrize(
    ("kind", "form", "hour"),
    [
        ("sav", "TIME8", 3_600),
        ("sav", "DTIME12", 3_600),
        ("xpt", "TIME8.", 3_600),
        ("dta", "%tcHH:MM", 36e5),
    ],
)
def test_durations_keep_their_days(shown, kind, form, hour):
    column, notes = shown(kind, form, np.array([1, 25, 49, -0.5]) * hour)
    assert column == [1, 25, 49, -0.5] and "'seen' were read as numbers of hours" in notes


def test_a_date_shown_as_a_time_keeps_its_day(shown):
    assert shown("dta", "%tcHH:MM", [DAYS_TO_2020 * 864e5])[0] == [pd.Timestamp("2020")]


@pytest.mark.parametrize(
    ("kind", "form", "unit"),
    [
        ("dta", "%tw", "weeks (52 a year) since 1960"),
        ("dta", "%tmMon_CCYY", "months since 1960"),
        ("dta", "%tq", "quarters since 1960"),
        ("dta", "%th", "half-years since 1960"),
        ("dta", "%tdnn/dd/CCYY", "days since 1960"),
        ("xpt", "MONYY7.", "days since 1960"),
        ("sav", "QYR8", "seconds since 1582"),
    ],
)
def test_a_date_that_stays_a_count_says_what_it_counts(shown, kind, form, unit):
    column, notes = shown(kind, form, [120])
    assert column == [120] and "'seen'" in notes and unit in notes


def test_statas_years_are_years(shown):
    assert shown("dta", "%ty", [2020]) == ([2020], "")


def test_a_workbooks_times_and_durations_are_hours(read):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["z", "waited", "came"])
        sheet.write_column(1, 0, [0, 1, 0])
        sheet.write_column(1, 1, [1 / 24, None, 49 / 24], book.add_format({"num_format": "[h]:mm"}))
        sheet.write_column(1, 2, [0.25, 0.5, 0.75], book.add_format({"num_format": "hh:mm"}))
    table = read(file.getvalue())
    np.testing.assert_array_equal(table[["waited", "came"]].T, [[1, np.nan, 49], [6, 12, 18]])


def test_parquets_long_ids_dates_and_durations_serve_a_study(read):
    days = np.arange(400) * 7 % 90
    frame = pd.DataFrame({"z": [0, 1] * 200, "a": [0, 0, 0, 1, 1] * 80}).assign(
        home=pd.array([None, *(202401010000000000 + np.arange(1, 400) // 2)], "Int64"),
        joined=[datetime.date(1970, 1, 1) + datetime.timedelta(int(day)) for day in days],
        waited=pd.to_timedelta(days**2, "h"),
        came=[datetime.time(day % 24, 30) for day in days],
    )
    table = read(bare_parquet(frame))
    assert table["came"].tolist() == list(days % 24 + 0.5)
    for given, notes in ((table, table.attrs["reading"]["notes"]), (frame, [])):
        study = iv.Study(given, "z", "a", covariates=["joined", "waited"], cluster="home")
        assert study.clusters == 200
        np.testing.assert_allclose(study.design.matrix.T, [days[1:], days[1:] ** 2 / 24])
        assert any("'waited'" in note and "of days" in note for note in [*notes, *study.notes])


@pytest.mark.parametrize(
    ("zone", "clock", "note"),
    [
        ("America/New_York", "2019-12-31 19:00", ""),
        ("UTC", "2020-01-01 00:00", ""),
        ("", "2020-01-01 00:00", "no time zone"),
        ("Nowhere/Land", "2020-01-01 00:00", "unknown time zone 'Nowhere/Land'"),
    ],
)
def test_r_times_are_shown_in_their_zone(read, zone, clock, note):
    seen = r.vector([1_577_836_800.0], class_=r.vector(["POSIXct"]), tzone=r.vector([zone]))
    table = read(r.rds(r.frame(seen=seen)))
    notes = " ".join(table.attrs["reading"]["notes"])
    assert f"{table['seen'][0]:%Y-%m-%d %H:%M}" == clock
    assert note in notes and bool(note) == bool(notes)


def test_a_filter_names_a_time_as_its_zone_shows_it():
    seen = pd.to_datetime(["2020-01-01 09:00", "2020-01-02 00:00"] * 20).tz_localize("Asia/Tokyo")
    table = pd.DataFrame({"z": [0, 0, 1, 1] * 10, "a": [0, 0, 0, 1, 1] * 8, "seen": seen})
    for moment in ("2020-01-01 09:00:00", "2020-01-02"):
        assert iv.Study(table, "z", "a", keep={"seen": [moment]}).n == 20


def test_r_says_the_unit_of_a_duration_and_the_dates_that_it_lost(read):
    waited = r.vector([1.0, 90.0], class_=r.vector(["difftime"]), units=r.vector(["mins"]))
    table = read(
        r.rds(r.frame(waited=waited, seen=r.vector([1, 10**9], class_=r.vector(["Date"]))))
    )
    assert table.to_dict("list") == {
        "waited": [1, 90],
        "seen": [pd.Timestamp("1970-01-02"), pd.NaT],
    }
    minutes, lost = table.attrs["reading"]["notes"]
    assert "of minutes" in minutes and "'seen', 1 of" in lost


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("s"), pa.timestamp("ms", "UTC")])
def test_an_impossible_date_in_parquet_costs_only_itself(read, kind):
    far = 10**8 if kind == pa.date32() else 10**15
    pq.write_table(pa.table({"seen": pa.array([0, far, None], kind)}), file := io.BytesIO())
    table = read(file.getvalue())
    assert table["seen"].dt.year.fillna(0).tolist() == [1970, 0, 0]
    assert "In 'seen', 1 of the dates" in table.attrs["reading"]["notes"][0]
