import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pytest import approx

import ivcore as iv


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    ways = np.array(["arrest", "advise", "separate"])
    assigned = rng.choice(ways, 400)
    delivered = np.where(rng.random(400) < 0.7, assigned, rng.choice(ways, 400))
    repeat = rng.choice(["none", "once", "often"], 400)
    home = 10**17 + rng.integers(100, size=400)
    return pd.DataFrame({"z": assigned, "a": delivered, "y": repeat, "home": home})


SIDES = {"z": ["advise", "separate"], "a": ["advise", "separate"], "y": ["once", "often"]}


def late(table, **roles):
    study = iv.Study(table, "z", "a", "y", positive=SIDES, **roles)
    return iv.classical(iv.fit(study, learner="saturated", folds=1)).late


def test_some_against_the_rest_gives_the_wald_ratio(table):
    z, a, y = (table[name].isin(SIDES[name]).to_numpy() for name in "zay")
    wald = (y[z].mean() - y[~z].mean()) / (a[z].mean() - a[~z].mean())
    influence = (y - wald * a - np.mean(y - wald * a)) * (z - z.mean()) / np.cov(z, a)[0, 1]
    assert late(table).value == approx(wald)
    assert late(table).se == approx(influence.std() / 20, rel=0.02)
    study = iv.Study(table, "z", "a", positive={"z": SIDES["z"]})
    assert study.z.levels == ("arrest", "advise or separate")


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [(["jail"], "no value 'jail'"), ([], "none of its"), (["arrest", *SIDES["z"]], "all of its")],
)
def test_a_list_that_makes_no_two_sides_is_refused(table, chosen, cause):
    with pytest.raises(iv.InputError, match=cause):
        iv.Study(table, "z", "a", positive={"z": chosen})


@pytest.mark.parametrize("convert", [pa.table, pl.DataFrame, pl.LazyFrame])
def test_polars_and_arrow_tables_give_the_same_answer(table, convert):
    columns = {name: [None, *column[1:]] for name, column in table.items()}
    columns["z"], columns["a"] = table["z"].tolist(), table["a"].tolist()
    ours, theirs = late(table[1:], cluster="home"), late(convert(columns), cluster="home")
    assert (theirs.value, theirs.se) == (ours.value, ours.se)


def test_a_count_taken_as_categories_gets_a_note(table):
    table = table.assign(visits=table["home"] % 5)
    assert [note.kind for note in iv.Study(table, "z", "visits").notes] == ["numbers_as_categories"]
    assert iv.Study(table, "z", "visits", treatment_kind="discrete").notes == ()


def test_a_stratum_is_set_aside_by_its_key(table):
    roles = {"strata": ["y", "odd"], "positive": {name: SIDES[name] for name in "za"}}
    table = table.assign(odd=table["home"] % 2)
    study = iv.Study(table, "z", "a", set_aside=[("once", 1), ("never", 1)], **roles)
    assert list(study.index) == list(table.query("y != 'once' or odd == 0").index)
    assert (
        "not among these rows (`('never', 1)`)" in study.warnings[0]
        and "y = once, odd = 1" in study.notes[0]
    )
    for known in ({0: 0.6}, {0: 0.6, 1: 0.1}):
        study = iv.Study(table, "z", "a", set_aside=[1], known_h=known, **roles | {"strata": "odd"})
        assert set(study.h[:, 1]) == {0.6}
