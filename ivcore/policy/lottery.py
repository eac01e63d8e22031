"""A lottery that keeps each person's chance, each group's numbers and a budget.

It is dependent rounding: chance is passed between people, by fair bets that keep the totals, until
everybody holds one arm. A unit is a person or a whole cluster, and a cell is the units of one
group that have the same size and costs.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ivcore.arrays import Array, distinct_rows, group_sums
from ivcore.errors import number

_BITS = 40
_ROUNDING = 1e-10


def draw(
    chances: Array,
    costs: Array,
    groups: Array,
    clusters: Array | None,
    reference: int,
    budget: float | None,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Give each person an arm.

    Each group, and everybody together, gets its expected number of each arm, rounded up or down.
    With clusters that holds for the number of clusters, and like sizes are drawn together.

    Args:
        chances: people by arms.
        costs: people by arms, and zero for the reference arm. Some may be negative.
        groups: each person's group, as a whole number.
        clusters: likewise, for people who must share an arm. They share their mean chances too.
        reference: the position of the arm that is no offer.
        budget: the most that any draw may cost in all, or None.
        rng: the source of chance.

    Returns:
        The chances that were used, which do not depend on `rng`, and each person's arm. To keep
        to the budget, the chances of offers that cost something may have been lowered.
    """
    if not len(chances):
        return np.array(chances, float), np.zeros(0, np.intp)
    unit = np.arange(len(chances)) if clusters is None else pd.factorize(clusters)[0]
    shares, prices, group, size = _by_unit(unit, chances, costs, pd.factorize(groups)[0])
    cell, first = distinct_rows([group, size, *(pd.factorize(c)[0] for c in prices.T)], len(size))
    ladders = _Ladders(prices[first], group[first], size[first], reference)
    limit = np.inf
    if budget is not None:
        limit = number(budget, "The budget", 0) * (1 + 1e-13)
        shares = _affordable(shares, prices, cell, ladders, limit)
    while True:
        order = rng.permutation(len(cell))
        order = order[np.argsort(cell[order], kind="stable")]
        held = _trade_in_cells(shares[order], cell[order], rng)
        left = held.max(axis=1) < 1 - 2.0**-_BITS
        at = cell[order[left]]
        held[left] = _round_together(held[left], ladders.ranks[at], group[first[at]], rng)
        arms = np.empty(len(cell), np.intp)
        arms[order] = held.argmax(axis=1)
        # Only rounding error in the sums of chances could call for a second draw.
        if prices[np.arange(len(arms)), arms].sum() <= limit:
            return shares[unit], arms[unit]


def _by_unit(unit: Array, chances: Array, costs: Array, groups: Array) -> tuple[Array, ...]:
    """Each unit's mean chances, total costs, group and size.

    Clusters that span groups make one more group.
    """
    size = np.bincount(unit)
    member = np.empty(len(size), np.intp)
    member[unit] = np.arange(len(unit))
    # Measured from one member, the mean of equal chances is exactly that chance.
    shares = chances[member]
    shares = shares + group_sums(unit, chances - shares[unit], len(size)) / size[:, None]
    mixed = np.bincount(unit, groups != groups[member][unit]) > 0
    group = np.where(mixed, groups.max() + 1, groups[member])
    return shares.clip(0, 1), group_sums(unit, costs, len(size)), group, size


class _Ladders:
    """An order of the cells for each arm, from which the cost of any draw can be bounded.

    The order is group by group, and dearest first. The draw rounds the expected count up or down on
    the first k cells of any group, and on the first k groups. A draw's cost is a weighted sum of
    those counts, which bounds it. In the reference arm's place we count offers of any kind, at the
    price of the cheapest, so that an arm's own count bears only what it costs beyond that.
    """

    def __init__(self, prices: Array, group: Array, size: Array, reference: int) -> None:
        self.reference, self.ranks = reference, np.empty(prices.shape, np.intp)
        cheapest = np.delete(prices, reference, axis=1).min(axis=1)
        self._weights = prices - cheapest[:, None]
        self._weights[:, reference] = cheapest
        self._ladders = []
        for arm, weight in enumerate(self._weights.T):
            least = np.full(group.max() + 1, np.inf)
            np.minimum.at(least, group, weight)
            order = np.lexsort((-size, -weight, group, -least[group]))
            self.ranks[order, arm] = np.arange(len(order))
            ends = np.diff(group[order], append=-1) != 0
            steps = np.where(ends, 0, -np.diff(weight[order], append=0))
            if weight.any():
                self._ladders.append((arm, order, ends, steps))

    def dearest(self, totals: Array) -> float:
        """The most that any draw can cost. `totals` are the expected counts, as cells by arms."""
        cost, offers = 0.0, np.delete(totals, self.reference, axis=1).sum(axis=1)
        for arm, order, ends, steps in self._ladders:
            running = (offers if arm == self.reference else totals[:, arm])[order].cumsum()
            within = running - np.append(0, np.maximum.accumulate(running * ends)[:-1])
            between = -np.diff(self._weights[order[ends], arm], append=0)
            at_ends = running[ends]
            for step, count, scale in ((steps, within, running), (between, at_ends, at_ends)):
                cost += np.abs(step) @ np.ceil(np.sign(step) * count - _ROUNDING * scale)
        return cost


def _affordable(
    shares: Array, prices: Array, cell: Array, ladders: _Ladders, limit: float
) -> Array:
    """The chances, lowered until the dearest draw is within the limit."""
    reference, cells = ladders.reference, len(ladders.ranks)

    def lowered(table: Array, part: Array, scale: float) -> Array:
        table = table - (1 - scale) * part
        table[:, reference] += (1 - scale) * part.sum(axis=1)
        return table

    # Who gives way first: those who may get no offer, those unsure of their arm, and then anybody.
    paid = (prices > 0) & (shares > 0)
    tiers = [paid & (shares[:, [reference]] > _ROUNDING), paid & (shares < 1 - _ROUNDING), paid]
    if (shares * prices).sum() > limit + prices[paid].max(initial=0):
        tiers = [paid]
    for tier in tiers:
        totals, part = group_sums(cell, shares, cells), group_sums(cell, shares * tier, cells)

        def fits(scale: float, totals: Array = totals, part: Array = part) -> bool:
            return ladders.dearest(totals - (1 - scale) * part) <= limit

        if fits(1):
            break
        scale = _greatest(fits) * (1 - _ROUNDING) if fits(0) else 0
        shares = lowered(shares, shares * tier, scale)
        if scale:
            break
    return shares.clip(0, 1)


def _greatest(fits: Callable[[float], bool]) -> float:
    """The greatest number under 1 that fits, by bisection."""
    low = 0.0
    for step in 0.5 ** np.arange(1, _BITS + 5):
        if fits(low + step):
            low += step
    return low


def _pairs(keys: Array) -> Array:
    """Pair off neighbours with equal keys. Returns the position of the first of each pair."""
    at, ends = np.arange(len(keys)), np.diff(keys, append=-1) != 0
    start = np.maximum.accumulate(at * np.roll(ends, 1))
    return np.flatnonzero(((at - start) & 1 == 0) & ~ends)


def _trade_in_cells(held: Array, cell: Array, rng: np.random.Generator) -> Array:
    """Two units of a cell swap chances of two arms until one runs out (the pivotal method).

    That changes no count and no cost, and leaves only a few units of each cell undecided.
    """
    held = np.asfortranarray(held)
    for a, b in combinations(held.T, 2):
        live = np.flatnonzero((a > 0) & (b > 0))
        while (at := _pairs(cell[live])).size:
            i, j = live[at], live[at + 1]
            up, down = np.minimum(b[i], a[j]), np.minimum(a[i], b[j])
            step = np.where(rng.random(len(at)) * (up + down) < down, up, -down)
            a[i], b[i], a[j], b[j] = a[i] + step, b[i] - step, a[j] - step, b[j] + step
            live = live[(a[live] > 0) & (b[live] > 0)]
    return held


def _round_together(held: Array, ranks: Array, group: Array, rng: np.random.Generator) -> Array:
    """Round chances to 0 or 1, a binary digit at a time (Doerr's unbiased matrix rounding).

    Each entry whose last digit is 1 is tied to another of its unit, and to its neighbour on its
    arm's ladder. Tied entries move in opposite ways, and a coin settles each chain of them.
    """
    whole, arms = np.rint(held * 2**_BITS).astype(np.int64, order="C"), held.shape[1]
    whole[np.arange(len(whole)), whole.argmax(axis=1)] += 2**_BITS - whole.sum(axis=1)
    entries = whole.reshape(-1)
    ladder = (np.argsort(ranks, axis=0, kind="stable") * arms + np.arange(arms)).T.ravel()
    keys, place = group[ladder // arms] * arms + ladder % arms, np.empty_like(ladder)
    for _ in range(_BITS):
        is_odd = (entries & 1).astype(bool)
        if (odd := np.flatnonzero(is_odd)).size:
            # A unit has an even number of them, so k's partner in its unit is k ^ 1.
            place[odd] = each = np.arange(len(odd))
            rungs = np.flatnonzero(is_odd[ladder])
            waiting, key, partner = place[ladder[rungs]], keys[rungs], each ^ 1
            for _ in ("within a group", "between groups"):
                at, alone = _pairs(key), np.ones(len(key), bool)
                partner[waiting[at]], partner[waiting[at + 1]] = waiting[at + 1], waiting[at]
                alone[at] = alone[at + 1] = False
                waiting, key = waiting[alone], key[alone] % arms
            links = (np.ones(len(odd)), partner[each ^ 1], np.arange(len(odd) + 1))
            count, side = connected_components(sparse.csr_array(links, (len(odd),) * 2))
            luck = rng.permutation(count)[side]
            entries[odd] += np.where(luck > luck[each ^ 1], 1, -1)
        entries >>= 1
    return whole
