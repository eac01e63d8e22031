"""Valuing a chosen rule on rows that did not choose it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.estimate import Estimate
from ivcore.policy.scores import GAIN, MASS, OFFERED, Scores, costs


class Ranking:
    """Groups of people in order of value for money, and what spending by that order gains.

    The gain has two parts. Spending as much at random was nobody's choice, so all rows estimate
    it. For the advantage over that, each part of the rows values the ranking that was learned on
    the parts before it (Luedtke and van der Laan 2016). In plain cross-fitting each fold would
    help to choose the rule of every other, and the interval would be too narrow.

    Args:
        scores: of the fit, under the terms of the choice.
        groups: each row's group under the rule that is shown.
        learned: for each part after the first, every row's group as the parts before it would
            have had them. Without it, the groups were fixed in advance.
    """

    def __init__(self, scores: Scores, groups: Array, learned: list[Array] | None = None) -> None:
        self.scores, self.groups, by_part = scores, groups, scores.tally(groups)
        self.tally = by_part.sum(axis=0)
        self.ladder, self.alike = scores.ladder(self.tally, self.tally), scores.alike(self.tally)
        self._held_groups = groups if learned is None else np.zeros(len(groups), np.intp)
        self._ladders = []
        for part in range(1, scores.count):
            if learned is not None:
                by_part, rows = scores.tally(learned[part - 1]), scores.parts == part
                self._held_groups[rows] = learned[part - 1][rows]
            past = by_part[:part].sum(axis=0)
            self._ladders.append((scores.ladder(past, by_part.sum(axis=0)), scores.alike(past)))

    def mix(self, budget: float) -> Array:
        """The rule that is shown, as groups by options."""
        return self.ladder.at(self.ladder.worth_spending(budget))

    def targets(self, budget: float) -> bool:
        """Whether it treats any two groups differently."""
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

    def held_out(self, spend: float, rows: Array) -> Array:
        """By row: what the rule learned before it gains over the random one, net of what it costs.

        Both spend exactly `spend`. The cost is charged because a ranking also selects the groups
        whose cost was underestimated.
        """
        size = max(ladder.mixes.shape[1] for ladder, _ in self._ladders)
        changes = np.zeros((self.scores.count, size, rows.shape[2]))
        for change, (ladder, alike) in zip(changes[1:], self._ladders, strict=True):
            change[: ladder.mixes.shape[1]] = ladder.at(spend) - alike.at(spend)
        net = rows[:, GAIN] - self.rate(spend) * costs(rows)
        return np.asarray(np.vecdot(changes[self.scores.parts, self._held_groups], net))

    @cached_property
    def _counted(self) -> Array:
        """By row: its weight, which is the number of parts before its own. A rule learned on few
        rows is a poor stand-in for the one shown, and equal weights would understate it more."""
        parts = self.scores.parts
        return np.asarray(parts / np.average(parts, weights=self.scores.study.w))

    @cached_property
    def _held_shares(self) -> Array:
        """By unit: its share of the weight in that mean."""
        study = self.scores.study
        return (
            np.bincount(study.units.codes, study.w * self._counted)
            / study.size
            / study.units.copies
        )

    @cached_property
    def _inflation(self) -> Array:
        """By row: what makes up for its unit's pull on the mean, which few clusters make large."""
        units = self.scores.study.units
        return np.sqrt(ratio(np.full(1, 1 - 1 / units.count), 1 - self._held_shares.round(12)))[
            units.codes
        ]

    def estimates(self, curves: Iterable[Array], budget: float) -> tuple[list[Estimate], Array]:
        """As `Scores.estimates`, for curves that include `curves`, and so rest on fewer units."""
        estimates, covariance = self.scores.estimates(curves)
        if not self.targets(budget):
            return estimates, covariance
        df = 1 / (self._held_shares**2 @ self.scores.study.units.copies) - 1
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
                held = self.held_out(spend, rows)
                mean = np.average(self._counted * held, weights=self.scores.study.w)
                errors = self._counted * (held - mean) * self._inflation
                advantage = errors - np.average(errors, weights=self.scores.study.w) + mean
                # No rule for everybody alike may be as cheap, or as dear, as the one shown.
                gain += advantage + self.rate(spend) * (spend - costs(self.scores.whole) @ even)
            yield np.column_stack([gain, advantage])

    def value(self, budget: float) -> list[Estimate]:
        """The gain and the advantage."""
        return self.estimates(self.curves(budget), budget)[0]

    def effects(self, budget: float) -> Array:
        """Groups by options: the gain a person, with the groups' differences scaled to the part
        that held on other rows. The shown rule's gain by these is its honest one."""
        average, mass = self.scores.whole[GAIN], self.tally[:, MASS]
        gaps, mix = self.tally[:, GAIN] / mass - average, self.mix(budget)
        apparent = (mix * mass * gaps).sum()
        if not self.targets(budget) or apparent == 0:
            return np.asarray(average + 0 * gaps)
        honest = self.value(budget)[0].value - (mix * mass * average).sum()
        return np.asarray(average + max(honest / apparent, 0) * gaps)


def detected(gap: Estimate, sign: float) -> bool:
    """Whether a difference is for the better, by more than chance explains."""
    return gap.excludes_zero() and sign * gap.value > 0
