"""The exact best tree of depth one or two, from tables of sums over pairs of columns.

Columns are coded in bins. A split is a set of one column's bins, and a leaf is where up to two
splits, or their complements, meet. So every leaf's total is a difference of entries in one table,
and no search goes back to the rows.
"""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ivcore.arrays import Array

_BAND = 50_000


class Tree(NamedTuple):
    """A tree of up to three splits, each given by its number: the root, and one on each side."""

    root: int | None = None
    inside: int | None = None
    outside: int | None = None

    def leaves(self) -> list[list[tuple[int, bool]]]:
        """The path to each leaf: the splits on the way, and whether it lies inside each."""
        if self.root is None:
            return [[]]
        paths = []
        for side, child in ((True, self.inside), (False, self.outside)):
            steps = [[]] if child is None else [[(child, True)], [(child, False)]]
            paths += [[(self.root, side), *step] for step in steps]
        return paths


def pair_sums(codes: Array, sizes: list[int], values: Array) -> Array:
    """Each kind of value summed over the rows in each pair of bins, as kinds by bins by bins.

    `codes` is columns by rows, `values` kinds by rows, and `sizes` each column's number of bins.
    """
    ends = np.cumsum([0, *sizes])
    spans, codes = [slice(*pair) for pair in pairwise(ends)], codes.astype(np.intp)
    table = np.zeros((len(values), ends[-1], ends[-1]))
    for i, j in combinations(range(len(sizes)), 2):
        cell = codes[i] * sizes[j] + codes[j]
        for sums, value in zip(table, values, strict=True):
            block = np.bincount(cell, value, sizes[i] * sizes[j]).reshape(sizes[i], sizes[j])
            sums[spans[i], spans[j]], sums[spans[j], spans[i]] = block, block.T
    for sums, value in zip(table, values, strict=True):
        by_bin = [np.bincount(c, value, size) for c, size in zip(codes, sizes, strict=True)]
        np.fill_diagonal(sums, np.concatenate(by_bin))
    return table


def _by_splits(table: Array, splits: list[Array]) -> Array:
    """Turn sums over pairs of bins into sums over pairs of splits: kinds by splits by splits."""
    bins, ends = (np.cumsum([0, *(masks.shape[axis] for masks in splits)]) for axis in (1, 0))
    blocks = [
        (m.astype(float), slice(*b), slice(*s))
        for m, b, s in zip(splits, pairwise(bins), pairwise(ends), strict=True)
    ]
    both = np.empty((len(table), ends[-1], ends[-1]))
    for place, (masks, within, rows) in enumerate(blocks):
        band = (masks @ table[:, within, within.start :]).transpose(0, 2, 1)
        for others, across, columns in blocks[place:]:
            block = others @ band[:, across.start - within.start : across.stop - within.start]
            both[:, columns, rows], both[:, rows, columns] = block, block.transpose(0, 2, 1)
    return both


def _bands(count: int) -> list[slice]:
    """Slices of the first splits, each so short that its sums stay in the processor's cache."""
    step = max(_BAND // count, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def _quarters(both: Array, single: Array, totals: Array, band: slice) -> list[tuple[Array, Array]]:
    """The sums in the four leaves that each pair of a first and a second split makes.

    They come as (inside the second, outside it), for the inside and then the outside of the first.
    `both` is for this band of first splits alone, and `single` has the sums inside each split.
    """
    second_only, first = single[..., None, :] - both, single[..., band, None]
    return [(both, first - both), (second_only, totals[..., None, None] - first - second_only)]


def _best(rewards: Array) -> Array:
    """The best reward among the options on the first axis and the omitted one, which has zero."""
    return np.asarray(np.maximum(rewards[0] if len(rewards) == 1 else rewards.max(axis=0), 0))


@dataclass(frozen=True, eq=False)
class TreeSearch:
    """The sums over some rows from which their best tree is found. The first kind is the weight.

    Attributes:
        both: kinds by splits by splits: the sums over the rows that are inside both.
        totals: by kind: the sum over all rows.
        roots: by split: whether it leaves enough weight on either side.
        children: likewise for each second split, inside and then outside each first one.
    """

    both: Array
    totals: Array
    roots: Array
    children: Array

    @classmethod
    def of(cls, table: Array, splits: list[Array], least: float) -> "TreeSearch":
        """Build it from `pair_sums`, each column's splits by bins, and a leaf's least share."""
        both = _by_splits(table, splits)
        totals = table.diagonal(axis1=1, axis2=2)[:, : splits[0].shape[1]].sum(axis=1)
        fewest, single = totals[0] * max(least * (1 - 1e-9), 1e-12), both[0].diagonal().copy()
        children = np.empty((2, *both.shape[1:]), bool)
        for band in _bands(len(single)):
            for side, pair in enumerate(_quarters(both[0, band], single, totals[0], band)):
                children[side, band] = np.minimum(*pair) >= fewest
        return cls(both, totals, np.minimum(single, totals[0] - single) >= fewest, children)

    def best(self, weights: Array, depth: int) -> Tree:
        """The tree with the greatest reward, when each leaf takes its best option.

        An option's reward is a row of `weights` times the kinds of value. A split that adds
        nothing is not made.
        """
        totals, single = weights @ self.totals, weights @ self.both.diagonal(axis1=1, axis2=2)
        values = np.array([_best(single), _best(totals[:, None] - single)])
        picks, slack = np.full(values.shape, -1), 1e-10 * np.abs(single).max(initial=0)
        if depth == 2 and self.roots.any():
            split_again, picked = np.empty(values.shape), picks.copy()
            for band in _bands(len(self.roots)):
                both = (weights @ self.both[:, band].reshape(len(self.both), -1)).reshape(
                    len(weights), -1, len(self.roots)
                )
                for side, (inside, outside) in enumerate(_quarters(both, single, totals, band)):
                    rewards = (_best(inside) + _best(outside)) * self.children[side, band]
                    picked[side, band] = best = rewards.argmax(axis=1)
                    split_again[side, band] = rewards[np.arange(len(best)), best]
            better = split_again > values + slack
            values, picks = np.where(better, split_again, values), np.where(better, picked, picks)
        # Of trees that are equally good, the one with the fewest splits.
        rewards = (values.sum(axis=0) - slack * (picks >= 0).sum(axis=0)) * self.roots
        if rewards.max(initial=0) <= _best(totals) + slack:
            return Tree()
        root = int(rewards.argmax())
        return Tree(root, *(None if pick < 0 else int(pick) for pick in picks[:, root]))

    def sums(self, tree: Tree) -> Array:
        """The sums in each leaf of a tree, as leaves by kinds."""

        def over(path: list[tuple[int, bool]]) -> Array:
            for place, (split, inside) in enumerate(path):
                if not inside:
                    others = path[:place] + path[place + 1 :]
                    return np.asarray(over(others) - over([*others, (split, True)]))
            return self.both[:, path[0][0], path[-1][0]] if path else self.totals

        return np.array([over(path) for path in tree.leaves()])
