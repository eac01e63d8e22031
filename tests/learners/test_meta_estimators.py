"""In a study with weights, every model inside a meta-estimator is fitted with its rows' weights."""

import numpy as np
import pytest
import sklearn
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import (
    AdaBoostClassifier,
    AdaBoostRegressor,
    BaggingRegressor,
    StackingClassifier,
    StackingRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.feature_selection import RFE
from sklearn.linear_model import LogisticRegression, LogisticRegressionCV, Ridge, RidgeCV
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, RandomizedSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

import ivcore as iv
from ivcore.learners import simple

FITS = []


class Line(Ridge):
    def fit(self, X, y, sample_weight=None):
        FITS.append((X, sample_weight))
        return super().fit(X, y, sample_weight)


class Logit(LogisticRegression):
    def fit(self, X, y, sample_weight=None):
        FITS.append((X, sample_weight))
        return super().fit(X, y, sample_weight)


def piped(model):
    return Pipeline([("scale", StandardScaler(with_mean=False, with_std=False)), ("last", model)])


def search(model, **options):
    return GridSearchCV(piped(model), {"last__fit_intercept": [True, False]}, cv=2, **options)


REGRESSORS = {
    "search": search(Line()),
    "search with scorers": search(Line(), scoring=["r2", "explained_variance"], refit="r2"),
    "search in a pipeline": piped(RandomizedSearchCV(Line(), {"alpha": [1, 2]}, n_iter=2, cv=2)),
    "search over models": GridSearchCV(piped(Ridge()), {"last": [Line(), Line(2)]}, cv=2),
    "stack": StackingRegressor([("a", piped(Line())), ("b", search(Line()))], Line(), cv=2),
    "stack with its default": StackingRegressor([("a", Line()), ("b", RidgeCV())], cv=2),
    "vote": VotingRegressor([("a", piped(Line())), ("b", Line(9))]),
    "target": TransformedTargetRegressor(piped(Line()), transformer=StandardScaler()),
    "selection": RFE(Line(), n_features_to_select=2),
}
TUNED = LogisticRegressionCV(
    Cs=2, cv=2, l1_ratios=[0], scoring="neg_log_loss", use_legacy_attributes=False
)
CLASSIFIERS = {
    "search": search(Logit(), scoring="neg_log_loss"),
    "calibration": CalibratedClassifierCV(piped(Logit()), cv=2),
    "calibrated search": CalibratedClassifierCV(search(Logit()), cv=2),
    "stack": StackingClassifier([("a", piped(Logit()))], Logit(), cv=2),
    "vote": VotingClassifier([("a", Logit()), ("b", piped(Logit()))], voting="soft"),
    "tuned member": VotingClassifier([("a", Logit()), ("b", TUNED)], voting="soft"),
    "one against the rest": OneVsRestClassifier(Logit()),
}


@pytest.fixture
def rows(rng):
    """The last feature is the weight, so that a model can tell whether it got its own rows'."""
    FITS.clear()
    weights = rng.uniform(0.2, 3, 200)
    x = np.column_stack([rng.normal(size=200), weights])
    return x, x[:, 0] * weights + rng.normal(size=200), weights


@pytest.mark.parametrize(
    "model", [*REGRESSORS.values(), *CLASSIFIERS.values()], ids=[*REGRESSORS, *CLASSIFIERS]
)
def test_every_member_gets_the_weights_of_its_rows(make_task, rows, model):
    x, y, weights = rows
    response = (y > 0, 2) if sklearn.base.is_classifier(model) else (y,)
    simple.estimator(model, make_task(x, *response, weights=weights))(x)
    assert FITS
    for features, given in FITS:
        stacked = not np.isin(features[:, -1], weights).all()
        np.testing.assert_array_equal(given, weights if stacked else features[:, -1])
    assert not sklearn.get_config()["enable_metadata_routing"]


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error"])
def test_a_search_also_scores_with_the_weights(make_task, rng, scoring):
    """The slope fits the heavy rows, and is worse than none for the many light ones."""
    x, heavy = rng.normal(size=(400, 1)), np.arange(400) % 5 == 0
    task = make_task(x, np.where(heavy, 1, -1) * x[:, 0], weights=np.where(heavy, 100.0, 1))
    model = GridSearchCV(piped(Ridge()), {"last__alpha": [1e9, 1e-9]}, scoring=scoring)
    slope = np.diff(simple.estimator(model, task)(np.array([[0.0], [1]]))[:, 0])
    assert slope == pytest.approx(Ridge(1e-9).fit(x, task.response, task.weights).coef_[0])


def test_a_search_that_splits_by_group_gets_the_clusters(make_task, rows):
    x, y, weights = rows
    model = GridSearchCV(Line(), {"alpha": [1]}, cv=GroupKFold(2), refit=True)
    for given in (weights, np.ones(200)):
        FITS.clear()
        simple.estimator(model, make_task(x, y, weights=given, cluster=np.arange(200) % 2))
        assert {FITS[0][0][0, 0], FITS[1][0][0, 0]} == set(x[:2, 0])


@pytest.mark.parametrize(
    "model",
    [
        AdaBoostRegressor(DecisionTreeRegressor(), n_estimators=3),
        BaggingRegressor(KNeighborsRegressor()),
    ],
)
def test_ensembles_that_draw_rows_take_the_weights_themselves(make_task, rows, model):
    x, y, weights = rows
    task = make_task(x, y, weights=weights)
    ours = simple.estimator(model, task)(x)[:, 0]
    direct = sklearn.clone(model).set_params(random_state=task.seed).fit(x, y, weights)
    np.testing.assert_array_equal(ours, direct.predict(x))


@pytest.mark.parametrize(
    "model",
    [
        GridSearchCV(AdaBoostRegressor(n_estimators=3), {"random_state": [0]}, cv=2),
        GridSearchCV(BaggingRegressor(Ridge(), 3), {"random_state": [0]}, cv=2),
    ],
)
def test_and_so_they_do_in_a_search(make_task, rows, model):
    x, y, weights = rows
    ours = simple.estimator(model, make_task(x, y, weights=weights))(x)[:, 0]
    direct = sklearn.clone(model.estimator).set_params(random_state=0).fit(x, y, weights)
    np.testing.assert_allclose(ours, direct.predict(x))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (CalibratedClassifierCV(KNeighborsClassifier()), "KNeighborsClassifier takes no"),
        (GridSearchCV(piped(Logit()), {"last": [KNeighborsClassifier()]}), "KNeighborsClassifier"),
        (search(AdaBoostClassifier()), "cannot hand the study's weights"),
        (search(Logit(), scoring=lambda model, x, y: 0), "`scoring` would ignore"),
        (search(Logit(), scoring=make_scorer(lambda y, guess: 0)), "`scoring` would ignore"),
    ],
)
def test_a_part_that_would_ignore_the_weights_is_refused(make_task, rows, model, cause):
    x, y, weights = rows
    with pytest.raises(iv.InputError, match=cause):
        simple.estimator(model, make_task(x, y > 0, 2, weights=weights))


def test_a_weighted_study_is_fitted_as_by_the_model_inside(rng):
    table = iv.world("toy").sample(300).assign(w=rng.uniform(0.2, 3, 300))
    study = iv.Study(table, "Z", "A", "Y", ["W"], weights="w")
    inner = Ridge(50), LogisticRegression(C=0.1)
    outer = [GridSearchCV(make_pipeline(model), {}, cv=2) for model in inner]
    alone, wrapped = (iv.fit(study, learner=pair, folds=2) for pair in (inner, outer))
    assert wrapped.tmle(iv.ByStratum(1)) == alone.tmle(iv.ByStratum(1))
