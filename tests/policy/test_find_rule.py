"""`find_rule` against simulated truth."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from benchmarks.choice_worlds import ALIKE, SHAPES, Trial

TREE = Trial(lambda people: 2 * SHAPES["a tree"](people), rows=5_000, strata=1, columns=4)


@pytest.fixture(scope="module")
def tree_fit():
    return TREE.fit(0)


@pytest.fixture(scope="module")
def found_rule(tree_fit):
    return iv.find_rule(tree_fit, 0.3)


@pytest.fixture(scope="module")
def mixed():
    """Letters help in two of six towns, and visits those whose income is not known."""
    rng, n = np.random.default_rng(0), 6_000
    table = pd.DataFrame({"town": rng.choice(list("abcdef"), n), "income": rng.lognormal(9, 1, n)})
    table["income"] = table["income"].where(rng.random(n) > 0.3)
    table["joined"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(900, size=n), "D")
    z = rng.choice(["none", "letter", "visit"], n)
    y = 1.5 * (z == "letter") * table["town"].isin(["b", "e"]) - 0.5 * (z != "none")
    y += 3.0 * (z == "visit") * table["income"].isna()
    late = (z != "none") * (table["joined"] >= "2021-01-01") + 0.3 * rng.normal(size=n)
    others = {"w": rng.uniform(0.5, 2, n), "home": np.arange(n) // 3, "late": late}
    return table.assign(Z=z, A=(z != "none") * 1, Y=y + rng.normal(size=n), **others)


def fitted(table, outcome="Y", **roles):
    study = iv.Study(table, "Z", "A", outcome, ["town", "income", "joined"], **roles)
    return iv.fit(study, "glm", folds=2)


def test_it_finds_the_tree_and_values_it(tree_fit, found_rule):
    people = TREE.people(np.random.default_rng(1), 40_000)
    gain, spend = TREE.truth(tree_fit.probabilities(found_rule.policy, people).to_numpy(), people)
    assert found_rule.depth == 2 and set(found_rule.splits["column"]) == {"X1", "X2"}
    assert gain > 0.95 * 0.3 * 1.2 and spend == approx(0.3, abs=0.02)
    assert found_rule.gain.value == approx(gain, abs=3 * found_rule.gain.se)
    assert (
        found_rule.groups["share"] @ found_rule.groups["chance"] == approx(0.3) == found_rule.spend
    )
    assert (
        set(found_rule.columns.index[:2]) == {"X1", "X2"} and found_rule.splits["again"].min() > 0.7
    )
    assert found_rule.columns["used"].iloc[2:].max() < 0.5 and not found_rule.warnings
    assert found_rule.policy.describe(tree_fit.study).startswith("offer ")


def test_its_rule_is_a_rule_like_any_other(tree_fit, found_rule):
    written = eval(repr(found_rule.policy), {"ByGroups": iv.ByGroups})
    chances = tree_fit.probabilities(written)[1]
    assert chances.to_numpy() == approx(
        tree_fit.probabilities(found_rule.policy, TREE.sample(0))[1]
    )
    table = TREE.sample(0)
    weighted = chances * (2 * table["Z"] - 1) * 2 * (table["Y"] - 0.5 * table["X1"])
    contrast = tree_fit.contrast(written, iv.ByStratum(0))
    assert contrast.value == approx(weighted.mean(), abs=contrast.se)


def test_less_is_better_mirrors_more():
    table = TREE.sample(0).assign(less=lambda rows: -rows["Y"])
    studies = (iv.Study(table, "Z", "A", name, TREE.covariates) for name in ("Y", "less"))
    more, less = (iv.fit(study, "glm", 1, fluctuation="linear") for study in studies)
    found_rule, mirrored = iv.find_rule(more, 0.3), iv.find_rule(less, 0.3, maximize=False)
    assert mirrored.groups["group"].tolist() == found_rule.groups["group"].tolist()
    assert mirrored.gain.value == approx(-found_rule.gain.value)


def test_it_keeps_to_the_columns_and_the_depth_allowed(tree_fit):
    assert iv.find_rule(tree_fit, 0.3, ["X2", "X3"], depth=1).policy.columns == ["X2"]
    for options in ({"using": []}, {"depth": 0}):
        assert iv.find_rule(tree_fit, 0.3, **options).policy.p == approx({"all": 0.3})


def test_categories_gaps_arms_weights_clusters_and_prices(mixed):
    fit = fitted(mixed, weights="w", cluster="home")
    prices = {"cost": {"all": {"letter": 1, "visit": 2}}, "reference": "none"}
    found_rule = iv.find_rule(fit, 0.9, **prices)
    chances, unknown = fit.probabilities(found_rule.policy, mixed), mixed["income"].isna()
    assert (chances["visit"] == 1).eq(unknown).mean() > 0.97
    assert (chances["letter"] == 1).eq(mixed["town"].isin(["b", "e"]) & ~unknown).mean() > 0.97
    assert np.average(chances["letter"] + 2 * chances["visit"], weights=mixed["w"]) <= 0.9 + 1e-9
    assert found_rule.gain.value == approx(0.3 * 2.5 + 0.7 / 3, abs=0.2)
    with pytest.raises(iv.InputError, match="'town' has the value 'z'"):
        fit.probabilities(found_rule.policy, mixed.assign(town="z"))


def test_a_date_is_split_as_a_date_and_floors_by_stratum_hold(mixed):
    fit = fitted(mixed, "late", strata=["town"])
    floors = dict.fromkeys("abcdef", 0.1) | {"a": 0.3}
    found_rule = iv.find_rule(fit, 0.5, ["joined"], floor=floors, cap=0.9, reference="none")
    assert found_rule.groups["group"][0].startswith("joined 202")
    offered = 1 - fit.probabilities(found_rule.policy, mixed)["none"]
    assert offered.groupby(mixed["town"]).min().to_dict() == approx(floors)
    assert offered.max() <= 0.9 + 1e-12 and offered.mean() == approx(0.5)


@pytest.mark.slow
def test_when_nothing_differs_the_answer_is_to_offer_at_random():
    world = Trial(ALIKE["one effect"].effects, rows=800, strata=1, columns=2)
    searches = [iv.find_rule(world.fit(seed, folds=2), 0.3) for seed in range(20)]
    searched = [each.searched.value / each.searched.se for each in searches if each.searched.se > 0]
    assert sum(each.depth > 0 for each in searches) <= 2
    assert abs(np.mean(searched)) < 3 / len(searched) ** 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"using": ["Y"]}, "only the study's covariates and strata, and 'Y'"),
        ({"depth": 3}, "depth must be between 0 and 2"),
        ({"floor": 0.5}, "cheapest rule that meets the floors"),
        ({"treatment_cost": -1}, "must be at least 0"),
    ],
)
def test_bad_input_names_its_cause(tree_fit, options, message):
    with pytest.raises(iv.InputError, match=message):
        iv.find_rule(tree_fit, 0.3, **options)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"p": 1}, "must be a list"),
        ([{"where": [{"over": 1}], "p": 1}], "list of conditions"),
        ([{"where": [], "p": 2}], "between 0 and 1"),
        ([{"where": [{"column": "Y", "under": 0}], "p": 1}], "does not have among its covariates"),
        ([{"where": [{"column": "X1", "under": 0}], "p": 1}], "in none of the rule's groups"),
    ],
)
def test_bad_groups_name_their_cause(tree_fit, groups, message):
    with pytest.raises(iv.InputError, match=message):
        tree_fit.tmle(iv.ByGroups(groups))
