"""Several outcomes side by side, in words. Nothing here is escaped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ui.analysis.side_by_side import Side, sides
from ui.analysis.workspace import TODAY
from ui.wording.words import Words, capital, listing

_ABSENT = "cannot be valued"
_VERBS = {
    "better": "is better for",
    "worse": "is worse for",
    "": "makes no clear difference to",
    "absent": f"{_ABSENT} for",
}


def for_every_rule(compared: pd.DataFrame, rules: list, baseline: str) -> pd.DataFrame:
    """One outcome's levels and differences, which are empty where a rule cannot be valued."""
    levels = ["outcome", "se", "low", "high"]
    differences = ["difference", "difference_se", "difference_low", "difference_high"]
    known = levels + differences if baseline in compared.index else levels
    return compared[known].reindex(index=rules, columns=levels + differences)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One of several outcomes, in its own units. `numbers` has a row for each rule compared."""

    side: Side
    words: Words
    numbers: pd.DataFrame

    @property
    def quoted(self) -> str:
        return self.words.names.quoted(self.side.column)

    @property
    def better(self) -> str:
        maximize = self.side.workspace.analysis.maximize
        return "" if self.side.placebo else "more" if maximize else "less"

    @property
    def role(self) -> str:
        return f"{self.better} is better" if self.better else "placebo"

    @property
    def heading(self) -> str:
        return f"{self.words.outcome_name} ({self.role})"

    @property
    def observed(self) -> int:
        study = self.side.workspace.study
        return round(float(study.copies @ study.observed))

    def verdict(self, rule: str) -> str:
        """Against the baseline: "better" or "worse", unless that could be chance."""
        low, high = self.numbers.loc[rule, ["difference_low", "difference_high"]]
        if not self.better or not (low > 0 or high < 0):
            return ""
        return "better" if (low > 0) == (self.better == "more") else "worse"

    def level(self, rule: str) -> str:
        value, low, high = self.numbers.loc[rule, ["outcome", "low", "high"]]
        return _ABSENT if np.isnan(value) else self.words.outcome.spanned(value, low, high)

    def difference(self, rule: str) -> str:
        value, low, high = self.numbers.loc[
            rule, ["difference", "difference_low", "difference_high"]
        ]
        if np.isnan(value):
            return _ABSENT
        if rule == self.side.baseline:
            return "baseline"
        text, verdict = self.words.outcome.spanned(value, low, high, True), self.verdict(rule)
        return f"{text}, {verdict}" if verdict else text


class SideBySide:
    """Every rule that is compared, for every outcome and placebo."""

    def __init__(self, words: Words) -> None:
        self.words, self.workspace = words, words.workspace
        self.rules = list(self.workspace.saved_rules())
        self.outcomes = []
        for side in sides(self.workspace):
            numbers = for_every_rule(side.compared(), self.rules, side.baseline)
            self.outcomes.append(Outcome(side, Words.of(side.workspace), numbers))

    def _table(self, cells: list[list[str]], *last: str) -> pd.DataFrame:
        index = pd.Index([*self.rules, *last], name="Rule")
        return pd.DataFrame(np.transpose(cells), index, [each.heading for each in self.outcomes])

    def differences(self) -> pd.DataFrame:
        return self._table([[*map(each.difference, self.rules)] for each in self.outcomes])

    def levels(self) -> pd.DataFrame:
        """Each outcome under each rule, and a last row that says how many have that outcome."""
        cells = [[*map(each.level, self.rules), f"{each.observed:,}"] for each in self.outcomes]
        return self._table(cells, f"{capital(self.words.names.counted)} with a value")

    def sentence(self) -> str:
        """One sentence on the current rule or, if that is the baseline, on the last other one."""
        baseline, current = self.workspace.baseline, self.workspace.analysis.rule
        if not (others := [name for name in self.rules if name != baseline]):
            return "There is only today so far. Keep a rule on Explore to compare it."
        rule = name if (name := self.workspace.name_of(current)) in others else others[-1]
        by_verdict: dict[str, list[str]] = {verdict: [] for verdict in _VERBS}
        for each in self.outcomes:
            if not each.side.placebo:
                absent = np.isnan(each.numbers.loc[rule, "difference"])
                by_verdict["absent" if absent else each.verdict(rule)].append(each.quoted)
        clauses = [f"{_VERBS[key]} {listing(names)}" for key, names in by_verdict.items() if names]
        against = "today" if baseline == TODAY else f"“{baseline}”"
        return f"Against {against}, “{rule}” {'. It '.join(clauses)}."

    def caption(self) -> str:
        studies = [each.side.workspace.study for each in self.outcomes]
        uneven = len({study.selection.positions.tobytes() for study in studies}) > 1
        refound = [name for name, saved in self.workspace.saved_rules().items() if saved.request]
        caption = (
            f"Each cell is the difference from “{self.workspace.baseline}”, with its "
            f"{self.words.interval}, for that outcome alone: among many outcomes, some will look "
            "better or worse by chance."
        )
        if uneven:
            caption += " Each outcome describes the rows that have it, and these differ."
            caption += "".join(f" “{name}” is found again on those rows." for name in refound)
        return caption

    def warnings(self) -> list[str]:
        """Those that are particular to one outcome, and so are not among the fit's own."""
        texts, shared = [], self.workspace.fit.warnings
        for each in self.outcomes:
            of_fit = [
                each.words.tell(w) for w in each.side.workspace.fit.warnings if w not in shared
            ]
            of_rules = each.words.warnings(each.side.compared().attrs["warnings"])
            texts += [f"For {each.quoted}: {text}" for text in [*of_fit, *of_rules]]
            texts += [
                f"“{rule}” {_ABSENT} for {each.quoted}. {each.words.tell(why)}"
                for rule, why in each.side.obstacles.items()
            ]
            if not each.side.placebo and self.workspace.cannot_switch(each.side.column):
                texts.append(
                    f"The rows that have {each.quoted} give other strata, arms or treatment "
                    "levels, so its results describe other people."
                )
        return texts
