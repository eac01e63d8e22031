"""A fit survives the standard pickle, and its copy answers exactly as it does."""

import os
import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed
from joblib.externals.loky import get_reusable_executor
from sklearn.linear_model import LinearRegression, LogisticRegression

import ivcore as iv
from ivcore.learners.choice import LEARNERS

RULE, TODAY = iv.ByStratum(0.7), iv.Natural()
EVERY_LEARNER = {name: name for name in LEARNERS} | {
    "regressor": LinearRegression(),
    "pair": (LinearRegression(), LogisticRegression()),
}


def copied(result):
    return pickle.loads(pickle.dumps(result))


def fitted(study, learner="glm", **options):
    """With a callback that cannot be pickled."""
    return iv.fit(study, learner, 2, n_jobs=1, progress=lambda share, step: None, **options)


def assert_same_answers(copy, fit, rule):
    assert copy.tmle(rule) == fit.tmle(rule)
    assert copy.contrast(rule, TODAY, "pooled") == fit.contrast(rule, TODAY, "pooled")
    assert copy.warnings == fit.warnings
    for question in (iv.Fit.implied, iv.Fit.distribution):
        pd.testing.assert_frame_equal(question(copy, rule), question(fit, rule), check_exact=True)


@pytest.mark.parametrize("name", EVERY_LEARNER)
def test_a_fit_of_arms(people, study_of, name):
    covariates = ["c"] if name == "saturated" else ["x", "c"]
    fit = fitted(study_of(people(200), covariates=covariates), EVERY_LEARNER[name])
    copy = copied(fit)
    assert_same_answers(copy, fit, RULE)
    pd.testing.assert_frame_equal(copy.bands(), fit.bands(), check_exact=True)
    # A mix of arms is not among the predictions that a fit keeps, so the models must answer.
    mixed = 1 - fit.study.z.values
    for role, regression in fit.nuisances[0].regressions.items():
        assert np.array_equal(copy.nuisances[0].regressions[role].at(mixed), regression.at(mixed))


@pytest.mark.parametrize("name", [name for name in EVERY_LEARNER if name != "saturated"])
def test_a_fit_of_an_amount(name):
    fit = fitted(iv.world("price").study(150), EVERY_LEARNER[name], score="network")
    assert_same_answers(copied(fit), fit, iv.Shift(0.2))


@pytest.mark.parametrize("name", ["sites", "few_clusters", "block_amounts", "three_arms"])
def test_a_fit_of_each_design(name):
    world = iv.world(name)
    fit = fitted(world.study(400), repeats=2)
    assert_same_answers(copied(fit), fit, world.rule)


def test_the_fits_of_several_outcomes(people, study_of):
    table = people(200)
    table["good"] = table["good"].mask(table.index % 7 == 0)
    further = study_of(table, "good", missing_outcome="weight")
    fits = iv.fit_outcomes(fitted(study_of(table)), [further], progress=lambda share, step: None)
    copies = copied(fits)
    assert list(copies) == ["y", "good"]
    for outcome, fit in fits.items():
        assert_same_answers(copies[outcome], fit, RULE)


def test_a_copy_gives_the_same_projections_budgets_and_sensitivity(people, study_of):
    def answers(fit):
        projection = iv.project(fit, iv.UptakeTarget(0.5))
        best, tree = iv.best_rule(fit, budget=0.4), iv.find_rule(fit, budget=0.4)
        hidden = iv.sensitivity(fit, RULE, TODAY)
        return [
            (projection.policy, projection.estimate),
            (best.policy, best.gain, tree.policy, tree.gain),
            (hidden.robustness_value, hidden.bounds(0.02, 0.03)),
        ]

    fit = fitted(study_of(people()))
    expected = answers(fit)
    assert answers(copied(fit)) == expected


def test_a_rule_over_covariates_serves_a_copy_of_its_study_and_no_other(people, study_of):
    fit = fitted(study_of(people(200)))
    rule = iv.project(fit, iv.UptakeTarget(0.5), over="covariates").policy
    assert copied(fit).tmle(rule) == fit.tmle(rule)
    for other in (study_of(people(200, seed=1)), study_of(people(200), "good")):
        with pytest.raises(iv.InputError, match="found for another study"):
            fitted(other).tmle(rule)


@pytest.mark.slow
def test_a_fit_goes_to_other_processes_and_comes_back():
    fit, rule = fitted(iv.world("price").study(150), "hal"), iv.Shift(0.2)
    jobs = [delayed(os.getpid)(), delayed(fit.tmle)(rule), delayed(iv.fit)(fit.study, "hal", 2)]
    try:
        worker, estimate, refit = Parallel(2, backend="loky")(jobs)
    finally:
        get_reusable_executor(reuse=True).shutdown()
    assert worker != os.getpid()
    assert estimate == fit.tmle(rule) == refit.tmle(rule)
