import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ivcore as iv
from ivcore.study.columns import likely_missing_codes, tidy


def spelt(no, yes):
    """Codes written as each of these spellings in turn."""
    return lambda c: [(words := yes if v else no)[i % len(words)] for i, v in enumerate(c)]


CONVENTIONAL = {
    "floats": lambda c: c.astype("float32"),
    "booleans": lambda c: c.astype(bool),
    "objects": lambda c: c.astype(bool).astype(object),
    "nullable integers": lambda c: c.astype("Int8"),
    "nullable booleans": lambda c: c.astype("boolean"),
    "Arrow integers": lambda c: c.astype("int64[pyarrow]"),
    "Arrow booleans": lambda c: c.astype(bool).astype("bool[pyarrow]"),
    "sparse": lambda c: c.astype(pd.SparseDtype(int, 0)),
    "digits as text": spelt(["0", " 0.0"], ["1 ", "1.0"]),
    "mixed case": spelt(["no", "No", "NO "], ["Yes", "yes", " YES"]),
    "mixed words": spelt(["N", "no", "FALSE"], ["Y", "yes", "true"]),
    "words and digits": spelt(["0"], ["1", "yes"]),
    "Arrow text": lambda c: c.map({0: "no", 1: "yes"}).astype(pd.ArrowDtype(pa.string())),
    "categories, yes first": lambda c: pd.Categorical.from_codes(1 - c, ["yes", "no"]),
    "categories of booleans": lambda c: pd.Categorical(c.astype(bool), [True, False]),
    "an unused category": lambda c: pd.Categorical(c, [2, 1, 0]),
}


@pytest.mark.parametrize("way", CONVENTIONAL)
def test_conventional_codes_need_no_question(table, study, way):
    table["y"] = (table["y"] > 1).astype(int)
    checked = study(table.assign(**{name: CONVENTIONAL[way](table[name]) for name in "zays"}))
    for variable in (checked.z, checked.a, checked.y):
        assert variable.kind == "binary"
        assert_array_equal(variable.values, table[variable.name])
    assert len(checked.groups) == 2


@pytest.mark.parametrize("role", "zay")
@pytest.mark.parametrize(("no", "yes"), [(1, 2), (2, 1), (-1, 1), ("waiting", "letter")])
def test_other_codes_are_asked_about(table, study, role, no, yes):
    table["y"] = (table["y"] > 1).astype(int)
    coded = table.assign(**{role: table[role].map({0: no, 1: yes})})
    with pytest.raises(iv.InputError, match="Say which one") as error:
        study(coded)
    assert all(repr(level) in str(error.value) for level in (role, no, yes))
    variable = getattr(study(coded, positive={role: str(yes).upper()}), role)
    assert variable.levels == (no, yes)
    assert_array_equal(variable.values, table[role])


def test_a_stratums_key_is_spelt_as_in_the_table(table, study):
    checked = study(table.assign(s=spelt(["No"], ["Yes", "Yes", "YES"])(table["s"])))
    assert checked.groups.keys == ("No", "Yes")


def test_two_amounts_are_not_codes(table, study):
    checked = study(table.assign(y=100 * table["a"]))
    assert (checked.y.kind, checked.y.values.max()) == ("continuous", 100)


def test_kinds_are_inferred_and_can_be_set(table, study):
    table = table.assign(z=table.index % 3, a=table.index % 9)
    assert (study(table).z.kind, study(table).a.kind) == ("discrete", "continuous")
    checked = study(table, instrument_kind="continuous", treatment_kind="discrete")
    assert (checked.z.values.shape, checked.a.levels) == ((400, 1), tuple(range(9)))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([0, 1, -1], [-1]),
        ([0, 1, 9], [9]),
        ([1, 2, 8, 9], [8, 9]),
        ([-1, 1, -9], [-9]),
        ([*range(18, 91), 999, -9], [-9, 999]),
        ([*range(18, 91), *[99] * 20], [99]),
        ([1500.5, 48_000, 9_999_999], [9_999_999]),
        (["yes", "no", "Don't know", "?"], ["?", "Don't know"]),
        ([-1, 1], []),
        (range(10), []),
        (range(-10, 11), []),
        ([*range(18, 91), 99], []),
        (range(0, 2000), []),
    ],
)
def test_likely_missing_codes(values, codes):
    assert likely_missing_codes(tidy(pd.Series(values))) == codes


@pytest.mark.parametrize("typed", [-9, -9.0, "-9", " -9.0"])
@pytest.mark.parametrize("role", "ay")
def test_a_marked_code_is_the_same_as_an_empty_cell(table, estimate, warned, role, typed):
    gap = table.index < 20
    coded = table.assign(**{role: table[role].mask(gap, -9)})
    assert_allclose(estimate(coded, missing_codes={role: [typed]}), estimate(table[~gap]))
    assert "holds -9" not in warned(coded, missing_codes={role: [typed]})


def test_a_likely_code_is_pointed_out(table, warned):
    assert warned(table) == ""
    assert "'a' holds -9" in warned(table.assign(a=table["a"].mask(table.index < 20, -9)))


def test_a_slip_in_a_two_valued_column_is_pointed_out(table, warned):
    table.loc[5, "a"] = 11
    assert "'a' has two values but for 11" in warned(table)


def test_labels_that_differ_only_in_case_are_pointed_out(table, warned):
    arms = spelt(["control", "Control"], ["letter"])(table["z"])
    assert "'Control', 'control', which differ only in case" in warned(table.assign(z=arms))


def test_labels_that_look_the_same_are_the_same():
    column = pd.Series(["São Paulo", "Sa\u0303o  Paulo", "São\u00a0Paulo\u200b", " "])
    assert tidy(column).cat.codes.tolist() == [0, 0, 0, -1]


@pytest.mark.parametrize("kind", [int, str])
def test_long_identifiers_stay_distinct(table, study, kind):
    table["c"] = [kind(10**17 + i // 4) if i else kind(-9) for i in range(400)]
    assert study(table, cluster="c", missing_codes={"c": [-9]}).clusters == 100


@pytest.mark.parametrize("learner", ["glm", "hal"])
def test_an_outcome_in_billions(table, estimate, learner):
    large = estimate(table.assign(y=table["y"] * 1e9 + 1e12), learner)
    assert_allclose((large - [1e12, 0, 0]) / [1e9, 1e9, 1], estimate(table, learner), rtol=1e-6)


def test_a_very_rare_outcome_runs_with_a_warning(table, estimate, warned):
    table["y"] = (table.index < 3).astype(int)
    assert "'y' is rare" in warned(table)
    value, se, _ = estimate(table, folds=5)
    assert 0 <= value < 0.03
    assert 0 < se < 0.03


@pytest.mark.parametrize("odd", ["P5", " P5", "P\u200b5", ""])
def test_many_ids_are_tidied_as_a_few_are(odd):
    ids = pd.Series([*(f"P{k}" for k in range(1500)), odd, None], dtype="str")
    pd.testing.assert_series_equal(tidy(ids), tidy(ids.astype(object)))
