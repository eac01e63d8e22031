import numpy as np
import pandas as pd
import pytest

import ivcore as iv
from ivcore.errors import listed, number, quoted, whole_number


def first(column, value):
    """A change to the table's first row."""
    return lambda t: t.assign(**{column: [value, *t.get(column, t["s"] + 1)[1:]]})


@pytest.mark.parametrize(
    ("roles", "cause"),
    [
        ({"outcome": "Y "}, "no column 'Y '.* Choose from 'z'"),
        ({"covariates": ["xx"]}, "Did you mean 'x'"),
        ({"instrument": None}, "needs an instrument"),
        ({"treatment": "z"}, "'z' is both the instrument and the treatment"),
        ({"covariates": ["y"]}, "'y' is both the outcome and a covariate"),
        ({"strata": ["a"]}, "'a' is both the treatment and a stratum"),
        ({"cluster": "z"}, "'z' is both the instrument and the cluster"),
        ({"known_h": "z"}, "'z' is both the instrument and the known h"),
        ({"weights": "s", "cluster": "s"}, "'s' is both the weights and the cluster"),
        ({"outcome": ["y", "x"]}, "name of one column"),
        ({"covariates": [["x"]]}, "flat list"),
        ({"positive": "yes"}, "`positive` must name its column"),
        ({"positive": {"x": 1}}, "`positive` names 'x'"),
        ({"positive": {"z": 5}}, "0 and 1, and not 5"),
        ({"positive": {"y": 1}}, "for two-valued columns"),
        ({"instrument_kind": "ordinal"}, "instrument_kind must be one of"),
        ({"missing_outcome": "impute"}, "missing_outcome must be one of"),
        ({"treatment": "x", "covariates": [], "treatment_kind": "discrete"}, "the limit is 12"),
        ({"known_h": 1.5}, "between 0 and 1, but it is 1.5"),
        ({"known_h": 70}, "Write 70% as 0.7"),
        ({"known_h": "x"}, "known h 'x' holds"),
        ({"known_h": 0}, "no chance to z = 1"),
        ({"known_h": {0: 0.5, 7: 0.5}}, "stratum 7"),
        ({"breaks": {"s": 1}}, "between 2 and 200"),
        ({"breaks": {"s": []}}, "empty"),
        ({"keep": {"s": [3]}}, "asks for 3 in 's'"),
        ({"keep": {"x": {"min": "low"}}}, "min for 'x' must be a finite number"),
        ({"keep": {"x": {"from": 1}}}, "only 'min' and 'max'"),
        ({"keep": {"x": {"min": 99}}}, "No row passes"),
    ],
)
def test_bad_roles(table, study, roles, cause):
    with pytest.raises(iv.InputError, match=cause):
        study(table, **roles)


@pytest.mark.parametrize(
    ("change", "roles", "cause"),
    [
        (lambda t: "data.csv", {}, "must be a pandas DataFrame"),
        (lambda t: t[:0], {}, "no rows"),
        (lambda t: t[:9], {}, "Only 9 rows"),
        (lambda t: pd.concat([t, t["y"]], axis=1), {}, "Several columns are called 'y'"),
        (lambda t: t.assign(z=1), {}, "instrument 'z' has only one value, 1"),
        (lambda t: t.assign(a=0), {}, "treatment 'a' has only one value"),
        (lambda t: t.assign(y=3.5), {}, "outcome 'y' has only one value, 3.5"),
        (lambda t: t.assign(y=np.nan), {}, "'y' is missing in 400"),
        (lambda t: t.assign(y=np.nan), {"missing_outcome": "weight"}, "'y' is empty"),
        (
            lambda t: t.assign(a=t["a"].map({1: "x"})),
            {},
            "'a' has only one value, 'x', and is empty",
        ),
        (first("y", "high"), {}, "outcome 'y' must be numbers, but holds text: 'high'"),
        (first("x", "90+"), {}, r"covariate 'x' must be numbers, but holds text: '90\+'"),
        (first("z", "refused"), {}, "instrument 'z' must be numbers, but holds text: 'refused'"),
        (first("y", np.inf), {}, "'y' has an infinite .* row 1 "),
        (first("x", -np.inf), {}, "'x' has an infinite"),
        (first("x", [1, 2]), {}, "'x' holds lists"),
        (lambda t: t.assign(y=t["y"] * 1j), {}, "'y' must be numbers"),
        (lambda t: t.assign(y=pd.date_range("2020", periods=400)), {}, "'y' holds dates"),
        (first("w", -2), {"weights": "w"}, r"'w' has a negative weight \(-2\)"),
        (first("w", np.inf), {"weights": "w"}, "'w' has an infinite"),
        (first("w", "heavy"), {"weights": "w"}, "'w' must be numbers"),
        (lambda t: t.assign(w=0), {"weights": "w"}, "Every weight in 'w' is zero"),
        (lambda t: t.assign(c="one"), {"cluster": "c"}, "one cluster of 'c'"),
    ],
)
def test_bad_data(table, study, change, roles, cause):
    with pytest.raises(iv.InputError, match=cause):
        study(change(table), **roles)


@pytest.mark.parametrize(
    ("shares", "cause"),
    [
        ({0: 0.5, 1: 1.2}, "s = 1 must be between 0 and 1, but it is 1.2"),
        ({0: 0.5, 1: np.nan}, "finite number"),
        ({0: 0.5, 1: 0.5, 2: 0.5}, "stratum 2, which this study does not have"),
        ({0: 0.5}, "leaves out the stratum 1"),
        ({0: {0: 0.5, 1: 0.6}, 1: 0.5}, "must sum to one"),
        ({0: {7: 1.0}, 1: 0.5}, "level 7"),
    ],
)
def test_bad_shares(table, study, shares, cause):
    with pytest.raises(iv.InputError, match=cause):
        study(table).groups.shares(shares, (0, 1), "The rule")


def test_the_wording_of_messages():
    assert quoted((np.int64(1), "a", 0.1 + 0.2)) == "(1, 'a', 0.3)"
    assert len(quoted("x" * 1000)) == 82
    assert listed(range(10), 2) == "0, 1 and 8 more"
    for bad in (10**400, "1", None, np.inf):
        with pytest.raises(iv.InputError, match="finite number"):
            number(bad, "It")
    for bad in (True, 2.0):
        with pytest.raises(iv.InputError, match="whole number"):
            whole_number(bad, "It", 0)
