"""What a fit asks of either kind of instrument: one with arms, or a continuous one."""

from abc import abstractmethod
from functools import cached_property
from typing import Protocol

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.cell_summary import Summary, stacked
from ivcore.estimation.nuisances import Nuisances, Regression
from ivcore.estimation.rules import Rule
from ivcore.estimation.tmle import Intervention, Targeted, target_all
from ivcore.estimation.treatment_law import TreatmentLaw
from ivcore.study.study import Study


class Engine(Protocol):
    """Turns a rule into an `Intervention`, and that by `tmle` into estimates.

    A response goes by its name: "outcome", and "treatment" or each "treatment[level]".

    Attributes:
        nuisances: for each repeat of the cross-fitting.
        regressions: likewise, the treatment's and the outcome's, as `tmle` is to use them.
    """

    study: Study
    fluctuation: str
    nuisances: list[Nuisances]
    regressions: list[list[Regression]]

    @abstractmethod
    def intervention(self, rule: Rule, repeat: int, targeting: str) -> Intervention: ...

    @abstractmethod
    def unsupported(self, rule: Rule) -> float:
        """The share of people whom the rule sends where their like are hardly ever seen."""

    @abstractmethod
    def warnings(self) -> list[str]:
        """The warnings about the fit, whatever the rule."""

    def spared_warnings(self, rules: list[Rule]) -> list[str]:
        """Those of `warnings` that do not bear on these rules."""
        return []

    def rule_warnings(self, rule: Rule) -> list[str]:
        """The warnings about one rule."""
        return []

    @property
    def centres(self) -> dict[str, float]:
        """By response name: what was subtracted from it before fitting."""
        responses = (regression.response for regression in self.regressions[0])
        return {name: response.centre for response in responses for name in response.columns}

    @cached_property
    def treatment_law(self) -> TreatmentLaw:
        return TreatmentLaw(self.study)

    def density_ratio(self, rule: Rule, targeting: str = "cells") -> Array:
        """h*(Z | W) / h(Z | W) by row, averaged over repeats."""
        by_repeat = [self.intervention(rule, r, targeting) for r in range(len(self.nuisances))]
        return np.mean([intervention.density_ratio for intervention in by_repeat], axis=0)

    def targeted(self, rule: Rule, repeat: int, targeting: str) -> dict[str, Targeted]:
        """The rule's TMLE row by row, by response name."""
        intervention = self.intervention(rule, repeat, targeting)
        return target_all(self.study, self.regressions[repeat], intervention, self.fluctuation)

    def curves(self, rule: Rule, name: str, targeting: str = "cells") -> Array:
        """Repeats by rows: one response's influence curve, less its centre."""
        repeats = range(len(self.nuisances))
        return np.array([self.targeted(rule, r, targeting)[name].influence for r in repeats])

    def summarise(self, rules: list[Rule], targeting: str) -> tuple[Summary, Array]:
        """A summary in which the rules are estimated jointly, and each rule's weights on it."""
        repeats = range(len(self.nuisances))
        passes = [stacked([self.targeted(rule, r, targeting) for rule in rules]) for r in repeats]
        return Summary(self.study, passes, self.centres), np.eye(len(rules))

    def distribution(self, rule: Rule) -> Array:
        """The treatment's law under the rule: strata by the points of `treatment_law`."""
        return self.treatment_law.reweighted(self.density_ratio(rule))
