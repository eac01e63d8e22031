"""Blocks, against closed forms, a fixed-effects peer and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS
from pytest import approx
from scipy import stats

import ivcore as iv
from benchmarks.design_worlds import DESIGNS, amounts, lotteries, respond, sites

ALL, NONE = iv.ByStratum(1), iv.ByStratum(0)


def fitted(table, learner="hal", seed=0, **roles):
    return iv.fit(iv.Study(table, "z", "a", "y", **roles), learner, seed=seed, n_jobs=1)


def rng(seed=0):
    return np.random.default_rng(seed)


def differences(table, column="y"):
    means = table.groupby(["block", "z"])[column].mean().unstack()
    return means[1] - means[0]


@pytest.mark.parametrize("roles", [{"blocks": "block"}, {"covariates": ["block"]}])
@pytest.mark.parametrize("learner", ["hal", "glm"])
def test_pairs_give_the_paired_t_test(roles, learner):
    table = lotteries(rng(), 100, 2).astype({"block": "category"})
    fit, gaps, moved = fitted(table, learner, **roles), differences(table), differences(table, "a")
    effect, answers = fit.contrast(ALL, NONE), iv.classical(fit)
    assert effect.ci() == approx(stats.ttest_1samp(gaps, 0).confidence_interval(), rel=1e-6)
    ratio = gaps.mean() / moved.mean()
    for estimate in (answers.late, answers.two_stage):
        expected = ratio, (gaps - ratio * moved).sem() / moved.mean()
        assert (estimate.value, estimate.se) == approx(expected, rel=1e-6)


def test_blocks_that_are_the_strata_have_errors_of_their_own_only_if_they_are_large():
    pairs = lotteries(rng(), 100, 2)
    effect = fitted(pairs, "glm", strata=["block"]).contrast(ALL, NONE)
    assert effect.se == approx(differences(pairs).sem())
    table = lotteries(rng(), 25, 40, fewest=12)
    cells = table.groupby(["block", "z"])["y"]
    welch = np.sqrt((cells.var() / cells.size()).unstack().sum(axis=1))
    fit = iv.fit(iv.Study(table, "z", "a", "y", strata=["block"], blocks="block"), "glm", folds=1)
    assert fit.outcomes(ALL, NONE)["se"].tolist() == approx(welch.tolist())


def test_a_few_large_sites_give_the_stratified_estimate_and_neymans_error():
    table = DESIGNS["large_sites"].sample(0)
    cells = table.groupby(["block", "z"])["y"]
    shares, gaps = table["block"].value_counts(normalize=True).sort_index(), differences(table)
    within = shares**2 @ (cells.var() / cells.size()).unstack().sum(axis=1)
    between = shares @ (gaps - shares @ gaps) ** 2 / len(table)
    fit = fitted(table, blocks="block")
    effect = fit.contrast(ALL, NONE)
    assert effect.value == approx(shares @ gaps, abs=effect.se / 20)
    assert effect.se == approx(np.sqrt(within + between), rel=0.01)
    assert effect.df > 500 and "about these blocks" in fit.notes[-1]
    assert fitted(table, blocks="block", cluster="block").contrast(ALL, NONE).df < 7.01


def test_weights_and_three_arms_within_blocks_of_two_columns():
    table = pd.DataFrame({"office": np.arange(900) // 30, "year": np.arange(900) % 2})
    table["z"] = np.where(
        np.arange(900) % 30 < 6, np.arange(900) % 30 // 2, rng().integers(3, size=900)
    )
    table["a"], table["w"] = rng(1).integers(2, size=900), rng(2).uniform(1, 3, 900)
    table["y"] = table["z"] + table["office"] / 5 + rng(3).normal(size=900)
    sums = table.assign(wy=table.w * table.y).groupby(["office", "year", "z"])[["w", "wy"]].sum()
    means, mass = (sums["wy"] / sums["w"]).unstack(), sums["w"].unstack().sum(axis=1)
    fit = fitted(table, blocks=["office", "year"], weights="w")
    for arm in range(3):
        value = fit.tmle(iv.ByStratum({"all": {arm: 1}})).value
        assert value == approx(np.average(means[arm], weights=mass), rel=1e-6)


def test_a_block_that_lacks_an_arm_is_set_aside_and_counted():
    table = lotteries(rng(), 50, 4, fewest=0)
    both = table.groupby("block")["z"].transform("nunique") == 2
    fit, alone = fitted(table, blocks="block"), fitted(table[both], blocks="block")
    assert fit.study.n == both.sum() and fit.study.index.equals(table.index[both])
    assert fit.tmle(ALL).ci() == approx(alone.tmle(ALL).ci())
    (warning,) = fit.study.warnings
    assert f"{(~both).sum() // 4} of the 50 blocks" in warning and f"{both.mean():.1%}" in warning
    assert fitted(table, blocks="block", known_h=0.5).study.n == len(table)


def test_a_stratum_that_never_has_an_arm_keeps_its_rows_and_dilutes_no_share():
    table = lotteries(rng(), 60, 6).assign(s=0)
    barred = table.assign(z=0, s=1)
    fit = fitted(pd.concat([table, barred], ignore_index=True), blocks="block", strata=["s"])
    effect = fit.outcomes(iv.ByStratum({0: 1, 1: 0}), NONE).loc[0, "outcome"]
    assert fit.study.n == 720 and effect == approx(differences(table).mean(), rel=1e-4)


def test_missing_outcomes_stand_in_within_their_own_block():
    table = lotteries(rng(), 40, 24, fewest=8)
    lost = rng(1).random(len(table)) < 0.5 * table["z"] * (table["block"] % 2)
    table["y"] = (table["y"] + 10 * (table["block"] % 2)).mask(lost)
    effect = fitted(table, blocks="block", missing_outcome="weight").contrast(ALL, NONE)
    assert effect.value == approx(differences(table).mean(), abs=0.2 * effect.se)


def test_every_estimator_compares_within_blocks():
    """The blocks that encourage more would do far better anyway, and treat more."""
    table = lotteries(rng(), 400, 8)
    share, hidden = table.groupby("block")["z"].transform("mean"), rng(1).random(len(table))
    table["a"] = (hidden < 0.6 * share + 0.3 * table["z"]) * 1
    table["y"] = (rng(2).random(len(table)) < 0.9 * share) * 1
    table["s"] = rng(3).integers(2, size=len(table))
    fit = fitted(table, blocks="block", strata=["s"])
    bands, answers = fit.bands(), iv.classical(fit)
    assert (abs(bands[["g0", "g1"]] - [0.3, 0.6]).to_numpy() < 3 * bands[["se0", "se1"]]).all(
        axis=None
    )
    assert list(iv.project(fit, iv.UptakeTarget(0.45)).policy.p.values()) == approx(
        [0.5] * 2, abs=0.15
    )
    rules = fit.contrast(iv.Incremental(3), iv.Natural()), iv.best_rule(fit, 0.5).gain
    for estimate in (*rules, answers.late, answers.two_stage):
        assert abs(estimate.value) < 3 * estimate.se
    ignored = iv.classical(fitted(table, strata=["s"]))
    assert ignored.late.value > 5 * ignored.late.se
    # P(A = 1, Y = 1 | Z = 1) + P(A = 0, Y = 0 | Z = 0) - 1, where the chances are as drawn.
    truth = np.mean((0.6 * share + 0.3) * 0.9 * share + (1 - 0.6 * share) * (1 - 0.9 * share)) - 1
    assert abs(answers.bounds.lower.value - truth) < 3 * answers.bounds.lower.se


def test_a_covariate_that_sways_the_draw_inside_blocks_enters_h():
    table = lotteries(rng(), 300, 12, fewest=3, merit=0.7)
    table["x"] = table["x"].round(1)
    fit = fitted(table, {"treatment": "glm"}, blocks="block", covariates=["x"])
    chances = fit.probabilities(iv.Natural())[1]
    shares = table.groupby("block")["z"].mean().tolist()
    assert chances.groupby(table["block"]).mean().tolist() == approx(shares, abs=1e-3)
    assert (
        np.corrcoef(chances - table.groupby("block")["z"].transform("mean"), table["x"])[0, 1] > 0.8
    )
    effect = fit.contrast(ALL, NONE)
    assert abs(effect.value - 0.5) < 3 * effect.se < differences(table).mean() - 0.5


def test_an_amount_is_shifted_within_its_block():
    table = amounts(rng())
    study = iv.Study(table, "z", "a", "y", blocks="block")
    change = iv.fit(study, score="gaussian", n_jobs=1).contrast(iv.Shift(0.25), iv.Natural())
    z, y = (table[name] - table.groupby("block")[name].transform("mean") for name in "zy")
    slope = z @ y / (z @ z)
    error = np.linalg.norm((z * (y - slope * z)).groupby(table["block"]).sum()) / (z @ z)
    assert change.value == approx(0.25 * slope, abs=0.5 * change.se)
    assert change.se == approx(0.25 * error, rel=0.2)


@pytest.mark.parametrize("cluster", [None, "block"])
def test_two_stage_least_squares_is_that_with_a_dummy_for_each_block_and_stratum(cluster):
    table = sites(rng()).assign(w=lambda t: 1 + t.index % 3, s=lambda t: t.index % 5)
    table["y"] += table["s"] % 2
    fit = fitted(
        table, "glm", covariates=["x"], strata=["s"], blocks="block", weights="w", cluster=cluster
    )
    table = table.loc[fit.study.index]
    model = IV2SLS.from_formula("y ~ 1 + x + C(s) + C(block) + [a ~ z]", table, weights=table["w"])
    ours = iv.classical(fit).two_stage
    if cluster is None:
        peer = model.fit(cov_type="robust", debiased=True)
        assert (ours.value, ours.se) == approx((peer.params["a"], peer.std_errors["a"]))
    else:
        peer = model.fit(cov_type="clustered", clusters=table["block"].factorize()[0])
        assert ours.value == approx(peer.params["a"])
        assert 1 < ours.se / peer.std_errors["a"] < 1.03 and 30 < ours.df < 59


@pytest.mark.parametrize("form", ["text", "category", "number"])
def test_a_category_that_is_nested_in_the_clusters_is_taken_as_blocks(form):
    table = sites(rng(), 250, 12)
    if form != "text":
        table["block"] = pd.Series(table["block"].factorize()[0]).astype(
            "category" if form == "category" else int
        )
    fit = fitted(table, covariates=["block"], cluster="block")
    assert fit.tmle(ALL).ci() == fitted(table, blocks="block", cluster="block").tmle(ALL).ci()
    assert "'block' is taken as blocks" in fit.notes[0]
    late = iv.classical(fit).late
    assert abs(late.value - 1) < 3 * late.se


def test_a_category_that_a_regression_can_handle_is_left_alone():
    table = DESIGNS["rows_100"].draw(rng(), rows=1_000)
    table["colour"], table["village"] = np.resize(list("abc"), 1_000), table.index // 10
    assert iv.Study(table, "z", "a", "y", ["colour"], cluster="village").blocking is None
    table["z"] = table["village"] % 2
    fit = fitted(table, covariates=["village"], cluster="village")
    assert "given to whole levels of 'village'" in fit.notes[0] and iv.classical(fit).two_stage


def test_a_stratum_is_never_set_aside_unless_blocks_were_named():
    table = sites(rng()).assign(s=lambda t: t["block"].isin(["site 1", "site 2"]) * 1)
    table["z"] = table["z"].mask(table["s"] == 1, (table["block"] == "site 1") * 1)
    study = iv.Study(table, "z", "a", "y", ["block"], ["s"], cluster="block")
    assert study.groups.keys == (0, 1) and study.warnings[0].kind == "covariate_needs_blocks"
    assert iv.Study(table, "z", "a", "y", strata=["s"], blocks="block").groups.keys == (0,)


def test_what_would_be_wrong_without_blocks_points_to_them():
    table = sites(rng(), 250, 12)
    with pytest.raises(iv.InputError, match=r"250 different values.*name it as the blocks"):
        iv.Study(table, "z", "a", "y", ["block"])
    assert (
        iv.Study(table, "z", "a", "y", cluster="block").warnings[0].kind == "clusters_like_blocks"
    )
    known = iv.Study(table, "z", "a", "y", blocks="block", known_h=0.5)
    assert known.warnings[0].kind == "known_h_differs_by_block"


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ("z", "both the instrument and a block"),
        ("nowhere", "no column"),
        ("whole", "as the clusters"),
    ],
)
def test_bad_blocks_name_their_fault(blocks, cause):
    table = sites(rng()).assign(whole=lambda t: t["block"] + t["z"].astype(str))
    with pytest.raises(iv.InputError, match=cause):
        iv.Study(table, "z", "a", "y", blocks=blocks)


@pytest.mark.slow
def test_a_hundred_thousand_blocks_make_no_wide_matrix():
    block = np.arange(200_000) // 2
    table = respond(rng(), np.arange(200_000) % 2, rng(1).normal(size=100_000)[block], block=block)
    fit = fitted(table, blocks="block")
    assert fit.study.design.matrix.shape == (200_000, 0)
    assert fit.contrast(ALL, NONE).se == approx(differences(table).sem(), rel=1e-4)
    assert iv.classical(fit).two_stage.value == approx(1, abs=0.05)


@pytest.mark.slow
@settings(max_examples=6)
@given(seed=st.integers(0, 10_000), count=st.sampled_from([6, 40]))
def test_clusters_names_and_order_move_an_estimate_no_more_than_a_seed_does(seed, count):
    table = sites(rng(seed), count, 800 // count)
    codes = rng(seed).permutation(count)[table["block"].factorize()[0]]

    def values(table, **roles):
        fits = (fitted(table, seed=k, covariates=["x", "block"], **roles) for k in range(6))
        return np.array([fit.contrast(ALL, NONE).value for fit in fits])

    base = values(table)
    others = [
        values(table, cluster="block"),
        values(table.assign(block=[f"place {code}" for code in codes])),
        values(table.assign(block=pd.Categorical(codes))),
        values(table.sample(frac=1, random_state=seed)),
    ]
    for other in others:
        assert abs(other.mean() - base.mean()) <= max(np.ptp(base), np.ptp(other))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sites", "clusters_12", "confounders"])
def test_errors_and_intervals_hold_in_simulation(name):
    design, runs = DESIGNS[name], 40
    lates = [iv.classical(iv.fit(design.study(s), seed=s, n_jobs=1)).late for s in range(runs)]
    errors = np.array([late.value - design.effect for late in lates])
    assert abs(errors.mean()) < 3 * errors.std() / runs**0.5
    assert np.mean([late.se for late in lates]) == approx(errors.std(), rel=0.35)
    assert sum(late.ci()[0] < design.effect < late.ci()[1] for late in lates) >= 34
