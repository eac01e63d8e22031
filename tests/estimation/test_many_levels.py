"""More than two arms, and categorical or continuous treatments."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ivcore as iv
from tests.leverage import with_leverage

ARMS = ["call", "none", "visit"]
SHARES = np.array([[0.2, 0.3, 0.5], [0.5, 0.5, 0.0]])
RULE = iv.ByStratum({s: dict(zip(ARMS, row, strict=True)) for s, row in enumerate(SHARES)})


@pytest.fixture(scope="module")
def table(people):
    table, rng = people(900), np.random.default_rng(1)
    arm = rng.integers(3, size=900)
    dose = arm + table["x"] + rng.normal(size=900)
    plan = np.array(["basic", "full", "premium"])[np.digitize(dose, [0.3, 1.8])]
    return table.assign(z=np.array(ARMS)[arm], a=plan, dose=dose, y=table["y"] + dose)


def scores(table, values):
    """The efficient scores of RULE under cell means."""
    means = values.groupby([table["s"], table["z"]]).mean().unstack().to_numpy()
    h = pd.crosstab(table["s"], table["z"], normalize="index").to_numpy()
    s, z = table["s"].to_numpy(), table["z"].map(ARMS.index).to_numpy(int)
    residuals = (SHARES / h)[s, z] * (values - means[s, z])
    plain = residuals + (SHARES * means).sum(axis=1)[s]
    return pd.Series(with_leverage(plain, s, residuals=residuals, arms=z))


def test_three_arms_and_three_treatments_match_the_closed_form(table, cell_means, mean_and_se):
    fit = cell_means(table)
    for targeting in ("cells", "pooled"):
        estimate = fit.tmle(RULE, targeting)
        assert (estimate.value, estimate.se) == approx(mean_and_se(scores(table, table["y"])))
    for level in ("basic", "full", "premium"):
        level_scores, estimate = scores(table, table["a"] == level), fit.uptake(RULE, level)
        assert (estimate.value, estimate.se) == approx(mean_and_se(level_scores))
        by_stratum = level_scores.groupby(table["s"]).mean().tolist()
        assert fit.implied(RULE)[f"uptake[{level}]"].tolist() == approx(by_stratum)
        assert fit.distribution(RULE)[level].tolist() == approx(by_stratum)
    assert fit.probabilities(RULE).to_numpy() == approx(SHARES[table["s"]])


@pytest.mark.parametrize("learner", ["hal", "glm"])
def test_implied_shares_are_a_distribution(table, study_of, learner):
    table = table.assign(a=table["a"].mask((table["z"] == "call") & (table["s"] == 0), "basic"))
    fit = iv.fit(study_of(table), learner)
    for rule in (RULE, iv.Natural(), iv.Incremental(2)):
        shares = fit.distribution(rule)
        assert shares.sum(axis=1).tolist() == approx([1, 1])
        assert (shares >= 0).all(axis=None)
    assert fit.bands().loc[0, ["g[call][basic]", "g[call][full]"]].tolist() == [1, 0]


def test_a_continuous_treatment_has_an_implied_mean(table, cell_means, mean_and_se):
    table = table.assign(a=table["dose"] + 1000)
    fit = cell_means(table)
    estimate = fit.uptake(RULE)
    assert (estimate.value, estimate.se) == approx(mean_and_se(scores(table, table["a"])))
    means = table.groupby(["s", "z"])["a"].mean().unstack()
    assert fit.bands()["upper"].tolist() == approx(means.max(axis=1).tolist())


@pytest.mark.slow
def test_the_implied_law_of_a_continuous_treatment_matches_the_world_under_the_rule():
    world = iv.world("kl")
    fit = iv.fit(world.study(2000))
    ruled = np.bincount(
        fit.engine.treatment_law.bins.locate(world.sample(100_000, under_rule=True)["A"].values)
    )

    def distance(rule):
        return abs(fit.distribution(rule).loc["all"].cumsum() - ruled.cumsum() / 100_000).max()

    assert distance(world.rule) < 0.03
    assert distance(iv.Natural()) > 0.15


def test_the_treatments_density_follows_a_spread_that_varies_with_a_covariate(study_of):
    rng = np.random.default_rng(0)
    x, z = rng.uniform(-1, 1, 2000), rng.integers(2, size=2000)
    spread = np.exp(x)
    table = pd.DataFrame({"x": x, "z": z, "a": rng.normal(z, spread)})
    engine = iv.fit(study_of(table, None, ["x"], [])).discrete
    law = engine.treatment_law
    truth = np.diff(stats.norm.cdf(law.bins.edges, 1, spread[:, None]))
    blind = abs(truth - truth.mean(axis=0)).sum(axis=1).mean()
    assert abs(truth - law.by_row(engine.splits, 1)).sum(axis=1).mean() < blind / 2


def test_incremental_raises_every_arm_against_the_first(table, cell_means):
    h = pd.crosstab(table["s"], table["z"]) * [1, 3, 3]
    fixed = iv.ByStratum(h.div(h.sum(axis=1), axis=0).to_dict("index"))
    fit = cell_means(table)
    assert fit.tmle(iv.Incremental(3)).value == approx(fit.tmle(fixed).value)


def test_category_and_confidence_are_plainer_names_for_level(table, cell_means):
    fit = cell_means(table)
    first, second = fit.study.a.levels[:2]
    assert fit.uptake(RULE, category=second) == fit.uptake(RULE, level=second)
    assert fit.uptake(RULE, category=second) != fit.uptake(RULE, category=first)
    with pytest.raises(iv.InputError, match="Give only `category`"):
        fit.uptake(RULE, first, category=second)
    for by_stratum in (fit.implied, fit.outcomes):
        assert by_stratum(RULE, confidence=0.8).equals(by_stratum(RULE, level=0.8))
        assert not by_stratum(RULE, confidence=0.8).equals(by_stratum(RULE, confidence=0.9))
        with pytest.raises(iv.InputError, match="Give only `confidence`"):
            by_stratum(RULE, confidence=0.8, level=0.8)


def test_levels_must_be_named(table, cell_means):
    fit = cell_means(table)
    with pytest.raises(iv.InputError, match="a share for each of the levels"):
        fit.tmle(iv.ByStratum(0.5))
    with pytest.raises(iv.InputError, match=r"must sum to one, not 0\.9"):
        fit.tmle(iv.ByStratum({s: {"call": 0.4, "none": 0.5} for s in (0, 1)}))
    with pytest.raises(iv.InputError, match="Name the treatment `category`"):
        fit.uptake(RULE)
