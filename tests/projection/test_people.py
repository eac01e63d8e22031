"""The uptake that a rule implies for each person, and in groups of them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import ivcore as iv
from ivcore.projection.profile import implied_by_group


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    x, z = rng.integers(3, size=900), rng.integers(2, size=900)
    a = (rng.random(900) < 0.1 + 0.2 * x + 0.4 * z) * 1
    return pd.DataFrame({"x": x, "z": z, "a": a}, index=np.arange(900) * 2)


@pytest.fixture(scope="module")
def fit(table):
    return iv.fit(iv.Study(table, "z", "a", covariates=["x"]), "saturated", folds=1)


def test_a_persons_uptake_mixes_those_of_their_like_in_each_arm(table, fit):
    mixed = table.groupby(["x", "z"])["a"].mean().unstack() @ [0.3, 0.7]
    people = fit.implied_by_row(iv.ByStratum(0.7))["uptake"]
    assert people.index.equals(table.index)
    assert people.tolist() == approx(mixed[table["x"]].tolist())
    with pytest.raises(iv.InputError, match="does not suit"):
        fit.implied_by_row(iv.Shift(1))


def test_a_groups_uptake_has_the_error_of_its_two_means(table, fit):
    cells = table.groupby(["x", "z"])["a"]
    groups = implied_by_group(fit, iv.ByStratum(0.7), "treatment", table["x"].to_numpy())
    assert [each.value for each in groups] == approx(list(cells.mean().unstack() @ [0.3, 0.7]))
    errors = (cells.sem().unstack() ** 2 @ [0.3**2, 0.7**2]) ** 0.5
    assert [each.se for each in groups] == approx(list(errors), rel=0.02)


def test_a_shifts_uptake_averages_over_the_amounts_that_a_person_might_have():
    w, e, u = np.random.default_rng(0).normal(size=(3, 2_000))
    table = pd.DataFrame({"w": w, "z": w + e, "a": (u < w + e) * 1})
    fit = iv.fit(iv.Study(table, "z", "a", covariates=["w"]), "glm", score="gaussian", n_jobs=1)
    people = fit.implied_by_row(iv.Shift(0.5))["uptake"]
    assert (people - norm.cdf((w + 0.5) / 2**0.5)).abs().mean() < 0.03
