"""Numbers that are labels, and checking a stated design against the data."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from benchmarks.design_worlds import clusters, lotteries, plain, sites
from ivcore.study.suggestions import suggest_groups


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def study(table, **roles):
    return iv.Study(table, **{"instrument": "z", "treatment": "a", "outcome": "y"} | roles)


@pytest.mark.parametrize("form", [int, str])
def test_a_categorical_of_numbers_is_never_an_amount(rng, form):
    table = plain(rng, 3_000)
    table["g"] = pd.Categorical(
        rng.integers(1, 16, 3_000).astype(form) if form is str else rng.integers(1, 16, 3_000)
    )
    assert [term.kind for term in study(table, covariates=["g"]).design.terms] == ["level"] * 15
    assert study(table, strata=["g"]).groups.keys == tuple(range(1, 16))
    with pytest.raises(iv.InputError, match=r"15 values.*too many to be discrete"):
        study(table, instrument="g")
    assert study(table, outcome="g").warnings[0].kind == "averaged_categories"
    assert len(study(table, covariates=["g"], continuous=["g"]).design.terms) == 1
    assert study(table, instrument="g", instrument_kind="continuous").z.kind == "continuous"


def test_a_fully_labelled_column_stays_a_category_though_its_labels_are_numbers(rng, tmp_path):
    table = plain(rng, 2_000).assign(g=rng.integers(1, 9, 2_000))
    table.to_stata(tmp_path / "g.dta", value_labels={"g": {k: str(10 * k) for k in range(1, 9)}})
    read = iv.read_table(tmp_path / "g.dta")
    assert len(study(read, covariates=["g"]).design.terms) == 8
    assert study(read, instrument="g").z.kind == "discrete"


@pytest.mark.parametrize("role", ["covariates", "strata", "instrument"])
@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("judge", lambda rng: rng.integers(1, 21, 20_000)),
        ("SchoolID", lambda rng: 7 * rng.integers(300, 340, 20_000)),
        ("v", lambda rng: rng.integers(1, 5_001, 20_000)),
        ("v", lambda rng: rng.choice(rng.integers(10_000, 99_999, 300), 20_000)),
        ("v", lambda rng: rng.integers(40, 90, 20_000).astype(str)),
    ],
    ids=["named", "camel case", "numbered", "postcodes", "text"],
)
def test_bare_codes_that_are_used_as_an_amount_warn(rng, role, name, column):
    table = plain(rng, 20_000).assign(**{name: column(rng)})
    if role == "strata" and name == "judge":
        assert len(study(table, strata=[name]).groups) == 20
        return
    assert "labels_as_amount" in [text.kind for text in study(table, **{role: [name]}).warnings]
    assert not study(table, **{role: [name]}, continuous=[name]).possible_codes


@pytest.mark.parametrize("name", ["401k", "card", "oregon"])
def test_real_amounts_are_not_mistaken_for_codes(name):
    table = iv.read_sample(name)
    roles = table.attrs["roles"]
    used = [roles["instrument"], roles["treatment"], roles["outcome"]]
    covariates = [column for column in table if column not in used]
    assert iv.Study(table, *used, covariates).possible_codes == []
    assert suggest_groups(table, used[0], used) == []


def test_strata_enter_every_regression_as_indicators(rng):
    table = plain(rng, 2_000).assign(s=rng.integers(4, size=2_000))
    terms = study(table, strata=["s", "x"], breaks={"x": [0.5]}).design.terms
    assert [term.name for term in terms] == ["s = 0", "s = 1", "s = 2", "s = 3", "x", "x ≥ 0.5"]
    table["z"] = (rng.random(2_000) < 0.25 + 0.5 * (table["s"] % 2)) * 1
    table["a"] = (rng.random(2_000) < 0.2 + 0.5 * table["z"]) * 1
    table["y"] = table["a"] + 3 * (table["s"] % 2) + rng.normal(size=2_000)
    z, a, y = (table[name] - table.groupby("s")[name].transform("mean") for name in "zay")
    answers = iv.classical(iv.fit(study(table, strata=["s"]), "glm"))
    assert answers.two_stage.value == approx(z @ y / (z @ a))


@pytest.mark.parametrize("design", [{"lottery": True}, {"known_h": 0.5}])
def test_in_a_lottery_a_covariate_from_afterwards_is_named(rng, design):
    table = plain(rng, 1_000).assign(visits=lambda t: t["a"] + rng.normal(size=1_000))
    (warning,) = study(table, covariates=["x", "visits"], **design).warnings
    assert "beyond chance in 'visits'." in warning and "measured after" in warning
    assert not study(table, covariates=["x", "visits"]).warnings


def test_a_true_lottery_is_seldom_doubted_and_its_h_is_the_observed_share():
    doubted = 0
    for seed in range(60):
        table = lotteries(np.random.default_rng(seed), 40, 8)
        table["size"] = table.groupby("block")["z"].transform("mean") + table["x"] / 100
        lottery = study(table, covariates=["x", "size"], blocks="block", lottery=True)
        doubted += bool(lottery.warnings)
    assert doubted <= 2
    fit = iv.fit(lottery)
    assert "instrument" not in fit.learners().index
    shares = table.groupby("block")["z"].transform("mean").tolist()
    assert fit.probabilities(iv.Natural())[1].tolist() == approx(shares)
    plain_lottery = iv.fit(study(table, covariates=["x"], lottery=True))
    assert plain_lottery.probabilities(iv.Natural())[1].tolist() == approx(
        [table["z"].mean()] * 320
    )


def test_likely_blocks_and_clusters_are_suggested(rng):
    def first(table):
        table["colour"] = rng.choice(list("abcdefghij"), len(table))
        return [(s.column, s.evidence) for s in suggest_groups(table, "z", ["z", "a", "y"])]

    assert first(sites(rng)) == [("block", "uneven")]
    assert first(lotteries(rng, 100, 2)) == [("block", "balanced")]
    assert first(clusters(rng, 20)) == [("village", "whole")]
    assert first(plain(rng)) == []
