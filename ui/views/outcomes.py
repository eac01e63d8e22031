"""Several outcomes side by side, and the placebo check, as sentences and tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ui.analysis.outcomes import forms_of
from ui.analysis.side_by_side import DIFFERENCES, LEVELS, Side, sides
from ui.analysis.workspace import TODAY
from ui.figures.outcomes import differences
from ui.views.section import Section
from ui.views.tables import Table
from ui.wording.words import Words, capital

_ABSENT = "cannot be valued"


def _listing(phrases: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


@dataclass(frozen=True, eq=False)
class Outcome:
    """One of several, in its own units. `numbers` has a row for each rule that is compared."""

    side: Side
    words: Words
    numbers: pd.DataFrame

    @property
    def said(self) -> str:
        return self.words.names.said(self.side.column)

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
        value, _, low, high = self.numbers.loc[rule, LEVELS]
        return _ABSENT if np.isnan(value) else self.words.outcome.spanned(value, low, high)

    def difference(self, rule: str) -> str:
        value, _, low, high = self.numbers.loc[rule, DIFFERENCES]
        if np.isnan(value):
            return _ABSENT
        if rule == self.side.baseline:
            return "baseline"
        text, verdict = self.words.outcome.spanned(value, low, high, True), self.verdict(rule)
        return text + f", {verdict}" * bool(verdict)

    def figure(self) -> go.Figure:
        return differences(self.words, self.numbers, self.side.baseline, self.role)


class SideBySide:
    """Every rule that is compared, for every outcome and placebo."""

    def __init__(self, words: Words) -> None:
        self.words, self.workspace = words, words.workspace
        self.rules = list(self.workspace.saved_rules())
        self.outcomes = [
            Outcome(side, Words.of(side.workspace), side.numbers(self.rules))
            for side in sides(self.workspace)
        ]

    def _table(self, cells: list[list[str]], *last: str) -> pd.DataFrame:
        index = pd.Index([*self.rules, *last], name="Rule")
        return pd.DataFrame(np.transpose(cells), index, [each.heading for each in self.outcomes])

    def differences(self) -> pd.DataFrame:
        return self._table([[*map(each.difference, self.rules)] for each in self.outcomes])

    def levels(self) -> pd.DataFrame:
        """With a last row that says how many have each outcome."""
        cells = [[*map(each.level, self.rules), f"{each.observed:,}"] for each in self.outcomes]
        return self._table(cells, f"{capital(self.words.names.counted)} with a value")

    def numbers(self) -> pd.DataFrame:
        """In the file's own units, with last columns that say what each outcome is."""
        parts = {}
        for each in self.outcomes:
            names, y = each.words.names, each.side.workspace.study.y
            assert y is not None
            meaning = names.responses(y)[0] if y.levels else names.title(y.name)
            parts[each.side.column] = each.numbers.assign(
                n=each.observed, outcome_is=meaning, direction=each.role
            )
        table = pd.concat(parts, names=["column", "rule"])
        table.attrs = {"mixed": True, "notes": [f"The baseline is “{self.workspace.baseline}”."]}
        return table

    def sentence(self) -> str:
        """On the current rule or, if that is the baseline, on the last of the others."""
        baseline, current = self.workspace.baseline, self.workspace.analysis.rule
        if not (others := [name for name in self.rules if name != baseline]):
            return "There is only today so far. Keep a rule on Explore to compare it."
        rule = name if (name := self.workspace.name_of(current)) in others else others[-1]
        found: dict[str, list[str]] = {"better": [], "worse": [], "": [], _ABSENT: []}
        for each in self.outcomes:
            absent = each.difference(rule) == _ABSENT
            found[_ABSENT if absent else each.verdict(rule)] += [each.said] * bool(each.better)
        verbs = ("is better for", "is worse for", "makes no clear difference to", f"{_ABSENT} for")
        clauses = [f"{v} {_listing(s)}" for v, s in zip(verbs, found.values(), strict=True) if s]
        against = "today" if baseline == TODAY else f"“{baseline}”"
        return f"Against {against}, “{rule}” {'. It '.join(clauses)}."

    def caption(self) -> str:
        studies = [each.side.workspace.study for each in self.outcomes]
        uneven = len({study.selection.positions.tobytes() for study in studies}) > 1
        refound = [name for name, saved in self.workspace.saved_rules().items() if saved.request]
        return (
            f"Each cell is the difference from “{self.workspace.baseline}”, with its "
            f"{self.words.interval}, for that outcome alone: among many outcomes, some will look "
            "better or worse by chance."
            + " Each outcome describes the rows that have it, and these differ." * uneven
            + "".join(f" “{name}” is found again on those rows." for name in refound * uneven)
        )

    def warnings(self) -> list[str]:
        """What is particular to an outcome. That in hand has a place of its own for its fit's."""
        texts, shared = [], self.workspace.fit.warnings
        for each in self.outcomes:
            found = each.words.warnings(each.side.compared().attrs["warnings"])
            own = [w for w in each.side.workspace.fit.warnings if w not in shared]
            texts += [f"For {each.said}: {text}" for text in [*map(each.words.tell, own), *found]]
            texts += [
                f"“{rule}” {_ABSENT} for {each.said}. {each.words.tell(why)}"
                for rule, why in each.side.obstacles.items()
            ]
            if not each.side.placebo and self.workspace.cannot_switch(each.side.column):
                texts.append(
                    f"The rows that have {each.said} give other strata, arms or treatment levels, "
                    "so its results describe other people."
                )
        return texts


def _compared(words: Words, arm: Any) -> str:
    """An arm or a shift, from its key in `placebo_test`."""
    names, levels = words.names, words.workspace.study.z.levels
    if levels:
        return names.arms[levels.index(arm)].full
    column, _, by = arm.rpartition(" ")
    return f"{names.title(column)} {by}"


def placebo_table(words: Words) -> Table:
    tests = words.workspace.placebos
    assert tests is not None
    rows, keys = [], []
    for (column, *pair), test in zip(tests.index, tests.itertuples(), strict=True):
        own = Words.of(words.workspace.of_outcome(column))
        keys.append((own.outcome_name, *(_compared(own, arm) for arm in pair)))
        rows.append(
            {
                "Placebo": own.outcome_name,
                "Comparison": " against ".join(keys[-1][1:]),
                "Seeming effect": own.outcome.spanned(test.effect, test.low, test.high, True),
                "p": "< 0.001" if test.p_value < 0.001 else f"{test.p_value:.3f}",
                "Check": "failed" if test.failed else "passed",
            }
        )
    numbers = tests.set_axis(pd.MultiIndex.from_tuples(keys, names=tests.index.names))
    numbers.attrs = {"mixed": True, "notes": ["The p-values allow for all these comparisons."]}
    numbers["failed"] = np.where(numbers["failed"], "yes", "no")
    return Table(pd.DataFrame(rows).set_index("Placebo"), numbers)


def placebo_sentences(words: Words) -> list[str]:
    """The finding, and how to read the table."""
    workspace, said = words.workspace, words.names.said
    tests, roles = workspace.placebos, workspace.analysis.roles
    assert tests is not None
    adjusted = [said(name) for name in roles.placebos if forms_of(workspace.source, roles, name)]
    if failed := [said(name) for name in tests.index[tests["failed"]].unique("placebo")]:
        finding = (
            f"The encouragement seems to change {_listing(failed)}, which it cannot have done. So "
            "those who got it probably differed beforehand."
        )
    else:
        every = _listing([said(name) for name in tests.index.unique("placebo")])
        finding = (
            f"The encouragement shows no clear effect on {every}. That supports the assumption "
            "that it was as good as random, but cannot prove it."
        )
    reading = (
        "A placebo was measured before the offer. The 95% intervals and the p-values allow for all "
        "the comparisons here, so chance alone makes the check fail about one time in twenty."
    )
    if adjusted:
        reading += (
            f" The results adjust for {_listing(adjusted)}, but a placebo's own check does not, "
            "so it also fails if the encouragement depended on that by design."
        )
    return [finding, reading]


def sections(words: Words) -> Iterator[Section]:
    """For the report. There are none with a single outcome."""
    if not words.workspace.others:
        return
    every = SideBySide(words)
    figures = [each.figure for each in every.outcomes] * (len(every.rules) > 1)
    said = [every.sentence(), every.caption()]
    yield Section(
        "The outcomes side by side", said, every.differences(), [*figures], every.warnings()
    )
    yield Section("Each outcome under each rule", [], every.levels())
    if words.workspace.placebos is not None:
        yield Section("Placebo check", placebo_sentences(words), placebo_table(words).shown)


def sheets(words: Words) -> dict[str, pd.DataFrame]:
    """For the workbook."""
    if not words.workspace.others:
        return {}
    every = SideBySide(words)
    tables = {"Outcomes": every.numbers()}
    if warnings := every.warnings():
        tables["Warnings by outcome"] = pd.DataFrame(index=pd.Index(warnings, name="warning"))
    if words.workspace.placebos is not None:
        tables["Placebo check"] = placebo_table(words).numbers
    return tables
