"""A study's own vocabulary, and its results as plain sentences. Nothing here is escaped."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.estimate import Confidence, Estimate
from ivcore.estimation.rules import ByStratum, Natural, Rule, Wording
from ivcore.estimation.tilt import Tilt, average_amounts
from ivcore.policy.valuing import evaluate
from ivcore.study.columns import Variable
from ivcore.study.heaps import why_cut
from ui.analysis import comparing
from ui.analysis.amounts import average_range
from ui.analysis.joint import joint
from ui.analysis.names import affixes
from ui.analysis.naming import Naming, in_sentence
from ui.analysis.outcomes import PLACEBO_FAILED
from ui.analysis.projected import corrected_rules
from ui.analysis.workspace import CURRENT, TODAY, Workspace
from ui.wording.telling import Retelling
from ui.wording.units import Units

_CORRECTED = "the outcome here does not allow for that. Project corrects it to {}: quote that one."


@dataclass(frozen=True)
class Words:
    """`joint` is for overall outcomes and differences, and `pointwise` for all else."""

    workspace: Workspace
    names: Naming
    outcome: Units
    uptake: Units
    joint: Confidence
    pointwise: Confidence
    holds: str

    @classmethod
    def of(cls, workspace: Workspace, listed: bool = True) -> Self:
        """`listed` is as for `joint`."""
        fit, study, names = workspace.fit, workspace.study, workspace.names

        def errors() -> tuple[float, float]:
            level = study.a.levels[0] if study.a.kind == "discrete" else None
            uptake = fit.uptake(Natural(), level).se
            return fit.tmle(Natural()).se if study.y else uptake, uptake

        def units(variable: Variable, se: float) -> Units:
            if variable.levels:
                return Units.resolving(se, True, 1 if variable is study.a else 2)
            own = names.own(variable.name)
            return Units.resolving(se, False, 2, own.unit or "", own.scale or 1)

        outcome, uptake = map(
            units, (study.y or study.a, study.a), workspace.remembered("errors", errors)
        )
        pointwise = Confidence(workspace.analysis.level)
        together, holds = joint(workspace, listed)
        return cls(workspace, names, outcome, uptake, together, pointwise, holds)

    @cached_property
    def tell(self) -> Retelling:
        """Puts the names into one of the package's warnings, notes or errors."""
        kept = (rule.name for rule in self.workspace.analysis.kept)
        return Retelling(self.names, [CURRENT, *kept])

    @property
    def fit_warnings(self) -> list[str]:
        return [self.tell(text) for text in self.workspace.fit.warnings]

    @property
    def placebo_warnings(self) -> list[str]:
        """Those of `fit_warnings` that even a brief must have room for."""
        return [text for text in self.fit_warnings if text.startswith(PLACEBO_FAILED)]

    def warnings(self, messages: Iterable[str]) -> list[str]:
        """Retold, and less those of the fit, which have a place of their own."""
        shared = self.workspace.fit.warnings
        return [self.tell(text) for text in dict.fromkeys(messages) if text not in shared]

    def describe(self, rule: Rule) -> str:
        study, names = self.workspace.study, self.names
        instruments = [in_sentence(names.title(column)) for column in study.instruments]
        arms = [in_sentence(arm.brief) for arm in names.arms]
        wording = Wording(arms, instruments, names.places, partial(names.group, quote=True))
        if isinstance(rule, Tilt) and self.average:
            return self._tilt(rule, wording, self.average)
        clause = rule.worded(study, wording)
        by_lot = isinstance(rule, ByStratum) and (rule.table(study) % 1).any()
        return clause + ", drawn afresh" if by_lot else clause

    @cached_property
    def average(self) -> Units | None:
        """For the instrument's average, where a slider sets it: to about a hundredth of that."""
        if (ends := average_range(self.workspace)) is None:
            return None
        own = self.names.own(self.workspace.study.z.name)
        step = (ends[1] - ends[0]) * (own.scale or 1) / 99
        return Units(False, max(-math.floor(math.log10(step)), 0), own.unit or "", own.scale or 1)

    @property
    def average_heading(self) -> str:
        return f"Average {self.names.title(self.workspace.study.z.name)}"

    def _tilt(self, rule: Tilt, wording: Wording, units: Units) -> str:
        """By what it does to the average, since its own number means nothing to a reader."""
        fit, study = self.workspace.fit, self.workspace.study
        moves = np.column_stack([average_amounts(fit, Natural()), average_amounts(fit, rule)])

        def phrase(pair: Array) -> str:
            now, then = map(units.level, pair)
            return f"left at {now}" if now == then else f"moved from {now} to {then}"

        moved = phrase(study.stratum_shares @ moves)
        if np.ptp(rule.deltas(study)):
            moved = wording.by_stratum([*map(phrase, moves)], f"{moved}, by a step of its own")
        return f"the average of {wording.instruments[0]} {moved}"

    def quantity(self, variable: Variable) -> str:
        """To follow "the". For a treatment with categories, it is about the last."""
        name = self.names.responses(variable)[-1]
        if not variable.levels:
            return f"mean of “{name}”"
        if name == self.names.column(variable.name):
            return f"rate of “{name}”"
        return f"share with “{name}”"

    @property
    def outcome_name(self) -> str:
        y = self.workspace.study.y
        return "" if y is None else self.names.responses(y)[0]

    @property
    def outcome_heading(self) -> str:
        return f"{self.outcome_name}, expected"

    @property
    def uptake_columns(self) -> list[str]:
        """A heading for each reported column of the treatment."""
        a = self.workspace.study.a
        names = self.names.responses(a)
        if a.kind == "discrete":
            return names
        return [f"{names[0]}, implied {'uptake' if a.levels else 'mean'}"]

    @property
    def encouraged(self) -> str:
        """A heading for the share that is in any arm but the reference."""
        arms, reference = self.names.arms, self.workspace.analysis.reference
        has_name = len(arms) == 2 and (arm := arms[1 - reference]).is_own and not arm.is_yes
        return arm.full if has_name else "Share encouraged"

    @property
    def offer_costs(self) -> list[str]:
        """A heading for each arm's price."""
        arms = self.names.offers
        return ["Cost of an offer" if len(arms) == 2 else f"Cost of {arm}" for arm in arms]

    @property
    def confidence(self) -> str:
        return f"{100 * self.workspace.analysis.level:g}%"

    @property
    def interval(self) -> str:
        return f"{self.confidence} interval{self.holds}"

    @property
    def population(self) -> str:
        study, names = self.workspace.study, self.names
        own = self.workspace.analysis.names.people
        people = f"the {study.n:,} {f'{own} in the study' if own else self.workspace.source.people}"
        if study.counts is not None:
            people = f"the {study.n:,} {names.people} counted in {names.said(study.counts)}"
        if study.weights is None:
            return f"a population like {people}"
        return f"the population that {people} stand for, weighted by {names.said(study.weights)}"

    def glossary(self) -> list[tuple[str, str]]:
        """Each role, with the paper's symbol, and the names of its columns."""
        study, names = self.workspace.study, self.names

        def columns(*codes: str) -> str:
            return ", ".join(map(names.column, codes))

        def role(variable: Variable) -> str:
            """With the level that counts as 1, unless the sliders' heading names it."""
            if variable.kind != "binary" or (variable is study.z and names.arms[1].is_own):
                return columns(variable.name)
            return names.responses(variable)[0]

        roles = {
            "Encouragement (Z)": role(study.z) if study.z.levels else columns(*study.instruments),
            "Treatment (A)": role(study.a),
            "Outcome (Y)": role(study.y) if study.y else "",
            "Strata": columns(*study.strata),
        }
        return [(title, text) for title, text in roles.items() if text]

    def result(self, rule: Rule, targeting: str = "cells") -> str:
        """One sentence on a rule's outcome or, where the study has none, its uptake."""
        fit, study, today = self.workspace.fit, self.workspace.study, rule == Natural()
        if study.y is None:
            level = study.a.levels[-1] if study.a.kind == "discrete" else None
            uptake, units = fit.uptake(rule, level), self.uptake
            return (
                f"{self._opening(study.a, today)} {units.level(uptake.value)} "
                f"({self.confidence} interval {units.interval(*uptake.ci(*self.pointwise))})."
            )
        summary, (ruled, unchanged) = self.workspace.beside_today(rule, targeting)
        value = summary.overall(ruled, "outcome")
        if today:
            return self.expected(value)
        sentence = self.expected(value, summary.overall(ruled - unchanged, "outcome"))
        current = self.workspace.analysis.rule
        if comparing.is_best(self.workspace, current) and rule == self.workspace.rule(current):
            sentence += " These rows chose the rule, which flatters it: quote its gain on Decide."
        for name, level in self._corrected().items():
            if rule == self.workspace.rules()[name]:
                return f"{sentence} These rows chose the rule, and {_CORRECTED.format(level)}"
        return sentence

    def _corrected(self) -> dict[str, str]:
        """By the name of a rule from a projection: its outcome as Project gives it."""
        return {
            name: self.outcome.level(found.estimate.value)
            for name, found in corrected_rules(self.workspace).items()
            if found.estimate is not None and self.outcome.shows(found.selection_bias)
        }

    def selection_notes(self) -> list[str]:
        """For a table of the rules compared."""
        return [
            f"These rows chose “{name}”, and {_CORRECTED.format(value)}"
            for name, value in self._corrected().items()
        ]

    def expected(self, value: Estimate, change: Estimate | None = None) -> str:
        """An outcome: today's or, with its change from today, a rule's."""
        y, units = self.workspace.study.y, self.outcome
        assert y is not None
        sentence = (
            f"{self._opening(y, change is None)} {units.level(value.value)} "
            f"({self.interval} {units.interval(*value.ci(*self.joint))})."
        )
        if change is None:
            return sentence
        return f"{sentence} The change from today is {self._difference(change)}"

    def _opening(self, variable: Variable, today: bool) -> str:
        when, verb = ("today", "is") if today else ("under this rule", "would be")
        return f"In {self.population}, {when} the {self.quantity(variable)} {verb}"

    @property
    def _outcome_quantity(self) -> str:
        assert self.workspace.study.y is not None
        return self.quantity(self.workspace.study.y)

    def _difference(self, gap: Estimate, against: str = "") -> str:
        """The end of a sentence."""
        ending = "." if gap.excludes_zero(*self.joint) else ", which could be chance."
        return self.outcome.estimate(gap, self.joint, True) + against + ending

    def comparison(self) -> str:
        """One sentence on which rule comes out best, of those that the budget allows."""
        workspace, sign = self.workspace, 1 if self.workspace.analysis.maximize else -1
        numbers, over = comparing.comparison(workspace), comparing.over_budget(workspace)
        ranked = list((-sign * numbers["outcome"]).sort_values(kind="stable").index)
        if not (allowed := [name for name in ranked if name not in over]):
            return "Each of these rules costs more than the budget that is set on Decide."
        best = allowed[0]
        against = next(name for name in (workspace.baseline, *allowed, *ranked) if name != best)
        gap = evaluate(
            workspace.fit, comparing.valued(workspace, best), comparing.valued(workspace, against)
        )
        other = "today" if against == TODAY else f"“{against}”"
        among = " of those here that are within the budget" * bool(over)
        return (
            f"In {self.population}, “{best}” gives the {'highest' if sign > 0 else 'lowest'} "
            f"{self._outcome_quantity}{among}: {self._difference(gap, f' against {other}')}"
        ) + f" “{against}” costs more than the budget allows." * (against in over)


def auto_cut(names: Naming) -> str:
    """That the instrument was cut into arms unasked, and why. Empty if it was not."""
    study = names.study
    if not study.auto_cut:
        return ""
    why = why_cut(study)
    return (
        f"The encouragement “{names.column(study.z.name)}” "
        + f"{why}. Adding the same to every amount cannot be estimated well, so it " * bool(why)
        + f"is cut into {len(names.arms)} arms: {'; '.join(arm.short for arm in names.arms)}."
    )


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def money(amount: float, currency: str = "") -> str:
    """A price, or a sum a person."""
    before, after = affixes(currency)
    digits = f"{abs(amount):,.2f}" if abs(amount) >= 0.1 or amount == 0 else f"{abs(amount):.3g}"
    return "-" * int(amount < 0) + before + digits + after
