import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ivcore as iv


@pytest.mark.parametrize(
    "index",
    [
        np.arange(400)[::-1],
        np.arange(400) // 4,
        pd.MultiIndex.from_product([range(200), ["a", "b"]]),
    ],
    ids=["shuffled", "repeated", "two levels"],
)
def test_the_index_plays_no_part(table, study, estimate, index):
    table.loc[::9, "y"] = np.nan
    assert_array_equal(estimate(table.set_axis(index), folds=3), estimate(table, folds=3))
    assert list(study(table.set_axis(index)).index) == list(index[table["y"].notna()])


def test_the_order_of_rows_plays_no_part(table, estimate):
    assert_allclose(estimate(table.sample(frac=1, random_state=0)), estimate(table), rtol=1e-7)


def test_the_study_and_the_table_leave_each_other_alone(table, study):
    table.attrs["mine"] = 1
    before = table.copy()
    checked = study(table, missing_codes={"x": [table["x"][0]]})
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == {"mine": 1}
    table.loc[:, "y"] = 0.0
    assert_array_equal(checked.y.values, before["y"])


def test_dropped_rows_are_counted_by_column(table, study):
    table.loc[:9, "y"] = table.loc[5:24, "s"] = np.nan
    checked = study(table.assign(unused=np.nan))
    assert (checked.n, checked.dropped) == (375, {"s": 20, "y": 10})
    assert (
        "25 of 400 rows were dropped for a missing value ('s' in 20, 'y' in 10)"
        in checked.warnings[0]
    )


def test_zero_weights_are_the_same_as_no_row(table, estimate, noted):
    table["w"] = table.index % 4
    assert_allclose(estimate(table, weights="w"), estimate(table[table["w"] > 0], weights="w"))
    assert "100 rows were dropped because their weight is zero" in noted(table, weights="w")


@pytest.mark.parametrize(
    ("keep", "query"),
    [
        ({"v": ["a", "B"]}, "v != 'c'"),
        ({"v": "a", "x": {"min": -1, "max": None}}, "v == 'a' and x >= -1"),
        ({"u": {"max": 2}}, "u <= 2"),
        ({"u": ["1", 2.0]}, "u in (1, 2)"),
    ],
)
def test_a_filter_is_the_same_as_a_smaller_table(table, estimate, noted, keep, query):
    table = table.assign(
        v=np.resize(list("abc"), 400), u=np.resize([1, 2, 3, np.nan, -np.inf], 400)
    )
    assert_allclose(estimate(table, keep=keep), estimate(table.query(query)))
    assert f"keeps {len(table.query(query))} of 400" in noted(table, keep=keep)


@pytest.mark.parametrize(
    ("column", "warning"), [("y", "outcome is missing more often"), ("a", "More rows were dropped")]
)
def test_missingness_that_differs_between_arms_is_pointed_out(table, warned, column, warning):
    table["z"] = table.index // 200
    even = table.assign(**{column: table[column].mask(table.index % 4 == 0)})
    assert warning not in warned(even)
    uneven = even.assign(**{column: even[column].where(even["z"] == 0, table[column])})
    assert warning in warned(uneven)
    assert "(25.0% at 0, 0.0% at 1)" in warned(uneven)
    dose = uneven.assign(z=np.linspace(0, 1, 400))
    assert "(25.0% at '<0.5', 0.0% at '>=0.5')" in warned(dose, breaks={"z": [0.5]})


def test_weighting_keeps_the_rows_without_an_outcome(table, study):
    table.loc[:49, "y"] = np.nan
    checked = study(table, missing_outcome="weight")
    assert (checked.n, checked.observed.sum()) == (400, 350)
    assert checked.warnings[0].kind == "missing_outcomes_weighted"


def test_fewer_clusters_than_folds(table, study):
    checked = study(table.assign(c=table.index % 3), cluster="c")
    assert "only 3 clusters of 'c'" in checked.warnings[0]
    with pytest.raises(iv.InputError, match="3 clusters of 'c' but 5 folds"):
        iv.fit(checked, learner="glm", folds=5)
