"""The best rule against a linear program, and its gain against simulated truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

import ivcore as iv
from ivcore.learners.folds import deal_folds
from ivcore.policy.online import PARTS
from tests.leverage import with_leverage


def cells(fit):
    """Each stratum's share, and by arm its mean treatment and outcome, from the raw rows."""
    study = fit.study
    rows = pd.DataFrame({"a": study.a.values, "y": study.y.values})
    means = rows.groupby([study.groups.codes, study.z.values]).mean()
    shares = np.bincount(study.groups.codes)[:, None] / study.n
    return shares, means["a"].unstack().to_numpy(), means["y"].unstack().to_numpy()


@given(st.integers(0, 2**32 - 1))
def test_it_matches_a_linear_program_and_never_overspends(three_arms, seed):
    rng, (share, uptake, outcome) = np.random.default_rng(seed), cells(three_arms)
    reference, sign, budget = int(rng.integers(3)), rng.choice([1, -1]), rng.uniform(0, 1.5)
    offered = np.arange(3) != reference
    offer, treatment = rng.integers(0, 4, (4, 3)) * offered, rng.choice([0, 0.5, 2], 4)
    floor, cap = rng.choice([0, 0, 0.3], 4), rng.choice([0.3, 0.6, 1], 4)
    costs = share * (offer + treatment[:, None] * (uptake - uptake[:, [reference]]))
    sums, encouraged = np.kron(np.eye(4), np.ones(3)), np.kron(np.eye(4), offered)
    limits = np.vstack([costs.ravel(), encouraged, -encouraged])
    values, most = (share * outcome).ravel(), np.hstack([budget, cap, -floor])
    solved = linprog(-sign * values, limits, most, sums, np.ones(4))
    arrays = {"treatment_cost": treatment, "floor": floor, "cap": cap}
    options = {name: dict(enumerate(own)) for name, own in arrays.items()}
    options |= {"cost": {s: dict(enumerate(row)) for s, row in enumerate(offer)}}
    options |= {"maximize": sign > 0, "reference": reference}
    if not solved.success:
        with pytest.raises(iv.InputError, match="over the budget"):
            iv.best_rule(three_arms, budget, **options)
        return
    best = iv.best_rule(three_arms, budget, **options)
    rule = best.policy.table(three_arms.study).ravel()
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
    helped = np.array([np.bincount(s, w * effect * (block < k)) > 0 for k in range(PARTS)])
    scores, weights = effect * helped[block, s], w * (block > 0)
    value = np.average(scores, weights=weights)
    sums = np.bincount(study.cluster_codes, weights * (scores - value))
    gain = iv.best_rule(fit, 1).gain
    assert gain.value == approx(value)
    assert gain.se == approx(sums.std(ddof=1) * len(sums) ** 0.5 / weights.sum())


@pytest.mark.slow
def test_with_no_effect_the_gain_is_not_flattered_by_the_choice(trial_fit):
    honest, same_rows, warned = [], [], []
    for seed in range(60):
        fit = trial_fit(np.zeros(20), seed, n=1_500)
        best = iv.best_rule(fit, 0.3)
        honest.append(best.gain.value / best.gain.se)
        same_rows.append(fit.contrast(best.policy, iv.ByStratum(0)).value / best.gain.se)
        warned.append(any("no detectably better" in text for text in best.warnings))
    assert abs(np.mean(honest)) < 3 / 60**0.5 and np.std(honest) == approx(1, abs=0.25)
    assert np.mean(same_rows) > 2 and np.mean(warned) > 0.9


def test_doubts_are_put_in_words(four, three_arms, trial_fit):
    for best, phrase in (
        (iv.best_rule(four, 50_000, cost=10), "sets no limit"),
        (iv.best_rule(three_arms, 0.3), "is taken to mean no encouragement"),
    ):
        assert any(phrase in text for text in best.warnings)
    found = [iv.best_rule(trial_fit([0], seed, n=300), 1) for seed in range(12)]
    unexplained = [best for best in found if best.spend == 0 and best.gain.value != 0]
    assert unexplained and all("exactly zero" in best.warnings[-1] for best in unexplained)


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
        ({"floor": 0.5}, "costs 0.5 a person, over the budget of 0.3"),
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
