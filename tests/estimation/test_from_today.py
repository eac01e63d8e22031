"""Rules that start from today, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv


@pytest.fixture(scope="module")
def fit(people, study_of):
    return iv.fit(study_of(people(), weights="w", cluster="home"), "glm", folds=2)


@pytest.fixture(scope="module")
def three_arms(people, cell_means):
    """The second stratum lacks the last arm, and the first has 50%, 30% and 20%."""
    table = people(200).assign(s=np.repeat([0, 1], 100))
    return cell_means(table.assign(z=np.repeat([0, 1, 2, 0, 1], [50, 30, 20, 60, 40])))


@pytest.mark.parametrize("targeting", ["cells", "pooled"])
def test_it_is_today_at_todays_shares_and_a_fresh_draw_at_the_ends(fit, targeting):
    for p in (fit.bands()["h"], {0: None, 1: None}):
        assert fit.tmle(iv.FromToday(p), targeting) == fit.tmle(iv.Natural(), targeting)
    assert fit.tmle(iv.ByStratum(fit.bands()["h"])).value != approx(fit.tmle(iv.Natural()).value)
    for p in (0, 1, {0: 1, 1: 0}):
        ours, afresh = iv.FromToday(p), iv.ByStratum(p)
        assert fit.tmle(ours, targeting) == fit.tmle(afresh, targeting)
        assert fit.contrast(ours, iv.Natural()) == fit.contrast(afresh, iv.Natural())


def test_it_tops_up_and_cuts_back_at_random(people, cell_means):
    table = people(2_000)
    fit, rule = cell_means(table, ["c"]), iv.FromToday({0: 0.8, 1: 0.2})
    z, y, topped = table["z"], table["y"], table["s"] == 0
    h = z.groupby(table["s"]).transform("mean")
    t, moved = np.where(topped, (0.8 - h) / (1 - h), 1 - 0.2 / h), z == topped
    cells = [table["s"], table["c"]]
    q, chance = (
        y.where(moved).groupby(cells).transform("mean"),
        moved.groupby(cells).transform("mean"),
    )
    scores = t * (moved * (y - q) / chance + q - y)
    change = fit.contrast(rule, iv.Natural())
    assert change.value == approx(scores.mean())
    assert change.se == approx(scores.sem(), rel=2e-3)  # which leaves out the leverage
    assert fit.tmle(rule).se == approx((scores + y).sem(), rel=2e-3)
    assert fit.tmle(rule, "pooled").value == approx((scores + y).mean())
    today = z.groupby(cells).transform("mean")
    assert fit.probabilities(rule)[1].to_numpy() == approx(today + t * (topped - today))
    assert rule.describe(fit.study) == (
        "today's encouragement, raised to 80.0% where s = 0; cut to 20.0% where s = 1"
    )


def test_part_of_the_way_to_everybody_has_that_part_of_the_change_and_of_its_interval(fit):
    h = fit.bands()["h"]
    part = fit.contrast(iv.FromToday(h + (1 - h) / 4), iv.Natural())
    whole = fit.contrast(iv.ByStratum(1), iv.Natural())
    assert whole.skew is not None and part.ci() == approx(np.divide(whole.ci(), 4))


def test_with_many_arms_as_many_stay_as_the_arm_that_shrinks_most_allows(three_arms):
    rule = iv.FromToday({0: {0: 0.2, 1: 0.3, 2: 0.5}, 1: {0: 0.3, 1: 0.7}})
    expected = [[0, 0.18, 0.42, 0.4], [0, 0.5, 0, 0.5]]
    assert rule.cell_weights(three_arms.study) == approx(np.array(expected))
    # With no covariates, it does not matter who holds an arm today.
    assert three_arms.tmle(rule).value == approx(three_arms.tmle(iv.ByStratum(rule.p)).value)
    with pytest.raises(iv.InputError, match="positivity"):
        three_arms.tmle(iv.FromToday({0: None, 1: {0: 0.6, 1: 0.3, 2: 0.1}}))


def test_new_rows_have_no_today(fit):
    new = pd.DataFrame({"s": [0, 1]})
    assert fit.probabilities(iv.FromToday({0: 1, 1: 0}), new)[1].tolist() == [1, 0]
    with pytest.raises(iv.InputError, match=r"cannot apply to new rows.*s = 1"):
        fit.probabilities(iv.FromToday({0: 1, 1: 0.5}), new)


@pytest.mark.parametrize("p", [1.2, None, {0: -0.1, 1: None}, {0: 0.5}, {0: 0.5, 1: 0.5, 2: None}])
def test_shares_that_make_no_rule_are_refused(fit, p):
    with pytest.raises(iv.InputError, match="The rule"):
        fit.tmle(iv.FromToday(p))


def test_topping_up_the_401k_to_half():
    """The reference is from HAL with no linear terms, so it agrees only to a part of an error."""
    table = iv.read_sample("401k")
    fit, today = iv.fit(iv.Study(table, **table.attrs["roles"])), table["e401k"].mean()
    h = fit.bands()["h"]
    change = fit.contrast(iv.FromToday(h + (1 - h) * (0.5 - today) / (1 - today)), iv.Natural())
    assert change.value == approx(0.751, abs=0.108 / 4) and change.se == approx(0.108, abs=0.002)
