"""The best rule for every spend at once: a multiple-choice knapsack, solved greedily."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ivcore.arrays import Array


@dataclass(frozen=True, eq=False)
class Ladder:
    """The best rules at the spends where one more group changes hands, the cheapest first.

    Attributes:
        spends, values: those of each rule. The values rise to a peak, and may then fall.
        mixes: the rules, each as groups by options.
        order: the groups, as money reaches them.
    """

    spends: Array
    values: Array
    mixes: Array
    order: list[int]

    @classmethod
    def of(cls, values: Array, costs: Array) -> Self:
        """Maximise sum(values * mix) given sum(costs * mix). All three are groups by options.

        Each group follows the upper hull of its options' (cost, value) points, and the steps of
        all groups are taken in order of value for money.
        """
        start, steps = [], []
        for group, (value, cost) in enumerate(zip(values.tolist(), costs.tolist(), strict=True)):
            options, rate = range(len(cost)), np.inf
            here = min(options, key=lambda k: (cost[k], -value[k]))
            start.append(here)
            while dearer := [k for k in options if cost[k] > cost[here]]:
                rates = [(value[k] - value[here]) / (cost[k] - cost[here]) for k in dearer]
                here, rate = dearer[rates.index(max(rates))], min(rate, max(rates))
                steps.append((rate, group, here))
        steps.sort(key=lambda step: -step[0])
        chosen = np.tile(start, (len(steps) + 1, 1))
        for rung, (_, group, option) in enumerate(steps, 1):
            chosen[rung:, group] = option
        groups = np.arange(len(start))
        return cls(
            costs[groups, chosen].sum(axis=1),
            values[groups, chosen].sum(axis=1),
            np.eye(costs.shape[1])[chosen],
            list(dict.fromkeys([*(group for _, group, _ in steps), *groups.tolist()])),
        )

    def worth_spending(self, budget: float, hurdle: float = 0.0) -> float:
        """How much to spend: the budget, or less if one more unit would gain under `hurdle`.

        It is never less than the cheapest rule costs.
        """
        peak = (self.values - hurdle * self.spends).argmax()
        return float(np.clip(budget, self.spends[0], self.spends[peak]))

    def at(self, spend: float) -> Array:
        """The best rule that spends exactly this, or as nearly as any does."""
        place = float(np.interp(spend, self.spends, np.arange(len(self.spends))))
        # Sums in another order differ in the last digit, which must not start a new group.
        place = round(place) if abs(place - round(place)) < 1e-11 else place
        low, high = self.mixes[int(place)], self.mixes[int(np.ceil(place))]
        return np.asarray(low + place % 1 * (high - low))

    def value(self, spend: float) -> float:
        return float(np.interp(spend, self.spends, self.values))
