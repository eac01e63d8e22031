import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from ivcore import HALClassifier, HALRegressor, InputError
from ivcore.learners.hal import problem, solver


def rmse(predicted, truth):
    return np.sqrt(np.mean((predicted - truth) ** 2))


@pytest.fixture
def sample(rng):
    x = rng.uniform(-2, 2, (600, 3))
    return x, np.sin(x[:, 0]) + (x[:, 1] > 0) * (x[:, 2] > 0) + rng.normal(0, 0.5, 600)


@pytest.mark.slow
@parametrize_with_checks([HALRegressor(), HALClassifier()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_a_pipeline_passes_on_weights_and_groups(sample, rng):
    x, y = sample
    holed = np.where(rng.random(x.shape) < 0.02, np.nan, x)
    weights, groups = rng.uniform(0.5, 2, 600), np.arange(600) // 6
    pipeline = make_pipeline(SimpleImputer(), HALRegressor(random_state=0))
    pipeline.fit(holed, y, halregressor__sample_weight=weights, halregressor__groups=groups)
    filled = SimpleImputer().fit_transform(holed)
    alone = HALRegressor(random_state=0).fit(filled, y, weights, groups)
    restored = pickle.loads(pickle.dumps(pipeline))
    np.testing.assert_array_equal(restored.predict(holed), alone.predict(filled))


def test_a_search_finds_the_degree_of_a_three_way_product(rng):
    x = rng.integers(2, size=(800, 4))
    y = 3 * x[:, :3].prod(axis=1) + rng.normal(0, 0.5, 800)
    search = GridSearchCV(HALRegressor(random_state=0), {"max_degree": [1, 2, 3]}, cv=2).fit(x, y)
    assert search.best_params_ == {"max_degree": 3}


def test_the_chosen_functions_read_in_the_column_names(rng):
    table = pd.DataFrame({"age": rng.integers(20, 30, 2000), "kids": rng.integers(4, size=2000)})
    y = 5 + 2 * ((table.age >= 25) & (table.kids >= 2)) - (table.age >= 22)
    model = HALRegressor(random_state=0).fit(table, y + rng.normal(0, 0.1, 2000))
    top = model.basis_functions().head(2)
    assert list(top["function"]) == ["age >= 25 and kids >= 2", "age >= 22"]
    np.testing.assert_allclose([*top["coefficient"], model.intercept_], [2, -1, 5], atol=0.05)


def test_soft_labels_equal_two_weighted_copies_of_each_row(sample):
    x, y = sample
    soft, model = expit(y), HALClassifier(penalty=0.003, tol=1e-6)
    direct = model.fit(x, soft).predict_proba(x)
    columns = model.fit(x, np.column_stack([1 - soft, soft])).predict_proba(x)
    model.fit(np.vstack([x, x]), np.repeat([1, 0], 600), np.append(soft, 1 - soft))
    np.testing.assert_allclose(direct, model.predict_proba(x), atol=1e-5)
    np.testing.assert_array_equal(direct, columns)


def test_three_named_classes_approach_their_true_chances(rng):
    x = rng.uniform(-2, 2, (4000, 2))
    truth = softmax(np.column_stack([x[:, 0], 0 * x[:, 0], 2 * (x[:, 1] > 0) - 1]), axis=1)
    labels = np.array(["call", "letter", "visit"])[rng.multinomial(1, truth).argmax(axis=1)]
    model = HALClassifier(random_state=0).fit(x[:3000], labels[:3000])
    assert rmse(model.predict_proba(x[3000:]), truth[3000:]) < 0.05
    assert model.basis_functions().loc[0, "class"] == "visit"


@pytest.mark.parametrize("cv", [5, GroupKFold(5)])
def test_groups_keep_validation_from_rewarding_memory(rng, cv):
    groups = np.repeat(np.arange(60), 8)
    x, noise = rng.normal(size=(60, 3))[groups], rng.normal(size=60)[groups]
    y = noise + rng.normal(size=480)
    whole = HALRegressor(cv=cv, random_state=0).fit(x, y, groups=groups)
    split = HALRegressor(random_state=0).fit(x, y)
    assert whole.predict(x).std() < 0.4 < 0.7 < split.predict(x).std()


def test_a_warm_start_reaches_the_same_fit_in_fewer_steps(sample):
    x, y = sample
    warm = HALRegressor(penalty=0.005, warm_start=True, tol=1e-6).fit(x, y)
    assert warm.fit(x, y).n_iter_ == 0
    warm.set_params(penalty=0.0045).fit(x, y)
    cold = HALRegressor(penalty=0.0045, tol=1e-6).fit(x, y)
    np.testing.assert_allclose(warm.predict(x), cold.predict(x), atol=1e-5)
    assert warm.n_iter_ < cold.n_iter_ / 2


def test_a_warm_start_on_other_columns_starts_afresh(sample):
    x, y = sample
    warm = HALRegressor(penalty=0.01, warm_start=True).fit(x, y).fit(x[:, :2], y)
    cold = HALRegressor(penalty=0.01).fit(x[:, :2], y)
    np.testing.assert_array_equal(warm.predict(x[:, :2]), cold.predict(x[:, :2]))


def test_a_fixed_penalty_leaves_no_stale_path(sample):
    model = HALRegressor(random_state=0).fit(*sample)
    assert model.penalty_ == model.penalties_[model.cv_losses_.argmin()]
    assert model.set_params(penalty=0.1).fit(*sample).penalties_.size == 0


def test_units_and_monotone_recodings_change_nothing(sample):
    x, y = sample
    plain = HALRegressor(random_state=0).fit(x, y).predict(x)
    other = HALRegressor(random_state=0).fit(np.exp(x), 1e6 * y + 1e8, np.full(600, 1e-3))
    np.testing.assert_allclose((other.predict(np.exp(x)) - 1e8) / 1e6, plain, atol=1e-6)


def test_whole_weights_equal_repeated_rows(sample, rng):
    x, y = sample
    times = rng.integers(4, size=600)
    weighted = HALRegressor(penalty=0.01).fit(x, np.where(times, y, 1e300), times)
    repeated = HALRegressor(penalty=0.01).fit(x.repeat(times, axis=0), y.repeat(times))
    np.testing.assert_allclose(weighted.predict(x), repeated.predict(x), atol=1e-6)


@pytest.mark.slow
def test_threads_over_a_long_table_give_the_same_numbers(sample, monkeypatch):
    monkeypatch.setattr(problem, "CHUNK", 50)
    x, y = sample
    one, three = (HALClassifier(random_state=0, n_jobs=k).fit(x, y > 0) for k in (1, 3))
    np.testing.assert_array_equal(one.predict_proba(x), three.predict_proba(x))


def test_a_missed_tolerance_warns(sample, monkeypatch):
    monkeypatch.setattr(solver, "MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="optimality conditions"):
        model = HALRegressor(penalty=0.001).fit(*sample)
    assert model.violation_ > model.tol


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_degree": 0}, "max_degree must be at least 1"),
        ({"n_knots": (10, 2.5)}, "n_knots must be a whole number, but it is 2.5"),
        ({"n_knots": ()}, "n_knots must be at least 1"),
        ({"n_knots": 100, "max_degree": 3}, "1,000,000 functions"),
        ({"penalty": 0}, "penalty must be above 0"),
        ({"penalty": "cv"}, "penalty must be a finite number"),
        ({"tol": -1}, "tol must be at least"),
        ({"cv": 1}, "cv must be at least 2"),
        ({"cv": ShuffleSplit(3, random_state=0)}, "each row exactly once"),
        ({"max_interactions": 0}, "max_interactions must be at least 1"),
        ({"n_jobs": 0}, "n_jobs must"),
    ],
)
def test_bad_settings_are_named(sample, settings, message):
    with pytest.raises(InputError, match=message):
        HALRegressor(**settings).fit(*sample)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (HALRegressor(), {"sample_weight": -np.ones(600)}, "must not be negative"),
        (HALRegressor(), {"groups": np.arange(5)}, "one label for each of the 600 rows"),
        (HALRegressor(), {"groups": np.zeros(600)}, r"more than 1 sample \(or group\)"),
        (
            HALRegressor(cv=list(KFold(3).split(range(600)))),
            {"groups": np.arange(600) % 7},
            "group",
        ),
        (HALRegressor(), {"y": 1e200 * np.arange(600)}, "Rescale"),
        (HALClassifier(), {"y": np.ones(600)}, "only one class"),
        (HALClassifier(), {"y": np.full((600, 3), 0.5)}, "sum to one"),
    ],
)
def test_bad_data_is_named(sample, model, changes, message):
    with pytest.raises(InputError, match=message):
        model.fit(**({"X": sample[0], "y": sample[1]} | changes))
