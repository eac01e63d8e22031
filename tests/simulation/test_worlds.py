import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ivcore as iv
from ivcore.simulation.generators import OREGON_POLICIES, Types, price_outcome
from ivcore.simulation.worlds import WORLDS


def near(truth, values, table, errors=3.5):
    """Whether the mean is near, by a standard error from a hundred blocks of whole clusters."""
    values = np.reshape(values, (100, -1))
    weights = np.reshape(table.get("weight", np.ones(len(table))), values.shape)
    se = np.average(values, axis=1, weights=weights).std(ddof=1) / 10
    return abs(np.average(values, weights=weights) - truth) < errors * se + 1e-12


def many(world, n, under_rule=False):
    """More rows would not make more than twenty clusters, so those come from a hundred samples."""
    parts = 100 if world.name == "few_clusters" else 1
    samples = [world.sample(n // parts, seed, under_rule=under_rule) for seed in range(parts)]
    return pd.concat(samples, ignore_index=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", WORLDS)
def test_the_closed_forms_are_the_means_of_large_samples(name):
    world = iv.world(name)
    natural, ruled = (many(world, 400_000, flag) for flag in (False, True))
    a, y = world.roles["treatment"], world.roles["outcome"]
    assert near(world.truth, ruled[y], ruled)
    assert near(world.uptake, ruled[a], ruled)
    assert near(world.change, ruled[y] - natural[y], ruled)


@pytest.mark.slow
@pytest.mark.parametrize("name", WORLDS)
def test_the_rule_that_a_world_names_is_the_one_that_it_applies(name):
    world = iv.world(name)
    natural, ruled = (many(world, 100_000, flag) for flag in (False, True))
    study = iv.Study(ruled, **world.roles | {"blocks": None})
    if study.z.levels:
        shares = study.stratum_means(study.z.indicators())
        assert shares == approx(world.rule.table(study), abs=0.025 if study.cluster else 0.01)
    else:
        moved = (ruled - natural)[study.instruments].mean()
        assert moved.tolist() == approx(world.rule.table(study)[0])


@pytest.mark.parametrize("name", [name for name, world in WORLDS.items() if world.known_h])
def test_the_known_h_is_the_natural_one(name):
    world = iv.world(name)
    study = iv.Study(many(world, 100_000), **world.roles, known_h=world.known_h)
    gaps = study.stratum_means(study.z.indicators() - study.h)
    assert gaps == approx(0, abs=0.025 if study.cluster else 0.01)


@pytest.mark.parametrize(
    ("name", "blocks"), [("sites", 8), ("lotteries", 30), ("pairs", 120), ("block_amounts", 40)]
)
def test_a_worlds_blocks_reach_its_study(name, blocks):
    assert len(iv.world(name).study(240).blocking) == blocks


def test_the_toy_model_is_the_papers():
    world = iv.world("toy")
    assert (world.truth, world.change) == approx((1.02, 1.02 - 0.724))
    assert world.uptake == approx(0.7 * 0.58 + 0.3 * 0.68)


def test_the_price_worlds_outcome_is_known_for_any_shift():
    table = iv.world("price").sample(400_000)
    for beta in (-0.5, 0, 0.6):
        ratio = np.exp(beta * (table["discount"] - 5 - table["income"]) - beta**2 / 2)
        assert (ratio * table["wellbeing"]).mean() == approx(price_outcome(beta), abs=0.015)


def test_the_oregon_world_gives_the_papers_table_2():
    table = iv.world("oregon").sample(2_000_000)
    by_stratum = table.groupby("depression")
    cells = table.groupby(["depression", "won_lottery"])
    uptake, visits = (100 * cells[name].mean().unstack() for name in ("medicaid", "doctor_visit"))
    assert (100 * by_stratum["won_lottery"].mean()).tolist() == approx([50.79, 46.82], abs=0.2)
    assert uptake[0].tolist() == [0, 0]
    assert uptake[1].tolist() == approx([34.69, 40.69], abs=0.2)
    assert 100 * table["doctor_visit"].mean() == approx(61.29, abs=0.15)
    assert OREGON_POLICIES == ({0: 0.2222, 1: 0.1111}, {0: 0.7778, 1: 0.8889})
    for rule, outcome in zip(({0: 0, 1: 0}, *OREGON_POLICIES), (57.49, 58.81, 63.92), strict=True):
        under_rule = visits[0] + pd.Series(rule) * (visits[1] - visits[0])
        assert np.average(under_rule, weights=by_stratum.size()) == approx(outcome, abs=0.15)
    assert 100 * iv.world("oregon").truth == approx(63.92, abs=0.05)


@given(strength=st.floats(0, 1), room=st.floats(0, 1), confounding=st.floats(-3, 3))
def test_a_custom_world_has_the_strength_and_truth_that_it_claims(strength, room, confounding):
    settings = {"strength": strength, "confounding": confounding}
    settings["defiers"] = room * (1 - strength) / 2
    world, types = iv.world("custom", **settings), Types(**settings)
    ruled = world.sample(40_000, under_rule=True)
    assert near(world.truth, ruled["Y"], ruled, errors=4)
    uptake = world.sample(40_000).groupby("Z")["A"].mean()
    assert uptake.tolist() == approx([types.uptake(0), types.uptake(1)], abs=0.015)
    assert types.uptake(1) - types.uptake(0) == approx(strength, abs=1e-12)


@pytest.mark.parametrize("name", WORLDS)
def test_the_seed_decides_the_sample(name):
    first, again, other = (iv.world(name).sample(33, seed) for seed in (1, 1, 2))
    assert len(first) == 33
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: iv.world("mars"), "but it is 'mars'"),
        (lambda: iv.world("toy", strength=0.5), "Only the 'custom' world"),
        (lambda: iv.world("custom", power=0.5), "strength, confounding and defiers"),
        (lambda: iv.world("custom", strength=0.8, defiers=0.2), "more people than there are"),
        (lambda: iv.world("custom", strength=-0.1), "strength must be between"),
        (lambda: iv.world().sample(0), "n must be between"),
        (lambda: iv.world().sample(10, seed=-1), "seed must be"),
    ],
)
def test_bad_settings(make, message):
    with pytest.raises(iv.InputError, match=message):
        make()
