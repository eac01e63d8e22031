"""What must not change the answer."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ivcore as iv

RULE = iv.ByStratum({0: 0.7, 1: 0.4})


def outcomes(fit):
    """A row of (value, se) for each way that an outcome is computed."""
    estimates = [fit.tmle(RULE), fit.tmle(RULE, "pooled"), fit.tmle(iv.Incremental(2))]
    return np.array(
        [(estimate.value, estimate.se) for estimate in [*estimates, fit.tmle(iv.Natural())]]
    )


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000))
def test_integer_weights_are_repeated_rows(people, cell_means, seed):
    table = people(200, seed)
    repeated = table.loc[table.index.repeat(table["w"])].assign(person=lambda t: t.index)
    weighted, long = cell_means(table, ["c"], weights="w"), cell_means(repeated, ["c"])
    assert outcomes(weighted)[:, 0] == approx(outcomes(long)[:, 0])
    # Survey weights add no people, so the errors agree once each person is a cluster.
    assert outcomes(weighted) == approx(outcomes(cell_means(repeated, ["c"], cluster="person")))


@pytest.mark.parametrize("learner", ["hal", "glm"])
def test_rescaled_weights_change_nothing(people, study_of, learner):
    table = people()
    first, second = (
        iv.fit(study_of(table.assign(w=table["w"] * factor), weights="w"), learner)
        for factor in (1, 1234.5)
    )
    assert outcomes(second) == approx(outcomes(first), rel=1e-6)
    pd.testing.assert_frame_equal(first.bands(), second.bands(), rtol=1e-6)


@pytest.mark.parametrize("learner", ["hal", "glm"])
def test_copies_inside_a_cluster_leave_the_standard_error_alone(people, study_of, learner):
    table = people()
    copied = table.loc[table.index.repeat(5)].assign(person=lambda t: t.index)
    once = outcomes(iv.fit(study_of(table), learner))
    five_times = outcomes(iv.fit(study_of(copied, cluster="person"), learner))
    assert five_times == approx(once, rel=1e-6 if learner == "glm" else 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["hal", "glm"])
@pytest.mark.parametrize(("unit", "origin"), [(1e9, 0), (-1e-6, 0), (1.8, 1e7)])
def test_the_outcomes_units_only_change_the_units(people, study_of, learner, unit, origin):
    table = people(300)
    before = outcomes(iv.fit(study_of(table), learner))
    after = outcomes(iv.fit(study_of(table.assign(y=origin + unit * table["y"])), learner))
    assert (after - [origin, 0]) / [unit, abs(unit)] == approx(before, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["hal", "boosting"])
def test_the_seed_alone_decides_the_numbers(people, study_of, learner):
    study = study_of(people(300))
    first, again, other = (
        outcomes(iv.fit(study, learner, folds=2, seed=seed, n_jobs=n_jobs))
        for seed, n_jobs in ((3, 1), (3, 2), (4, 1))
    )
    assert (first == again).all()
    assert (first[:3] != other[:3]).all()


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000))
def test_row_order_and_the_names_of_levels_do_not_matter(people, cell_means, seed):
    table = people(200, seed)
    flipped = table.sample(frac=1, random_state=seed).assign(z=lambda t: 1 - t["z"])
    first = cell_means(table, ["c"]).tmle(RULE)
    second = cell_means(flipped, ["c"]).tmle(iv.ByStratum({0: 0.3, 1: 0.6}))
    assert (second.value, second.se) == approx((first.value, first.se))


@pytest.fixture(scope="module")
def fit(people, study_of):
    return iv.fit(study_of(people(), "good"), "glm")


@given(shares=st.lists(st.floats(0, 1), min_size=4, max_size=4), mix=st.floats(0, 1))
def test_estimates_are_linear_in_the_rule_and_in_range(fit, shares, mix):
    ends = np.reshape(shares, (2, 2))
    blend = (ends[1] + mix * (ends[0] - ends[1])).clip(0, 1)
    rules = [iv.ByStratum(dict(enumerate(p))) for p in (*ends, blend)]
    first, second, mixed = map(fit.tmle, rules)
    assert mixed.value == approx(mix * first.value + (1 - mix) * second.value)
    assert mixed.se <= mix * first.se + (1 - mix) * second.se + 1e-12
    assert 0 <= mixed.value <= 1
    assert fit.contrast(rules[0], rules[1]).value == approx(first.value - second.value, abs=1e-12)
    bands = fit.bands()
    uptake = bands["g0"] + blend * (bands["g1"] - bands["g0"])
    assert fit.implied(rules[2])["uptake"].tolist() == approx(uptake.tolist())
    assert bands["share"] @ fit.outcomes(rules[2])["outcome"] == approx(mixed.value)
