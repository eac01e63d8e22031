"""The best rule for every budget at once: a multiple-choice knapsack, solved greedily."""

from dataclasses import dataclass

import numpy as np

from ivcore.arrays import Array


@dataclass(frozen=True, eq=False)
class Frontier:
    """The best rules (strata by arms) at the spends where one more stratum changes hands."""

    spends: Array
    rules: Array

    def at(self, budget: float) -> Array:
        """The best rule that spends at most `budget`; below the least spend, the cheapest."""
        last = int(np.clip(np.searchsorted(self.spends, budget, side="right") - 1, 0, None))
        if last == len(self.spends) - 1 or budget <= self.spends[0]:
            return np.asarray(self.rules[last])
        part = (budget - self.spends[last]) / (self.spends[last + 1] - self.spends[last])
        return np.asarray(self.rules[last] + part * (self.rules[last + 1] - self.rules[last]))


def corners(allowed: Array, reference: int, floor: float, cap: float) -> Array:
    """The extreme rules of a stratum: the floor or the cap on one arm, the rest not encouraged."""
    arms = np.eye(len(allowed))
    offers = [z for z in np.flatnonzero(allowed) if z != reference]
    rules = [
        share * arms[z] + (1 - share) * arms[reference] for z in offers for share in (floor, cap)
    ]
    return np.unique(rules or [arms[reference]], axis=0)


def frontier(values: Array, costs: Array, options: list[Array]) -> Frontier:
    """Maximise sum(values * h) given sum(costs * h), with each stratum's h a mix of its options.

    Each stratum climbs the upper hull of its options' (cost, value) points, and the steps of
    all strata are taken in order of value for money.
    """
    start, steps = [], []
    for s, mixes in enumerate(options):
        value, cost = mixes @ values[s], mixes @ costs[s]
        here = int(np.lexsort((-value, cost))[0])
        start.append(mixes[here])
        rate = np.inf
        while (better := np.flatnonzero((value > value[here]) & (cost > cost[here]))).size:
            rates = (value[better] - value[here]) / (cost[better] - cost[here])
            here, rate = int(better[rates.argmax()]), min(rate, rates.max())
            steps.append((rate, s, mixes[here]))
    rules = [np.array(start)]
    for _, s, option in sorted(steps, key=lambda step: -step[0]):
        rules.append(rules[-1].copy())
        rules[-1][s] = option
    return Frontier(np.einsum("ksz,sz->k", rules, costs), np.array(rules))
