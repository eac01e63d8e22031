"""The best rule for a budget, valued on rows that did not choose it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, number
from ivcore.estimation.doubts import stratum_names
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit
from ivcore.estimation.moments import Moments
from ivcore.estimation.rules import ByStratum
from ivcore.learners.folds import deal_folds
from ivcore.policy import knapsack
from ivcore.policy.costs import Prices

BLOCKS = 10
_POINTS = 21


@dataclass(frozen=True, eq=False, repr=False)
class BestRule:
    """The rule that all the data favour, and an honest value for choosing rules this way.

    Attributes:
        policy: the rule.
        gain: its outcome less that of encouraging nobody, in the outcome's units.
        advantage: its outcome less that of spending the budget at random.
        spend: what the rule uses of the budget, per person.
        frontier: by budget: `gain`, `se`, and `random` with `random_se`.
    """

    policy: ByStratum
    gain: Estimate
    advantage: Estimate
    spend: float
    frontier: pd.DataFrame
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"BestRule({self.policy!r}, gain={self.gain!r}, spend={self.spend:.4g})"


class _Online:
    """Values each block of rows by the rule learned on the blocks before it.

    This is the online estimator of Luedtke and van der Laan (2016). In plain cross-fitting each
    fold helps to choose the rule of every other, and the interval is too narrow.
    """

    def __init__(self, fit: Fit, prices: Prices, options: list[Array], sign: float) -> None:
        study, engine, self._reference = fit.study, fit._arms, prices.reference
        rng = np.random.default_rng([fit.settings.seed, BLOCKS])
        blocks = deal_folds(study.cluster_codes, study.cells, min(BLOCKS, study.clusters), rng)
        columns = [0, fit._outcome]
        scores = (
            engine.cell_scores(s)[:, columns, :-1].reshape(study.n, -1) for s in engine.splits
        )
        self._moments = Moments.of(study, scores, blocks)
        self._table = self._moments.table.reshape(-1, len(study.groups), 1 + 2 * engine.arms)
        share = engine.summary.table[:, :1]
        self.frontiers = []
        for past in np.cumsum(self._table, axis=0)[:-1]:
            uptake, outcome = np.split(ratio(past[:, 1:], past[:, :1]), 2, axis=1)
            values = sign * (outcome - outcome[:, [prices.reference]]) * share
            self.frontiers.append(knapsack.frontier(values, prices.by_arm(uptake) * share, options))

    def value(self, rules: Array, baseline: Array) -> Estimate:
        """Of a rule for each block after the first, against a baseline, on those blocks."""
        loadings, counted = np.zeros((2, *self._table.shape))
        loadings[1:, :, -rules.shape[-1] :] = rules - baseline
        counted[1:, :, 0] = 1
        mass = float((counted * self._table).sum())
        value = float((loadings * self._table).sum()) / mass
        return Estimate(value, float(self._moments.se((loadings - value * counted).ravel())) / mass)


def best_rule(
    fit: Fit,
    budget: float,
    *,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    floor: Any = 0.0,
    cap: Any = 1.0,
    maximize: bool = True,
    reference: Any = None,
) -> BestRule:
    """The stratum rule with the best expected outcome that stays within a budget.

    Args:
        fit: a fitted study whose instrument has arms.
        budget: the share of people who may be encouraged or, with costs, money per person in the
            population.
        cost: of one encouragement: a number, {stratum: cost}, or {stratum: {arm: cost}}.
            Without it, an encouragement costs 1, unless only `treatment_cost` is given.
        treatment_cost: of each treatment that the rule adds: a number, or {stratum: cost}.
        floor, cap: the least and greatest share encouraged: a number, or {stratum: share}.
        maximize: whether more of the outcome is better.
        reference: the arm that means "not encouraged". The default is the first.
    """
    study, engine = fit.study, fit._arms
    prices = Prices.of(study, cost, treatment_cost, reference)
    money = cost is not None or prices.treatment.any()
    if cost is None and money:
        prices = Prices.of(study, 0.0, treatment_cost, reference)
    budget = number(budget, "The budget", 0, np.inf if money else 1)
    floors, caps = (
        study.groups.numbers(floor, "The floor", 0, 1),
        study.groups.numbers(cap, "The cap", 0, 1),
    )
    offers = engine.available & (np.arange(engine.arms) != prices.reference)
    for wrong, problem in (
        (floors > caps, "The floor is above the cap for {}. Lower it."),
        (
            (floors > 0) & ~offers.any(axis=1),
            "Nobody was encouraged in {}, so its floor must be 0.",
        ),
        (
            ~engine.available[:, prices.reference],
            "Everybody was encouraged in {} (positivity), so there is no gain against nobody to estimate. Merge strata, or filter it out.",
        ),
    ):
        if wrong.any():
            raise InputError(problem.format(stratum_names(study, wrong)))
    options = [
        knapsack.corners(a, prices.reference, f, c)
        for a, f, c in zip(engine.available, floors, caps, strict=True)
    ]
    share, sign = engine.summary.table[:, :1], 1.0 if maximize else -1.0
    costs = prices.by_arm(engine.arm_means(0)[0]) * share
    whole = knapsack.frontier(
        sign * np.nan_to_num(engine.arm_means(fit._outcome)[0]) * share, costs, options
    )
    if whole.spends[0] > budget + 1e-12:
        raise InputError(
            f"The floors alone cost {whole.spends[0]:.4g} a person, over the budget of {budget:.4g}. "
            "Raise the budget or lower them."
        )

    # At random: one share for all strata, as far as floors and caps allow, spread over the arms.
    nobody = np.eye(engine.arms)[prices.reference]
    mix = np.where(
        offers.any(axis=1)[:, None], ratio(offers * 1.0, offers.sum(axis=1)[:, None]), nobody
    )
    levels = np.unique([0, 1, *floors, *caps])
    evenly = nobody + np.clip(levels[:, None], floors, caps)[:, :, None] * (mix - nobody)
    random = knapsack.Frontier(np.maximum.accumulate(np.einsum("ksz,sz->k", evenly, costs)), evenly)

    online = _Online(fit, prices, options, sign)

    def learned(amount: float) -> Array:
        return np.array([own.at(amount) for own in online.frontiers])

    rows = {}
    most = max(random.spends[-1], whole.spends[-1], budget if money else 0)
    for amount in np.unique([*np.linspace(max(whole.spends[0], 0), most, _POINTS), budget]):
        best, even = online.value(learned(amount), nobody), online.value(random.at(amount), nobody)
        rows[amount] = {
            "gain": best.value,
            "se": best.se,
            "random": even.value,
            "random_se": even.se,
        }
    advantage, said = online.value(learned(budget), random.at(budget)), list(fit.warnings)
    if min(sign * end for end in advantage.ci()) <= 0:
        said.append(
            "Targeting by stratum does no detectably better than spending the same budget on "
            "people chosen at random. The differences between strata in this rule may be chance."
        )
    rule, gain = np.clip(whole.at(budget), 0, 1), online.value(learned(budget), nobody)
    return BestRule(
        ByStratum(study.groups.as_mapping(rule, study.z.levels)),
        Estimate(gain.value, gain.se, warnings=tuple(said)),
        advantage,
        float((rule * costs).sum()),
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("budget"),
        tuple(said),
    )
