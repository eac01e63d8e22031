"""The best rule against a linear program, and its gain against simulated truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

import ivcore as iv
from benchmarks.budgets import trial
from benchmarks.choice_worlds import ALIKE, Trial
from ivcore.learners.folds import deal_folds
from ivcore.notices import kind_of
from ivcore.policy.scores import PARTS
from tests.leverage import with_leverage

UNDETECTED = ("no_advantage", "may_be_chance", "today_as_good")


def cells(fit):
    """Each stratum's share, and by arm its mean treatment and outcome, from the raw rows."""
    study = fit.study
    rows = pd.DataFrame({"a": study.a.values, "y": study.y.values})
    means = rows.groupby([study.groups.codes, study.z.values]).mean()
    shares = np.bincount(study.groups.codes)[:, None] / study.n
    return shares, means["a"].unstack().to_numpy(), means["y"].unstack().to_numpy()


@pytest.fixture(scope="module")
def known_uptake():
    """Three arms, each with one uptake in all strata, which shrinking then leaves as it is."""
    table = trial(np.array([-0.5, 0, 0.5, 1]), np.random.default_rng(0), arms=3)
    table["A"] = table["Z"] / 4 + table["S"] / 10
    study = iv.Study(table, "Z", "A", "Y", strata=["S"])
    return iv.fit(study, "saturated", folds=1, fluctuation="linear")


@given(st.integers(0, 2**32 - 1))
def test_it_matches_a_linear_program_and_never_overspends(known_uptake, seed):
    rng, (share, uptake, outcome) = np.random.default_rng(seed), cells(known_uptake)
    reference, sign, budget = int(rng.integers(3)), rng.choice([1, -1]), rng.uniform(0, 1.5)
    offered = np.arange(3) != reference
    offer, treatment = rng.integers(0, 4, (4, 3)) * offered, rng.choice([0, 0.5, 2], 4)
    floor, cap = rng.choice([0, 0, 0.3], 4), rng.choice([0.3, 0.6, 1], 4)
    added = uptake - uptake[:, [reference]]
    costs = share * (offer + treatment[:, None] * added)
    sums, encouraged = np.kron(np.eye(4), np.ones(3)), np.kron(np.eye(4), offered)
    limits = np.vstack([costs.ravel(), encouraged, -encouraged])
    values, most = (share * outcome).ravel(), np.hstack([budget, cap, -floor])
    solved = linprog(-sign * values, limits, most, sums, np.ones(4))
    arrays = {"treatment_cost": treatment, "floor": floor, "cap": cap}
    options = {name: dict(enumerate(by_stratum)) for name, by_stratum in arrays.items()}
    options |= {"cost": {s: dict(enumerate(row)) for s, row in enumerate(offer)}}
    options |= {"maximize": sign > 0, "reference": reference}
    if not solved.success:
        with pytest.raises(iv.InputError, match="over the budget"):
            iv.best_rule(known_uptake, budget, **options)
        return
    best = iv.best_rule(known_uptake, budget, **options)
    rule = best.policy.table(known_uptake.study).ravel()
    assert values @ rule == approx(-sign * solved.fun, abs=1e-9)
    assert (limits @ rule <= most + 1e-12).all()
    assert best.spend == approx(costs.ravel() @ rule, abs=1e-12)


def test_it_fills_the_best_strata_first_and_leaves_harm_alone(four):
    share = four.bands()["share"]
    tight, loose = iv.best_rule(four, 0.3), iv.best_rule(four, 1)
    assert tight.policy.p == approx({0: 0, 1: 0, 2: (0.3 - share[3]) / share[2], 3: 1})
    assert loose.policy.p == {0: 0, 1: 1, 2: 1, 3: 1} and loose.spend == approx(1 - share[0])
    assert tight.gain.value == approx(0.55, abs=3 * tight.gain.se)
    assert tight.advantage.value == approx(0.55 - 0.3 * 0.625, abs=3 * tight.advantage.se)
    assert not tight.warnings
    least = iv.best_rule(four, 1, maximize=False)
    assert least.policy.p == {0: 1, 1: 0, 2: 0, 3: 0}
    assert least.gain.value == approx(-0.25, abs=3 * least.gain.se)


def test_the_frontier_passes_through_the_answer(four):
    best = iv.best_rule(four, 0.33)
    here = best.frontier.loc[0.33]
    assert (here["gain"], here["se"]) == (best.gain.value, best.gain.se)
    assert here["gain"] - here["random"] == approx(best.advantage.value)
    assert best.frontier.loc[0].tolist() == [0, 0, 0, 0]
    line = best.frontier["random"].iloc[-1] * best.frontier.index.to_numpy()
    assert best.frontier["random"].to_numpy() == approx(line)


@pytest.mark.parametrize("roles", [{}, {"weights": "weight", "cluster": "village"}])
def test_the_gain_is_that_of_a_slow_online_estimator(trial_fit, roles):
    fit = trial_fit([-0.1, 0, 0.1, 0.2], roles=roles, village=3)
    study, rng = fit.study, np.random.default_rng([0, PARTS])
    s, z, y, w = study.groups.codes, study.z.values, study.y.values, study.w
    block = deal_folds(study.cluster_codes, study.cells, PARTS, rng)
    mass = np.bincount(2 * s + z, w).reshape(4, 2)
    q, h = np.bincount(2 * s + z, w * y).reshape(4, 2) / mass, mass / mass.sum(axis=1)[:, None]
    residuals = (2 * z - 1) * (y - q[s, z]) / h[s, z]
    effect = with_leverage(q[s, 1] - q[s, 0] + residuals, s, w, study.cluster_codes, residuals, z)
    best, share = iv.best_rule(fit, 0.4), np.bincount(s, w) / w.sum()
    average = np.average(effect, weights=w)

    def error(curve):
        sums = np.bincount(study.cluster_codes, w * curve)
        return sums.std(ddof=1) * len(sums) ** 0.5 / w.sum()

    values, curves = [], []
    for place in (block, PARTS - 1 - block):
        changes = np.zeros((PARTS, 4))
        for k in range(1, PARTS):
            past, left = w * (place < k), best.spend
            for stratum in np.argsort(-np.bincount(s, past * effect) / np.bincount(s, past)):
                changes[k, stratum] = min(1, left / share[stratum]) - best.spend
                left = max(left - share[stratum], 0)
        held = changes[place, s] * (effect - average)
        values.append(np.average(held, weights=w * place))
        pull = np.bincount(study.cluster_codes, w * place / (w @ place))[study.cluster_codes]
        curve = place * (held - values[-1]) / np.average(place, weights=w)
        curve *= np.sqrt((1 - 1 / study.clusters) / (1 - pull))
        curves.append(curve - np.average(curve, weights=w))
    se = np.sqrt(np.mean([error(curve) ** 2 for curve in curves]))
    assert (best.advantage.value, best.advantage.se) == approx((np.mean(values), se))
    gain = sum(curves) * se / error(sum(curves)) + best.spend * (effect - average)
    assert best.gain.value == approx(np.mean(values) + best.spend * average)
    assert best.gain.se == approx(error(gain))


@pytest.mark.parametrize("choose", [iv.best_rule, iv.find_rule])
@pytest.mark.parametrize(
    "terms", [{"budget": 1}, {"budget": 0.3}, {"budget": 0.2, "cost": 0.5, "treatment_cost": 1}]
)
@pytest.mark.parametrize("effects", [(0.5,), (0.45, 0.5)])
def test_with_one_stratum_there_is_no_advantage_and_the_gain_is_the_contrast(
    choose, terms, effects
):
    world = Trial(lambda people: np.tile(effects, (len(people), 1)), rows=600, strata=1, columns=1)
    fit = world.fit(0, repeats=2, folds=2)
    best = choose(fit, **terms, **({"using": []} if choose is iv.find_rule else {}))
    contrast = fit.contrast(best.policy, iv.ByStratum({"all": {0: 1}}))
    assert (best.advantage.value, best.advantage.se) == (0, 0) and best.spend > 0
    assert best.gain.ci() == contrast.ci()
    point = best.frontier.loc[terms["budget"]]
    assert (point["gain"], point["se"]) == approx((contrast.value, contrast.se))


@pytest.mark.slow
def test_treatment_costs_in_like_strata_bring_no_advantage_and_no_overspending():
    world, claimed, true_spends, errors = ALIKE["treatment costs"], [], [], []
    for seed in range(25):
        fit = iv.fit(iv.Study(world.sample(seed), "Z", "A", "Y", strata=["S"]), "saturated", 1)
        best = iv.best_rule(fit, **world.terms)
        claimed.append(best.advantage.ci()[0] > 0)
        true_spends.append(0.3 * best.groups["share"] @ best.groups["chance"])
        errors.append((best.spend - true_spends[-1]) / best.spending.se)
    assert sum(claimed) <= 3 and np.mean(true_spends) == approx(0.09, rel=0.05)
    assert np.abs(errors).max() < 3


def test_real_differences_in_uptake_are_priced():
    rng = np.random.default_rng(0)
    s, z = rng.integers(3, size=6_000), rng.integers(2, size=6_000)
    a = (rng.random(6_000) < z * np.array([0.1, 0.5, 0.9])[s]) * 1
    table = pd.DataFrame({"S": s, "Z": z, "A": a, "Y": z + rng.normal(size=6_000)})
    fit = iv.fit(iv.Study(table, "Z", "A", "Y", strata=["S"]), "saturated", folds=1)
    best = iv.best_rule(fit, 0.1, treatment_cost=1)
    assert best.policy.p == approx({0: 1, 1: 0.4, 2: 0}, abs=0.08)


@pytest.mark.parametrize("clusters", [2, 6])
def test_an_advantage_rests_only_on_the_clusters_that_were_held_out(clusters):
    table = trial(np.array([0, 1.0]), np.random.default_rng(0), n=600)
    study = iv.Study(table.assign(V=table.index % clusters), "Z", "A", "Y", [], ["S"], None, "V")
    advantage = iv.best_rule(iv.fit(study, "saturated", folds=1), 0.5).advantage
    assert np.isnan(advantage.se) if clusters == 2 else advantage.df == approx(15**2 / 55 - 1)


@pytest.mark.parametrize("choose", [iv.best_rule, iv.find_rule])
def test_with_a_worth_it_stops_where_offers_no_longer_pay(four, choose):
    """The effects are -1, 0.5, 1 and 2, and an offer costs 3."""
    for worth, chances in ((2, [0, 0, 0, 1]), (4, [0, 0, 1, 1]), (1, [0, 0, 0, 0])):
        best = choose(four, 3, cost=3, worth=worth)
        assert four.probabilities(best.policy, pd.DataFrame({"S": range(4)}))[1].tolist() == chances
        assert best.frontier.loc[best.spend, "gain"] == best.gain.value


def test_choosing_the_better_arm_is_not_called_targeting():
    world = Trial(lambda people: np.tile([0.0, 1.0], (len(people), 1)), strata=4, columns=1)
    best = iv.best_rule(world.fit(0), 0.3, reference=0)
    assert best.at_random.p[0] == approx({0: 0.7, 1: 0, 2: 0.3})
    assert abs(best.advantage.value) < 3 * best.advantage.se < 0.1
    assert best.gain.value == approx(0.3, abs=3 * best.gain.se)


def test_today_is_compared_at_its_own_cost():
    """Today's offers go where they pay, by a covariate that a rule by stratum cannot see."""
    rng = np.random.default_rng(0)
    x, s = rng.integers(2, size=(2, 4_000))
    z = (rng.random(4_000) < 0.2 + 0.6 * x) * 1
    table = pd.DataFrame({"X": x, "S": s, "Z": z, "A": z, "Y": z * x + rng.normal(size=4_000)})
    fit = iv.fit(iv.Study(table, "Z", "A", "Y", ["X"], ["S"]), "saturated", folds=1)
    best, tree = iv.best_rule(fit, 0.1), iv.find_rule(fit, 0.1)
    assert best.against_today.value == approx(0.25 - 0.4, abs=3 * best.against_today.se)
    assert kind_of(best.warnings[-1]) == "today_better"
    assert tree.against_today.value == approx(0.5 - 0.4, abs=3 * tree.against_today.se)
    assert iv.best_rule(fit, 0.9, floor=0.8).against_today is None


def test_totals_match_closed_forms(trial_fit):
    fit = trial_fit([0.5])
    best, everybody, nobody = iv.best_rule(fit, 0.4), iv.ByStratum(1), iv.ByStratum(0)
    table = best.totals(1_000, cost=2, treatment_cost=10, worth=30)
    z, a, y = fit.study.z.values, fit.study.a.values, fit.study.y.values

    def welch(values):
        arms = values[z == 0], values[z == 1]
        return arms[1].mean() - arms[0].mean(), sum(v.var(ddof=1) / len(v) for v in arms) ** 0.5

    assert table.loc["offers"].tolist() == approx([400, 0, 400, 400], abs=1e-4)
    for row, values, known in (("treatments", a, 0), ("cost", 10 * a, 800), ("gain", y, 0)):
        value, se = welch(400 * values)
        assert table.loc[row, ["value", "se"]].tolist() == approx([value + known, se], rel=1e-3)
    value, se = welch(400 * (30 * y - 10 * a))
    assert table.loc["net_benefit", ["value", "se"]].tolist() == approx([value - 800, se], rel=1e-3)
    for end in table.loc["cost_per_unit", ["low", "high"]]:  # there, the net benefit is borderline
        value, se = welch(end * y - 10 * a)
        assert abs(value - 2) / se == approx(1.961, abs=0.005)
    against = best.totals(1_000, everybody).loc[["offers", "gain"], "value"]
    assert against.tolist() == approx([-600, -600 * fit.contrast(everybody, nobody).value])
    with pytest.raises(iv.InputError, match="worth of a unit of the outcome must be at least 0"):
        best.totals(cost=1, worth=-1)


@pytest.mark.slow
def test_with_no_effect_the_gain_is_not_flattered_by_the_choice(trial_fit):
    honest, same_rows, warned = [], [], []
    for seed in range(60):
        fit = trial_fit(np.zeros(20), seed, n=1_500)
        best = iv.best_rule(fit, 0.3)
        honest.append(best.gain.value / best.gain.se)
        same_rows.append(fit.contrast(best.policy, iv.ByStratum(0)).value / best.gain.se)
        warned.append(any(kind_of(warning) in UNDETECTED for warning in best.warnings))
    assert abs(np.mean(honest)) < 3 / 60**0.5 and np.std(honest) == approx(1, abs=0.25)
    assert np.mean(same_rows) > 2 and np.mean(warned) > 0.9


def test_doubts_are_put_in_words(four, three_arms, trial_fit):
    for best, phrase in (
        (iv.best_rule(four, 50_000, cost=10), "sets no limit"),
        (iv.best_rule(three_arms, 0.3), "is taken to mean no encouragement"),
    ):
        assert any(phrase in text for text in best.warnings)


def test_a_rule_that_encourages_nobody_gains_exactly_nothing(trial_fit):
    best = iv.best_rule(trial_fit([-1, -1], n=600), 1)
    assert (best.spend, best.gain.value, best.gain.se) == (0, 0, 0)


def test_a_stratum_where_nobody_was_encouraged_stays_so():
    table = iv.world("toy").sample(1_000)

    def without(arm):
        kept = table[(table["W"] == 0) | (table["Z"] != arm)]
        return iv.fit(iv.Study(kept, "Z", "A", "Y", strata=["W"]), "saturated", folds=1)

    assert iv.best_rule(without(1), 1).policy.p == {0: 1, 1: 0}
    with pytest.raises(iv.InputError, match="Nobody was encouraged in W = 1"):
        iv.best_rule(without(1), 1, floor=0.1)
    with pytest.raises(iv.InputError, match="Everybody was encouraged in W = 1"):
        iv.best_rule(without(0), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 30}, "Write 70% as 0.7"),
        ({"budget": -1, "cost": 2}, "budget must be at least 0"),
        ({"floor": 0.5}, "encourages 50.0% of people, over the budget of 30.0%"),
        ({"floor": 0.2, "cap": 0.1}, "floor is above the cap"),
        ({"cost": -1}, "cost for S = 0 must be at least 0"),
        ({"cost": {0: 1}}, "leaves out the stratum"),
        ({"cost": {s: {5: 1} for s in range(4)}}, "must price each of 1"),
        ({"reference": "none"}, "reference arm 'none'"),
        ({"maximize": "no"}, "True or False"),
        ({"fit": "fit"}, "takes the result of ivcore.fit"),
    ],
)
def test_bad_input_names_its_cause(four, options, message):
    with pytest.raises(iv.InputError, match=message):
        iv.best_rule(**{"fit": four, "budget": 0.3} | options)
