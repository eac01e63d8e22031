"""What becomes of the LATE if the encouragement also acts on the outcome directly."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

import ivcore as iv
from ivcore.classical_iv.classical import Classical
from ivcore.estimation.estimate import Estimate
from ui.wording.classical import ClassicalWords
from ui.wording.units import Units
from ui.wording.words import Words


def late_under_direct_effects(answers: iv.Classical, effects: dict) -> pd.DataFrame:
    """The LATE for each named size of a direct effect. An unbounded set has no `low` or `high`."""
    rows = {}
    for name, size in effects.items():
        late, pieces = answers.with_direct_effect(size)
        low, high = pieces[0] if np.isfinite(pieces).all() else (np.nan, np.nan)
        rows[name] = [size, late.value, late.se, low, high]
    columns = ["size", "late", "se", "low", "high"]
    return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("direct_effect")


@dataclass(frozen=True, eq=False)
class DirectEffect:
    """The LATE under a direct effect, in words. `whole` is the reduced form."""

    words: Words
    answers: Classical
    whole: Estimate
    units: Units

    @classmethod
    def of(cls, words: Words) -> Self | None:
        """None where there is no LATE."""
        if not words.workspace.study.z.levels:
            return None
        if (classical := ClassicalWords.if_possible(words)) is None:
            return None
        answers = classical.answers
        if answers.late is None or answers.late_set is None or answers.reduced_form is None:
            return None
        return cls(words, answers, answers.reduced_form, classical.late_units)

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
        study, quoted = words.workspace.study, words.names.quoted
        assert study.y is not None
        return (
            "The LATE would vanish if the encouragement itself, apart from "
            f"{quoted(study.treatment)}, changed the {words.quantity(study.y)} by "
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
