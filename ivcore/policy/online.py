"""Valuing a chosen rule on rows that did not choose it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.variance import means_and_errors
from ivcore.policy.held_out import Learned, Pass, averaged, orders
from ivcore.policy.scores import GAIN, MASS, OFFERED, Scores, costs


class Ranking:
    """Groups of people in order of value for money, and what spending by that order gains.

    The gain has two parts. Spending as much at random was nobody's choice, so all rows estimate
    it. The advantage over that comes from `passes`, in which each row is held out.

    Args:
        scores: of the fit, under the terms of the choice.
        groups: each row's group under the rule that is shown.
        passes: one for each of `orders`, unless the groups were fixed in advance.

    Attributes:
        budget: that of the terms, or less if more would not pay.
    """

    def __init__(self, scores: Scores, groups: Array, passes: list[Pass] | None = None) -> None:
        self.scores, self.groups, fixed = scores, groups, Learned(groups, scores.tally(groups))
        self.tally, terms = fixed.tally.sum(axis=0), scores.terms
        self.ladder, self.alike = scores.ladder(self.tally, self.tally), scores.alike(self.tally)
        self.passes = passes or [Pass(scores, o, [fixed] * (len(o) - 1)) for o in orders(scores)]
        paying = self.ladder.worth_spending(terms.budget, terms.hurdle)
        self.budget = paying if terms.hurdle else terms.budget

    def mix(self, budget: float) -> Array:
        """The rule that is shown, as groups by options."""
        return self.ladder.at(self.ladder.worth_spending(budget))

    def targets(self, budget: float) -> bool:
        """Whether the rule for this budget treats any two groups differently."""
        return bool(np.ptp(self.mix(budget), axis=0).any())

    def rate(self, spend: float) -> float:
        """What a unit of the budget gains when so much is spent at random."""
        alike, spend = self.alike, min(spend, self.alike.spends[-1])
        if spend <= alike.spends[0]:
            return 0.0
        slope = (alike.value(spend) - alike.values[0]) / (spend - alike.spends[0])
        return float(self.scores.terms.sign * slope)

    def at_random(self, budget: float) -> Array:
        """The best mix of options for everybody alike that spends what the shown rule does."""
        if not self.targets(budget):
            return np.asarray(self.mix(budget)[0])
        return np.asarray(self.alike.at(self.ladder.worth_spending(budget))[0])

    def net(self, spend: float, rows: Array) -> Array:
        """Each row's gain under each option, less its cost at the `rate` of this spend.

        The cost is charged because a ranking also selects the groups whose cost was underestimated.
        """
        return np.asarray(rows[:, GAIN] - self.rate(spend) * costs(rows))

    def estimates(self, curves: Iterable[Array], budget: float) -> tuple[list[Estimate], Array]:
        """`Scores.estimates`, with the fewer degrees of freedom that holding rows out leaves."""
        estimates, covariance = self.scores.estimates(curves)
        if not self.targets(budget):
            return estimates, covariance
        df = min(each.df for each in self.passes)
        if df < 1e-9:
            return [replace(e, se=np.nan) for e in estimates], covariance * np.nan
        return [replace(e, df=min(e.df, df)) for e in estimates], covariance

    def order(self, budget: float) -> list[int]:
        """The groups as money reaches them, with those who get only their floor last."""
        offers = self.tally[:, OFFERED]
        above = np.vecdot(self.mix(budget), offers) > offers.min(axis=1) * (1 + 1e-9)
        return sorted(self.ladder.order, key=lambda group: not above[group])

    def curves(self, budget: float) -> Iterator[Array]:
        """For each repeat: the influence curves of the gain and of the advantage, uncentred."""
        spend, even = self.ladder.worth_spending(budget), self.at_random(budget)
        for rows in self.scores.by_repeat:
            gain, advantage = rows[:, GAIN] @ even, np.zeros(len(rows))
            if self.targets(budget):
                net = self.net(spend, rows)
                advantage = averaged(self.scores, [each.curve(spend, net) for each in self.passes])
                # No rule for everybody alike may be as cheap, or as dear, as the one shown.
                gain += advantage + self.rate(spend) * (spend - costs(self.scores.whole) @ even)
            yield np.column_stack([gain, advantage])

    def value(self, budget: float) -> list[Estimate]:
        """The gain and the advantage."""
        return self.estimates(self.curves(budget), budget)[0]

    def rough(self) -> tuple[Array, Array]:
        """The values and errors of the gain and the advantage, for far less work than `value`."""
        return means_and_errors(self.scores.study, self.curves(self.budget))

    def held_share(self) -> float:
        """The share of the groups' differences that held up on held-out rows.

        With the differences scaled by this, the shown rule's gain on all rows is its honest one.
        """
        mix, average = self.mix(self.budget), self.scores.whole[GAIN] * self.tally[:, MASS]
        apparent = (mix * (self.tally[:, GAIN] - average)).sum()
        if not self.targets(self.budget) or apparent == 0:
            return 0.0
        return float(max((self.value(self.budget)[0].value - (mix * average).sum()) / apparent, 0))


def detected(gap: Estimate, sign: float, level: float = 0.95) -> bool:
    """Whether a difference is for the better, by more than chance explains."""
    return gap.excludes_zero(level) and sign * gap.value > 0
