"""A study's own vocabulary, and its results as plain sentences. Nothing here is escaped."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.estimation.estimate import Confidence, Estimate
from ivcore.estimation.rules import ByStratum, Natural, Rule, Wording
from ivcore.estimation.tilt import Tilt, average_amounts
from ivcore.notices import kind_of
from ivcore.policy.valuing import AnyRule, evaluate, is_corrected, policy_of
from ivcore.study.columns import Variable
from ivcore.study.heaps import why_cut
from ui.analysis import comparing
from ui.analysis.amounts import average_range
from ui.analysis.joint import joint
from ui.analysis.names import affixes
from ui.analysis.naming import Naming, in_sentence
from ui.analysis.searches import has_searched_strata
from ui.analysis.workspace import TODAY, Workspace
from ui.wording.telling import tell
from ui.wording.units import Units


@dataclass(frozen=True)
class Words:
    """A workspace, with how its things are named and its numbers are written.

    Attributes:
        outcome, uptake: how numbers of each are written.
        joint: the intervals of overall outcomes and differences. `holds` says what they hold for.
        pointwise: those of all else.
    """

    workspace: Workspace
    names: Naming
    outcome: Units
    uptake: Units
    joint: Confidence
    pointwise: Confidence
    holds: str

    @classmethod
    def of(cls, workspace: Workspace, listed: bool = True) -> Self:
        """`listed` is false where the rule shown may be none of those compared."""
        fit, study, names = workspace.fit, workspace.study, workspace.names

        def errors() -> tuple[float, float]:
            category = study.a.levels[0] if study.a.kind == "discrete" else None
            uptake = fit.uptake(Natural(), category=category).se
            return fit.tmle(Natural()).se if study.y else uptake, uptake

        def units(variable: Variable, se: float) -> Units:
            if variable.levels:
                return Units.resolving(se, True, 1 if variable is study.a else 2)
            column = names.given(variable.name)
            return Units.resolving(se, False, 2, column.unit or "", column.scale or 1)

        outcome, uptake = map(
            units, (study.y or study.a, study.a), workspace.remembered("errors", errors)
        )
        pointwise = Confidence(workspace.analysis.level)
        together, holds = joint(workspace, listed)
        return cls(workspace, names, outcome, uptake, together, pointwise, holds)

    def tell(self, message: str | Exception) -> str:
        """One of the package's warnings, notes or errors, in the user's names."""
        return tell(message, self.names)

    @property
    def fit_warnings(self) -> list[str]:
        return [self.tell(warning) for warning in self.workspace.fit.warnings]

    @property
    def placebo_warnings(self) -> list[str]:
        """Those of `fit_warnings` that even a brief must have room for."""
        return [warning for warning in self.fit_warnings if kind_of(warning) == "placebo_failed"]

    def warnings(self, messages: Iterable[str]) -> list[str]:
        """In the user's names, and less those of the fit, which have a place of their own."""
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
        """How the instrument's average is written, if a slider sets it: to a hundredth of that."""
        if (ends := average_range(self.workspace)) is None:
            return None
        column = self.names.given(self.workspace.study.z.name)
        unit, scale = column.unit or "", column.scale or 1
        step = (ends[1] - ends[0]) * scale / 99
        return Units(False, max(-math.floor(math.log10(step)), 0), unit, scale)

    @property
    def average_heading(self) -> str:
        return f"Average {self.names.title(self.workspace.study.z.name)}"

    def _tilt(self, rule: Tilt, wording: Wording, units: Units) -> str:
        """A tilt, described by what it does to the average: its own number says nothing."""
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
        """What is estimated, such as "mean of “Pay”". With categories, it is about the last."""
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
        has_name = len(arms) == 2 and (arm := arms[1 - reference]).is_named and not arm.is_yes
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
    def plain_interval(self) -> str:
        return f"{self.confidence} interval"

    @property
    def joint_arguments(self) -> tuple[float, int]:
        """`joint` in plain numbers, as the script writes it."""
        return float(self.joint.level), int(self.joint.rank)

    @property
    def strata_index(self) -> pd.Index:
        return pd.Index(self.names.strata, name="Stratum")

    @property
    def population(self) -> str:
        study, names = self.workspace.study, self.names
        noun = self.workspace.analysis.names.people
        people = f"{noun} in the study" if noun else self.workspace.source.people
        people = f"the {study.n:,} {people}"
        if study.counts is not None:
            people = f"the {study.n:,} {names.people} counted in {names.quoted(study.counts)}"
        if study.weights is None:
            return f"a population like {people}"
        return f"the population that {people} stand for, weighted by {names.quoted(study.weights)}"

    def glossary(self) -> list[tuple[str, str]]:
        """Each role, with the paper's symbol, and the names of its columns."""
        study, names = self.workspace.study, self.names

        def columns(*codes: str) -> str:
            return ", ".join(map(names.column, codes))

        def role(variable: Variable) -> str:
            """With the level that counts as 1, unless the sliders' heading names it."""
            if variable.kind != "binary" or (variable is study.z and names.arms[1].is_named):
                return columns(variable.name)
            return names.responses(variable)[0]

        roles = {
            "Encouragement (Z)": role(study.z) if study.z.levels else columns(*study.instruments),
            "Treatment (A)": role(study.a),
            "Outcome (Y)": role(study.y) if study.y else "",
            "Strata": columns(*study.strata),
        }
        return [(title, text) for title, text in roles.items() if text]

    def result(self, rule: AnyRule, targeting: str = "cells") -> str:
        """One sentence on a rule's outcome or, where the study has none, its uptake."""
        fit, study, today = self.workspace.fit, self.workspace.study, rule == Natural()
        if study.y is None:
            category = study.a.levels[-1] if study.a.kind == "discrete" else None
            uptake, units = fit.uptake(policy_of(fit, rule), category=category), self.uptake
            return (
                f"{self._opening(study.a, today)} {units.level(uptake.value)} "
                f"({self.plain_interval} {units.interval(*uptake.ci(*self.pointwise))})."
            )
        outcome, change = self.workspace.outcomes(rule, targeting)
        sentences = [
            f"{self._opening(study.y, today)} {self.outcome.level(outcome.value)} "
            f"({self.interval} {self.outcome.interval(*outcome.ci(*self.joint))})."
        ]
        if not today:
            sentences.append(f"The change from today is {self._difference(change)}")
        if is_corrected(rule):
            sentences.append(f"These rows chose the rule, and these figures {self._allowance}")
        return " ".join(sentences)

    @property
    def _allowance(self) -> str:
        """The end of a sentence on what a corrected value allows for."""
        if has_searched_strata(self.workspace.study):
            return "allow for that, but not for the strata having been picked by their outcomes."
        return "allow for that."

    def chosen_note(self) -> str:
        """For a table of the rules compared: which of them the rows chose. Empty if none."""
        workspace = self.workspace
        rules = workspace.saved_rules().items()
        chosen = [f"“{name}”" for name, saved in rules if is_corrected(workspace.valued(saved))]
        if not chosen:
            return ""
        return f"These rows chose {listing(chosen)}, and the outcomes {self._allowance}"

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
        rules = workspace.saved_rules()
        gap = evaluate(workspace.fit, *(workspace.valued(rules[name]) for name in (best, against)))
        other = "today" if against == TODAY else f"“{against}”"
        among = " of those here that are within the budget" if over else ""
        sentence = (
            f"In {self.population}, “{best}” gives the {'highest' if sign > 0 else 'lowest'} "
            f"{self._outcome_quantity}{among}: {self._difference(gap, f' against {other}')}"
        )
        if against in over:
            sentence += f" “{against}” costs more than the budget allows."
        return sentence


def auto_cut(names: Naming) -> str:
    """That the instrument was cut into arms unasked, and why. Empty if it was not."""
    study = names.study
    if not study.auto_cut:
        return ""
    opening = f"The encouragement “{names.column(study.z.name)}”"
    if why := why_cut(study):
        opening += f" {why}. Adding the same to every amount cannot be estimated well, so it"
    arms = "; ".join(arm.short for arm in names.arms)
    return f"{opening} is cut into {len(names.arms)} arms: {arms}."


def listing(phrases: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def money(amount: float, currency: str = "") -> str:
    """A price, or a sum a person."""
    before, after = affixes(currency)
    digits = f"{abs(amount):,.2f}" if abs(amount) >= 0.1 or amount == 0 else f"{abs(amount):.3g}"
    sign = "-" if amount < 0 else ""
    return sign + before + digits + after
