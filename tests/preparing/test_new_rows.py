"""New people get the chances that their like got in the study, however their file is written."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ivcore as iv

AREAS = {1: "Москва", 2: "Тверь", 3: "Омск"}


class ByAge(iv.Rule):
    def describe(self, study):
        return "older people more"

    def chances(self, study, people):
        p = (people["age"].fillna(10) / 100).clip(0, 1)
        return np.column_stack([1 - p, p])


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    z = rng.integers(2, size=300)
    table = pd.DataFrame({"z": z, "a": z * rng.integers(2, size=300), "id": np.arange(300)})
    age = np.r_[-99, rng.integers(20, 70, 299) + 0.125]
    return table.assign(age=age, area=rng.integers(1, 4, 300).astype(np.int8))


def fitted(table, **roles):
    return iv.fit(iv.Study(table, "z", "a", **roles), learner="glm")


def file(text, encoding="utf-8"):
    return BytesIO(text.encode(encoding))


def offered(fit, rule, new, **options):
    return fit.probabilities(rule, new, **options)[1].tolist()


def test_the_files_missing_codes_and_decimal_mark_carry_over(people):
    table = iv.read_table(file(people.to_csv(sep=";", decimal=",")), missing=[-99], decimal=",")
    fit, ambiguous = fitted(table, covariates="age"), "age;id\n-99;1\n25,000;2\n"
    assert offered(fit, ByAge(), file(ambiguous)) == [0.1, 0.25]
    assert offered(fit, ByAge(), pd.DataFrame({"age": [-99, 25]})) == [0.1, 0.25]
    assert offered(fit, ByAge(), file("age,id\n-99,1\n37.5,2\n")) == [0.1, 0.375]
    points = fitted(iv.read_table(file(people.to_csv())), covariates="age")
    assert offered(points, ByAge(), file("age;id\n12,5;1\n37,5;2\n")) == [0.125, 0.375]


@pytest.mark.parametrize("labels", [True, False])
def test_codes_and_labels_stand_for_each_other(people, labels, tmp_path):
    people.to_stata(tmp_path / "a.dta", value_labels={"area": AREAS}, version=118)
    fit = fitted(iv.read_table(tmp_path / "a.dta", labels=labels), strata="area")
    rule = iv.ByStratum(
        dict(zip(AREAS.values() if labels else AREAS, [0.1, 0.2, 0.3], strict=True))
    )
    for new in (file("area,id\n3,1\n1,2\n"), file(f"area,id\n{AREAS[3]},1\n{AREAS[1]},2\n")):
        assert offered(fit, rule, new) == [0.3, 0.1]
    assert offered(fit, rule, tmp_path / "a.dta") == fit.probabilities(rule)[1].tolist()
    with pytest.raises(iv.InputError, match=r"stratum '?4'?, which the study did not"):
        offered(fit, rule, file("area,id\n3,1\n4,2\n"))


def test_a_code_page_carries_over(people):
    text = people.assign(area=people["area"].map(AREAS)).to_csv()
    fit = fitted(iv.read_table(file(text, "cp1251"), encoding="cp1251"), strata="area")
    rule = iv.ByStratum({"Москва": 0.1, "Тверь": 0.2, "Омск": 0.3})
    for encoding in ("cp1251", "utf-8"):
        assert offered(fit, rule, file(f"area,id\n{AREAS[3]},1\n", encoding)) == [0.3]


def test_only_the_steps_that_the_rule_needs_are_repeated(people):
    steps = [
        {"kind": "join", "other": "areas", "on": "area", "to": "area"},
        {"kind": "sum", "name": "needs the treatment", "columns": ["a", "z"]},
        {"kind": "merge", "name": "size", "column": "town", "groups": {"small": ["b", "c"]}},
        {"kind": "threshold", "name": "old", "column": "age", "at": 45},
    ]
    others = {"areas": pd.DataFrame({"area": [1, 2, 3], "town": list("abc"), "age": 0})}
    codes = {"age": [-99]}
    table = iv.prepare(people, steps, missing_codes=codes, others=others)
    fit = fitted(table, strata=["size", "old"], missing_codes=codes)
    rule = iv.ByStratum({("a", 0): 0.1, ("a", 1): 0.2, ("small", 0): 0.3, ("small", 1): 0.4})
    new = people[["age", "area"]].iloc[1:]
    assert_array_equal(fit.probabilities(rule, new, others), fit.probabilities(rule))
    assert offered(fit, rule, pd.DataFrame({"town": ["c"], "age": [45]})) == [0.4]
    assert offered(fit, rule, pd.DataFrame({"town": ["A", "a", "B"], "age": 1})) == [0.1, 0.1, 0.3]
    for rows, cause in (
        (pd.DataFrame({"town": ["d"], "age": [1]}), "'d' in the new rows, but the study had only"),
        (new, "Give that table in `others`"),
        (pd.DataFrame({"town": ["c"]}), "lack 'old', and 'age'"),
        (pd.DataFrame({"town": ["c"], "age": [-99]}), "'old' has missing values"),
    ):
        with pytest.raises(iv.InputError, match=cause):
            fit.probabilities(rule, rows)
