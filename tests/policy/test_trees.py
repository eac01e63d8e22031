"""The tree search against brute force, and the bins that it works on."""

from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ivcore.policy.bins import round_cuts
from ivcore.policy.trees import TreeSearch, pair_sums


def brute_force(insides, rewards, weights, least, rows, depth):
    best = max(rewards[:, rows].sum(axis=1).max(), 0)
    for inside in insides if depth else ():
        sides = rows & inside, rows & ~inside
        if all(side.any() and weights[side].sum() >= least * weights.sum() for side in sides):
            below = (brute_force(insides, rewards, weights, least, s, depth - 1) for s in sides)
            best = max(best, sum(below))
    return best


@given(st.integers(0, 2**32 - 1))
def test_the_search_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, options, sizes = rng.integers(5, 60), rng.integers(1, 4), rng.integers(2, 5, 3).tolist()
    codes, weights = np.array([rng.integers(size, size=n) for size in sizes]), rng.uniform(1, 3, n)
    rewards = weights * (rng.normal(size=(options, n)) + rng.normal())
    splits = [np.tri(size - 1, size, dtype=bool)[:, rng.permutation(size)] for size in sizes]
    insides = [mask[column] for masks, column in zip(splits, codes, strict=True) for mask in masks]
    table = pair_sums(codes, sizes, np.vstack([weights, rewards]))
    for least, depth in product((0, 0.15), (1, 2)):
        search = TreeSearch.of(table, splits, least)
        tree = search.best(np.eye(options + 1)[1:], depth)
        everyone = np.ones(n, bool)
        leaves = [
            np.all([everyone, *(insides[split] == side for split, side in path)], axis=0)
            for path in tree.leaves()
        ]
        sums = np.array([rewards[:, leaf].sum(axis=1) for leaf in leaves])
        assert search.sums(tree)[:, 1:] == approx(sums)
        expected = brute_force(insides, rewards, weights, least, everyone, depth)
        assert sums.max(axis=1).clip(0).sum() == approx(expected)


@given(st.integers(0, 2**32 - 1))
def test_cuts_are_round_near_the_quantiles_and_part_a_heap_from_the_rest(seed):
    rng = np.random.default_rng(seed)
    scale, heaped = 10.0 ** rng.integers(-6, 9), rng.random(2_000) < rng.choice([0, 0.4])
    values = np.where(heaped, 0, scale * rng.lognormal(size=2_000))
    cuts = round_cuts(values, np.ones(2_000), 32)
    sizes = np.bincount(np.searchsorted(cuts, values, "right"), minlength=len(cuts) + 1)
    assert sizes.min() > 0 and sizes[1:].max() < 2 * 2_000 / 32
    assert all(float(f"{cut:.4g}") == cut for cut in cuts)
    assert not heaped.any() or sizes[0] == heaped.sum()
