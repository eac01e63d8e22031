"""Rules side by side."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ivcore as iv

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


def test_joint_intervals_count_dimensions_and_not_rules(four):
    wider = RULES | {"one stratum": iv.ByStratum({0: 1, 1: 0, 2: 0, 3: 0})}
    more = iv.FromToday({0: 0.9, 1: 0.6, 2: 0.1, 3: None})
    for rules, simultaneous, rank in (
        (RULES, False, 1),
        (RULES, True, 2),
        (wider, True, 3),
        (RULES, "searched", 6),
        (RULES | {"odds": iv.Incremental(2)}, "searched", 7),
        (RULES | {"more": more, "all": iv.ByStratum(1)}, "searched", 7),
        (RULES, "explored", 9),
    ):
        table = iv.compare(four, rules, level=0.9, simultaneous=simultaneous)
        last = list(rules.values())[-1]
        degrees = [four.tmle(last).df, four.contrast(last, RULES["nobody"]).df]
        assert critical_value(table) == approx((rank * stats.f.ppf(0.9, rank, degrees)) ** 0.5)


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
    (said,) = (text for text in iv.compare(fit, rules).attrs["warnings"] if "shift" in text)
    assert said.startswith("'far': This shift goes beyond")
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
