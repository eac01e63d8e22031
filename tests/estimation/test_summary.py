"""The cell summary: its covariance, repeated splits, and that a rule never returns to the rows."""

from copy import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ivcore as iv
from ivcore.estimation.discrete import DiscreteEngine
from ivcore.estimation.tmle import drawn, target_all
from ivcore.estimation.variance import Moments
from tests.leverage import with_leverage

RULE = iv.ByStratum({0: 0.7, 1: 0.4})


@pytest.fixture(scope="module")
def study(people, study_of):
    return study_of(people(200), weights="w", cluster="home")


@given(seed=st.integers(0, 10_000), width=st.integers(1, 3), repeats=st.integers(1, 3))
def test_the_sparse_covariance_is_the_dense_one(study, seed, width, repeats):
    splits = np.random.default_rng(seed).normal(3, 1, (repeats, study.n, width))
    strata, in_cluster = np.eye(2)[study.groups.codes], np.eye(study.clusters)[study.cluster_codes]
    means, covariances = [], []
    for scores in splits:
        dense = np.einsum("is,ij->isj", strata, np.column_stack([np.ones(study.n), scores]))
        dense = dense.reshape(study.n, -1)
        means.append(np.average(dense, axis=0, weights=study.w))
        sums = (in_cluster.T * study.w) @ (dense - means[-1])
        covariances.append(np.cov(sums.T) * study.clusters / study.n**2)
    gaps = means - np.mean(means, axis=0)
    expected = np.mean(covariances, axis=0) + gaps.T @ gaps / repeats
    moments, each = Moments.of(study, splits), np.eye(len(expected))
    assert moments.mean == approx(np.mean(means, axis=0))
    assert moments.covariance(each) == approx(expected, abs=1e-12)
    assert moments.se(each) == approx(np.sqrt(np.diag(expected)))


@pytest.mark.parametrize("rule", [RULE, iv.Incremental(2)])
def test_repeats_average_the_splits_and_add_their_spread(study, rule):
    fit = iv.fit(study, "glm", repeats=3)
    one = iv.fit(study, "glm").settings
    singles = [
        iv.Fit(study, one, [split], DiscreteEngine(study, [split], "logistic")).tmle(rule)
        for split in fit.nuisances
    ]
    values, errors = np.array([(single.value, single.se) for single in singles]).T
    assert len(set(values)) == 3
    assert fit.tmle(rule).value == approx(values.mean())
    assert fit.tmle(rule).se ** 2 == approx((errors**2).mean() + values.var())
    assert fit.tmle(rule).untargeted == approx(np.mean([single.untargeted for single in singles]))


@pytest.mark.parametrize("fluctuation", ["logistic", "linear"])
def test_the_summary_gives_each_stratum_rule_its_own_tmle(study, mean_and_se, fluctuation):
    fit = iv.fit(study, "glm", fluctuation=fluctuation)
    split, chances = fit.discrete.splits[0], RULE.cell_weights(study)[study.groups.codes]
    alone = drawn(study, split.propensity, chances, "cell")
    targeted = target_all(study, split.regressions, alone, fluctuation)
    for name, estimate in (("outcome", fit.tmle(RULE)), ("treatment", fit.uptake(RULE))):
        value, se = mean_and_se(targeted[name].influence, study.w, study.cluster_codes)
        assert (estimate.value, estimate.se) == approx((value + fit.summary.centres[name], se))


def test_each_rows_parts_by_name_make_up_its_influence(people, cell_means):
    table = people()
    fit = cell_means(table)
    split, centre = fit.discrete.splits[0], fit.summary.centres["outcome"]
    means = table.groupby(["s", "z"])["y"].mean().unstack().to_numpy()[table["s"]]
    h, z = table.groupby("s")["z"].transform("mean").to_numpy(), table["z"].to_numpy()
    residuals = table["y"].to_numpy() - np.where(z, means[:, 1], means[:, 0])
    assert split.propensity.h[:, 1] == approx(h)
    assert split.predictions["outcome"] + centre == approx(means)
    assert split.residuals["outcome"] == approx(residuals)
    weighted = z * residuals / h
    curve = with_leverage(weighted + means[:, 1], table["s"], residuals=weighted, arms=z)
    assert split.influence["outcome"][:, 1] + centre == approx(curve)


def without_rows(thing, n):
    """A copy in which every array or index with an entry for each row is gone."""
    if n in getattr(thing, "shape", ()):
        return None
    if isinstance(thing, list | tuple):
        return getattr(thing, "_make", type(thing))(without_rows(part, n) for part in thing)
    if isinstance(thing, dict):
        return {key: without_rows(part, n) for key, part in thing.items()}
    if callable(thing):
        return None
    if type(thing).__module__.startswith("ivcore"):
        thing = copy(thing)
        vars(thing).update(without_rows(vars(thing), n))
    return thing


@pytest.mark.parametrize("repeats", [1, 2])
def test_a_stratum_rule_is_answered_without_any_row(study, repeats):
    def answers(fit):
        tables = fit.bands(), fit.implied(RULE), fit.outcomes(RULE, iv.Natural())
        estimates = fit.tmle(RULE), fit.contrast(RULE, iv.Natural()), fit.uptake(RULE)
        return [table.to_dict() for table in tables], estimates

    fit = iv.fit(study, "glm", repeats=repeats)
    bare = without_rows(fit, study.n)
    assert bare.study.w is None
    assert bare.discrete.splits[0].propensity.h is None
    assert answers(bare) == answers(fit)


def test_the_summary_does_not_grow_with_the_rows(people, cell_means):
    small, large = (cell_means(people(n)).summary.moments for n in (200, 5000))
    assert (large.second.nnz, large.factors.shape) == (small.second.nnz, small.factors.shape)
