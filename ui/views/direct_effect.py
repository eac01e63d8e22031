"""What becomes of the LATE if the encouragement also acts on the outcome directly."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ivcore.classical_iv.classical import Classical
from ivcore.estimation.estimate import Estimate
from ui.views.classical import classical_answers, late_units, suits
from ui.views.downloads import explained, noted
from ui.wording.units import Units
from ui.wording.words import Words


@dataclass(frozen=True, eq=False)
class DirectEffect:
    """Nothing here is escaped. `whole` is the reduced form, and `units` are the LATE's."""

    words: Words
    answers: Classical
    whole: Estimate
    units: Units

    @classmethod
    def of(cls, words: Words) -> Self | None:
        """None where there is no LATE."""
        if not (suits(words.workspace) and words.workspace.study.z.levels):
            return None
        answers = classical_answers(words)
        if answers.late is None or answers.late_set is None or answers.reduced_form is None:
            return None
        return cls(words, answers, answers.reduced_form, late_units(words))

    @property
    def chosen(self) -> float:
        return self.words.workspace.analysis.direct_effect

    @property
    def doubtful_at(self) -> float:
        """The least direct effect at which the LATE could be chance."""
        low, high = self.whole.ci(*self.words.pointwise)
        return min(max(low, 0.0), high)

    @property
    def span(self) -> tuple[float, float]:
        """The direct effects worth showing."""
        ends = [0.0, *self.whole.ci(*self.words.pointwise)]
        margin = 0.15 * (max(ends) - min(ends)) or 1.0
        return min(min(ends) - margin, self.chosen), max(max(ends) + margin, self.chosen)

    def verdict(self) -> str:
        words, change = self.words, self.words.outcome.change
        if not self.doubtful_at:
            return "Chance alone could explain the LATE, with no direct effect at all."
        study, said = words.workspace.study, words.names.said
        assert study.y is not None
        return (
            "The LATE would vanish if the encouragement itself, apart from "
            f"{said(study.treatment)}, changed the {words.quantity(study.y)} by "
            f"{change(self.whole.value)}. At {change(self.doubtful_at)}, it could be chance."
        )

    def result(self) -> str:
        late, pieces = self.answers.with_direct_effect(self.chosen)
        ends = " or ".join(self.units.interval(low, high, True) for low, high in pieces)
        given = f"a direct effect of {self.words.outcome.change(self.chosen)}"
        return (
            f"With {given if self.chosen else 'no direct effect'}, the LATE is "
            f"{self.units.change(late.value)} ({self.words.confidence} Anderson-Rubin set {ends}). "
            "The outcome of every rule holds whatever the direct effect."
        )

    def at(self, effects: list[float]) -> pd.DataFrame:
        """The interval is NaN where the Anderson-Rubin set is unbounded."""
        rows = []
        for late, pieces in map(self.answers.with_direct_effect, effects):
            bounded = np.isfinite(pieces).all()
            rows.append([late.value, late.se, *(pieces[0] if bounded else [np.nan] * 2)])
        return pd.DataFrame(rows, effects, ["late", "se", "low", "high"])

    def download(self) -> pd.DataFrame:
        effects = {"None": 0.0, "As chosen": self.chosen, "Enough for doubt": self.doubtful_at}
        effects = {name: size for name, size in effects.items() if size or name == "None"}
        effects["Enough to erase it"] = self.whole.value
        table = self.at([*effects.values()]).rename_axis("size").reset_index()
        names, table = self.words.names, table.set_axis(pd.Index(effects, name="direct_effect"))
        return noted(names, explained(names, table), caption="The LATE under a direct effect")
