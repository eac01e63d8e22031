"""An instrument with arms. Stratum rules come from the cell summary, and others from the rows."""

from functools import cached_property

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.bands import band_table
from ivcore.estimation.cell_summary import CellSummary, Split, Summary
from ivcore.estimation.engine import Engine
from ivcore.estimation.nuisances import Nuisances
from ivcore.estimation.positivity import check_positivity, check_today
from ivcore.estimation.rules import Natural, Reweighting, Rule
from ivcore.estimation.tmle import Intervention, Targeted
from ivcore.estimation.warnings import NEGLIGIBLE, arm_warnings, scarcity_warnings, shared_warnings
from ivcore.study.study import Study


def summary_weights(study: Study, rule: Rule, targeting: str) -> Array | None:
    """The rule's cell weights, if the cell summary answers for it. It always does for today."""
    weights = rule.cell_weights(study)
    if weights is not None and weights[:, -1].any():
        check_today(study)
    if weights is None or (targeting == "pooled" and weights[:, :-1].any()):
        return None
    check_positivity(study, weights[:, :-1])
    return weights


class DiscreteEngine(Engine):
    """The engine for an instrument with arms.

    Attributes:
        splits: for each repeat, each row's propensity, predictions, residuals and influence.
        summary: the cell summary.
        bands: as `Fit.bands` gives them.
    """

    def __init__(self, study: Study, nuisances: list[Nuisances], fluctuation: str) -> None:
        self.study, self.nuisances, self.fluctuation = study, nuisances, fluctuation
        self.splits = [Split(study, fitted, fluctuation) for fitted in nuisances]
        self.regressions = [split.regressions for split in self.splits]
        self.summary = CellSummary(study, self.splits, self.centres)
        self.bands = band_table(study, self.summary)

    @property
    def propensity(self) -> Array:
        """h(z | W) as rows by arms, averaged over repeats."""
        return np.mean([split.propensity.h for split in self.splits], axis=0)

    def chances(self, rule: Rule) -> Array:
        """h*(z | W) as rows by arms, averaged over repeats."""
        by_repeat = [rule.probabilities(self.study, split.propensity.h) for split in self.splits]
        return np.mean(by_repeat, axis=0)

    @cached_property
    def operator(self) -> Array:
        """The paper's B: p(a | z, s), as strata by arms by the points of `treatment_law`."""
        return self.treatment_law.by_cell(self.splits)

    def intervention(self, rule: Rule, repeat: int, targeting: str) -> Intervention:
        return rule.intervention(self.study, self.splits[repeat].propensity, targeting)

    def targeted(self, rule: Rule, repeat: int, targeting: str) -> dict[str, Targeted]:
        if (weights := summary_weights(self.study, rule, targeting)) is None:
            return super().targeted(rule, repeat, targeting)
        by_row = weights[self.study.groups.codes]
        return {
            name: Targeted(*map(np.vecdot, cells, (by_row, by_row, weights)))
            for name, cells in self.splits[repeat].targeted.items()
        }

    def summarise(self, rules: list[Rule], targeting: str) -> tuple[Summary, Array]:
        """The cell summary itself if it covers every rule, which spares a pass over the rows."""
        weights = [summary_weights(self.study, rule, targeting) for rule in rules]
        if any(entry is None for entry in weights):
            return super().summarise(rules, targeting)
        return self.summary, np.array(weights)

    def distribution(self, rule: Rule) -> Array:
        if (weights := rule.cell_weights(self.study)) is None:
            return super().distribution(rule)
        shares, today = check_positivity(self.study, weights[:, :-1]), self.treatment_law.today
        fresh = np.einsum("sz,sza->sa", shares, self.operator) if shares.any() else 0
        return np.asarray(fresh + weights[:, -1:] * today)

    def unsupported(self, rule: Rule) -> float:
        sent = []
        for repeat, split in enumerate(self.splits):
            applied = self.intervention(rule, repeat, "cells")
            chances = applied.chances + applied.kept[:, None] * split.propensity.h
            sent.append(np.vecdot(chances, split.propensity.scarce))
        return float(np.average(np.mean(sent, axis=0), weights=self.study.w))

    def spared_warnings(self, rules: list[Rule]) -> list[str]:
        """The warning of scarce arms, if the rules only multiply today's chances moderately.

        A chance that is almost none then stays so.
        """
        changed = [rule for rule in rules if not isinstance(rule, Natural)]
        if not changed or not all(isinstance(rule, Reweighting) for rule in changed):
            return []
        scarce = scarcity_warnings(self.study, self.splits)
        return scarce if scarce and max(map(self.unsupported, changed)) <= NEGLIGIBLE else []

    def warnings(self) -> list[str]:
        warnings = arm_warnings(self.study, self.splits, self.bands["strength"].to_numpy())
        return warnings + shared_warnings(self.study, self.nuisances[0], self.splits)
