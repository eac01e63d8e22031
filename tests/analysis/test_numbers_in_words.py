import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ui.analysis.names import ColumnNames
from ui.analysis.numbers_in_words import ranges_in_words, values_in_words

PLAIN = ColumnNames()
NUMBER = r"-?[\d,.]+(?:e[-+]\d+)?"


@pytest.mark.parametrize(
    ("cuts", "values", "names", "expected"),
    [
        ([30, 50], [18, 64], PLAIN, "under 30|30 to 49|50 and over"),
        ([29.5, 31], [18, 64], PLAIN, "under 30|30|31 and over"),
        ([30, 50], [18, 49.5], PLAIN, "under 30|30 to under 50|50 and over"),
        ([1950, 1970], [1945], PLAIN, "under 1950|1950 to 1969|1970 and over"),
        ([12], [8], ColumnNames(unit="years"), "under 12 years|12 years and over"),
        ([0.71640396], [0.5, 1], PLAIN, "under 0.716|0.716 and over"),
        ([0.71640396], [0.7162, 1], PLAIN, "under 0.7164|0.7164 and over"),
        (
            [-2, 30.1],
            [5],
            ColumnNames(unit="€", scale=1000),
            "under -€2,000|-€2,000 to under €30,100|€30,100 and over",
        ),
    ],
)
def test_ranges(cuts, values, names, expected):
    assert ranges_in_words(cuts, np.array(values, float), names) == expected.split("|")


def holds(text, value):
    ends = [float(end.replace(",", "")) for end in re.findall(NUMBER, text)]
    if text.startswith("under"):
        return value < ends[0]
    if text.endswith("and over"):
        return value >= ends[0]
    return ends[0] <= value < ends[1] if "to under" in text else ends[0] <= value <= ends[-1]


numbers = st.builds(
    lambda whole, part: round(whole + part / 1e7, 7), st.integers(-3, 3), st.integers(0, 20_000)
)


@given(
    st.lists(numbers, min_size=1, max_size=4, unique=True).map(sorted),
    st.lists(numbers, min_size=1) | st.lists(st.integers(-5, 5), min_size=1),
)
def test_each_row_fits_the_words_of_its_own_range_and_of_no_other_that_has_rows(cuts, values):
    texts = ranges_in_words(cuts, np.array(values, float), PLAIN)
    places = np.searchsorted(cuts, values, side="right")
    for value, place in zip(values, places, strict=True):
        assert [k for k in set(places) if holds(texts[k], value)] == [place]


def test_values_are_short_but_never_alike():
    assert values_in_words([0, 0.7164039611816406, 1], PLAIN) == ["0", "0.716", "1"]
    close = [0.71640, 0.71642, 0.99999, 1, 97401]
    assert values_in_words(close, PLAIN) == ["0.7164", "0.71642", "0.99999", "1", "97401"]
