"""What every learner owes to the estimator that uses it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import ivcore as iv
from ivcore.learners.choice import LEARNERS
from ivcore.learners.folds import deal_folds

every_learner = pytest.mark.parametrize("name", LEARNERS)


def held_out(name, task):
    return LEARNERS[name](task).predict(task.features, task.fold)


@pytest.mark.slow
@every_learner
def test_a_fold_does_not_learn_from_its_own_rows(make_task, rng, name):
    fold = np.arange(500) % 5
    x = np.column_stack([fold == 0, rng.integers(2, size=500)]).astype(float)
    y = 3 * x[:, 1] + 10 * (fold == 0) + rng.normal(size=500)
    assert held_out(name, make_task(x, y))[fold == 0].mean() == pytest.approx(1.5, abs=0.5)
    assert held_out(name, make_task(x, y, folds=1))[fold == 0].mean() > 10


@pytest.mark.slow
@every_learner
@pytest.mark.parametrize("classes", [0, 2, 3])
def test_weights_decide_the_population(make_task, rng, name, classes):
    x = rng.integers(2, size=(8000, 1)).astype(float)
    y = (rng.random(8000) < 0.2 + 0.3 * x[:, 0]) * 1
    predicted = held_out(name, make_task(x, y, classes, folds=2, weights=1.0 + 3 * y))
    means = [predicted[x[:, 0] == k, int(classes > 0)].mean() for k in (0, 1)]
    np.testing.assert_allclose(means, [0.5, 0.8], atol=0.05)


@every_learner
def test_the_response_may_be_in_any_units(make_task, rng, name):
    x = rng.integers(6, size=(300, 2)).astype(float)
    y = x[:, 0] + rng.normal(size=300)
    plain, other = (held_out(name, make_task(x, v, folds=2)) for v in (y, 1e-6 * y + 1e-3))
    np.testing.assert_allclose((other - 1e-3) * 1e6, plain, atol=1e-5)


@pytest.mark.slow
@every_learner
@pytest.mark.parametrize("folds", [1, 3])
@pytest.mark.parametrize("case", ["one event", "separated", "absent class", "constant", "copies"])
def test_thirty_awkward_rows_give_chances(make_task, rng, name, folds, case):
    x = rng.normal(size=(30, 3))
    x, y, classes = {
        "one event": (x, np.arange(30) == 4, 2),
        "separated": (x, np.digitize(x[:, 0], [-0.5, 0.5]), 3),
        "absent class": (x, 2 * (x[:, 0] > 0), 3),
        "constant": (x, np.ones(30, int), 2),
        "copies": (np.column_stack([x, x, np.ones(30)]), x[:, 0] > 0, 2),
    }[case]
    task = make_task(x, y, classes, folds)
    chances = held_out(name, task)
    assert chances.min() >= 0
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    np.testing.assert_allclose(chances.mean(axis=0), task.mean(), atol=0.2)


@every_learner
def test_a_constant_amount_is_its_own_prediction(make_task, rng, name):
    predicted = held_out(name, make_task(rng.normal(size=(30, 2)), np.full(30, 2.5)))
    np.testing.assert_allclose(predicted, 2.5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hal", "glm", "boosting", "ensemble"])
def test_a_fold_without_training_rows_is_still_predicted(make_task, rng, name):
    x = rng.normal(size=(400, 1))
    task = make_task(x, x[:, 0] + rng.normal(0, 0.1, 400), folds=4)
    model = LEARNERS[name](task.rows(task.fold != 1))
    assert task.risk(model.predict(x, task.fold)) < 0.15


@pytest.mark.parametrize(("name", "most"), [("hal", 0.1), ("boosting", 0.11)])
def test_flexible_learners_approach_a_curved_truth(make_task, rng, name, most):
    x = rng.uniform(-2, 2, (2000, 3))
    truth = expit(np.sin(1.5 * x[:, 0]) + 0.6 * x[:, 0] * x[:, 1])
    predicted = held_out(name, make_task(x, rng.random(2000) < truth, 2))[:, 1]
    assert np.sqrt(np.mean((predicted - truth) ** 2)) < most < truth.std() / 2


@pytest.mark.parametrize("name", ["hal", "boosting"])
def test_a_coin_toss_is_left_flat(make_task, rng, name):
    tasks = [make_task(rng.normal(size=(1000, 4)), rng.random(1000) < 0.5, 2) for _ in range(4)]
    assert np.mean([held_out(name, task)[:, 1].std() for task in tasks]) < 0.04


@pytest.mark.parametrize("name", ["hal", "glm", "boosting"])
def test_raising_from_progress_abandons_the_fit(make_task, rng, name):
    def leave(share, step):
        if share > 0:
            raise KeyboardInterrupt

    x = rng.normal(size=(200, 2))
    with pytest.raises(KeyboardInterrupt):
        LEARNERS[name](replace(make_task(x, x[:, 0]), progress=leave))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hal", "ensemble"])
def test_a_study_gets_the_same_numbers_on_any_number_of_workers(name):
    study, rule = iv.world("nonlinear").study(400), iv.ByStratum(0.7)
    one, *more = (iv.fit(study, name, folds=3, n_jobs=k) for k in (1, 2, 7))
    for other in more:
        assert (one.tmle(rule).value, one.tmle(rule).se) == (
            other.tmle(rule).value,
            other.tmle(rule).se,
        )
        pd.testing.assert_frame_equal(one.learners(), other.learners(), check_exact=True)


def test_a_wide_study_says_that_it_was_screened(rng):
    table = iv.world("toy").sample(600).assign(region=rng.integers(30, size=600))
    roles = {"covariates": ["region"], "categorical": ["region"], "strata": ["W"]}
    fit = iv.fit(iv.Study(table, instrument="Z", treatment="A", outcome="Y", **roles))
    assert any("interactions" in note for note in fit.notes)
    assert not any("interactions" in warning for warning in fit.warnings)


@given(st.integers(0, 10**6), st.integers(1, 40), st.integers(2, 7))
def test_folds_keep_clusters_whole_and_spread_each_kind(seed, clusters, folds):
    rng = np.random.default_rng(seed)
    cluster = rng.permutation(np.arange(clusters).repeat(rng.integers(1, 5, clusters)))
    kind = rng.integers(3, size=clusters)
    fold = deal_folds(cluster, kind[cluster], folds, rng)
    cluster_folds = np.array([np.unique(fold[cluster == c]).item() for c in range(clusters)])
    for chosen in (cluster_folds, *(cluster_folds[kind == k] for k in range(3))):
        assert np.ptp(np.bincount(chosen, minlength=folds)) <= 1
