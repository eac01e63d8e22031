"""How far the data bear a decision out, in words. Nothing here is escaped."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.policy.chosen import BestRule
from ivcore.policy.finding import FoundRule
from ivcore.policy.online import detected
from ivcore.policy.stability import RESAMPLES
from ui.analysis.searches import has_searched_strata
from ui.wording.words import Words


@dataclass(frozen=True, eq=False)
class Evidence:
    """Sentences on how sure a rule for a budget is. One that does not apply is empty."""

    words: Words
    best: BestRule

    @property
    def search(self) -> FoundRule | None:
        """The result, if there was a search and the budget left it something to choose."""
        best = self.best
        if not isinstance(best, FoundRule) or best.searched is None:
            return None
        return (
            best if best.plan.scores.terms.budget > 0 and best.groups["chance"].min() < 1 else None
        )

    @property
    def _sign(self) -> float:
        return float(self.best.plan.scores.terms.sign)

    def _change(self, estimate: Estimate) -> str:
        return self.words.outcome.estimate(estimate, self.words.pointwise, True)

    def intervals(self) -> str:
        return (
            f"Brackets and bands are {self.words.confidence} intervals for what to expect. What "
            "happens in any one round will vary around that."
        )

    def targeting(self) -> str:
        """Whether choosing whom does better than drawing lots."""
        best, names, study = self.best, self.words.names, self.words.workspace.study
        gap = self._change(best.advantage)
        if best.plan.targets:
            if best.plan.conditions is None and has_searched_strata(study):
                return (
                    "These strata were picked by looking at the outcomes, so that change is "
                    "flattered. Choose “Search for groups” for one that is not."
                )
            if detected(best.advantage, self._sign):
                return (
                    f"Choosing whom to offer accounts for {gap} of that change, beyond drawing "
                    "lots. This was measured on rows that had no part in the choice."
                )
            return (
                f"Choosing whom does no detectably better than drawing lots: {gap}. The order of "
                "the groups may be chance."
            )
        if (search := self.search) is None:
            return ""
        tried = list(map(str, search.columns.index))
        columns = names.quoted(*tried) if len(tried) <= 2 else f"{len(tried)} columns"
        alone = [name for name, matters in zip(tried, self.matters(search), strict=True) if matters]
        sentence = (
            f"A search of {columns} found no way to spend this budget that does better than "
            "drawing lots, beyond chance."
        )
        if alone and len(tried) > 1:
            sentence += (
                f" Taken alone, {names.quoted(alone[0])} may matter: try allowing only that."
            )
        return sentence

    @property
    def today_verdict(self) -> Literal["better", "as good", "worse"] | None:
        """How the study's own offers do against this way of choosing, if that is known."""
        if (gap := self.best.against_today) is None:
            return None
        if detected(gap, self._sign):
            return "worse"
        return "better" if detected(gap, -self._sign) else "as good"

    def today(self) -> str:
        best = self.best
        if best.against_today is None or not best.groups["chance"].any():
            return ""
        verdict = "This way of choosing beats the study's own"
        if self.today_verdict == "as good":
            verdict = "The study's own way of choosing is as good, as far as the data can tell"
        elif self.today_verdict == "better":
            verdict = "The study's own way of choosing is better"
        budget = (
            "what the study spent" if best.plan.scores.terms.money else "as many offers as it made"
        )
        gap = self._change(best.against_today)
        return f"{verdict}: given {budget}, switching would change the outcome by {gap}."

    def firmness(self) -> str:
        """How often a resample finds each split of the tree."""
        each = [
            f"the split at “{self.words.names.condition(condition)}” in {round(again * RESAMPLES)}"
            for condition, again in (self.search.stability.splits if self.search else [])
        ]
        start = f"Of {RESAMPLES} resamples of the study, the search finds"
        return f"{start} {', and '.join(each)}." if each else ""

    def margins(self, search: FoundRule) -> Array:
        """Each column's margin of error, wide enough to hold for all at once (Bonferroni)."""
        table = search.columns
        level = 1 - (1 - self.words.pointwise.level) / len(table)
        return np.asarray(critical_value(level, 1, table["df"].to_numpy()) * table["se"].to_numpy())

    def matters(self, search: FoundRule) -> Array:
        """Which columns' advantage is more than chance."""
        return np.asarray(
            self._sign * search.columns["advantage"].to_numpy() > self.margins(search)
        )

    def columns(self) -> str:
        """The caption of the figure on which columns matter."""
        caption = (
            "Each dot is what choosing by one column alone would add to offering at random, on "
            f"rows that had no part in the choice. The {self.words.confidence} intervals hold "
            "together, and green marks more than chance."
        )
        if self.best.plan.targets:
            caption += " In brackets is how often a resample's tree uses the column."
        return caption
