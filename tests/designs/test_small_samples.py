"""Leverage, degrees of freedom, intervals for shares, and errors that cannot be had."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import ivcore as iv
from benchmarks.design_worlds import clusters, plain

ALL, NONE = iv.ByStratum(1), iv.ByStratum(0)


def cell_means(table, **roles):
    return iv.fit(iv.Study(table, "z", "a", "y", **roles), "saturated", folds=1, n_jobs=1)


def welch(table):
    return stats.ttest_ind(table.y[table.z == 1], table.y[table.z == 0], equal_var=False)


@given(st.integers(0, 10_000))
def test_few_rows_give_welchs_interval(seed):
    table = plain(np.random.default_rng(seed), 24).assign(z=[1] * 7 + [0] * 17)
    table["y"] *= 1 + 3 * table["z"]
    effect = cell_means(table).contrast(ALL, NONE)
    assert effect.df == approx(welch(table).df)
    assert effect.ci() == approx(welch(table).confidence_interval())


def assert_is_range_of_product(change, table, share):
    """Of (share - today's) times the effect, over the two estimates' confidence ellipse.

    Leverage enters the two standard errors differently, by about one over an arm's size.
    """
    test, turns = welch(table), np.linspace(0, 2 * np.pi, 2_000)
    critical = stats.t.ppf(0.975, change.df)
    effect = table.y[table.z == 1].mean() - table.y[table.z == 0].mean()
    gaps = share - table.z.mean() + critical * table.z.sem() * np.sin(turns)
    products = gaps * effect * (1 + critical / test.statistic * np.cos(turns))
    low, high = change.ci()
    assert high - low == approx(np.ptp(products), rel=2 / table.z.value_counts().min())
    assert low + high == approx(products.min() + products.max(), abs=0.02 * (high - low))


@given(st.integers(0, 10_000), st.sampled_from([0, 0.45, 0.8, 1]))
def test_the_change_from_today_has_the_interval_of_a_product(seed, share):
    table = plain(np.random.default_rng(seed), 60).assign(z=[1] * 24 + [0] * 36)
    change = cell_means(table).contrast(iv.ByStratum(share), iv.Natural())
    assert_is_range_of_product(change, table, share)


def test_a_stratums_change_from_today_has_it_too():
    table = plain(np.random.default_rng(0), 150).assign(s=["few"] * 50 + ["many"] * 100)
    fit = cell_means(table, strata=["s"])
    ends = fit.outcomes(ALL, iv.Natural(), level=0.95)[["low", "high"]].to_numpy()
    changes = fit.by_stratum("outcome", ALL, iv.Natural())
    for (_, rows), change, interval in zip(table.groupby("s"), changes, ends, strict=True):
        assert_is_range_of_product(change, rows, 1)
        assert interval == approx(change.ci())


def test_changes_that_cancel_between_strata_have_a_symmetric_interval():
    half = plain(np.random.default_rng(0), 60)
    table = pd.concat([half.assign(s="gains"), half.assign(s="loses", y=-half["y"])])
    low, high = cell_means(table, strata=["s"]).contrast(ALL, iv.Natural()).ci()
    assert low == approx(-high) and high > 0


def test_equal_clusters_give_the_t_interval_of_their_means():
    table = plain(np.random.default_rng(0), 240).assign(village=np.arange(240) // 20)
    table["z"] = (table["village"] < 4) * 1
    fit, means = cell_means(table, cluster="village"), table.groupby("village").mean()
    treated = stats.ttest_1samp(means.y[means.z == 1], 0).confidence_interval()
    assert fit.tmle(ALL).ci() == approx(treated)
    effect = fit.contrast(ALL, NONE)
    assert effect.se == approx(effect.value / welch(means).statistic)


def test_unequal_clusters_get_bell_and_mccaffreys_correction():
    table = clusters(np.random.default_rng(1), 14)
    x, y = np.column_stack([np.ones(len(table)), table["z"]]), table["y"].to_numpy()
    bread = np.linalg.inv(x.T @ x)
    maker = np.eye(len(y)) - x @ bread @ x.T
    columns = []
    for rows in table.groupby("village").indices.values():
        spread, axes = np.linalg.eigh(maker[np.ix_(rows, rows)])
        columns.append(maker[:, rows] @ (axes / np.sqrt(spread) @ axes.T) @ x[rows] @ bread[1])
    gram = np.array(columns) @ np.array(columns).T
    fit = cell_means(table, cluster="village")
    for estimate in (
        fit.contrast(ALL, NONE),
        iv.classical(cell_means(table.assign(a=table.z), cluster="village")).two_stage,
    ):
        assert estimate.se == approx(np.linalg.norm(np.array(columns) @ y), rel=0.01)
        assert estimate.df == approx(np.trace(gram) ** 2 / (gram**2).sum(), rel=0.15)


@pytest.mark.parametrize("treated", [0, 1, 4, 299, 300])
def test_a_share_gets_wilsons_interval(treated):
    table = plain(np.random.default_rng(0), 600).assign(z=np.arange(600) // 300)
    table["a"] = np.where(table["z"], table.index % 2, table.index < treated)
    fit = cell_means(table)
    uptake, row = fit.uptake(NONE), fit.implied(NONE, level=0.95).iloc[0]
    assert uptake.ci() == approx(proportion_confint(treated, 300, method="wilson"), abs=3e-4)
    assert 0 <= uptake.ci()[0] < uptake.ci()[1] <= 1
    assert (row["low"], row["high"]) == approx(uptake.ci())


def test_a_stratum_that_is_one_cluster_has_no_error_and_says_why():
    table = plain(np.random.default_rng(0), 1_200).assign(site=np.arange(1_200) // 80)
    fit = iv.fit(iv.Study(table, "z", "a", "y", strata=["site"], cluster="site"))
    answers = iv.classical(fit)
    tables = fit.implied(ALL), fit.outcomes(iv.Natural(), level=0.9), answers.wald, fit.bands()
    for frame in tables:
        assert frame.filter(regex="^(se|strength|low$|high)").isna().all(axis=None)
    assert "only one cluster of 'site' for site = 0" in fit.warnings[0]
    assert abs(answers.late.value - 1) < 3 * answers.late.se < 1


def test_an_arm_that_is_one_cluster_has_no_error_anywhere():
    table = clusters(np.random.default_rng(0), 20).assign(z=lambda t: (t["village"] == 3) * 1)
    fit = iv.fit(iv.Study(table, "z", "a", "y", cluster="village"))
    answers = iv.classical(fit)
    best = iv.best_rule(fit, 1, floor=0.1)
    for estimate in (fit.tmle(ALL), answers.late, answers.two_stage, best.gain):
        assert np.isnan([estimate.se, *estimate.ci()]).all() and not estimate.excludes_zero()
    assert fit.tmle(NONE).se > 0 and fit.tmle(iv.Natural()).se > 0
    assert "only one cluster" in answers.absent["late_set"]
    assert any("no standard error" in warning for warning in fit.warnings)


def test_the_late_sets_aside_a_stratum_with_one_arm():
    table = plain(np.random.default_rng(0), 400).assign(s=np.resize(["f", "m"], 400))
    stray = pd.DataFrame({"z": [0], "a": [1], "y": [9.0], "s": ["other"]})
    late = iv.classical(cell_means(pd.concat([table, stray]), strata=["s"])).late
    alone = iv.classical(cell_means(table, strata=["s"])).late
    assert (late.value, late.se) == approx((alone.value, alone.se), rel=1e-4)
    assert "only one arm for s = other" in late.warnings[-1]


@pytest.mark.parametrize("name", ["toy", "three_arms", "price", "rare"])
def test_every_absent_part_of_classical_has_its_reason(name):
    study = iv.world(name).study(300)
    if study.a.kind == "discrete":
        study = iv.world(name).study(300, treatment="age", covariates=[])
    answers = iv.classical(iv.fit(study, "glm", score="gaussian"))
    assert set(answers.absent) == {name for name, part in vars(answers).items() if part is None}
    assert all(reason.endswith(".") for reason in answers.absent.values())
