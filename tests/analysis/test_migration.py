"""Analyses that the first release saved open whole, though their data are now read otherwise."""

import json
from functools import cache

import numpy as np
import pyreadstat
import pytest

import ivcore as iv
from tests.analysis.misread import SAVED, STUDIES
from tests.reading.writers import written
from ui.analysis.carrying import restore
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source

DOCUMENTS = json.loads(SAVED.read_text())


@cache
def opened(name):
    """The saved analysis and the open one. A file has its time in it, so its digest is renewed."""
    file, document = File("data", STUDIES[name]()[0]), DOCUMENTS[name]
    document["data"]["files"] = [file.record().model_dump()]
    saved = loads(json.dumps(document).encode())
    assert saved.format_version == 1
    return saved, restore(saved, Source.again(saved.data, [file]))


TOWNS = {"Москва": "Ìîñêâà", "Тверь": "Òâåðü", "ёлки": "\xb8ëêè"}
# Each of today's strata, in order, with the saved one whose choices it must have.
STRATA = {
    "singles": {0.7: 0.699999988079071, 2.3: 2.299999952316284, 2.4: 2.4000000953674316},
    "singles in Parquet": {0.1: 0.10000000149011612, 123456700: 123456704},
    "widened singles in R": {2.3: 2.299999952316284, 2.4: 2.4000000953674316},
    "short numbers in SAS": {0.7: 0.699999988079071, 2.3: 2.299999237060547},
    "a cut at a single": {"<2.4": "<2.40000009537", ">=2.4": ">=2.40000009537"},
    "quantiles of singles": {
        "<2.3": "<2.29999995",
        "[2.3, 40.7)": "[2.29999995, 40.70000076)",
        ">=40.7": ">=40.70000076",
    },
    "cuts that hid a stratum": {"<2.3": "<2.3", "[2.3, 2.4)": "<2.3", ">=2.4": ">=2.4"},
    "a labelled missing code": {"Low": "Low", "High": "High"},
    "Cyrillic in Stata": TOWNS,
    "Cyrillic in R": TOWNS,
    "a Cyrillic name": {1: 1, 2: 2},
    "NA in R's text": {2: "2", 10: "10"},
    "R's time zone": {
        "2020-09-13 08:26:40-04:00": "2020-09-13 12:26:40",
        "2023-11-14 17:13:20-05:00": "2023-11-14 22:13:20",
    },
    "hours in SPSS": {1: "01:00:00", 2: "02:00:00", 25: "01:00:00"},
    "durations in Parquet": {days: f"{days} days 00:00:00" for days in range(2, 30, 2)},
    "dates in Stata": {day: f"{day} 00:00:00" for day in ("2020-01-05", "2021-03-01")},
    "months in Stata": {"<730": "<730", ">=730": ">=730"},
    "long IDs": {10**17 + 1: 1e17, 10**17 + 2: 1e17},
    "notes above the header": {1: 1, 2: 2},
}


@pytest.mark.parametrize("name", STRATA)
def test_each_stratum_keeps_its_rules_target_and_budget(name):
    saved, workspace = opened(name)
    now, rows = workspace.analysis, [saved.scope.strata.index([k]) for k in STRATA[name].values()]
    assert list(workspace.study.groups.keys) == list(STRATA[name])
    assert now.rule.shares == [saved.rule.shares[row] for row in rows]
    assert workspace.saved_rules()["Mine"] == now.rule
    assert now.target.target.shares == [saved.target.target.shares[row] for row in rows]
    assert now.budget.cap == [saved.budget.cap[row] for row in rows]
    assert [kept.name for kept in now.kept] == ["Mine", "Older"]
    again = loads(dumps(now).encode())
    assert again.format_version == 3
    assert restore(again, Source.again(again.data, workspace.source.files)).analysis == now


def test_the_roles_mean_the_same_rows_and_levels():
    workspace = opened("singles")[1]
    roles, study, table = workspace.analysis.roles, workspace.study, workspace.source.table
    assert roles.keep == {"dose": [0.1, 0.3], "age": {"min": 1.2, "max": 1.3}}
    assert (roles.positive, roles.missing_codes) == ({"z": 0.2, "a": 0.7}, {"y": [-9.9]})
    rows = table.query("0 < dose < 0.5 and 1.15 < age < 1.35 and y > -9")
    assert list(study.index) == list(rows.index)
    assert study.h[:, 1] == pytest.approx(rows["g"].map({0.7: 0.25, 2.3: 0.5, 2.4: 0.75}))
    older = workspace.analysis.kept[1].scope
    assert (older.strata, older.arms, older.treatment_levels) == ([[0.7]], [0.1, 0.2], [0, 0.7])


def test_arms_that_change_their_order_take_their_shares_with_them():
    saved, workspace = opened("durations as arms")
    arms = workspace.study.z.levels
    assert arms == (2, 3, 4, 5, 6, 7, 10) and arms[workspace.analysis.reference] == 10
    places = [saved.scope.arms.index(f"{days} days 00:00:00") for days in arms]
    assert workspace.analysis.rule.shares == np.array(saved.rule.shares)[:, places].tolist()


def test_rules_for_arms_that_were_misread_are_kept_aside_with_a_warning():
    saved, workspace = opened("cuts that hid an arm")
    assert (len(saved.scope.arms), len(workspace.study.z.levels)) == (2, 3)
    assert workspace.analysis.kept[0].rule == saved.rule
    assert list(workspace.rules()) == ["Today", *workspace.extremes()]
    assert "earlier release, which found other" in workspace.fit.warnings[-1]


def test_a_transport_file_of_two_data_sets_opens_on_the_first():
    saved, plain = opened("widened singles in R")
    table = plain.source.table[saved.roles.columns()]
    one, two = (written(pyreadstat.write_xport, table, table_name=n) for n in ("ONE", "TWO"))
    file = File("data.xpt", one + two[240:])
    saved = saved.but(data=saved.data.but(files=[file.record()]))
    workspace = restore(saved, Source.again(saved.data, [file]))
    assert workspace.fit.tmle(iv.Natural()) == plain.fit.tmle(iv.Natural())
    assert workspace.analysis.rule == saved.rule and "first is taken" in workspace.source.notes[-1]
