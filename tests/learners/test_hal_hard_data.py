"""Wide, heaped, rare, separated and tiny data."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ivcore import HALClassifier, HALRegressor
from ivcore.learners.hal import solver
from ivcore.learners.hal.basis import Knots


def blocks_used(model):
    return [tuple(j for j, _ in each) for each in model.basis_functions()["conditions"]]


@pytest.mark.slow
def test_screening_finds_a_pure_interaction_among_50_columns(rng):
    x = rng.normal(size=(3000, 50))
    truth = x[:, 0] + 1.5 * np.sign(x[:, 17] * x[:, 42])
    model = HALRegressor(random_state=0).fit(x[:2000], truth[:2000] + rng.normal(size=2000))
    assert model.screened_
    assert blocks_used(model)[0] == (17, 42)
    assert np.mean((model.predict(x[2000:]) - truth[2000:]) ** 2) < 0.25 * truth.var()


def test_screening_finds_the_level_whose_slope_differs(rng):
    level, x = rng.integers(30, size=3000), rng.normal(size=3000)
    features = np.column_stack([np.eye(30)[level], x])
    y = 0.1 * (level % 5) + 3 * (level == 11) * (x > 0) + rng.normal(0, 0.5, 3000)
    model = HALRegressor(random_state=0).fit(features, y)
    assert model.screened_
    assert blocks_used(model)[0] == (11, 30)


def test_screening_extends_pairs_to_a_triple(rng):
    x = rng.integers(2, size=(1500, 20))
    y = 3 * x[:, [2, 9, 15]].prod(axis=1) + rng.normal(0, 0.5, 1500)
    assert blocks_used(HALRegressor(3, random_state=0).fit(x, y))[0] == (2, 9, 15)


@pytest.mark.slow
def test_screening_does_not_flatter_the_held_out_loss(rng):
    # With the pairs chosen on all rows, noise would seem to be predictable.
    gains = []
    for _ in range(5):
        x, y = rng.integers(2, size=(120, 100)), rng.normal(size=120)
        losses = HALRegressor(random_state=0).fit(x, y).cv_losses_
        gains.append(1 - losses.min() / losses[0])
    assert np.mean(gains) < 0.03


def test_ten_columns_are_not_screened(rng):
    assert not HALRegressor().fit(rng.normal(size=(50, 10)), rng.normal(size=50)).screened_


def test_memory_stays_far_below_the_explicit_basis(rng):
    x = rng.normal(size=(30_000, 6))
    y = (x[:, 0] > 0) + rng.normal(size=30_000)
    tracemalloc.start()
    HALRegressor(random_state=0).fit(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000 * (6 * 50 + 15 * 15**2) * 8 / 10


@pytest.mark.parametrize("heap", [-5.0, 0.0, 5.0])
def test_a_heap_leaves_the_knots_to_the_other_values(rng, heap):
    column = np.where(rng.random(5000) < 0.95, heap, rng.uniform(-4, 4, 5000))
    knots = Knots.at_quantiles(column[:, None], np.ones(5000), [15]).values[0]
    assert len(knots) == 15
    assert np.diff([-4, *knots[np.abs(knots) < 4], 4]).max() < 1


def test_a_dominant_effect_does_not_hide_a_small_one(rng):
    x = np.column_stack([rng.integers(2, size=1000), rng.uniform(-2, 2, 1000)])
    truth = 1000 * x[:, 0] + x[:, 1]
    model = HALRegressor(random_state=0).fit(x, truth + rng.normal(size=1000))
    assert np.std(model.predict(x) - truth) < 0.25


def test_a_noiseless_path_ends_at_the_limit_on_functions(rng, monkeypatch):
    x = rng.normal(size=(1000, 3))
    y = x[:, 0] * x[:, 1] + x[:, 2]
    free = HALRegressor(random_state=0).fit(x, y)
    monkeypatch.setattr(solver, "MOST_FUNCTIONS", 60)
    held = HALRegressor(random_state=0).fit(x, y)
    assert 40 < len(held.basis_functions()) < 90 < len(free.basis_functions())


@pytest.mark.parametrize("events", [1, 2, 10])
def test_a_rare_outcome_stays_near_its_rate(rng, events):
    x = rng.normal(size=(2000, 4))
    chances = HALClassifier(random_state=0).fit(x, np.arange(2000) < events).predict_proba(x)[:, 1]
    assert chances.mean() == pytest.approx(events / 2000, rel=1e-3)
    assert 0 < chances.min() <= chances.max() < 0.05


def test_perfect_separation_gives_confident_finite_chances(rng):
    x = np.column_stack([rng.integers(2, size=300), rng.normal(size=300)])
    model = HALClassifier(random_state=0).fit(x, x[:, 0])
    np.testing.assert_allclose(model.predict_proba(x)[:, 1], x[:, 0], atol=1e-3)
    assert np.isfinite(model.basis_functions()["coefficient"]).all()


def test_constant_and_duplicated_columns_add_nothing(rng):
    x = rng.normal(size=(300, 2))
    y = x[:, 0] + rng.normal(size=300)
    padded = np.column_stack([np.ones(300), x, x[:, 0]])
    model = HALRegressor(1, penalty=0.01, tol=1e-6)
    np.testing.assert_allclose(
        model.fit(padded, y).predict(padded), model.fit(x, y).predict(x), atol=1e-5
    )


def test_with_nothing_to_learn_the_mean_is_the_answer(rng):
    x, y = rng.normal(size=(30, 2)), rng.normal(size=30)
    np.testing.assert_allclose(HALRegressor().fit(0 * x, y).predict(x), y.mean(), atol=1e-7)
    np.testing.assert_array_equal(HALRegressor().fit(x, np.full(30, 0.1)).predict(x), 0.1)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(4, 30), st.integers(1, 12), st.integers(1, 6))
def test_any_tiny_table_gives_finite_numbers_with_the_right_mean(seed, n, columns, levels):
    rng = np.random.default_rng(seed)
    x, weights = rng.integers(levels, size=(n, columns)), rng.lognormal(size=n)
    y, labels = x[:, 0] + rng.standard_cauchy(n), np.append([0, 1], rng.integers(3, size=n - 2))
    fitted = HALRegressor(random_state=seed).fit(x, y, weights).predict(x)
    assert weights @ (fitted - y) / weights.sum() == pytest.approx(0, abs=1e-4 * y.std())
    chances = HALClassifier(random_state=seed).fit(x, labels, weights).predict_proba(x)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert weights @ (chances[:, 0] - (labels == 0)) / weights.sum() == pytest.approx(0, abs=1e-4)


def test_a_single_event_is_not_learned_by_heart(rng):
    x = rng.normal(size=(2000, 4))
    for event in range(3):
        model = HALClassifier(random_state=0).fit(x, np.arange(2000) == event)
        assert model.predict_proba(x)[:, 1].max() < 2 / 2000
