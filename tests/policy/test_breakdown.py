"""One rule by stratum, and the further columns of a detailed comparison."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from benchmarks.budgets import trial

NOBODY, EVERYBODY, TODAY = iv.ByStratum(0), iv.ByStratum(1), iv.Natural()
OUTCOME = ["outcome", "se", "low", "high"]
CHANGE = ["change", "change_se", "change_low", "change_high"]
UPTAKE = ["uptake", "uptake_se", "uptake_low", "uptake_high"]


def numbers(estimate, level=0.95):
    return approx([estimate.value, estimate.se, *estimate.ci(level)])


@pytest.fixture(scope="module")
def payments():
    """Rows with an amount and a treatment of three levels, and their fit with the amount cut."""
    rng = np.random.default_rng(0)
    s, pay = rng.integers(2, size=900), rng.uniform(0, 3, 900)
    care = np.array(["none", "some", "full"])[np.digitize(pay + rng.normal(size=900), [1, 2])]
    table = pd.DataFrame({"s": s, "pay": pay, "care": care, "y": rng.normal(size=900)})
    study = iv.Study(table, "pay", "care", "y", strata=["s"], breaks={"pay": [1, 2]})
    return table, iv.fit(study, "saturated", folds=1)


def test_each_stratum_has_the_means_of_its_own_rows():
    rows = trial(np.array([0.0, 1.0, 2.0]), np.random.default_rng(0))
    fit = iv.fit(iv.Study(rows, "Z", "A", "Y", strata=["S"]), "saturated", folds=1)
    table, cells = iv.breakdown(fit, EVERYBODY, NOBODY), rows.groupby(["Z", "S"])[["A", "Y"]]
    means, errors = cells.mean(), cells.sem()
    expected = {
        "n": rows.groupby("S").size(),
        "h": rows.groupby("S")["Z"].mean(),
        "h_star": [1, 1, 1],
        "uptake": means["A"][1],
        "uptake_se": errors["A"][1],
        "outcome": means["Y"][1],
        "se": errors["Y"][1],
        "change": means["Y"][1] - means["Y"][0],
        "change_se": np.hypot(errors["Y"][1], errors["Y"][0]),
    }
    assert list(table) == ["n", "h", "h_star", *UPTAKE, *OUTCOME, *CHANGE]
    for name, column in expected.items():
        assert table[name].tolist() == approx(list(column), rel=2e-3), name
    from_today = iv.breakdown(fit, EVERYBODY)["change"]
    assert from_today.tolist() == approx(list(means["Y"][1] - rows.groupby("S")["Y"].mean()))


@pytest.mark.parametrize("roles", [{}, {"weights": "weight", "cluster": "village"}])
def test_the_strata_of_a_chosen_rule_are_those_of_its_policy(trial_fit, roles):
    fit = trial_fit([0.3] * 4, roles=roles, village=3)
    best = iv.best_rule(fit, 0.4)
    table = iv.breakdown(fit, best, NOBODY, level=0.8)
    assert table["h_star"].tolist() == approx(list(best.policy.p.values()))
    for names, expected in (
        (UPTAKE, fit.implied(best.policy, level=0.8)),
        (OUTCOME, fit.outcomes(best.policy, level=0.8)),
        (CHANGE, fit.outcomes(best.policy, NOBODY, level=0.8)),
    ):
        assert table[names].to_numpy() == approx(expected.to_numpy())


@pytest.mark.parametrize("targeting", ["cells", "pooled"])
def test_a_single_stratum_has_the_chosen_rules_own_value(targeting):
    rows = trial(np.array([-1.0, 2.0]), np.random.default_rng(0), n=1_500)
    fit = iv.fit(iv.Study(rows, "Z", "A", "Y", ["S", "X"]), "glm", 2, targeting=targeting)
    tree = iv.find_rule(fit, 0.3)
    (_, row), *others = iv.breakdown(fit, tree, NOBODY).iterrows()
    assert tree.depth and not others and row["h_star"] == approx(0.3)
    assert row[CHANGE].tolist() == numbers(tree.gain)
    assert row[OUTCOME].tolist() == numbers(iv.evaluate(fit, tree))


def test_arms_cut_from_an_amount_have_its_average(payments):
    rows, fit = payments
    arms, most = fit.study.z.levels, rows[rows["pay"] >= 2]
    rule = iv.ByStratum({s: {arms[0]: 0, arms[1]: 0, arms[2]: 1} for s in (0, 1)})
    table = iv.breakdown(fit, rule)
    assert table["average"].tolist() == approx(list(rows.groupby("s")["pay"].mean()))
    assert table["average_star"].tolist() == approx(list(most.groupby("s")["pay"].mean()))
    assert table[f"h[{arms[2]}]"].tolist() == approx(list(most.groupby("s").size() / table["n"]))
    assert table[f"h_star[{arms[2]}]"].tolist() == [1, 1]
    in_full = (most["care"] == "full").groupby(most["s"]).mean()
    assert table["uptake[full]"].tolist() == approx(list(in_full))

    rules = {"today": TODAY, "most": rule}
    brief, detailed = (iv.compare(fit, rules, level=0.8, detailed=more) for more in (False, True))
    overall = [rows["pay"].mean(), np.average(table["average_star"], weights=table["n"])]
    assert detailed["average"].tolist() == approx(overall)
    for level in ("none", "some", "full"):
        columns = [f"{name}[{level}]" for name in UPTAKE]
        assert detailed.loc["most", columns].tolist() == numbers(fit.uptake(rule, level), 0.8)
    pd.testing.assert_frame_equal(detailed[list(brief)], brief)


def test_a_detailed_comparison_leaves_the_uptakes_intervals_pointwise(four):
    rules = {"nobody": NOBODY, "best": iv.best_rule(four, 0.4)}
    table = iv.compare(four, rules, simultaneous="searched", detailed=True)
    assert table.loc["best", UPTAKE].tolist() == numbers(four.uptake(rules["best"].policy))
    assert "average" not in table


@dataclass(frozen=True)
class ByAge(iv.Rule):
    def suits(self, study):
        return True

    def describe(self, study):
        return "more for the old"

    def moves(self, study, people):
        return people["age"] / 100


def test_a_shift_is_each_stratums_mean():
    rng = np.random.default_rng(0)
    z, noise, y = rng.normal(size=(3, 300))
    rows = pd.DataFrame({"z": z, "a": z + noise, "y": y, "s": np.arange(300) % 2})
    rows["age"] = rng.uniform(0, 40, 300)
    fit = iv.fit(iv.Study(rows, "z", "a", "y", ["age"], ["s"]), "glm", 2, score="gaussian")
    assert iv.breakdown(fit, iv.Shift({0: 0.1, 1: 0.3}))["shift[z]"].tolist() == [0.1, 0.3]
    assert iv.breakdown(fit, TODAY)[["shift[z]", "change"]].eq(0).all(axis=None)
    by_age = iv.breakdown(fit, ByAge())["shift[z]"]
    assert by_age.tolist() == approx(list(rows.groupby("s")["age"].mean() / 100))


def test_without_an_outcome_there_is_still_uptake():
    fit = iv.fit(iv.world("toy").study(500, outcome=None), "saturated", folds=1)
    projection = iv.project(fit, iv.UptakeTarget(0.5))
    assert list(iv.breakdown(fit, projection)) == ["n", "h", "h_star", *UPTAKE]
    assert list(iv.compare(fit, {"it": projection}, detailed=True)) == ["encouraged", *UPTAKE]


def test_bad_input_names_its_cause(four):
    with pytest.raises(iv.InputError, match="confidence level"):
        iv.breakdown(four, NOBODY, level=95)
    with pytest.raises(iv.InputError, match="Shift does not suit"):
        iv.breakdown(four, NOBODY, iv.Shift(1))


def test_recipients_are_counted_by_a_column_that_the_study_does_not_use():
    table = iv.world("toy").sample(400, seed=1)
    table["w"], table["age"] = 1 + table.index % 3, np.where(table.index < 40, np.nan, table.index)
    table.loc[0, "Y"] = np.nan
    fit = iv.fit(iv.Study(table, "Z", "A", "Y", strata=["W"], weights="w"), "saturated", 1)
    result = iv.recipients(fit, iv.ByStratum({0: 0.2, 1: 0.9}), table, "age")
    rows = table[1:].assign(offers=lambda t: t["w"] * np.where(t["W"] == 1, 0.9, 0.2))
    classes = pd.cut(rows["age"], [-np.inf, *result.attrs["cuts"], np.inf], right=False)
    sums = rows.groupby(classes, dropna=False)[["w", "offers"]].sum()
    assert len(result) == 5 and result.index[-1] == "(missing)"
    assert np.allclose(result[["people", "offers"]], sums / sums.sum())
    assert np.allclose(result["chance"], sums["offers"] / sums["w"])
    with pytest.raises(iv.InputError, match="no column 'height'"):
        iv.recipients(fit, iv.Natural(), table, "height")
