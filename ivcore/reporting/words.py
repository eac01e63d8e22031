"""A study's own vocabulary, and its results as plain sentences. Nothing here is escaped."""

from dataclasses import dataclass
from typing import Self

from ivcore.analysis.workspace import TODAY, Workspace
from ivcore.estimation.estimate import multiplier
from ivcore.estimation.rules import ByCovariates, ByStratum, Incremental, Natural, Rule, Shift
from ivcore.policy.budget import BestRule
from ivcore.projection.result import Projection
from ivcore.reporting.units import SHARE, Units
from ivcore.study.columns import Variable


def _named(variable: Variable, label: str | None) -> str:
    own = f" ({label})" if label else ""
    if variable.kind == "continuous":
        return f"mean {variable.name}{own}"
    level = f" = {variable.levels[1]}" if variable.kind == "binary" else ""
    return f"share with {variable.name}{level}{own}"


@dataclass(frozen=True)
class Words:
    """`reach` is the multiplier for overall outcomes and differences, `pointwise` for all else."""

    workspace: Workspace
    outcome: Units
    uptake: Units
    reach: float
    pointwise: float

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

        pointwise = multiplier(workspace.analysis.level)
        return cls(workspace, *workspace.remembered("units", units), workspace.reach, pointwise)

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
        if study.weights is None:
            return f"a population like {people}"
        return f"the population that {people} stand for, weighted by {study.weights}"

    def glossary(self) -> list[tuple[str, str]]:
        """Each role with its columns."""
        study, labels = self.workspace.study, self.workspace.source.labels

        def columns(names: list[str], level: object = None) -> str:
            own = [n + f" = {level}" * (level is not None) for n in names]
            said = [f" ({labels[n]})" if n in labels else "" for n in names]
            return ", ".join(map(str.__add__, own, said))

        def one(variable: Variable) -> object:
            return variable.levels[1] if variable.kind == "binary" else None

        roles = {
            "Encouragement": columns(study.instruments, one(study.z)),
            "Treatment": columns([study.treatment], one(study.a)),
            "Outcome": columns([study.outcome], one(study.y)) if study.y else "",
            "Strata": columns(study.strata),
        }
        return [(role, text) for role, text in roles.items() if text]

    def rule(self, rule: Rule) -> str:
        """What a rule does, as a clause."""
        study = self.workspace.study
        if isinstance(rule, Natural):
            return "encouragement as it is today"
        if isinstance(rule, Incremental):
            arms = "encouragement" if len(study.z.levels) == 2 else "every arm but the first"
            return f"each person's odds of {arms} multiplied by {rule.odds_ratio:g}"
        if isinstance(rule, Shift):
            moves = zip(study.instruments, rule.table(study)[0], strict=True)
            return " and ".join(f"{name} moved by {by:+.4g}" for name, by in moves)
        if isinstance(rule, ByCovariates):
            return "a chance of encouragement that depends on each person's covariates"
        return self._shares(rule)

    def _shares(self, rule: ByStratum) -> str:
        study = self.workspace.study
        table = rule.table(study)
        rows = [
            SHARE.level(row[1])
            if len(row) == 2
            else " / ".join(
                f"{SHARE.level(p)} {z}" for p, z in zip(row, study.z.levels, strict=True)
            )
            for row in table
        ]
        verb = "encouraged" if table.shape[1] == 2 else "assigned"
        if len(set(rows)) == 1:
            return f"{rows[0]} {verb}" + " in every stratum" * (len(rows) > 1)
        if len(rows) > 4:
            return f"a share {verb} in each of {len(rows)} strata"
        rows[0] += f" {verb}"
        pairs = zip(rows, study.groups.labels, strict=True)
        return "; ".join(f"{row} where {label}" for row, label in pairs)

    def result(self, rule: Rule, targeting: str = "cells") -> str:
        """One sentence on a rule's outcome or, where the study has none, its uptake."""
        fit, study, today = self.workspace.fit, self.workspace.study, isinstance(rule, Natural)
        start = f"In {self.population}, " + ("today " if today else "under this rule ")
        verb = "is" if today else "would be"
        if study.y is None:
            level = study.a.levels[-1] if study.a.kind == "discrete" else None
            name = self.uptake_name if level is None else f"share with {study.a.name} = {level}"
            found = self.uptake.estimate(fit.uptake(rule, level), self.pointwise)
            return f"{start}the {name} {verb} {found}."
        value, units = fit.tmle(rule, targeting), self.outcome
        said = (
            f"{start}the {self.outcome_name} {verb} {units.level(value.value)} "
            f"({self.interval} {units.interval(value.value, self.reach * value.se)})."
        )
        if today:
            return said
        change = fit.contrast(rule, Natural(), targeting)
        clear = abs(change.value) > self.reach * change.se
        return f"{said} The change from today is {units.estimate(change, self.reach, True)}" + (
            "." if clear else ", which could be chance."
        )

    def not_today(self) -> str:
        """Why sliders at today's shares do not give today's outcome, where they clearly do not."""
        fit, study = self.workspace.fit, self.workspace.study
        if study.y is None or not study.z.levels or not fit._arms.available.all():
            return ""
        same = ByStratum(study.groups.as_mapping(fit._arms.natural, study.z.levels))
        gap = fit.contrast(same, Natural())
        if abs(gap.value) <= self.pointwise * gap.se or not self.outcome.bare(gap.value).strip(
            "0."
        ):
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
        clear = abs(gap.value) > self.reach * gap.se
        return (
            f"In {self.population}, “{best}” gives the {'highest' if sign > 0 else 'lowest'} "
            f"{self.outcome_name}: {self.outcome.estimate(gap, self.reach, True)} against "
            f"{'today' if against == TODAY else f'“{against}”'}"
            + ("." if clear else ", which could be chance.")
        )

    def spend(self, amount: float) -> str:
        budget = self.workspace.analysis.budget
        if budget and budget.money:
            return f"{money(amount)} a person"
        return f"{SHARE.level(amount)} of people encouraged"

    def budget(self, best: BestRule) -> str:
        gain, advantage = (
            self.outcome.estimate(own, self.pointwise, True) for own in (best.gain, best.advantage)
        )
        return (
            f"In {self.population}, targeting this budget changes the {self.outcome_name} by "
            f"{gain} against encouraging nobody, and by {advantage} against spending it at "
            f"random. The best rule uses {self.spend(best.spend)}."
        )


def money(amount: float) -> str:
    """In whatever currency the user priced things."""
    return f"{amount:,.2f}" if abs(amount) >= 0.1 or amount == 0 else f"{amount:.3g}"


def verdict(found: Projection) -> str:
    """Whether a target was reached, in one sentence."""
    if found.reached:
        exact = found.distance < 1e-5
        return "Encouragement can reach this target" + (
            "." if exact else ", as nearly as these data can tell."
        )
    return (
        "The target is not reached: under the closest rule, "
        f"{SHARE.level(found.distance)} of people still have a different treatment than it asks "
        f"for, against {SHARE.level(found.distance_today)} today."
    )
