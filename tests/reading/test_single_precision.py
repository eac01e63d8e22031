"""A number stored with few digits is the number that was typed."""

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ivcore as iv
from ivcore.precision import as_typed
from tests.reading import r_files as r
from tests.reading.writers import short_transport, stata, written

GRADES = [2.0, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6]
TYPED = pd.DataFrame({"z": [0, 1] * 70, "a": [0, 0, 0, 1, 1] * 28, "gpa": GRADES * 20})
SINGLE = TYPED.astype({"gpa": "float32"})
WIDENED = SINGLE.astype({"gpa": float})
FILES = {
    "Stata": lambda: stata(TYPED),
    "Parquet": SINGLE.to_parquet,
    "Parquet, half precision": TYPED.astype({"gpa": "float16"}).to_parquet,
    "SAS, 3 bytes": lambda: short_transport(TYPED, 3),
    "SAS, 6 bytes": lambda: short_transport(TYPED, 6),
    "SPSS, from Stata": lambda: written(pyreadstat.write_sav, WIDENED),
    "R, from Stata": lambda: r.rds(r.frame(**{k: r.vector(WIDENED[k]) for k in WIDENED})),
    "CSV, from Stata": lambda: WIDENED.to_csv(index=False),
    "CSV, from Stata through R": lambda: WIDENED.to_csv(index=False, float_format="%.15g"),
}
TABLES = {
    **{kind: SINGLE.astype({"gpa": kind}) for kind in ("float32", "Float32", "float[pyarrow]")},
    "objects": SINGLE.astype({"gpa": object}),
    "categories": SINGLE.astype({"gpa": "category"}),
    "sparse": SINGLE.astype({"gpa": "Sparse[float32]"}),
    "polars": pl.from_pandas(SINGLE),
    "widened": WIDENED,
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_gives_the_typed_numbers(read, kind):
    assert read(FILES[kind]())["gpa"].tolist() == TYPED["gpa"].tolist()
    assert read(FILES[kind](), missing=[2.3])["gpa"].isna().sum() == 20


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("spell", [float, np.float32, lambda number: float(np.float32(number))])
def test_cuts_filters_and_codes_meet_a_tables_singles(kind, spell):
    table = TABLES[kind]
    for cut, below in ((2.3, 60), (2.4, 80)):
        arms = iv.Study(table, "gpa", "a", breaks={"gpa": [spell(cut)]}).z.values
        assert np.bincount(arms).tolist() == [below, 140 - below]
    for options, rows in (
        ({"keep": {"gpa": {"min": spell(2.3), "max": spell(2.4)}}}, 40),
        ({"keep": {"gpa": [spell(2.3)]}}, 20),
        ({"missing_codes": {"gpa": [spell(2.3)]}}, 120),
    ):
        assert iv.Study(table, "z", "a", strata=["gpa"], **options).n == rows
    two = iv.Study(table, "gpa", "a", keep={"gpa": [2.3, 2.4]}, positive={"gpa": spell(2.3)})
    assert two.z.levels == (2.4, 2.3)


@pytest.mark.parametrize(("study", "new"), [(SINGLE, TYPED), (TYPED, SINGLE)])
def test_new_rows_in_another_precision_find_their_strata(study, new):
    fit = iv.fit(iv.Study(study, "z", "a", strata=["gpa"]), learner="saturated", folds=1)
    rule = iv.ByStratum({grade: grade - 2 for grade in GRADES})
    np.testing.assert_allclose(np.asarray(fit.probabilities(rule, new))[:, -1], TYPED["gpa"] - 2)


def test_value_labels_follow_their_codes(read):
    labels = {"gpa": {float(np.float32(grade)): f"Grade {grade}" for grade in GRADES}}
    table = read(written(pyreadstat.write_sav, WIDENED, variable_value_labels=labels))
    assert table["gpa"][3] == table.attrs["value_labels"]["gpa"][2.3] == "Grade 2.3"


def test_a_code_too_long_for_single_precision_is_still_found(read):
    table = TYPED.assign(y=[1.5, 2.5, 99_999_999, 4] * 35)
    assert read(stata(table), missing=[99_999_999])["y"].isna().sum() == 35
    assert iv.Study(read(stata(table)), "z", "a", "y", missing_codes={"y": [99_999_999]}).n == 105
    doubles = TYPED.assign(y=[1.5, 1 / 3, 100_000_000, 4] * 35)
    assert iv.Study(doubles, "z", "a", "y", missing_codes={"y": [99_999_999]}).n == 140


@given(st.integers(-999_999, 999_999), st.integers(-30, 30))
def test_any_six_digits_come_back(digits, power):
    typed = float(f"{digits}e{power}")
    assert as_typed(np.float32([typed])) == typed


def test_true_doubles_are_left_alone():
    exact = [1234567.125, 2**-12, 0.1 + 0.2, 100_000_008, 99_999_997_952, 1e300, np.inf, np.nan]
    values = np.append(np.random.default_rng(0).normal(size=10_000), exact)
    np.testing.assert_array_equal(as_typed(values), values)


def test_a_rule_may_name_strata_as_the_first_release_did():
    table = SINGLE.assign(day=pd.Timestamp("2020-01-05"))
    fit = iv.fit(iv.Study(table, "z", "a", strata=["gpa", "day"]), learner="saturated", folds=1)
    then = {(float(np.float32(grade)), "2020-01-05 00:00:00"): grade - 2 for grade in GRADES}
    now = {(grade, "2020-01-05"): grade - 2 for grade in GRADES}
    assert fit.uptake(iv.ByStratum(then)).value == fit.uptake(iv.ByStratum(now)).value
