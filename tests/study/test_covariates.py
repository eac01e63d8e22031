import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ivcore as iv
from ivcore.study.balance import balance
from ivcore.study.rows import take_columns

BOTH = {"covariates": ["x", "v"]}
DAYS = pd.Series(pd.date_range("2020-01-01", periods=400))


def terms(study):
    return dict(zip((term.name for term in study.design.terms), study.design.matrix.T, strict=True))


def test_a_missing_covariate_is_imputed_with_an_indicator_by_default(table, study):
    gap = table.index % 10 == 0
    table = table.assign(x=table["x"].mask(gap), v=np.resize(["b", "a", None, "c"], 400))
    checked = study(table, **BOTH)
    made = terms(checked)
    assert (checked.n, checked.dropped) == (400, {})
    assert list(made) == ["x", "x is missing", "v = a", "v = b", "v = c", "v is missing", "s"]
    assert_array_equal(made["x"], table["x"].fillna(table["x"].quantile(0.5, "higher")))
    assert_array_equal(made["x is missing"], gap)
    assert "'x' in 40, 'v' in 100" in checked.warnings[0]
    assert study(table, **BOTH, missing_covariates="drop").n == len(table.dropna())


@pytest.mark.parametrize(
    ("column", "note"),
    [
        (lambda t: 7, "'v' never varies"),
        (lambda t: np.nan, "'v' never varies"),
        (lambda t: pd.Categorical(["a"] * 400, ["a", "b"]), "'v' never varies"),
        (lambda t: 3 * t["x"] - 1, "collinear with the others, and add nothing: 'v'"),
    ],
)
def test_a_covariate_that_adds_nothing_changes_nothing(table, estimate, noted, column, note):
    assert note in noted(table.assign(v=column), **BOTH)
    assert_allclose(estimate(table.assign(v=column), **BOTH), estimate(table), rtol=1e-4)


def test_an_unused_category_makes_no_term(table, study):
    table["v"] = pd.Categorical(np.resize(["a", "c"], 400), ["a", "b", "c"])
    assert list(terms(study(table, **BOTH))) == ["x", "v = c", "s"]


@pytest.mark.parametrize("learner", ["glm", "hal"])
def test_a_category_seen_in_only_one_fold(table, estimate, learner):
    table["v"] = ["lone", *np.resize(["a", "b"], 399)]
    value, se, _ = estimate(table, learner, folds=3, **BOTH)
    assert abs(value - estimate(table, learner, folds=3)[0]) < se / 2


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (
            [f"P{i}" for i in range(400)],
            "'v' has 400 different values in 400 rows.*the blocks.*an ID",
        ),
        *(
            (DAYS.dt.strftime(form), "'v' holds dates")
            for form in ("%Y/%m/%d", "%d.%m.%y", "%d%b%Y")
        ),
    ],
)
def test_ids_and_dates_in_text_are_refused(table, study, column, cause):
    with pytest.raises(iv.InputError, match=cause):
        study(table.assign(v=column), **BOTH)


def test_a_numeric_id_is_pointed_out(table, warned):
    assert "'v' is a different whole number in every row" in warned(
        table.assign(v=range(400)), **BOTH
    )


@pytest.mark.parametrize(
    "days", [DAYS, DAYS.dt.date, DAYS.dt.tz_localize("UTC"), DAYS.astype("timestamp[us][pyarrow]")]
)
def test_a_date_is_a_number_of_days(table, study, days):
    checked = study(table.assign(v=days), **BOTH)
    assert_array_equal(terms(checked)["v"], 18_262 + np.arange(400))
    assert "'v' holds dates" in checked.notes[0]


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (lambda t: t["z"], "repeats the instrument 'z'"),
        (lambda t: t["z"].map({0: "b", 1: "a"}), "repeats the instrument"),
        (lambda t: t["z"].mask(t.index % 7 == 0), "repeats the instrument"),
        (lambda t: 2 - t["a"], "repeats the treatment 'a'"),
        (lambda t: t["y"] * 1e12, "repeats the outcome 'y'"),
        (lambda t: t["x"].where(t["a"] == 1), "missing in a pattern that repeats the treatment"),
    ],
)
def test_a_copy_of_a_main_column_is_refused(table, study, column, cause):
    with pytest.raises(iv.InputError, match=f"'v' .*{cause}"):
        study(table.assign(v=column), **BOTH)


def test_copies_are_judged_on_every_row(table, study):
    table = pd.concat([table] * 10, ignore_index=True).assign(z=lambda t: t.index % 2)
    with pytest.raises(iv.InputError, match="repeats the instrument"):
        study(table.assign(v=table["z"]), **BOTH)
    near = table["a"].mask(table.index == 1, 1 - table["a"])
    assert "v" in terms(study(table.assign(v=near), **BOTH))


def test_numbers_can_be_declared_labels(table, study):
    checked = study(table.assign(v=table.index % 3), **BOTH, categorical=["v"])
    assert list(terms(checked)) == ["x", "v = 0", "v = 1", "v = 2", "s"]


@pytest.mark.parametrize(
    ("levels", "again"),
    [
        (["north", "south"], ["NORTH", "South "]),
        (["1", "2", "3+"], [1, 2]),
        (["No", "Yes"], ["n", "y"]),
    ],
)
def test_new_rows_are_coded_like_the_studys_own(table, study, levels, again):
    checked = study(table.assign(v=np.resize(levels, 400)), strata=["v"])
    columns = take_columns(table[:2].assign(v=again), ["x", "v"], {})
    assert_array_equal(checked.design.apply(columns, 2), checked.design.matrix[:2])
    assert_array_equal(checked.groups.locate(columns, 2), checked.groups.codes[:2])


@pytest.mark.parametrize(("cell", "cause"), [("east", "'east'"), (None, "missing values")])
def test_new_rows_that_the_study_cannot_place(table, study, cell, cause):
    checked = study(table.assign(v=np.resize(["north", "south"], 400)), strata=["v"])
    columns = take_columns(table[:2].assign(v=["north", cell]), ["x", "v"], {})
    for place in (checked.design.apply, checked.groups.locate):
        with pytest.raises(iv.InputError, match=cause):
            place(columns, 2)


def test_balance_is_the_standardised_difference(table, study):
    table["x"] += table["z"]
    gap = table.groupby("z")["x"].mean().diff()[1] / table["x"].std(ddof=0)
    assert balance(study(table, strata=[])).to_dict() == pytest.approx({"x": gap})
