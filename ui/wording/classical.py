"""The classical IV answers in words. Nothing here is escaped."""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ivcore.classical_iv.classical import Classical, classical
from ivcore.classical_iv.two_stage import Pair
from ivcore.errors import InputError
from ivcore.estimation.bands import WEAK
from ivcore.study.columns import Variable
from ui.analysis.naming import in_sentence
from ui.analysis.workspace import Workspace
from ui.wording.units import Units
from ui.wording.words import Words

ON_ALL_ARMS = ("two_stage", "effective_f")
"""With several arms, these are also given for all of them, and come before the pair."""
_COUNTS = ("rows", "linear_rows", "clusters", "blocks")
_SETS = ("late_set", "late_set_above")
_LINEAR_STAGES = ("linear_first_stage", "linear_reduced_form")
_MOST_CONTROLS = 12
_TITLES = {
    "first_stage": "First stage (TMLE)",
    "reduced_form": "Reduced form (TMLE)",
    "late": "LATE",
    "late_set": "Anderson-Rubin set for the LATE",
    "late_set_above": "Anderson-Rubin set, its other part",
    "linear_first_stage": "First stage (least squares)",
    "linear_reduced_form": "Reduced form (least squares)",
    "two_stage": "Two-stage least squares",
    "effective_f": "Effective F",
    "ols": "Naive, with controls (OLS)",
    "naive": "Naive, unadjusted",
    "lower_bound": "Balke-Pearl lower bound",
    "upper_bound": "Balke-Pearl upper bound",
    "inequality": "Instrumental inequality",
    "clusters": "Clusters",
    "blocks": "Blocks",
}


def suits(workspace: Workspace) -> bool:
    return workspace.study.y is not None and workspace.study.a.kind != "discrete"


def chosen_pair(workspace: Workspace) -> Pair | None:
    """The positions of the two arms to compare. An amount has none.

    Unless the user chose them, they go from the reference to the last other arm.
    """
    count, analysis = len(workspace.study.z.levels), workspace.analysis
    if count <= 2:
        return (0, 1) if count else None
    if (pair := analysis.pair) is None:
        last_other = max(arm for arm in range(count) if arm != analysis.reference)
        return analysis.reference, last_other
    if len(set(pair) & set(range(count))) < 2:
        raise InputError(
            "The saved pair is not two different arms of this study. Choose the two again on "
            "Compare, under Classical IV."
        )
    return pair


def chosen_arms(workspace: Workspace) -> tuple[Any, ...] | None:
    """That pair as `classical` takes it, if there are more than two arms."""
    levels = workspace.study.z.levels
    return tuple(levels[z] for z in chosen_pair(workspace) or ()) if len(levels) > 2 else None


def pair_in_words(words: Words) -> str:
    """Such as "from “No contact” to “Visit”"."""
    pair = chosen_pair(words.workspace)
    assert pair is not None
    return "from {} to {}".format(*(in_sentence(words.names.arms[z].full) for z in pair))


def _answers(workspace: Workspace, arms: tuple[Any, ...] | None) -> Classical:
    level = workspace.analysis.level
    key = "classical", level, arms
    return workspace.remembered(key, lambda: classical(workspace.fit, level, arms))


class Row(NamedTuple):
    """One row of `Classical.table`: its label there, what it is, and its numbers."""

    key: str
    quantity: str
    instrument: Any
    on_all_arms: bool
    value: float
    se: float
    low: float
    high: float


def _rows(answers: Classical, on_all_arms: bool) -> list[Row]:
    return [
        Row(key, row.quantity, row.instrument, on_all_arms, *answers.table.loc[key])
        for key, row in answers.rows.items()
    ]


class ClassicalWords:
    """The `answers` for the chosen pair of arms and, if there are more, those `on_all_arms`."""

    def __init__(self, words: Words) -> None:
        self.words, self._study = words, words.workspace.study
        self._has_many_arms = len(self._study.z.levels) > 2
        self.answers = _answers(words.workspace, chosen_arms(words.workspace))
        self.on_all_arms = _answers(words.workspace, None) if self._has_many_arms else None

    @classmethod
    def if_possible(cls, words: Words) -> Self | None:
        """For what follows the classical table, which says why there are none."""
        try:
            return cls(words) if suits(words.workspace) else None
        except InputError:
            return None

    @cached_property
    def rows(self) -> list[Row]:
        """Those worth showing. With nothing to adjust for, OLS is the naive estimate."""
        study, rows = self._study, _rows(self.answers, False)
        if not (study.design.terms or study.blocking or study.h is not None):
            rows = [row for row in rows if row.quantity != "ols"]
        if self.on_all_arms is None:
            return rows
        return [row for row in _rows(self.on_all_arms, True) if row.quantity in ON_ALL_ARMS] + rows

    def _row(self, quantity: str, on_all_arms: bool = False) -> Row | None:
        matching = (r for r in self.rows if (r.quantity, r.on_all_arms) == (quantity, on_all_arms))
        return next(matching, None)

    @property
    def _per_unit(self) -> bool:
        """Whether least squares takes the instrument as an amount, and not as two arms."""
        study = self._study
        return not study.z.levels or (study.auto_cut and len(study.z.levels) == 2)

    @property
    def _all_arms(self) -> str:
        return "on the uncut amount" if self._study.auto_cut else "on all arms"

    def title(self, row: Row) -> str:
        people = "People" if self._study.counts else "Rows"
        if row.quantity == "rows":
            return people
        if row.quantity == "linear_rows":
            used = f"{people} used by least squares"
            return f"{used} on the pair" if self._has_many_arms else used
        title = _TITLES[row.quantity]
        if row.on_all_arms:
            return f"{title}, {self._all_arms}"
        if row.instrument is not None and self._per_unit:
            return f"{title}, per unit of {self.words.names.title(row.instrument)}"
        if self._has_many_arms and row.quantity in (*ON_ALL_ARMS, "ols", "naive"):
            return f"{title}, on the pair"
        return title

    def units(self, row: Row) -> Units:
        """How a row is written. An effect per unit may be far smaller than the outcome's spread."""
        is_first_stage = row.quantity in ("first_stage", "linear_first_stage")
        units = self.words.uptake if is_first_stage else self.words.outcome
        if row.quantity in ("first_stage", "reduced_form", "lower_bound", "upper_bound"):
            return units
        if row.quantity in _LINEAR_STAGES and not self._per_unit:
            return units
        alike = [row]
        if row.quantity in ("late", "two_stage", *_SETS) and not row.on_all_arms:
            alike = [effect for effect in map(self._row, ("late", "two_stage")) if effect]
        if not (errors := [each.se for each in alike if each.se > 0]):
            return units
        return Units.resolving(min(errors), units.percent, 2, units.unit, units.factor)

    @property
    def late_units(self) -> Units:
        late = self._row("late")
        assert late is not None
        return self.units(late)

    def cells(self, row: Row) -> tuple[str, str]:
        """A row's estimate with its interval, and its standard error."""
        value, se, low, high = row.value, row.se, row.low, row.high
        if row.quantity in _COUNTS:
            return f"{value:,.0f}", ""
        if row.quantity == "effective_f":
            written = Units(False, int(value < 100)).bare(value)
            return f"{written} (weak)" if value < WEAK else written, ""
        if row.quantity == "inequality":
            verdict, units = "refuted" if low > 1 + 1e-9 else "not refuted", Units(False, 3)
            return f"{units.spanned(value, low, high)}: {verdict}", units.bare(se)
        units, first = self.units(row), self.answers.first_stage
        if row.quantity in _SETS:
            return units.interval(low, high, True), ""
        if row.quantity == "late" and first is not None and first.value**2 < WEAK * first.se**2:
            return f"{units.change(value)} (weak: use the set below)", units.bare(se)
        return units.spanned(value, low, high, True), units.bare(se)

    def roles(self) -> list[str]:
        """What the numbers are of, in the file's units."""
        study, names = self._study, self.words.names
        assert study.y is not None

        def meaning(variable: Variable) -> str:
            if variable.levels:
                return f"the share with “{names.responses(variable)[0]}”"
            return names.title(variable.name)

        instrument = " and ".join(map(names.title, study.instruments))
        if study.z.levels:
            instrument += f", {pair_in_words(self.words)}"
        return [
            f"Instrument: {instrument}.",
            f"Treatment: {meaning(study.a)}.",
            f"Outcome: {meaning(study.y)}.",
        ]

    def method_note(self) -> str:
        study, names = self._study, self.words.names
        columns = list(dict.fromkeys(term.source for term in study.design.terms))
        controls = [names.column(column) for column in columns[:_MOST_CONTROLS]]
        if len(columns) > _MOST_CONTROLS:
            controls.append(f"{len(columns) - _MOST_CONTROLS} more")
        if study.blocking is not None:
            controls.append(f"fixed effects for {names.quoted(*study.blocking.columns)}")
        if study.h is not None:
            controls.append("the known chance of encouragement")
        errors = "robust"
        if study.cluster is not None:
            errors = f"clustered by {names.quoted(study.cluster)}"
        return (
            f"Controls: {', '.join(controls) or 'none'}. The errors of least squares are {errors}. "
            "The effective F is that of Montiel Olea and Pflueger (2013), for its first stage."
        )

    def sentence(self) -> str:
        """The LATE or, failing that, 2SLS. With several arms, 2SLS on all of them comes first."""
        rows = self._row("two_stage", on_all_arms=True), self._row("late") or self._row("two_stage")
        return " ".join(self._effect(row) for row in rows if row)

    def _effect(self, row: Row) -> str:
        words, study, units = self.words, self._study, self.units(row)
        assert study.y is not None
        whom, kind, ends = "By least squares in two stages", "interval", [(row.low, row.high)]
        if row.quantity == "late":
            whom = f"Among those whose treatment changes on going {pair_in_words(words)}"
            kind, ends = "Anderson-Rubin set", list(self.answers.late_set or ends)
        elif self._has_many_arms:
            whom += f" {self._all_arms}" if row.on_all_arms else " on the pair"
        pieces = " or ".join(units.interval(*piece, True) for piece in ends)
        interval = "no interval" if np.isnan(row.low) else f"{words.confidence} {kind} {pieces}"
        cause = f"“{words.names.responses(study.a)[0]}”"
        if not study.a.levels:
            cause = f"one more unit of {in_sentence(words.names.title(study.treatment))}"
        could_be_zero = any(low <= 0 <= high for low, high in ends)
        ending = ", which could be chance." if could_be_zero else "."
        return (
            f"{whom}, {cause} changes the {words.quantity(study.y)} by {units.change(row.value)} "
            f"({interval}){ending}"
        )

    def warnings(self) -> list[str]:
        """Those that the fit does not already give."""
        estimates = {"LATE": self.answers.late, "2SLS": self.answers.two_stage}
        if self.on_all_arms is not None:
            estimates["2SLS on all arms"] = self.on_all_arms.two_stage
        warnings = [
            f"{title}: {text}"
            for title, estimate in estimates.items()
            if estimate is not None
            for text in self.words.warnings(estimate.warnings)
        ]
        if self.answers.bounds is not None:
            warnings += self.words.warnings(self.answers.bounds.inequality.warnings)
        return warnings

    def absences(self) -> list[str]:
        """Why a quantity has no row. Several instrument columns each have their rows."""
        staged = ("first_stage", "reduced_form") if len(self._study.instruments) > 1 else ()
        reasons = [why for name, why in self.answers.absent.items() if name not in staged]
        return [self.words.tell(why) for why in dict.fromkeys(reasons)]
