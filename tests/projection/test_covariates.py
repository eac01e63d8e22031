"""HAL rules over all covariates, scored by the true model on new people."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from benchmarks.projections import share_of_gain
from ivcore.notices import kind_of

both_losses = pytest.mark.parametrize("loss", ["l2", "kl"])


def people(n, seed):
    """Encouragement raises uptake by a half, from 0.25 + 0.2 x."""
    rng = np.random.default_rng(seed)
    x, z, u = rng.uniform(-1, 1, n), rng.integers(2, size=n), rng.random(n)
    a = (u < 0.25 + 0.2 * x + 0.5 * z) * 1
    return pd.DataFrame({"x": x, "z": z, "a": a, "y": 2 * a - u + rng.normal(0, 0.3, n)})


@pytest.fixture(scope="module")
def graded():
    return iv.fit(iv.Study(people(4_000, 0), "z", "a", "y", ["x"]), "glm")


@pytest.mark.slow
def test_the_papers_kl_simulation_with_an_estimated_density():
    world, shares = iv.world("kl"), []
    new = world.sample(500, seed=1_000)
    for seed in range(3):
        fit = iv.fit(world.study(500, seed), seed=seed, n_jobs=1)
        projection = iv.project(fit, iv.NormalTarget(1, 0.5), "kl", "covariates")
        trace = projection.history["objective"]
        assert (
            projection.converged and trace.diff().max() <= 1e-12 and trace.iloc[-1] < trace.iloc[0]
        )
        shares.append(share_of_gain(new, fit.probabilities(projection.policy, new)[1].to_numpy()))
    assert np.mean(shares) >= 0.9


@pytest.mark.slow
def test_a_single_draw_is_seeded_and_descends_too(amounts):
    first, second, averaged = (
        iv.project(amounts, iv.NormalTarget(1, 0.5), "kl", "covariates", draw=draw)
        for draw in (True, True, False)
    )
    assert first.estimate == second.estimate != averaged.estimate
    assert first.history["objective"].diff().max() <= 1e-12


@both_losses
def test_the_rule_follows_each_persons_inverse_formula(graded, loss):
    projection, new = iv.project(graded, iv.UptakeTarget(0.5), loss, "covariates"), people(2_000, 1)
    h = graded.probabilities(projection.policy, new)[1]
    assert (h - (0.5 - 0.4 * new["x"])).abs().mean() < 0.04
    assert projection.reached and projection.distance < projection.distance_today / 4
    truth = 2 * (0.25 + 0.2 * new["x"] + 0.5 * h).mean() - 0.5
    assert projection.estimate.value == approx(truth, abs=3 * projection.estimate.se)


@both_losses
def test_a_target_that_only_the_average_can_reach_is_not_called_reached(graded, loss):
    target = iv.UptakeTarget(0.7)
    assert iv.project(graded, target, loss, "strata").reached
    projection = iv.project(graded, target, loss, "covariates")
    # Those with x under -0.25 fall short, by 0.075 on average.
    assert not projection.reached and projection.distance == approx(0.375 * 0.075, abs=0.015)
    assert projection.verdict == "out of reach"


@both_losses
def test_with_strata_alone_it_agrees_with_the_stratum_rule(toy, loss):
    target = iv.UptakeTarget({0: 0.58, 1: 0.68})
    smooth, plain = (iv.project(toy, target, loss, over) for over in ("covariates", "strata"))
    gap = toy.probabilities(smooth.policy) - toy.probabilities(plain.policy)
    assert gap.abs().max().max() < 1e-3
    assert smooth.estimate.value == approx(plain.estimate.value, abs=1e-3)
    assert smooth.estimate.se == approx(plain.estimate.se, rel=0.01)


def test_rows_are_valued_by_their_folds_rule_which_never_sees_an_outcome():
    table = people(600, 0)

    def held_out_and_final(table):
        fit = iv.fit(iv.Study(table, "z", "a", "y", ["x"]), "glm")
        policy = iv.project(fit, iv.UptakeTarget(0.5), over="covariates").policy
        return policy.held_out[:, 1], fit.probabilities(policy)[1].to_numpy()

    held_out, final = held_out_and_final(table)
    assert 0 < np.abs(held_out - final).mean() < 0.05
    assert held_out_and_final(table.assign(y=-table["y"]))[0] == approx(held_out)


def test_three_arms_get_a_softmax_rule():
    fit = iv.fit(iv.world("three_arms").study(1_500), "glm")
    projection = iv.project(fit, iv.UptakeTarget(0.5), "kl", "covariates")
    new = iv.world("three_arms").sample(500, seed=1)
    chances = fit.probabilities(projection.policy, new).to_numpy()
    uptake = np.where(new[["area"]] == "rural", [0.2, 0.5, 0.8], [0.3, 0.4, 0.6])
    assert chances.min() >= 0 and chances.sum(axis=1) == approx(1)
    assert np.abs((chances * uptake).sum(axis=1) - 0.5).mean() < 0.04
    assert projection.history["objective"].diff().max() <= 1e-12
    assert "more_arms_than_levels" in map(kind_of, projection.warnings)


def test_progress_rises_to_one_and_can_abandon(amounts):
    shares, arguments = [], (amounts, iv.NormalTarget(1, 0.5), "kl", "covariates")
    iv.project(*arguments, progress=lambda share, _: shares.append(share))
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)

    def abandon(share, _):
        if share > 0.3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        iv.project(*arguments, progress=abandon)
