"""How a budget is spent down a ranking of groups, and the rule that results."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.groups import ByGroups, as_group
from ivcore.estimation.rules import ByStratum, Rule
from ivcore.policy import totals
from ivcore.policy.costs import Prices
from ivcore.policy.online import Ranking
from ivcore.policy.scores import Scores
from ivcore.preparing.groups import Condition
from ivcore.study.study import Study

_ROUNDING = 1e-9


def by_stratum(study: Study, table: Array) -> ByStratum:
    """The rule with these chances, which are strata by arms."""
    return ByStratum(study.groups.as_mapping(np.clip(table.round(14), 0, 1), study.z.levels))


def nobody(scores: Scores) -> ByStratum:
    """The rule that puts everybody in the reference arm."""
    study = scores.study
    table = np.zeros((len(study.groups), len(study.z.levels)))
    table[:, scores.terms.prices.reference] = 1
    return by_stratum(study, table)


@dataclass(frozen=True, eq=False)
class SpendingPlan:
    """A ranking of groups, together with who is in each.

    Attributes:
        labels: each group in words.
        conditions: those that define each group, or None if the groups are the strata.
        rejected: the plan of the best tree, if one was grown and did not hold up.
    """

    ranking: Ranking
    labels: list[str]
    conditions: list[list[Condition]] | None = None
    rejected: "SpendingPlan | None" = None

    @property
    def scores(self) -> Scores:
        return self.ranking.scores

    @property
    def targets(self) -> bool:
        """Whether the rule treats any two groups differently."""
        return self.ranking.targets(self.ranking.budget)

    @property
    def order(self) -> list[int]:
        """The groups, in the order that money reaches them."""
        return self.ranking.order(self.ranking.budget)

    @cached_property
    def policy(self) -> Rule:
        """The rule that spends the budget."""
        return self.as_rule(self.ranking.mix(self.ranking.budget))

    def as_rule(self, mix: Array) -> Rule:
        """The rule that gives each group its mix of options. `mix` is groups by options."""
        study, terms = self.scores.study, self.scores.terms
        if self.conditions is None:
            return by_stratum(study, np.einsum("sk,ksz->sz", mix, terms.options))
        rules = [by_stratum(study, np.tensordot(shares, terms.options, 1)) for shares in mix]
        if len(rules) == 1:
            return rules[0]
        groups = [as_group(self.conditions[leaf], rules[leaf].p) for leaf in self.order]
        reference = terms.prices.reference
        return ByGroups(groups, study.z.levels[reference] if reference else None)

    def treats_alike(self, rule: Rule) -> bool:
        """Whether a rule is one mix of options for all: only floors and caps set strata apart."""
        weights = rule.cell_weights(self.scores.study)
        if weights is None or weights[:, -1].any():
            return False
        options, chances = self.scores.terms.options, weights[:, :-1].ravel()
        columns = options.reshape(len(options), -1).T
        nearest = columns @ np.linalg.lstsq(columns, chances)[0]
        return bool(np.abs(nearest - chances).max() < _ROUNDING)

    def outcome_curves(self) -> Array:
        """The influence curve of the rule's outcome, less its centre, as repeats by rows."""
        reference, splits = self.scores.terms.prices.reference, self.scores.fit.discrete.splits
        gains = [curves[:, 0] for curves in self.ranking.curves(self.ranking.budget)]
        unencouraged = [split.influence["outcome"][:, reference] for split in splits]
        return np.asarray(np.add(gains, unencouraged))

    def per_person(self, budget: float, scores: Scores, baseline: Rule | None) -> totals.Totals:
        """The offers, treatments, cost and gain per person, as `totals.per_person` gives them.

        A rule that treats everybody alike has the gain that `Fit.contrast` gives it.
        """
        estimates, covariance = totals.per_person(self.ranking, budget, scores, baseline)
        if not self.ranking.targets(budget):
            against = nobody(scores) if baseline is None else baseline
            rule = self.as_rule(self.ranking.mix(budget))
            estimates[-1] = replace(scores.fit.contrast(rule, against, "cells"), warnings=())
        return estimates, covariance

    def prices(self, cost: Any, treatment_cost: Any) -> tuple[Scores, bool]:
        """The scores under these prices or, with none, the budget's; and whether they are money."""
        study, terms = self.scores.study, self.scores.terms
        reference = study.z.levels[terms.prices.reference]
        prices, money = Prices.for_budget(study, cost, treatment_cost, reference)
        if not money:
            return self.scores, terms.money
        return Scores(self.scores.fit, replace(terms, prices=prices)), True
