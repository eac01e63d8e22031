import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ivcore as iv

NAN = np.nan


def made(columns, /, kind, missing_codes=None, **fields):
    step = {"kind": kind, "name": "new", **fields}
    return iv.prepare(pd.DataFrame(columns), [step], missing_codes=missing_codes)["new"]


def words(column):
    return [None if pd.isna(cell) else cell for cell in column]


def test_merging_keeps_the_order_and_the_gaps():
    size = pd.Categorical(["small", "huge", None, "big", " mid"], ["small", " mid", "big", "huge"])
    merged = made({"x": size}, "merge", column="x", groups={"large": ["big", "huge"]})
    assert words(merged) == ["small", "large", None, "large", "mid"]
    assert list(merged.cat.categories) == ["small", "mid", "large"]
    rest = made(
        {"x": [0, 1, 2, 3, NAN]}, "merge", column="x", groups={"few": [0, "1"]}, rest="many"
    )
    assert words(rest) == ["few", "few", "many", "many", None]


def test_some_against_the_rest_leaves_a_gap_a_gap():
    assert_array_equal(
        made({"x": ["a", "b", "c", None]}, "one_of", column="x", positive=["a", "c"]),
        [1, 0, 1, NAN],
    )


@pytest.mark.parametrize(
    ("yes", "expected"),
    [("at least", [0, 1, 1]), ("over", [0, 0, 1]), ("at most", [1, 1, 0]), ("under", [1, 0, 0])],
)
def test_a_threshold(yes, expected):
    column = made({"x": [2.2, 2.3, 2.4, NAN]}, "threshold", column="x", at=2.3, yes=yes)
    assert_array_equal(column, [*expected, NAN])


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("sum", [9, 1]), ("difference", [3, -3]), ("product", [18, -2]), ("ratio", [2, -0.5])],
)
def test_arithmetic(kind, expected):
    columns = {"a": [6, -1, NAN, 4], "b": ["3", "2", "1", ""]}
    assert_array_equal(made(columns, kind, columns=["a", "b"]), [*expected, NAN, NAN])


@given(st.integers(-(10**8), 10**8), st.integers(-(10**8), 10**8), st.integers(0, 4))
def test_a_difference_of_decimals_is_the_decimal_that_one_would_type(a, b, places):
    def typed(whole):
        return float(f"{whole}e-{places}")

    assert made({"a": [typed(a)], "b": [typed(b)]}, "difference", columns=["a", "b"])[0] == typed(
        a - b
    )


def test_a_logarithm_of_zero_says_on_how_many_rows_and_loses_nothing():
    table = pd.DataFrame({"pay": [1, 0, np.e, 0, NAN]})
    before, step = table.copy(), {"kind": "logarithm", "name": "y", "column": "pay"}
    with pytest.raises(iv.InputError, match=r"2 of 5 rows.*first in row 2.*Add 1 first"):
        iv.prepare(table, [step])
    emptied = iv.prepare(table, [step | {"undefined": "missing"}])
    assert_array_equal(emptied["y"], [0, NAN, 1, NAN, NAN])
    assert "empty in 2 of 5 rows" in emptied.attrs["preparation"][0]["notes"][0]
    assert_allclose(iv.prepare(table, [step | {"plus": 1}])["y"], np.log1p(table["pay"]))
    pd.testing.assert_frame_equal(table, before)
    pd.testing.assert_series_equal(emptied["pay"], before["pay"])
    assert table.attrs == {}


def test_a_division_by_zero_is_counted_also_for_zero_over_zero():
    with pytest.raises(iv.InputError, match="2 of 4 rows, where 'b' is zero"):
        made({"a": [1, 0, NAN, 2], "b": [0, 0, 0, 1]}, "ratio", columns=["a", "b"])


def test_a_missing_code_is_missing_in_what_is_made_from_it():
    column = made({"age": [30, -99, 60]}, "threshold", {"age": [-99]}, column="age", at=50)
    assert_array_equal(column, [0, NAN, 1])


def test_equality_across_types():
    same = made(
        {"a": ["x", "y ", "7", None], "b": ["x", "y", "8", "x"]}, "equal", columns=["a", "b"]
    )
    assert_array_equal(same, [1, 1, 0, NAN])
    flags = {"a": [True, False, True], "b": [1.0, 1.0, NAN]}
    assert_array_equal(made(flags, "equal", columns=["a", "b"]), [1, 0, NAN])
    long = {"a": [2**60, 2**60 + 1], "b": [str(2**60), str(2**60)]}
    assert_array_equal(made(long, "equal", columns=["a", "b"]), [1, 0])


def test_two_encouragements_make_four_arms():
    columns = {"letter": ["no", "yes", "no", "yes", None], "call": [1, 1, 2, 2, 2]}
    arms = made(columns, "four_arms", columns=["letter", "call"], positive={"call": [2]})
    assert words(arms) == [*arms.cat.categories, None]
    assert list(arms.cat.categories) == ["neither", "letter only", "call only", "both"]


def test_filling():
    with pytest.raises(iv.InputError, match="holds numbers, and '1,000' is not a plain one"):
        made({"x": [1, NAN]}, "fill", column="x", value="1,000")
    sites = made({"x": pd.Categorical(["3", None, "5"])}, "fill", column="x", value=4)
    assert list(sites.cat.categories) == [3, 4, 5]
    assert words(made({"x": [1, NAN]}, "fill", column="x", value="0")) == [1, 0]
    assert words(made({"x": ["Yes", " "]}, "fill", column="x", value="No")) == ["Yes", "No"]
    assert words(made({"x": [True, None]}, "fill", column="x", value="no")) == [1, 0]


@pytest.mark.parametrize(
    ("dates", "order"),
    [
        (pd.to_datetime(["2020-03-01", None]).tz_localize("Asia/Tokyo"), "year first"),
        (["2020-03-01", None], "year first"),
        ([20200301, NAN], "year first"),
        (["1.3.2020", ""], "day first"),
        (["03/01/2020 10:30", None], "month first"),
    ],
)
def test_dates_become_days(dates, order):
    days = made({"x": dates}, "days", column="x", since="2020-02-01", order=order)
    assert_array_equal(days, [29, NAN])


def test_two_dates_differ_by_days():
    dates = {"a": pd.to_datetime(["2021-01-01"]), "b": pd.to_datetime(["2020-01-01"])}
    assert made(dates, "difference", columns=["a", "b"])[0] == 366
    assert made(dates | {"b": ["2020-12-01"]}, "difference", columns=["a", "b"])[0] == 31
    with pytest.raises(iv.InputError, match="Turn them into days"):
        made({"a": ["1/2/2021"], "b": ["1/2/2020"]}, "difference", columns=["a", "b"])


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"kind": "formula", "text": "__import__('os')"}, "Step 1 is not complete or right"),
        ({"kind": "threshold", "column": "n", "at": "n + 1"}, "at 'at'"),
        ({"kind": "logarithm", "column": "m"}, "no column 'm'"),
        ({"kind": "logarithm", "column": "n", "name": "t"}, "already a column 't'"),
        ({"kind": "logarithm", "column": "n", "name": " "}, "at 'name'"),
        ({"kind": "logarithm", "column": "t"}, "must be numbers"),
        ({"kind": "one_of", "column": "t", "positive": ["z"]}, "no value 'z'"),
        ({"kind": "merge", "column": "t", "groups": {"x": ["a"], "y": ["a"]}}, "in two groups"),
        ({"kind": "equal", "columns": ["n", "t"]}, "equal in no row"),
        ({"kind": "four_arms", "columns": ["n", "t"]}, "which of them count as a yes"),
        ({"kind": "days", "column": "t", "since": "2020-01-01"}, "In 2 rows, 't' is not a date"),
    ],
)
def test_a_bad_step_names_its_cause(step, cause):
    with pytest.raises(iv.InputError, match=cause):
        iv.prepare(pd.DataFrame({"n": [1, 2], "t": ["a", "b"]}), [{"name": "new"} | step])


def test_the_index_plays_no_part_and_the_record_is_plain():
    table = pd.DataFrame({"a": [1.0, 2.0, 4.0]}, index=[5, 5, 0])
    table.attrs["variable_labels"] = {"a": "Pay"}
    steps = [
        {"kind": "logarithm", "name": "log(a)", "column": "a"},
        {"kind": "threshold", "name": "high", "column": "log(a)", "at": 1},
    ]
    prepared = iv.prepare(table, steps)
    assert list(prepared["high"]) == [0, 0, 1] and list(prepared.index) == [5, 5, 0]
    assert prepared.attrs["variable_labels"] == {"a": "Pay", "log(a)": "log(Pay)"}
    records = json.loads(json.dumps(prepared.attrs["preparation"]))
    assert [record["step"] for record in records] == steps


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    z, age = rng.integers(2, size=200), rng.integers(20, 70, 200)
    return pd.DataFrame({"z": z, "a": z * rng.integers(2, size=200), "age": np.r_[-99, age[1:]]})


def test_a_study_notices_a_missing_code_that_a_step_took_at_face_value(trial):
    step = {"kind": "threshold", "name": "old", "column": "age", "at": 50}
    table, codes = iv.prepare(trial, [step]), {"age": [-99]}
    assert "'old' now takes it at face value" in iv.Study(table, "z", "a", strata="old").warnings[0]
    assert iv.Study(table, "z", "a").warnings == ()
    with pytest.raises(iv.InputError, match="Give `missing_codes` to `prepare` too"):
        iv.Study(table, "z", "a", strata="old", missing_codes=codes)
    table = iv.prepare(trial, [step], missing_codes=codes)
    assert iv.Study(table, "z", "a", strata="old", missing_codes=codes).dropped == {"old": 1}
