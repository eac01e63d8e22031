"""A rule that was chosen for a budget, with what it gains and spends."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ivcore.display import Display, Displayed
from ivcore.errors import InputError, figure, number
from ivcore.estimation.estimate import Estimate, estimate_text
from ivcore.estimation.rules import Natural, Rule
from ivcore.estimation.variance import means_and_errors
from ivcore.notices import Column, Notice
from ivcore.policy import totals
from ivcore.policy.costs import spend
from ivcore.policy.online import Ranking, detected
from ivcore.policy.placement import by_whole_clusters, varies_in_clusters
from ivcore.policy.scores import GAIN, MASS
from ivcore.policy.spending_plan import SpendingPlan, by_stratum
from ivcore.policy.spending_plan import nobody as nobody

_POINTS = 21
NO_ADVANTAGE = Notice(
    "no_advantage",
    "Targeting does no detectably better than spending the same budget on people chosen at random.",
)
MAY_BE_CHANCE = Notice(
    "may_be_chance", NO_ADVANTAGE, " The differences between groups in this rule may be chance."
)
TODAY_AS_GOOD = Notice(
    "today_as_good",
    "At today's cost, choosing this way does no detectably better than today's encouragement.",
)
TODAY_BETTER = Notice(
    "today_better", "At today's cost, today's encouragement does better than choosing this way."
)


@dataclass(frozen=True, eq=False, repr=False)
class BestRule(Displayed):
    """The rule that all the data favour, and an honest value for it.

    Attributes:
        policy: the rule.
        gain: the outcome less that of encouraging nobody, in the outcome's units. It is the gain
            of `at_random`, plus `advantage`.
        advantage: the outcome less that of `at_random`. It is that of rules learned on part of the
            data and valued on the rest, so it tends to be understated.
        spend: what the rule uses of the budget, per person.
        frontier: by budget: `gain`, `se`, and `random` with `random_se`.
        warnings: what is doubtful about the fit or the rule, in words.
        spending: `spend` with its standard error.
        at_random: the best rule that treats everybody alike and spends as much.
        against_today: what choosing this way gains over today if its budget is today's cost. It is
            None if the floors cost more than that.
        groups: in the order that money reaches them: each `group` in words, its `share` of the
            population, and its `chance` of an offer; with more arms, also of each.

    `plan` serves the rest of the package, and may change between releases.
    """

    policy: Any
    gain: Estimate
    advantage: Estimate
    spend: float
    frontier: pd.DataFrame
    warnings: tuple[str, ...]
    spending: Any = field(default=None, kw_only=True)
    at_random: Any = field(default=None, kw_only=True)
    against_today: Estimate | None = field(default=None, kw_only=True)
    groups: Any = field(default=None, kw_only=True)
    plan: Any = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.policy!r}, gain={self.gain!r}, spend={self.spend:.4g})"

    def _facts(self) -> dict[str, str]:
        facts = {
            "rule": repr(self.policy),
            "gain over encouraging nobody": estimate_text(self.gain),
            "advantage over a random choice": estimate_text(self.advantage),
        }
        if self.against_today is not None:
            facts["gain over today, at today's cost"] = estimate_text(self.against_today)
        return facts | {"spend per person": f"{self.spend:.4g}"}

    def _display(self) -> Display:
        tables = {}
        if self.groups is not None:
            tables["Groups, in the order that money reaches them"] = self.groups
        return Display("The best rule for the budget", self._facts(), tables, self.warnings)

    def totals(
        self,
        people: float = 1,
        baseline: Any = None,
        *,
        cost: Any = None,
        treatment_cost: Any = 0.0,
        worth: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """What the rule comes to for a number of people like the study's.

        Args:
            people: how many there are, encouraged or not.
            baseline: a rule whose totals are subtracted, as for `evaluate`. The default encourages
                nobody.
            cost, treatment_cost: prices as for `best_rule`, in place of the budget's own.
            worth: the money that one unit of improvement in the outcome is worth.
            level: the confidence level.

        Returns:
            The `value`, `se`, `low` and `high` of `offers`, added `treatments` and `gain`. With
            prices, also of `cost` and `cost_per_unit` gained, and with `worth`, of `net_benefit`.
        """
        people = number(people, "The number of people", 0)
        worth = worth if worth is None else number(worth, "The worth of a unit of the outcome", 0)
        scores, money = self.plan.prices(cost, treatment_cost)
        if baseline is None or isinstance(baseline, Rule):
            each = self.plan.per_person(self.plan.ranking.budget, scores, baseline)
        else:
            # Imported here, since valuing a search's result needs this class.
            from ivcore.policy.valuing import totals_against

            each = totals_against(self, scores, baseline)
        return totals.table(each, scores, people, money, worth, level)


def _frontier(ranking: Ranking, gain: Estimate) -> pd.DataFrame:
    """The gain of this ranking and of a random choice, over a grid of budgets."""
    scores, spends, budget = ranking.scores, ranking.ladder.spends, ranking.budget
    grid = np.linspace(max(spends[0], 0), max(spends[-1], 0), _POINTS)
    grid = np.union1d(grid[~np.isclose(grid, budget, atol=0)], budget)

    def row(amount: float) -> list[float]:
        pairs = zip(ranking.curves(amount), scores.by_repeat, strict=True)
        even = ranking.alike.at(amount)[0]
        curves = (np.column_stack([ranked[:, 0], rows[:, GAIN] @ even]) for ranked, rows in pairs)
        (value, random), (se, random_se) = means_and_errors(scores.study, curves)
        if np.isnan(gain.se):  # no error can be had
            se = random_se = np.nan
        if amount == budget:
            value, se = gain.value, gain.se
        return [value, se, random, random_se]

    columns = ["gain", "se", "random", "random_se"]
    return pd.DataFrame(map(row, grid), pd.Index(grid, name="budget"), columns)


def _against_today(plan: SpendingPlan) -> Estimate | None:
    """What the ranking gains over today on a budget of today's cost, if that can be known."""
    scores = plan.scores
    with suppress(InputError):  # today may not be identified
        cost = spend(scores.fit, Natural(), scores.terms.prices)
        if cost >= plan.ranking.ladder.spends[0]:
            gap = plan.per_person(cost, scores, Natural())[0][-1]
            # Where the rule is today's own, rounding alone must not make a difference.
            noise = 1e-6 * np.sqrt(scores.variances[GAIN].max())
            return Estimate(0.0, 0.0) if np.hypot(gap.value, gap.se) < noise else gap
    return None


def _groups(plan: SpendingPlan, policy: Rule) -> pd.DataFrame:
    """The table `BestRule.groups`."""
    ranking, study = plan.ranking, plan.scores.study
    chances, mass = plan.scores.fit.discrete.chances(policy), ranking.tally[:, MASS, 0]
    means = [np.bincount(ranking.groups, study.w * arm) / study.size / mass for arm in chances.T]
    offered = np.delete(means, plan.scores.terms.prices.reference, axis=0).sum(axis=0)
    table = {"group": plan.labels, "share": mass, "chance": offered.round(12)}
    if len(means) > 2:
        table |= {f"chance[{z}]": m.round(12) for z, m in zip(study.z.levels, means, strict=True)}
    return pd.DataFrame(table).iloc[plan.order].reset_index(drop=True)


def _warnings(plan: SpendingPlan, advantage: Estimate, today: Estimate | None) -> tuple[str, ...]:
    """Those of the fit and the terms, and then what is doubtful about the rule."""
    ranking, study, terms = plan.ranking, plan.scores.study, plan.scores.terms
    budget, dearest = ranking.budget, max(ranking.ladder.spends[-1], 0)
    warnings = [*plan.scores.fit.warnings, *terms.notes]
    if terms.money and budget > dearest * (1 + 1e-9):
        warnings.append(
            Notice(
                "budget_sets_no_limit",
                f"The budget sets no limit: it is {figure(budget)} for each person in the "
                f"population, and the dearest rule costs {figure(dearest)}.",
            )
        )
    if by_whole_clusters(study) and varies_in_clusters(study, ranking.mix(budget)[ranking.groups]):
        warnings.append(
            Notice(
                "rule_splits_clusters",
                "The study encouraged whole clusters of ",
                Column(study.cluster),
                ", but this rule treats people in one cluster differently. Its gain holds only if "
                "they can be encouraged one by one, with no effect on each other; a list keeps "
                "clusters whole. Choose by columns that are the same throughout a cluster.",
            )
        )
    if not detected(advantage, terms.sign):
        warnings.append(MAY_BE_CHANCE if plan.targets else NO_ADVANTAGE)
    if today is not None and not detected(today, terms.sign):
        warnings.append(TODAY_BETTER if detected(today, -terms.sign) else TODAY_AS_GOOD)
    return tuple(warnings)


def results(plan: SpendingPlan) -> dict[str, Any]:
    """The fields of a `BestRule`."""
    ranking, scores, terms = plan.ranking, plan.scores, plan.scores.terms
    budget, policy = ranking.budget, plan.policy
    used = ranking.ladder.worth_spending(budget)
    *_, spending, gain = plan.per_person(budget, scores, None)[0]
    advantage, today = ranking.value(budget)[1], _against_today(plan)
    warnings = _warnings(plan, advantage, today)
    return {
        "policy": policy,
        "gain": replace(gain, warnings=warnings),
        "advantage": advantage,
        "spend": used,
        "frontier": _frontier(ranking, gain),
        "warnings": warnings,
        "spending": replace(spending, value=used),
        "at_random": by_stratum(
            scores.study, np.tensordot(ranking.at_random(budget), terms.options, 1)
        ),
        "against_today": today,
        "groups": _groups(plan, policy),
        "plan": plan,
    }
