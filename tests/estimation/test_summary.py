"""The cell summary: its covariance, repeated splits, and that a rule never returns to the rows."""

from copy import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ivcore as iv
from ivcore.estimation.arms import Arms
from ivcore.estimation.moments import Moments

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
        iv.Fit(study, one, [split], Arms(study, [split], "logistic")).tmle(rule)
        for split in fit._nuisances
    ]
    values, errors = np.array([(own.value, own.se) for own in singles]).T
    assert len(set(values)) == 3
    assert fit.tmle(rule).value == approx(values.mean())
    assert fit.tmle(rule).se ** 2 == approx((errors**2).mean() + values.var())
    assert fit.tmle(rule).untargeted == approx(np.mean([own.untargeted for own in singles]))


def without_rows(thing, n):
    """A copy in which every array or index with an entry for each row is gone."""
    if n in getattr(thing, "shape", ()):
        return None
    if isinstance(thing, list | tuple):
        return type(thing)(without_rows(part, n) for part in thing)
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
    assert bare._arms.splits[0].h is None
    assert answers(bare) == answers(fit)


def test_the_summary_does_not_grow_with_the_rows(people, cell_means):
    small, large = (cell_means(people(n))._arms.summary for n in (200, 5000))
    assert (large.second.nnz, large.factors.shape) == (small.second.nnz, small.factors.shape)
