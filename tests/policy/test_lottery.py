import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import ivcore as iv
from ivcore.arrays import group_sums
from ivcore.policy.lottery import draw


def offers(p, budget, cost=1.0, groups=None, clusters=None, seed=0):
    """With two arms: the chances of the offer, and who gets it."""
    p = np.asarray(p, float)
    costs = np.column_stack([0 * p, cost + 0 * p])
    groups = np.unique(p, return_inverse=True)[1] if groups is None else groups
    rng = np.random.default_rng(seed)
    chances, arms = draw(np.column_stack([1 - p, p]), costs, groups, clusters, 0, budget, rng)
    return chances[:, 1], arms


def problem(rng, people, arms):
    """Everybody has chances of their own. Some costs are shared, some zero and some negative."""
    chances = rng.dirichlet(np.ones(arms), people)
    chances[: people // 5] = np.eye(arms)[rng.integers(arms, size=people // 5)]
    costs = rng.choice([-0.2, 0, 1, 1, 2.5, 7], (4, arms))[rng.integers(4, size=people)]
    reference = int(rng.integers(arms))
    costs[:, reference] = 0
    return chances, costs, rng.integers(3, size=people), reference


@pytest.mark.parametrize("arms", [2, 3, 5])
@pytest.mark.parametrize("clustered", [False, True])
def test_each_person_has_the_chance_that_is_returned(arms, clustered):
    rng, copies, people = np.random.default_rng(arms), 1500, 12
    chances, costs, groups, reference = problem(rng, people, arms)
    chances, costs = np.tile(chances, (copies, 1)), np.tile(costs, (copies, 1))
    copy = np.repeat(np.arange(copies), people)
    clusters = copy * 8 + np.tile(rng.integers(8, size=people), copies) if clustered else None
    budget = 0.7 * (chances * costs.clip(0)).sum()
    groups = copy * 3 + np.tile(groups, copies)
    used, given = draw(chances, costs, groups, clusters, reference, budget, rng)
    seen, p = np.eye(arms)[given].reshape(copies, people, arms).mean(axis=0), used[:people]
    assert_allclose(used.sum(axis=1), 1)
    assert (np.abs(seen - p) <= 4.5 * np.sqrt(p * (1 - p) / copies) + 1e-9).all()


@pytest.mark.parametrize("seed", range(24))
def test_no_draw_is_over_budget_and_every_count_is_rounded(seed):
    rng, arms, people = np.random.default_rng(seed), 2 + seed % 4, 40
    chances, costs, groups, reference = problem(rng, people, arms)
    clusters = rng.integers(15, size=people) if seed % 3 == 0 else None
    budget = max((chances * costs).sum(), 0) * rng.choice([0, 0.5, 1, 1, 1.02])
    design = costs, groups, clusters, reference
    used, given = draw(chances, *design, budget, np.random.default_rng(seed))
    assert costs[np.arange(people), given].sum() <= budget + 1e-9
    # The chances alone keep to the budget, so no draw was thrown away to meet it.
    again = draw(used, *design, None, np.random.default_rng(seed))[1]
    assert_array_equal(again, given)
    if clusters is None:
        error = group_sums(groups, np.eye(arms)[given] - used, 3)
        assert np.abs([*error, error.sum(axis=0)]).max() < 1 - 1e-9
        assert_allclose(used[costs < 0], chances[costs < 0])


def test_a_budget_that_is_just_enough_lowers_nothing():
    p = np.repeat([0.1003, 0.0995, 0.1002], 1000)
    drawn = [offers(p, 300 * 0.1, cost=0.1, seed=seed) for seed in range(5)]
    for chances, arms in drawn:
        assert_array_equal(chances, p)
        assert arms.sum() == 300
    assert len({tuple(arms) for _, arms in drawn}) == 5


def test_arms_at_one_price_share_the_places():
    chances, groups = np.tile([0.7, 0.155, 0.145], (100, 1)), np.arange(100) % 7
    costs = np.tile([0.0, 1, 1], (100, 1))
    used, arms = draw(chances, costs, groups, None, 0, 30, np.random.default_rng(0))
    assert_array_equal(used, chances)
    assert np.count_nonzero(arms) == 30


def test_a_part_of_a_place_is_taken_from_those_who_are_not_certain():
    p, cost = np.repeat([1, 0.1003, 0], [200, 1000, 50]), np.repeat([1, 1, 10], [200, 1000, 50])
    chances, arms = offers(p, 300.3, cost)
    assert chances == approx(np.repeat([1, 0.1, 0], [200, 1000, 50]), abs=1e-9)
    assert arms[:200].all() and arms.sum() == 300
    assert offers(np.ones(10), 9.5)[0] == approx(0.9)


def test_chances_that_overspend_outright_are_scaled_alike():
    p = np.repeat([1, 0.5], 200)
    chances, arms = offers(p, 240)
    assert chances == approx(0.8 * p)
    assert (arms[:200].sum(), arms[200:].sum()) == (160, 80)


def test_clusters_stay_whole_at_their_mean_chance():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 20, 200)
    clusters = rng.permutation(np.repeat(np.arange(200), sizes))
    p = rng.choice([0.2, 0.6], len(clusters))
    for seed in range(5):
        chances, arms = offers(p, None, groups=0 * clusters, clusters=clusters, seed=seed)
        assert chances == approx((np.bincount(clusters, p) / sizes)[clusters])
        assert set(np.bincount(clusters, arms) / sizes) == {0, 1}
        assert abs(arms.sum() - p.sum()) < sizes.max()


def test_a_negative_budget_is_refused():
    with pytest.raises(iv.InputError, match="at least 0"):
        offers([0.5], -1)
