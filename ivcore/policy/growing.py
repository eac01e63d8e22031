"""The best tree for a budget, on any selection of the parts of the rows."""

from typing import NamedTuple

import numpy as np

from ivcore.arrays import Array
from ivcore.policy.bins import Binned
from ivcore.policy.knapsack import Ladder
from ivcore.policy.scores import GAIN, PAID, Scores, costs
from ivcore.policy.trees import Tree, TreeSearch, pair_sums

LEAST_LEAF = 0.05
_MOST_PRICES = 6
_NOISE = 3.0
"""The best of a few hundred splits on noise differs by about this many standard errors."""


class SplitSide(NamedTuple):
    """One side of a split: a column's position, and a mask of its bins."""

    column: int
    bins: Array


Leaves = list[list[SplitSide]]


class Grower:
    """Grows the best tree for a budget on any selection of the parts.

    It holds each part's `pair_sums` of weight, gains and costs, which add over parts. Gains and
    costs are those of each option less the first, and a gain is for the better.
    """

    def __init__(self, scores: Scores, columns: list[Binned]) -> None:
        self.scores, self.columns, study = scores, columns, scores.study
        gains, prices = scores.terms.sign * scores.rows[:, GAIN].T, costs(scores.rows).T
        values = np.vstack([np.ones(study.size), gains[1:] - gains[0], prices[1:] - prices[0]])
        values *= study.w / study.size
        codes, sizes = np.array([c.codes for c in columns]), [c.size for c in columns]
        self._tables = np.empty((scores.count, len(values), sum(sizes), sum(sizes)))
        for part, table in enumerate(self._tables):
            rows = np.flatnonzero(scores.parts == part)
            table[:] = pair_sums(codes.take(rows, axis=1), sizes, values.take(rows, axis=1))
        self._starts, self._options = np.cumsum(sizes)[:-1], len(gains) - 1
        self._budget = max(scores.terms.budget - costs(scores.whole)[0], 0)

    def grow(self, times: Array, depth: int) -> list[Leaves]:
        """The tree of each depth from one to `depth`, with each part counted so many `times`."""
        table = np.tensordot(times, self._tables, 1)
        bins = table.diagonal(axis1=1, axis2=2)
        weight, gains, spends = self._kinds(bins[:, : self.columns[0].size].sum(axis=1))
        # A category with few rows is ranked as if it had some average ones too.
        rate = gains.max() / spends.max() if spends.max() > 0 else 0
        rewards = self._weights(rate) @ bins
        rewards -= (gains - rate * spends)[1:, None] / weight * bins[0]
        rewards /= bins[0] + weight / 100
        by_column = zip(self.columns, np.split(rewards, self._starts, axis=1), strict=True)
        splits = [column.splits(by_bin) for column, by_bin in by_column]
        search = TreeSearch.of(table, splits, LEAST_LEAF)
        trees: list[Tree] = []
        for deep in range(1, depth + 1):
            met = dict.fromkeys(self._candidates(search, deep))
            tried = dict.fromkeys(self._pruned(search, tree) if deep > 1 else tree for tree in met)
            trees.append(max([*trees, *tried], key=lambda tree: self._spent(search, tree)[0]))
        sides = [(j, mask) for j, masks in enumerate(splits) for mask in masks]
        return [
            [
                [SplitSide(sides[s][0], sides[s][1] == inside) for s, inside in path]
                for path in t.leaves()
            ]
            for t in trees
        ]

    def members(self, leaves: Leaves) -> Array:
        """Each row's leaf."""
        codes = np.zeros(self.scores.study.size, np.int8)
        for code, sides in enumerate(leaves[1:], 1):
            codes[np.all([s.bins[self.columns[s.column].codes] for s in sides], axis=0)] = code
        return codes

    def _kinds(self, sums: Array) -> tuple[Array, Array, Array]:
        """Split the last axis of `sums` into the weight, and each option's gain and cost."""
        both = np.zeros((2, *sums.shape[:-1], self._options + 1))
        both[0, ..., 1:], both[1, ..., 1:] = (
            sums[..., 1 : -self._options],
            sums[..., -self._options :],
        )
        return sums[..., 0], both[0], both[1]

    def _weights(self, price: float) -> Array:
        """The weights that give each option's reward: its gain, less its cost at this price."""
        each = np.eye(self._options)
        return np.column_stack([np.zeros(self._options), each, -price * each])

    def _candidates(self, search: TreeSearch, depth: int) -> list[Tree]:
        """The best trees at the prices met in a search for the one that spends the budget.

        Each price is that at which the last tree under the budget and the last over it tie.
        """
        trees, budget = [], self._budget * search.totals[0]
        price = least = self.scores.terms.hurdle
        under, over = np.zeros(2), np.zeros(2)
        for _ in range(_MOST_PRICES):
            trees.append(search.best(self._weights(price), depth))
            _, gains, prices = self._kinds(search.sums(trees[-1]))
            taken = np.eye(self._options + 1)[(gains - price * prices).argmax(axis=1)]
            point = np.array([(taken * gains).sum(), (taken * prices).sum()])
            settled = (point - under) @ [1, -price] <= 1e-3 * point[0]
            if settled or (price == least and point[1] <= budget):
                break
            under, over = (point, over) if point[1] <= budget else (under, point)
            price = (over[0] - under[0]) / (over[1] - under[1])
        return trees

    def _spent(self, search: TreeSearch, tree: Tree) -> tuple[float, Array]:
        """The gain of spending the budget over the leaves, and each leaf's mix of options."""
        ladder = Ladder.of(*self._kinds(search.sums(tree))[1:])
        hurdle = self.scores.terms.hurdle
        spend = ladder.worth_spending(self._budget * search.totals[0], hurdle)
        return ladder.value(spend) - hurdle * spend, ladder.at(spend)

    def _differ(self, pair: Array) -> bool:
        """Whether two sets of rows, given by their sums, differ by more than noise would."""
        weight, gains, prices = self._kinds(pair)
        if weight.min() < 1e-9:
            return False
        changes = np.array([np.diff(sums.T / weight)[:, 0] for sums in (gains, prices)])
        noise = (1 / weight).sum() * self.scores.variances[[GAIN, PAID]]
        return bool((changes**2 > _NOISE**2 * noise + 1e-18).any())

    def _pruned(self, search: TreeSearch, tree: Tree) -> Tree:
        """The tree without the splits that change nothing, or that noise would explain."""
        sums, mix = search.sums(tree), self._spent(search, tree)[1]
        for name, pair in (("inside", slice(2)), ("outside", slice(-2, None))):
            if getattr(tree, name) is not None and not (
                np.ptp(mix[pair], axis=0).any() and self._differ(sums[pair])
            ):
                tree = tree._replace(**{name: None})
        if len(seconds := {tree.inside, tree.outside} - {None}) == 1:
            # The two questions could be asked in the other order, so the first needs the same test.
            (second,) = seconds
            turned = search.sums(Tree(second, tree.root, tree.root))
            if not (self._differ(turned[:2]) or self._differ(turned[2:])):
                return Tree(second)
        return tree
