import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, softmax
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from ivcore import HALRegressor, InputError
from ivcore.learners import simple
from ivcore.learners.choice import learner_for, resolve


@pytest.fixture
def x(rng):
    return rng.normal(size=(600, 3))


def test_glm_is_weighted_least_squares(make_task, rng, x):
    y, weights = x[:, 0] ** 2 + x[:, 1], rng.lognormal(size=600)
    peer = LinearRegression().fit(x, y, weights).predict(x)
    units = x * [1e-6, 1, 1e6] + [0, 2000, 0]
    ours = simple.glm(make_task(units, y, weights=weights))(units)
    np.testing.assert_allclose(ours[:, 0], peer, atol=1e-5)


def test_glm_is_weighted_logistic_regression(make_task, rng, x):
    y, weights = rng.random(600) < expit(x[:, 0] - 1), rng.lognormal(size=600)
    peer = LogisticRegression(C=np.inf, tol=1e-9).fit(x, y, weights).predict_proba(x)
    np.testing.assert_allclose(simple.glm(make_task(x, y, 2, weights=weights))(x), peer, atol=1e-3)


def test_glm_is_multinomial_whatever_the_order_of_the_classes(make_task, rng, x):
    y = rng.multinomial(1, softmax(x * [1, -1, 0.5], axis=1)).argmax(axis=1)
    peer = sm.MNLogit(y, sm.add_constant(x)).fit(disp=0).predict()
    np.testing.assert_allclose(simple.glm(make_task(x, y, 3))(x), peer, atol=1e-3)
    np.testing.assert_allclose(simple.glm(make_task(x, 2 - y, 3))(x), peer[:, ::-1], atol=1e-3)


def test_saturated_is_the_weighted_mean_of_each_cell(make_task, rng):
    cells, y, w = rng.integers(3, size=(200, 2)) * 1.0, rng.normal(size=200), rng.random(200)
    predict = simple.saturated(make_task(cells, y, weights=w))
    sums = pd.DataFrame({"top": w * y, "bottom": w}).groupby([*cells.T]).transform("sum")
    np.testing.assert_allclose(predict(cells)[:, 0], sums.top / sums.bottom)
    assert predict(np.array([[9.0, 9.0]])).item() == pytest.approx(np.average(y, weights=w))


def test_an_estimator_in_a_pipeline_gets_the_weights(make_task, rng, x):
    y, weights = x[:, 0] ** 3, rng.lognormal(size=600)
    pipeline = make_pipeline(StandardScaler(), LinearRegression())
    ours = simple.estimator(pipeline, make_task(x, y, weights=weights))(x)
    np.testing.assert_allclose(ours[:, 0], LinearRegression().fit(x, y, weights).predict(x))
    assert not hasattr(pipeline[-1], "coef_")


def test_an_estimator_gets_the_seed_and_the_clusters(make_task, x):
    task = make_task(x, x[:, 0], cluster=np.arange(600) // 10)
    for model, extra in (
        (RandomForestRegressor(3), {}),
        (HALRegressor(), {"groups": task.cluster}),
    ):
        ours = simple.estimator(model, task)(x)[:, 0]
        direct = model.set_params(random_state=task.seed).fit(x, x[:, 0], **extra)
        np.testing.assert_array_equal(ours, direct.predict(x))


def test_a_regressor_asked_for_classes_gives_their_shares(make_task, rng):
    x, y = rng.integers(2, size=(300, 1)) * 1.0, rng.integers(3, size=300)
    shares = simple.estimator(LinearRegression(), make_task(x, y, 3))(np.array([[0.0], [1.0]]))
    np.testing.assert_allclose(shares, pd.crosstab(x[:, 0], y, normalize="index"))


def test_a_pair_serves_classes_with_its_classifier(make_task, x):
    y, pair = x[:, 0] > x[:, 1] ** 2, (LinearRegression(), LogisticRegression())
    ours = resolve(pair, classes=True)(make_task(x, y, 2, folds=1)).predictors[0](x)
    np.testing.assert_allclose(ours, LogisticRegression().fit(x, y).predict_proba(x))


def test_weights_are_never_dropped_in_silence(make_task, rng, x):
    with pytest.raises(InputError, match="KNeighborsRegressor takes no sample_weight"):
        simple.estimator(KNeighborsRegressor(), make_task(x, x[:, 0], weights=rng.random(600)))


@pytest.mark.parametrize(
    ("asked", "classes", "message"),
    [
        ("forest", True, "learner must be one of 'hal'"),
        (LinearRegression, True, "a scikit-learn estimator"),
        ((), True, "a scikit-learn estimator"),
        (LinearSVC(), True, "a classifier with predict_proba"),
        (LogisticRegression(), False, "a regressor"),
        ({"outcomes": "glm"}, True, "names 'outcomes'"),
    ],
)
def test_an_unusable_learner_is_named(asked, classes, message):
    with pytest.raises(InputError, match=message):
        resolve(learner_for(asked, "outcome"), classes)
