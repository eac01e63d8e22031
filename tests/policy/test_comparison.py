"""Rules side by side."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ivcore as iv
from ivcore.estimation.largest_t import pointwise_level

RULES = {"nobody": iv.ByStratum(0), "everybody": iv.ByStratum(1), "half": iv.ByStratum(0.5)}


def critical_value(table):
    row = table.iloc[-1]
    reach = (row["outcome"] - row["low"]) / row["se"]
    return reach, (row["difference_high"] - row["difference"]) / row["difference_se"]


def test_one_stratum_gives_the_two_sample_comparison(trial_fit):
    fit = trial_fit([1])
    rows = pd.DataFrame({"a": fit.study.a.values, "y": fit.study.y.values})
    arms = rows.groupby(fit.study.z.values)
    means, errors = arms.mean(), arms.sem()
    table = iv.compare(fit, RULES, "half", cost=2, treatment_cost=10)
    effect, error = means["y"].diff()[1], np.hypot(*errors["y"])
    assert table["encouraged"].tolist() == [0, 1, 0.5]
    assert table["uptake"].iloc[:2].tolist() == approx(means["a"].tolist())
    assert table["se"].iloc[:2].tolist() == approx(errors["y"].tolist(), rel=1e-3)
    assert table["difference"].tolist() == approx([-effect / 2, effect / 2, 0])
    assert table["difference_se"].tolist() == approx([error / 2, error / 2, 0], rel=1e-3)
    assert table["cost"].tolist() == approx(table["encouraged"] * (2 + 10 * means["a"].diff()[1]))


def test_searched_intervals_count_dimensions_and_not_rules(four):
    more = iv.FromToday({0: 0.9, 1: 0.6, 2: 0.1, 3: None})
    for rules, simultaneous, rank in (
        (RULES, False, 1),
        (RULES, "searched", 6),
        (RULES | {"odds": iv.Incremental(2)}, "searched", 7),
        (RULES | {"more": more, "all": iv.ByStratum(1)}, "searched", 7),
        (RULES, "explored", 9),
    ):
        table = iv.compare(four, rules, level=0.9, simultaneous=simultaneous)
        last = list(rules.values())[-1]
        degrees = [four.tmle(last).df, four.contrast(last, RULES["nobody"]).df]
        assert critical_value(table) == approx((rank * stats.f.ppf(0.9, rank, degrees)) ** 0.5)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
def test_the_largest_t_has_its_closed_forms(level):
    """Sidak's for independent estimates, and Tukey's range for all their differences."""
    first, second = np.triu_indices(5, 1)
    gaps = np.eye(5)[first] - np.eye(5)[second]
    tukey = stats.studentized_range.ppf(level, 5, np.inf) / 2**0.5
    reach = stats.norm.ppf(0.5 + pointwise_level(gaps @ gaps.T, level) / 2)
    assert reach == approx(tukey, abs=0.005)
    twice = np.kron(np.diag([1e-6, 1, 0, 1e6]), np.ones((2, 2)))
    assert 1 - pointwise_level(twice, level) == approx(1 - level ** (1 / 3), rel=0.01)
    assert pointwise_level(np.ones((3, 3)), level) == level
    assert pointwise_level(np.zeros((2, 2)), level) == level


def share_held(curves, table):
    """Of normal draws with the curves' covariance, those that are within the table's reach."""
    rng, reach = np.random.default_rng(0), stats.norm.ppf(0.5 + table.attrs["confidence"][0] / 2)
    draws = rng.multivariate_normal(np.zeros(len(curves)), np.corrcoef(curves), 100_000)
    return np.mean(np.abs(draws).max(axis=1) <= reach)


def test_a_fixed_list_is_covered_by_its_largest_t(four):
    rules = RULES | {"one": iv.ByStratum({0: 1, 1: 0, 2: 0, 3: 0}), "odds": iv.Incremental(9)}
    rules |= {"today": iv.Natural(), "more": iv.FromToday(0.7)}
    table = iv.compare(four, rules, "one", level=0.9, simultaneous=True)
    curves = {name: four.influence(rule) for name, rule in rules.items()}
    gaps = [
        curves[name] - curves[base] for base in ("one", "today") for name in curves if name != base
    ]
    assert share_held([*curves.values(), *gaps], table) == approx(0.9, abs=0.004)
    change = four.contrast(rules["more"], rules["one"])
    ends = table.loc["more", ["difference_low", "difference_high"]].tolist()
    assert change.skew and ends == approx(change.ci(*table.attrs["confidence"]))
    assert table.equals(iv.compare(four, rules, "one", level=0.9, simultaneous=True))


def test_one_rule_under_two_names_is_one_rule(four):
    table = iv.compare(four, {"a": iv.ByStratum(1), "b": iv.FromToday(1)}, simultaneous=True)
    assert table.attrs["confidence"] == (0.95, 1)


def test_a_chosen_rule_joins_a_fixed_list_with_its_honest_curve(trial_fit):
    fit = trial_fit([0] * 8)
    best, nobody = iv.best_rule(fit, 0.4), iv.ByStratum(0)
    table = iv.compare(fit, {"nobody": nobody, "best": best}, simultaneous=True)
    base, honest = fit.influence(nobody), best.plan.outcome_curves()[0]
    assert share_held([base, honest, honest - base], table) == approx(0.95, abs=0.003)


def test_a_best_rule_costs_the_same_here(three_arms):
    prices = {"cost": {s: {0: 1, 2: 3} for s in range(4)}, "treatment_cost": 1, "reference": 1}
    best = iv.best_rule(three_arms, 0.4, floor=0.1, **prices)
    table = iv.compare(three_arms, {"best": best, "today": iv.Natural()}, **prices)
    assert table.loc["best", "cost"] == approx(best.spend)
    assert table.loc["today", "encouraged"] == approx((three_arms.study.z.values != 1).mean())


def test_a_chosen_rule_has_the_same_gain_here(four, three_arms):
    best, nobody = iv.best_rule(four, 0.4), iv.ByStratum(0)
    table = iv.compare(four, {"nobody": nobody, "best": best, "flattered": best.policy})
    row = table.loc["best"]
    assert (row["difference"], row["difference_se"]) == approx((best.gain.value, best.gain.se))
    assert row["outcome"] == approx(four.tmle(nobody).value + best.gain.value)
    assert table.loc["flattered", "difference"] == approx(four.contrast(best.policy, nobody).value)
    turned = iv.compare(four, {"best": best, "nobody": nobody})
    assert turned["difference"].tolist() == approx([0, -best.gain.value])
    with pytest.raises(iv.InputError, match="another fit"):
        iv.compare(three_arms, {"best": best})


def test_without_an_outcome_there_is_still_uptake():
    fit = iv.fit(iv.world("toy").study(500, outcome=None), "saturated", folds=1)
    table = iv.compare(fit, RULES, simultaneous=True)
    assert list(table) == ["encouraged", "uptake", "uptake_se"]


def test_an_unsupported_shift_keeps_its_warning():
    fit = iv.fit(iv.world("price").study(500), "glm", score="gaussian")
    rules = {"today": iv.Natural(), "far": iv.Shift(3)}
    (warning,) = (text for text in iv.compare(fit, rules).attrs["warnings"] if "shift" in text)
    assert warning.startswith("'far': This shift goes beyond")
    with pytest.raises(iv.InputError, match="Costs need an instrument with arms"):
        iv.compare(fit, rules, cost=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": {}}, "no rule to compare"),
        ({"rules": {"a": 0.5}}, "A rule must be"),
        ({"baseline": "today"}, "baseline 'today' is not among"),
        ({"simultaneous": "yes"}, "`simultaneous` must be"),
        ({"level": 95}, "confidence level"),
        ({"fit": None}, "takes the result of ivcore.fit"),
    ],
)
def test_bad_input_names_its_cause(four, options, message):
    with pytest.raises(iv.InputError, match=message):
        iv.compare(**{"fit": four, "rules": RULES} | options)
