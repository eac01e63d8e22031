"""Balke-Pearl bounds, against the published example and their closed form."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import expit

import ivcore as iv
from ivcore.classical_iv.bounds import balke_pearl

CELLS = pd.DataFrame(product((0, 1), repeat=3), columns=["z", "a", "y"])


def bounds_of(counts):
    """From the number of people in each (z, a, y)."""
    table = CELLS.loc[CELLS.index.repeat(np.ravel(counts))]
    return balke_pearl(iv.fit(iv.Study(table, "z", "a", "y"), "saturated", folds=1))


def lower_bound(p):
    """The greatest of Balke and Pearl's eight expressions in p[z, a, y] = P(a, y | z)."""
    return max(
        candidate
        for u, v in (p, p[::-1])
        for candidate in (
            u[1, 1] + v[0, 0] - 1,
            u[1, 1] + u[0, 0] - 1,
            u[1, 1] - v[1, 1] - v[0, 1] - u[1, 0] - u[0, 1],
            u[0, 0] - u[1, 0] - u[0, 1] - v[1, 0] - v[0, 0],
        )
    )


def test_vitamin_a(reference):
    table = iv.read_table(reference("vitamin_a.csv"))
    study = iv.Study(table, "vitaminA_assigned", "vitaminA_received", "survived")
    bounds = iv.classical(iv.fit(study, n_jobs=1)).bounds
    assert (bounds.lower.value, bounds.upper.value) == approx((-0.1946, 0.0054), abs=5e-5)
    assert bounds.inequality.value == approx(11_514 / 11_588 + 34 / 12_094, abs=1e-5)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1))
def test_the_bounds_are_the_closed_form_and_hold_the_true_effect(seed):
    people = np.random.default_rng(seed).geometric(0.1, 16) ** 2
    types, counts = np.array(list(product((0, 1), repeat=4))), np.zeros((2, 2, 2), int)
    for (kind, count), z in product(zip(types, people, strict=True), (0, 1)):
        counts[z, kind[z], kind[2 + kind[z]]] += count
    bounds, p = bounds_of(counts), counts / people.sum()
    assert bounds.lower.value == approx(lower_bound(p), abs=1e-8)
    assert bounds.upper.value == approx(-lower_bound(p[:, :, ::-1]), abs=1e-8)
    assert (
        bounds.lower.value
        <= people @ (types[:, 3] - types[:, 2]) / people.sum()
        <= bounds.upper.value
    )
    assert bounds.inequality.value <= 1 and not bounds.inequality.warnings


@pytest.mark.parametrize("control", [[1_200, 500, 100, 200], [1_400, 600, 0, 0]])
def test_the_errors_are_those_of_a_bootstrap(control):
    counts, rng = np.array([control, [300, 200, 500, 1_000]]), np.random.default_rng(0)
    bounds = bounds_of(counts)
    drawn = rng.multinomial(2_000, counts / 2_000, (2_000, 2)).reshape(-1, 2, 2, 2) / 2_000
    assert bounds.lower.se == approx(np.std([lower_bound(p) for p in drawn]), rel=0.06)
    assert bounds.upper.se == approx(np.std([lower_bound(p[..., ::-1]) for p in drawn]), rel=0.06)


@pytest.mark.parametrize(("count", "phrase"), [(510, "no more than chance"), (700, "not random")])
def test_a_broken_inequality_leaves_no_bounds(count, phrase):
    bounds = bounds_of([[500, 100, 200, 200], [100, count, 800 - count, 100]])
    assert bounds.lower is bounds.upper is None
    assert bounds.inequality.value == approx(0.5 + count / 1_000)
    assert phrase in bounds.inequality.warnings[0]


def test_an_instrument_that_depends_on_a_covariate_is_standardised():
    # Everybody complies, so the bounds close on the effect, 0.2. The raw gap is far larger.
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 8_000)
    z = (rng.random(8_000) < expit(1.5 * x)) * 1
    y = (rng.random(8_000) < 0.4 + 0.2 * z + 0.35 * x) * 1
    table = pd.DataFrame({"x": x, "z": z, "a": z, "y": y})
    bounds = balke_pearl(iv.fit(iv.Study(table, "z", "a", "y", ["x"]), "glm"))
    assert bounds.lower.value == approx(bounds.upper.value)
    assert bounds.lower.value == approx(0.2, abs=3 * bounds.lower.se)
    assert y[z == 1].mean() - y[z == 0].mean() > 0.3


def test_the_bounds_are_doubly_robust():
    """Here h is stated wrongly, so only the regression of the four cells can remove the bias."""
    rng, rows = np.random.default_rng(0), 20_000
    x = rng.integers(2, size=rows)
    z = (rng.random(rows) < 0.2 + 0.6 * x) * 1
    a = (rng.random(rows) < 0.1 + 0.5 * z + 0.3 * x) * 1
    table = pd.DataFrame({"x": x, "z": z, "a": a, "y": (rng.random(rows) < 0.1 + 0.7 * x) * 1})
    shares = table.groupby(["x", "z"])[["a", "y"]].value_counts(normalize=True).sort_index()
    standardised = np.average(shares.to_numpy().reshape(2, 2, 2, 2), 0, np.bincount(x))
    bounds = balke_pearl(iv.fit(iv.Study(table, "z", "a", "y", ["x"], known_h=0.5), n_jobs=1))
    assert bounds.lower.value == approx(lower_bound(standardised), abs=2 * bounds.lower.se)
    assert bounds.lower.se < 0.01
