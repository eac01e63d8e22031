import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ivcore as iv


def join(ours, theirs, **options):
    step = {"kind": "join", "other": "b.csv", "on": "id", "to": "key", **options}
    table = iv.prepare(pd.DataFrame(ours), [step], others={"b.csv": pd.DataFrame(theirs)})
    return table, " ".join(table.attrs["preparation"][0]["notes"])


@given(st.lists(st.integers(0, 12), min_size=1), st.sets(st.integers(0, 12)), st.booleans())
def test_a_join_is_pandas_left_merge(ids, keys, as_text):
    theirs = pd.DataFrame({"key": [*(keys | {ids[0]})]}).assign(x=lambda t: t["key"] / 4 + 1)
    expected = pd.DataFrame({"id": ids}).merge(theirs, "left", left_on="id", right_on="key")["x"]
    theirs["key"] = theirs["key"].astype(str if as_text else float)
    pd.testing.assert_series_equal(join({"id": ids}, theirs)[0]["x"], expected)


def test_unmatched_and_repeated_ids_are_reported():
    table, notes = join(
        {"id": ["a", "b", "b", "c", None], "x": 0},
        {"key": ["a ", "b", "d", None, "a "], "x": [1, 2, 3, 4, 1]},
    )
    assert table["x (b.csv)"].tolist() == [1, 2, 2, pd.NA, pd.NA]
    for fact in (
        "3 of 5 rows found their ID",
        "1 did not (such as 'c')",
        "1 has no ID",
        "2 rows of 'b.csv' match nobody (such as 'd')",
        "1 ID is in several rows of the table (such as 'b')",
        "repeats 1 of its IDs (such as 'a'), in identical rows",
        "are called 'x (b.csv)'",
    ):
        assert fact in notes


def test_an_id_with_two_different_rows_is_never_guessed():
    tables = {"id": [1, 2]}, {"key": [2, 1, 2], "x": [5, 6, np.nan]}
    with pytest.raises(iv.InputError, match=r"repeats 1 of its IDs \(such as 2\) with different"):
        join(*tables)
    assert join(*tables, repeated="first")[0]["x"].tolist() == [6, 5]


def test_long_numbers_keep_every_digit():
    big = 10**17
    table, _ = join({"id": [big + 1, big, 5]}, {"key": [str(big), str(big + 1)], "n": [big + 3, 0]})
    assert table["n"].tolist() == [0, big + 3, pd.NA]


def test_labels_come_along():
    other = pd.DataFrame({"key": [1], "sex": pd.Categorical(["woman"], ["man", "woman"])})
    other.attrs = {"variable_labels": {"sex": "Sex", "key": "ID"}}
    step = {"kind": "join", "other": "b", "on": "id", "to": "key"}
    table = iv.prepare(pd.DataFrame({"id": [1, 2]}), [step], others={"b": other})
    assert table.attrs["variable_labels"] == {"sex": "Sex"}
    assert list(table["sex"].cat.codes) == [1, -1]


def test_ids_that_never_match_are_shown():
    with pytest.raises(iv.InputError, match=r"No ID matches: 'id' holds 1, 2, and .* 'P1'"):
        join({"id": [1, 2]}, {"key": ["P1"], "x": [0]})
