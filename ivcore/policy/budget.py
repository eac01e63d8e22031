"""The best rule for a budget, valued on rows that did not choose it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, number, quoted
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.estimation.rules import ByStratum
from ivcore.policy import knapsack
from ivcore.policy.costs import Prices, priced_name
from ivcore.policy.online import Online
from ivcore.study.checks import stratum_names

_POINTS = 21
_FRONTIER = ["gain", "se", "random", "random_se"]


@dataclass(frozen=True, eq=False, repr=False)
class BestRule:
    """The rule that all the data favour, and an honest value for choosing rules this way.

    Attributes:
        policy: the rule.
        gain: the outcome less that of encouraging nobody, in the outcome's units. It is that of
            rules learned on part of the data, so it tends to understate the gain of `policy`.
        advantage: likewise, less that of spending the budget at random.
        spend: what the rule uses of the budget, per person.
        frontier: by budget: `gain`, `se`, and `random` with `random_se`.
        warnings: what is doubtful about the fit or the rule, in words.
    """

    policy: ByStratum
    gain: Estimate
    advantage: Estimate
    spend: float
    frontier: pd.DataFrame
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"BestRule({self.policy!r}, gain={self.gain!r}, spend={self.spend:.4g})"


def _limits(fit: Fit, reference: int, floor: Any, cap: Any) -> tuple[Array, Array]:
    """Each stratum's floor and cap, if the data can speak of them."""
    study, available = fit.study, fit.study.available
    floors = study.groups.numbers(floor, "The floor", 0, 1)
    caps = study.groups.numbers(cap, "The cap", 0, 1)
    if (wrong := floors > caps).any():
        raise InputError(f"The floor is above the cap for {stratum_names(study, wrong)}. Lower it.")
    if (wrong := ~available[:, reference]).any():
        raise InputError(
            f"Everybody was encouraged in {stratum_names(study, wrong)} (positivity), so there is "
            "no gain against nobody to estimate. Merge strata, or filter it out."
        )
    if (wrong := (floors > 0) & (available.sum(axis=1) == 1)).any():
        raise InputError(
            f"Nobody was encouraged in {stratum_names(study, wrong)}, so its floor must be 0."
        )
    return floors, caps


def _at_random(
    available: Array, nobody: Array, floors: Array, caps: Array, costs: Array, cheapest: Array
) -> knapsack.Frontier:
    """One share for all strata, as far as floors and caps allow, spread evenly over the arms."""
    offers = available * (1 - nobody)
    move = ratio(offers, offers.sum(axis=1, keepdims=True)) - nobody * offers.any(axis=1)[:, None]
    levels = np.unique([0, 1, *floors, *caps])
    rules = nobody + np.clip(levels[:, None], floors, caps)[:, :, None] * move
    # A tight budget may meet the floors only with the cheaper arms.
    if (cheapest * costs).sum() < (rules[0] * costs).sum():
        rules = np.concatenate([cheapest[None], rules])
    return knapsack.Frontier(np.maximum.accumulate(np.einsum("ksz,sz->k", rules, costs)), rules)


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

    Returns:
        The rule, what it gains and spends, and the gain of other budgets.
    """
    check_fit(fit, "best_rule")
    study, summary, arms = fit.study, fit.summary, len(fit.study.z.levels)
    check_outcome(study)
    if not isinstance(maximize, bool | np.bool_):
        raise InputError(f"`maximize` must be True or False, but it is {quoted(maximize)}.")
    prices = Prices.of(study, cost, treatment_cost, reference)
    money = cost is not None or prices.treatment.any()
    prices = prices if money else Prices.of(study, 1.0, 0.0, reference)
    budget = number(budget, "The budget", 0, np.inf if money else 1)
    floors, caps = _limits(fit, prices.reference, floor, cap)
    options = [
        knapsack.corners(allowed, prices.reference, least, most)
        for allowed, least, most in zip(study.available, floors, caps, strict=True)
    ]
    share, sign = study.stratum_shares[:, None], 1.0 if maximize else -1.0

    def best_for(uptakes: Array, outcomes: Array) -> knapsack.Frontier:
        values = sign * np.nan_to_num(outcomes - outcomes[:, [prices.reference]])
        return knapsack.frontier(values * share, prices.by_arm(uptakes) * share, options)

    uptakes, outcomes = (summary.arm_means(name)[0] for name in (priced_name(study), "outcome"))
    whole, costs = best_for(uptakes, outcomes), prices.by_arm(uptakes) * share
    if whole.spends[0] > budget + 1e-12 * max(budget, 1):
        raise InputError(
            f"The cheapest rule that meets the floors costs {whole.spends[0]:.4g} a person, over "
            f"the budget of {budget:.4g}. Raise the budget or lower the floors."
        )
    nobody = np.eye(arms)[prices.reference]
    cheapest = knapsack.frontier(0 * costs, costs, options).rules[0]
    random = _at_random(study.available, nobody, floors, caps, costs, cheapest)
    online = Online(fit)
    frontiers = [best_for(*past) for past in online.pasts()]

    def learned(amount: float) -> Array:
        return np.array([frontier.at(amount) for frontier in frontiers])

    def row(amount: float) -> list[float]:
        best, even = online.value(learned(amount), nobody), online.value(random.at(amount), nobody)
        return [best.value, best.se, even.value, even.se]

    least = max(whole.spends[0], 0)
    dearest = max(least, sum((mix @ c).max() for mix, c in zip(options, costs, strict=True)))
    grid = np.linspace(least, dearest, _POINTS)
    grid = np.union1d(grid[~np.isclose(grid, budget, atol=0)], budget)
    advantage, warnings = online.value(learned(budget), random.at(budget)), list(fit.warnings)
    if reference is None and arms > 2:
        warnings.append(
            f"The first arm, {quoted(study.z.levels[0])}, is taken to mean no encouragement. "
            "If another does, name it as the reference."
        )
    if money and budget > dearest * (1 + 1e-9):
        warnings.append(
            f"The budget sets no limit: it is {budget:.4g} for each person in the population, and "
            f"the dearest rule costs {dearest:.4g}."
        )
    if not (advantage.excludes_zero() and sign * advantage.value > 0):
        chance = " The differences between strata in this rule may be chance." * (len(share) > 1)
        warnings.append(
            "Targeting does no detectably better than spending the same budget on people chosen "
            f"at random.{chance}"
        )
    rule = np.clip(whole.at(budget), 0, 1)
    if (rule == nobody).all() and (learned(budget) != nobody).any():
        warnings.append(
            "The best rule encourages nobody, so its own gain is exactly zero. The gain reported "
            "is that of rules learned on parts of the data, some of which encouraged people."
        )
    return BestRule(
        ByStratum(study.groups.as_mapping(rule, study.z.levels)),
        replace(online.value(learned(budget), nobody), warnings=tuple(warnings)),
        advantage,
        float((rule * costs).sum()),
        pd.DataFrame(map(row, grid), pd.Index(grid, name="budget"), _FRONTIER),
        tuple(warnings),
    )
