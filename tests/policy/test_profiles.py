"""Who is moved, against published values, closed forms and a simulated truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ivcore as iv
from benchmarks.compliers import SHARE, Design

TYPES = ["compliers", "always_takers", "never_takers"]


def people(n=1_500, seed=0, always=0.15, push=(0.3, 0.6)):
    """The offer and its push depend on a binary x."""
    rng = np.random.default_rng(seed)
    x = rng.integers(2, size=n)
    z = rng.random(n) < 0.3 + 0.4 * x
    a = rng.random(n) < always + z * np.array(push)[x]
    more = {"w": rng.uniform(0.5, 2, n), "village": rng.integers(100, size=n)}
    return pd.DataFrame({"x": x, "z": z * 1, "a": a * 1, "y": rng.normal(size=n) + a, **more})


def cell_means(table, covariates=("x",), **roles):
    return iv.fit(iv.Study(table, "z", "a", "y", covariates, **roles), "saturated", folds=1)


def by_hand(table, w):
    """Each type's share, and then each type's mean of x, from the four cells."""
    x, z, a = (table[name].to_numpy() for name in "xza")
    g = np.bincount(2 * x + z, w * a).reshape(2, 2) / np.bincount(2 * x + z, w).reshape(2, 2)
    masses = np.array([g[:, 1] - g[:, 0], g[:, 0], 1 - g[:, 1]]) * np.bincount(x, w) / w.sum()
    return np.array([masses.sum(axis=1), masses[:, 1] / masses.sum(axis=1)])


def test_fox_debate(reference):
    table = iv.read_table(reference("FoxDebate.rda"))
    study = iv.Study(
        table, "conditn", "watchpro", "support", ["readnews"], missing_outcome="weight"
    )
    shares, means = iv.classical(iv.fit(study, "glm")).compliers[TYPES].to_numpy()
    assert shares == approx([0.407, 0.044, 0.548], abs=0.005)
    assert means == approx([5.99, 5.09, 5.17], abs=0.1)


@pytest.mark.parametrize("roles", [{}, {"weights": "w", "cluster": "village"}])
def test_means_are_the_closed_form_and_errors_the_jackknifes(roles):
    table = people(800)
    w = table["w"].to_numpy() if roles else np.ones(len(table))
    units = table["village"] if roles else table.index
    profile = iv.classical(cell_means(table, **roles)).compliers
    assert profile[TYPES].to_numpy() == approx(by_hand(table, w), abs=1e-3)
    without = np.array([by_hand(table, w * (units != unit)) for unit in np.unique(units)])
    errors = without.std(axis=0) * np.sqrt(len(without) - 1)
    assert profile[[f"{name}_se" for name in TYPES]].to_numpy() == approx(errors, rel=0.03)


@pytest.mark.slow
def test_each_group_finds_its_true_mean_where_the_offer_depends_on_the_covariate():
    design = Design("", rows=20_000, missing=0.2)
    table = design.sample(0)
    fit = iv.fit(iv.Study(table, "z", "a", "y", ["other", "x", "b"]), "glm", 2)
    profile = iv.classical(fit).compliers.loc["other"].to_dict()
    profile |= iv.who_is_moved(fit, iv.ByStratum(SHARE)).loc["other"].to_dict()
    assert profile["everybody"] == approx(table["other"].mean())
    for name, truth in zip([*TYPES, "moved_in", "moved_out"], design.truths(200_000), strict=True):
        assert profile[name] == approx(truth, abs=3 * profile[f"{name}_se"])
        assert profile[f"{name}_se"] < 0.1


@pytest.fixture(scope="module")
def by_x():
    return cell_means(people(), strata=["x"])


@given(st.floats(0, 1), st.floats(0, 1), st.sampled_from([iv.ByStratum, iv.FromToday]))
def test_those_moved_in_less_those_moved_out_are_the_change_in_uptake(by_x, low, high, kind):
    rule = kind({0: low, 1: high})
    shares = iv.who_is_moved(by_x, rule).iloc[0]
    change = by_x.uptake(rule).value - by_x.uptake(iv.Natural()).value
    assert shares["moved_in"] - shares["moved_out"] == approx(change, abs=1e-8)
    assert min(shares["moved_in"], shares["moved_out"]) >= 0


def test_a_rule_that_is_one_share_for_all_moves_some_in_and_others_out():
    fit = cell_means(table := people())
    profile = iv.who_is_moved(fit, iv.ByStratum(0.5))
    assert profile.loc["x", ["moved_in", "moved_out"]].tolist() == approx([0, 1])
    uptake = table.groupby(["x", "z"])["a"].mean().unstack()
    moves = (0.5 - table.groupby("x")["z"].mean()) * (uptake[1] - uptake[0])
    expected = (moves * table["x"].value_counts(normalize=True)).abs().sort_index().tolist()
    assert profile.iloc[0][["moved_in", "moved_out"]].tolist() == approx(expected, abs=1e-4)
    whole = iv.who_is_moved(fit, iv.ByStratum(1), iv.ByStratum(0))
    assert whole["moved_in"].tolist() == approx(iv.classical(fit).compliers["compliers"].tolist())


def test_a_group_that_is_not_there_has_no_means():
    one_sided = iv.classical(cell_means(people(always=0))).compliers
    assert one_sided["always_takers"].tolist() == approx([0, np.nan], nan_ok=True)
    assert not one_sided.attrs["warnings"]
    table = pd.DataFrame(np.indices((2, 2, 2)).reshape(3, -1).T, columns=[*"xza"])
    table = pd.concat([table] * 50 + [table.tail(1)]).assign(y=np.arange(401.0))
    useless = iv.classical(cell_means(table)).compliers
    assert useless.loc["x", TYPES].isna().tolist() == [True, False, False]
    assert "cannot tell the compliers from an empty group" in useless.attrs["warnings"][0]


def test_an_offer_that_deters_has_the_same_compliers():
    table = people()
    plain, turned = (iv.classical(cell_means(t)) for t in (table, table.eval("z = 1 - z")))
    assert turned.first_stage.value == approx(-plain.first_stage.value)
    pd.testing.assert_frame_equal(turned.compliers, plain.compliers)


def test_strata_that_move_opposite_ways_do_not_cancel():
    fit = cell_means(people(always=0.5, push=(0.4, -0.4)), strata=["x"])
    profile = iv.classical(fit).compliers
    assert profile["compliers"].tolist() == approx([0.4, 0.5], abs=0.08)
    assert "one way for x = 0 and the other way for x = 1" in profile.attrs["warnings"][0]
    moved = iv.who_is_moved(fit, iv.ByStratum(1))
    assert moved.loc["x", ["moved_in", "moved_out"]].tolist() == approx([0, 1])


def test_counts_are_their_people_and_categories_are_shares():
    table = people(600).assign(y=lambda t: (t["y"] > 0) * 1, kind=lambda t: t["village"] % 3)
    table["kind"] = table["kind"].map({0: "a", 1: "b", 2: None}).where(table.index % 4 > 0, "c")
    counted = table.groupby([*"xzay", "kind"], dropna=False).size().reset_index(name="n")
    whole = iv.classical(cell_means(table, ["x", "kind"])).compliers
    pd.testing.assert_frame_equal(
        iv.classical(cell_means(counted, ["x", "kind"], counts="n")).compliers, whole
    )
    assert whole.filter(like="kind = ", axis=0)[TYPES].sum().tolist() == approx([1, 1, 1])
    assert whole.loc["kind is missing", "everybody"] == approx(table["kind"].isna().mean())


def test_a_shift_counts_people_by_how_far_they_move():
    rng = np.random.default_rng(0)
    x, z = rng.integers(2, size=2_000), rng.normal(size=2_000)
    table = pd.DataFrame({"x": x, "z": z, "a": z * (1 + 2 * x) + rng.normal(size=2_000)})
    fit = iv.fit(iv.Study(table, "z", "a", covariates=["x"]), "glm", 2, score="gaussian")
    profile = iv.who_is_moved(fit, iv.Shift(-0.3))
    assert profile["moved_in"].iloc[0] == 0
    for truth, (value, se) in zip(
        [0.6, 0.75], profile[["moved_out", "moved_out_se"]].to_numpy(), strict=True
    ):
        assert value == approx(truth, abs=3 * se) and se < 0.04


def test_bad_input(by_x):
    with pytest.raises(iv.InputError, match="Shift does not suit"):
        iv.who_is_moved(by_x, iv.Shift(1))
    fit = cell_means(people(300).eval("a = a + village % 2"), treatment_kind="discrete")
    with pytest.raises(iv.InputError, match="'a' has categories"):
        iv.who_is_moved(fit, iv.ByStratum(1))


def test_noise_in_the_fitted_chances_of_a_lottery_sorts_nobody():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(400, 6)), columns=[*"bcdefg"]).assign(z=[0, 1] * 200)
    table["a"] = (rng.random(400) < 0.2 + 0.5 * table["z"]) * 1
    fit = iv.fit(iv.Study(table, "z", "a", None, [*"bcdefg"]), "glm", 2)
    assert fit.discrete.propensity.max() > 0.51
    shares = iv.who_is_moved(fit, iv.ByStratum(0.51)).iloc[0]
    assert shares["moved_out"] == shares["moved_out_se"] == 0 < shares["moved_in_se"]
