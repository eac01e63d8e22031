"""The list: which applicants get an offer under a rule."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, group_sums, ratio
from ivcore.errors import InputError, figure
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.groups import groups_of
from ivcore.notices import ForPython, Notice, Phrase
from ivcore.policy import totals
from ivcore.policy.chosen import BestRule
from ivcore.policy.costs import Prices, checked_budget, priced_name, reference_warnings
from ivcore.policy.knapsack import Ladder
from ivcore.policy.listing import draw_list
from ivcore.policy.placement import Placement, check_rule, place
from ivcore.policy.scores import GAIN, OFFERED
from ivcore.policy.spending_plan import SpendingPlan
from ivcore.policy.valuing import AnyRule, Chosen, policy_of
from ivcore.preparing.new_rows import NewRows
from ivcore.projection.result import Projection


@dataclass(frozen=True, eq=False)
class Drawn:
    """A list for a chosen rule. `placed` has the chances that were drawn."""

    listing: pd.DataFrame
    plan: SpendingPlan
    placed: Placement

    def totals(
        self,
        cost: Any = None,
        treatment_cost: Any = 0.0,
        worth: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The totals of `BestRule.totals`, for these applicants and their chances."""
        (scores, money), placed = self.plan.prices(cost, treatment_cost), self.placed
        each = totals.for_others(
            self.plan.ranking, scores, placed.groups, placed.strata, placed.chances
        )
        return totals.table(each, scores, len(placed.chances), money, worth, level)


def needs_strata(plan: SpendingPlan, prices: Prices) -> bool:
    """Whether a list under these prices has to know each applicant's stratum."""
    limits = bool(np.ptp(plan.scores.terms.options, axis=1).any())
    return limits or plan.conditions is None or prices_differ(prices)


def draw_for(
    best: BestRule,
    applicants: Any,
    seed: int,
    budget: Callable[[int], float],
    others: Mapping[str, Any] | None = None,
    need_strata: bool = False,
) -> Drawn:
    """Spend a total, which may depend on the number of applicants, down the rule's ranking."""
    plan: SpendingPlan = best.plan
    scores, tally = plan.scores, plan.ranking.tally
    terms, study = scores.terms, scores.study

    def grouping(rows: NewRows) -> Array:
        if plan.conditions is None:
            return study.groups.locate(rows.columns(study.strata), len(rows))
        return groups_of(plan.conditions, rows)

    need_strata |= needs_strata(plan, terms.prices)
    placed = place(
        scores.fit, best.policy, applicants, others, need_strata=need_strata, grouping=grouping
    )
    total, groups, strata = budget(len(placed.table)), placed.groups, placed.strata
    uptake, options = totals.by_arm(scores, plan.ranking.groups)[2], terms.options[:, strata]
    prices = terms.prices.offer[strata] + uptake[groups] * terms.prices.treatment[strata, None]
    offers = group_sums(groups, 1 - options[..., terms.prices.reference].T, len(tally))
    values = terms.sign * offers * ratio(tally[:, GAIN], tally[:, OFFERED])
    ladder = Ladder.of(values, group_sums(groups, np.vecdot(options, prices).T, len(tally)))
    if ladder.spends[0] > total * (1 + 1e-9):
        raise InputError(
            f"Among these applicants the floors alone take {figure(ladder.spends[0])}, over the "
            f"budget of {figure(total)}. Raise the budget or lower the floors."
        )
    mix = ladder.at(ladder.worth_spending(total, terms.hurdle))
    placed = replace(placed, chances=np.einsum("ik,kiz->iz", mix[groups], options).clip(0, 1))
    listing, chances = draw_list(scores.fit, placed, prices, total, seed, terms.prices.reference)
    if np.abs(chances - placed.chances).max(initial=0) > 0.1 and placed.clusters is not None:
        listing.attrs["warnings"].append(
            Notice(
                "clusters_moved_chances",
                "Keeping clusters whole moved some people's chances far from the rule's, so the "
                "list gains less than the rule. Choose by columns that are the same throughout a "
                "cluster.",
            )
        )
    return Drawn(listing, plan, replace(placed, chances=chances))


def assign(
    fit: Fit,
    rule: AnyRule,
    applicants: Any,
    seed: int = 0,
    *,
    budget: float | None = None,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    reference: Any = None,
    others: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Draw lots among applicants, to say who gets an offer under a rule.

    Clusters stay whole if the study encouraged whole clusters.

    Args:
        fit: a fitted study whose instrument has arms.
        rule: whom to encourage. It must be one that applies to new people. Given what `best_rule`
            or `find_rule` returned, the list takes its prices and budget, and goes as far down its
            order of groups as that reaches among these applicants. A projection or a `Chosen`
            is drawn as its `policy` is, and a `Chosen` keeps its search's reference arm.
        applicants: a table or a file, with a row for each person and the columns that the rule
            depends on, or those from which they were prepared.
        seed: of the lottery. The same seed and rows give the same list.
        budget: the share of the applicants who may be encouraged or, with costs, money per
            applicant. A rule's chances are lowered until no draw can exceed it.
        cost, treatment_cost, reference: as for `best_rule`.
        others: as for `prepare`, if a column that the applicants lack came from a join.

    Returns:
        The applicants' own table, with each one's "chance" of an offer and what is "assigned":
        1 or 0 or, with more than two arms, the arm, beside a "chance[arm]" for each. Rows that the
        rule cannot place have none of these, and a reason under "not placed". A column of theirs
        with one of these names gets " (original)" after it. `attrs` holds the `seed`, `warnings`,
        `notes`, the names of the `chance_columns`, and what the list is expected to `spend` in
        all. For a chosen rule it also holds the `expected` totals, as `BestRule.totals` names them.
    """
    check_fit(fit, "assign")
    if isinstance(rule, BestRule):
        policy_of(fit, rule)
        terms = rule.plan.scores.terms
        if cost is not None or reference is not None or np.any(treatment_cost != 0):
            raise InputError(
                Phrase(
                    "A chosen rule brings its prices.", ForPython(" For others, give its `policy`.")
                )
            )
        each = checked_budget(terms.budget if budget is None else budget, terms.money)
        drawn = draw_for(rule, applicants, seed, lambda count: count * each, others)
        if len(drawn.placed.chances):
            drawn.listing.attrs["expected"] = drawn.totals().to_dict("index")
        return drawn.listing
    if isinstance(rule, Chosen) and isinstance(rule.by, BestRule) and reference is None:
        reference = _named_reference(rule.by)
    if isinstance(rule, Projection | Chosen):
        rule = policy_of(fit, rule)
    check_rule(fit.study, rule)
    prices, money = Prices.for_budget(fit.study, cost, treatment_cost, reference)
    budget = None if budget is None else checked_budget(budget, money)
    by_stratum = budget is not None and prices_differ(prices)
    placement = place(fit, rule, applicants, others, need_strata=by_stratum)
    total = None if budget is None else budget * len(placement.table)
    costs = costs_by_person(fit, prices, placement.strata)
    listing = draw_list(fit, placement, costs, total, seed, prices.reference)[0]
    listing.attrs["warnings"] += reference_warnings(fit.study, reference)
    if budget is not None and prices.treatment.any():
        listing.attrs["notes"].append(
            Notice(
                "treatments_are_expected",
                "The budget covers the treatments that these offers are expected to add. How many "
                "people take one up may turn out higher or lower.",
            )
        )
    return listing


def _named_reference(best: BestRule) -> Any:
    """The arm that the search took to mean no encouragement, or None if that was the first."""
    scores = best.plan.scores
    position = scores.terms.prices.reference
    return scores.study.z.levels[position] if position else None


def prices_differ(prices: Prices) -> bool:
    """Whether a person's price depends on the stratum."""
    return bool(np.ptp(prices.offer, axis=0).any() or np.ptp(prices.treatment))


def costs_by_person(fit: Fit, prices: Prices, strata: Array) -> Array:
    """What each person would cost in each arm. An unknown stratum (-1) has the average cost."""
    costs = prices.by_arm(fit.summary.arm_means(priced_name(fit.study))[0])
    mean = costs[0] + fit.study.stratum_shares @ (costs - costs[0])
    return np.asarray(np.vstack([costs, mean])[strata])
