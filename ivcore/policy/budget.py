"""The best rule by stratum for a budget."""

from typing import Any

from ivcore.estimation.fit import Fit, check_fit
from ivcore.policy.chosen import BestRule, results
from ivcore.policy.online import Ranking
from ivcore.policy.scores import Scores
from ivcore.policy.spending_plan import SpendingPlan
from ivcore.policy.terms import Terms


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
    worth: float | None = None,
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
        worth: of one unit of improvement in the outcome, in what the budget counts. The rule then
            stops where a further offer would cost more than it is worth.

    Returns:
        The rule, what it gains and spends, and the gain of other budgets.
    """
    check_fit(fit, "best_rule")
    terms = Terms.of(fit, budget, cost, treatment_cost, floor, cap, maximize, reference, worth)
    ranking = Ranking(Scores(fit, terms), fit.study.groups.codes)
    terms.check_floors(ranking.ladder.spends[0])
    return BestRule(**results(SpendingPlan(ranking, list(fit.study.groups.labels))))
