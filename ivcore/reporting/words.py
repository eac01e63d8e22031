"""A study's own vocabulary, and its results as plain sentences. Nothing here is escaped."""

from dataclasses import dataclass
from typing import Self

from ivcore.analysis.workspace import TODAY, Workspace
from ivcore.estimation.estimate import Confidence, Estimate
from ivcore.estimation.rules import ByStratum, Natural, Rule
from ivcore.policy.budget import BestRule
from ivcore.projection.result import Projection
from ivcore.reporting.units import SHARE, Units
from ivcore.study.columns import Variable


def _named(variable: Variable, label: str | None) -> str:
    meaning = f" ({label})" if label else ""
    if variable.kind == "continuous":
        return f"mean {variable.name}{meaning}"
    level = f" = {variable.levels[1]}" if variable.kind == "binary" else ""
    return f"share with {variable.name}{level}{meaning}"


@dataclass(frozen=True)
class Words:
    """`joint` is for overall outcomes and differences, and `pointwise` for all else."""

    workspace: Workspace
    outcome: Units
    uptake: Units
    joint: Confidence
    pointwise: Confidence

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        fit, study = workspace.fit, workspace.study

        def units() -> tuple[Units, Units]:
            level = study.a.levels[0] if study.a.kind == "discrete" else None
            shares = bool(study.a.levels)
            uptake = Units.resolving(fit.uptake(Natural(), level).se, shares, 1 if shares else 2)
            if study.y is None:
                return uptake, uptake
            return Units.resolving(fit.tmle(Natural()).se, bool(study.y.levels)), uptake

        outcome, uptake = workspace.remembered("units", units)
        return cls(
            workspace, outcome, uptake, workspace.joint, Confidence(workspace.analysis.level)
        )

    @property
    def outcome_name(self) -> str:
        y = self.workspace.study.y
        return "" if y is None else _named(y, self.workspace.source.labels.get(y.name))

    @property
    def uptake_name(self) -> str:
        a = self.workspace.study.a
        return _named(a, self.workspace.source.labels.get(a.name))

    @property
    def uptake_columns(self) -> list[str]:
        """A heading for each reported column of the treatment."""
        a = self.workspace.study.a
        if a.kind == "discrete":
            return [f"{a.name} = {level}" for level in a.levels]
        return ["Implied uptake" if a.levels else f"Implied mean {a.name}"]

    @property
    def arm_names(self) -> list[str]:
        z = self.workspace.study.z
        return [f"{z.name} = {level}" for level in z.levels]

    @property
    def confidence(self) -> str:
        return f"{100 * self.workspace.analysis.level:g}%"

    @property
    def interval(self) -> str:
        together = " for all rules at once" * self.workspace.analysis.simultaneous
        return f"{self.confidence} interval{together}"

    @property
    def population(self) -> str:
        study = self.workspace.study
        people = f"the {study.n:,} {self.workspace.source.people}"
        if study.counts is not None:
            people = f"the {study.n:,} people counted in {study.counts}"
        if study.weights is None:
            return f"a population like {people}"
        return f"the population that {people} stand for, weighted by {study.weights}"

    def glossary(self) -> list[tuple[str, str]]:
        """Each role with its columns."""
        study, labels = self.workspace.study, self.workspace.source.labels

        def columns(names: list[str], level: object = None) -> str:
            titles = [n + f" = {level}" * (level is not None) for n in names]
            meanings = [f" ({labels[n]})" if n in labels else "" for n in names]
            return ", ".join(map(str.__add__, titles, meanings))

        def one(variable: Variable) -> object:
            return variable.levels[1] if variable.kind == "binary" else None

        roles = {
            "Encouragement": columns(study.instruments, one(study.z)),
            "Treatment": columns([study.treatment], one(study.a)),
            "Outcome": columns([study.outcome], one(study.y)) if study.y else "",
            "Strata": columns(study.strata),
        }
        return [(role, text) for role, text in roles.items() if text]

    def result(self, rule: Rule, targeting: str = "cells") -> str:
        """One sentence on a rule's outcome or, where the study has none, its uptake."""
        fit, study, today = self.workspace.fit, self.workspace.study, rule == Natural()
        start = f"In {self.population}, " + ("today " if today else "under this rule ")
        verb = "is" if today else "would be"
        if study.y is None:
            level = study.a.levels[-1] if study.a.kind == "discrete" else None
            name = self.uptake_name if level is None else f"share with {study.a.name} = {level}"
            uptake = self.uptake.estimate(fit.uptake(rule, level), self.pointwise)
            return f"{start}the {name} {verb} {uptake}."
        value, units = fit.tmle(rule, targeting), self.outcome
        sentence = (
            f"{start}the {self.outcome_name} {verb} {units.level(value.value)} "
            f"({self.interval} {units.interval(*value.ci(*self.joint))})."
        )
        if today:
            return sentence
        change = self._difference(fit.contrast(rule, Natural(), targeting))
        return f"{sentence} The change from today is {change}"

    def _difference(self, gap: Estimate, against: str = "") -> str:
        """The end of a sentence."""
        ending = "." if gap.excludes_zero(*self.joint) else ", which could be chance."
        return self.outcome.estimate(gap, self.joint, True) + against + ending

    def not_today(self) -> str:
        """Why sliders at today's shares do not give today's outcome, where they clearly do not."""
        fit, study = self.workspace.fit, self.workspace.study
        if study.y is None or not study.z.levels or not study.available.all():
            return ""
        same = ByStratum(study.groups.as_mapping(study.arm_shares, study.z.levels))
        gap = fit.contrast(same, Natural())
        if not gap.excludes_zero(*self.pointwise) or not self.outcome.bare(gap.value).strip("0."):
            return ""
        return (
            "A slider encourages people at random within their stratum, whereas today who is "
            "encouraged depends on the covariates. So even at today's shares, the sliders change "
            f"{study.outcome} by {self.outcome.estimate(gap, self.pointwise, True)}."
        )

    def comparison(self) -> str:
        """One sentence on which rule comes out best."""
        workspace, fit = self.workspace, self.workspace.fit
        rules, sign = workspace.rules(), 1 if workspace.analysis.maximize else -1
        best, *others = sorted(rules, key=lambda name: -sign * fit.tmle(rules[name]).value)
        against = workspace.baseline if workspace.baseline != best else others[0]
        gap = fit.contrast(rules[best], rules[against])
        other = "today" if against == TODAY else f"“{against}”"
        return (
            f"In {self.population}, “{best}” gives the {'highest' if sign > 0 else 'lowest'} "
            f"{self.outcome_name}: {self._difference(gap, f' against {other}')}"
        )

    def spend(self, amount: float) -> str:
        budget = self.workspace.analysis.budget
        if budget and budget.money:
            return f"{money(amount)} a person"
        return f"{SHARE.level(amount)} of people encouraged"

    def budget(self, best: BestRule) -> str:
        gain = self.outcome.estimate(best.gain, self.pointwise, True)
        advantage = self.outcome.estimate(best.advantage, self.pointwise, True)
        return (
            f"In {self.population}, targeting this budget changes the {self.outcome_name} by "
            f"{gain} against encouraging nobody, and by {advantage} against spending it at "
            f"random. The best rule uses {self.spend(best.spend)}."
        )


def money(amount: float) -> str:
    """In whatever currency the user priced things."""
    return f"{amount:,.2f}" if abs(amount) >= 0.1 or amount == 0 else f"{amount:.3g}"


def verdict(projection: Projection) -> str:
    """Whether a target was reached, in one sentence."""
    if projection.reached:
        hedge = ", as nearly as these data can tell" * (projection.distance >= 1e-5)
        return f"Encouragement can reach this target{hedge}."
    left, today = SHARE.level(projection.distance), SHARE.level(projection.distance_today)
    return (
        f"The target is not reached: under the closest rule, {left} of people still have a "
        f"different treatment than it asks for, against {today} today."
    )
