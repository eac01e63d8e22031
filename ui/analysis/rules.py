"""Each kind of rule as it is saved. These models are the saved format: add, never change."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from ivcore.estimation.from_today import FromToday
from ivcore.estimation.groups import ByGroups, as_group
from ivcore.estimation.rules import ByStratum, Incremental, Natural, Shift
from ivcore.estimation.tilt import Tilt
from ivcore.preparing.groups import Condition
from ivcore.preparing.step import Level
from ivcore.study.study import Study
from ui.analysis.choices import Choice, Request, Scope, Share, as_distributions, by_key
from ui.analysis.old_values import is_range
from ui.analysis.searches import ByProjection, Search


class _SavedDirectly(Choice):
    """A rule whose saved form is the rule itself, so that opening it needs no search."""

    request: ClassVar[None] = None

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """The same rule under a new scope, if it means the same there."""
        return self if (old.instrument, old.arms) == (new.instrument, new.arms) else None


class _Choosable(_SavedDirectly):
    """A kind of rule that a search can choose. `chosen_by` is that search, if one did.

    The sliders make a new rule with no search, so an edited rule is an ordinary one.
    """

    chosen_by: Annotated[Search, Field(discriminator="kind")] | None = None

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """A chosen rule is carried only with its search, since it would be flattered without."""
        rule = super().rescoped(old, new)
        if rule is None or self.chosen_by is None:
            return rule
        search = self.chosen_by.rescoped(old, new)
        return None if search is None else rule.but(chosen_by=search)


class SavedNatural(_SavedDirectly):
    kind: Literal["natural"] = "natural"

    def build(self, study: Study) -> Natural:
        return Natural()


class SavedByStratum(_Choosable):
    kind: Literal["by_stratum"] = "by_stratum"
    shares: list[list[Share]]

    def build(self, study: Study) -> ByStratum:
        return ByStratum(as_distributions(study, self.shares, study.z.levels))

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        rule = super().rescoped(old, new)
        if rule is None or old.has_strata_of(new):
            return rule
        alike = all(row == self.shares[0] for row in self.shares)
        return rule.but(shares=self.shares[:1] * len(new.strata)) if alike else None


class SavedFromToday(_SavedDirectly):
    """A `FromToday`. A stratum with no shares stays as today, whatever a new fit finds that is."""

    kind: Literal["from_today"] = "from_today"
    shares: list[list[Share] | None]

    def table(self, study: Study) -> list[list[float]]:
        today = study.arm_shares.tolist()
        return [now if row is None else row for row, now in zip(self.shares, today, strict=True)]

    def build(self, study: Study) -> FromToday:
        wanted = as_distributions(study, self.table(study), study.z.levels)
        unmoved = (key for key, row in zip(wanted, self.shares, strict=True) if row is None)
        return FromToday(wanted | dict.fromkeys(unmoved))

    def afresh(self) -> SavedByStratum | None:
        """The same rule as a fresh draw, which it is if each stratum goes wholly to one arm."""
        whole = [row for row in self.shares if row is not None and set(row) == {0, 1}]
        return SavedByStratum(shares=whole) if whole == self.shares else None

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """Only a fresh draw survives new strata, where the same share would move other people."""
        if old.has_strata_of(new):
            return super().rescoped(old, new)
        carried = (afresh := self.afresh()) and afresh.rescoped(old, new)
        return self.but(shares=carried.shares) if carried else None


class SavedGroup(Choice):
    """One group of a rule. `shares` are strata by arms, or a single row for all strata."""

    where: list[Condition]
    shares: Annotated[list[list[Share]], Field(min_length=1)]


class SavedByGroups(_Choosable):
    kind: Literal["by_groups"] = "by_groups"
    groups: list[SavedGroup]
    reference: Level | None = None

    @classmethod
    def of(cls, rule: ByGroups, study: Study) -> Self:
        groups = []
        for where, shares in zip(rule.conditions, rule.table(study), strict=True):
            alike = (shares == shares[0]).all()
            groups.append(
                SavedGroup(where=where, shares=(shares[:1] if alike else shares).tolist())
            )
        return cls(groups=groups, reference=rule.reference)

    def build(self, study: Study) -> ByGroups:
        def group(saved: SavedGroup) -> dict[str, Any]:
            table = saved.shares * (len(study.groups) if len(saved.shares) == 1 else 1)
            return as_group(saved.where, as_distributions(study, table, study.z.levels))

        return ByGroups(list(map(group, self.groups)), self.reference)

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        same = old.has_strata_of(new)
        alike = all(len(group.shares) == 1 for group in self.groups)
        return super().rescoped(old, new) if same or alike else None


class SavedIncremental(_SavedDirectly):
    kind: Literal["incremental"] = "incremental"
    odds_ratio: float

    def build(self, study: Study) -> Incremental:
        return Incremental(self.odds_ratio)


class SavedShift(_SavedDirectly):
    """A `Shift`. `beta` is by instrument column, or a row of such numbers for each stratum."""

    kind: Literal["shift"] = "shift"
    beta: list[float] | list[list[float]]

    @classmethod
    def of(cls, rows: list[list[float]]) -> Self:
        return cls(beta=rows[0] if all(row == rows[0] for row in rows) else rows)

    def build(self, study: Study) -> Shift:
        rows = [
            row[0] if len(row) == 1 else tuple(row) for row in np.atleast_2d(self.beta).tolist()
        ]
        return Shift(rows[0] if np.ndim(self.beta) == 1 else by_key(study, rows))

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        return (
            super().rescoped(old, new)
            if np.ndim(self.beta) == 1 or old.has_strata_of(new)
            else None
        )


class SavedTilt(_SavedDirectly):
    """A `Tilt`. `delta` is for everybody, or a list by stratum."""

    kind: Literal["tilt"] = "tilt"
    delta: float | list[float]

    @classmethod
    def of(cls, deltas: list[float]) -> Self:
        return cls(delta=deltas[0] if len(set(deltas)) == 1 else deltas)

    def build(self, study: Study) -> Tilt:
        return Tilt(by_key(study, self.delta) if isinstance(self.delta, list) else self.delta)

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """A tilt survives other cuts, since it counts by the unit of the instrument."""
        if isinstance(self.delta, list) and not old.has_strata_of(new):
            return None
        cut = old.instrument == new.instrument and new.arms and all(map(is_range, new.arms))
        return self if cut else super().rescoped(old, new)


class SavedByCovariates(Choice):
    """A rule over covariates. It depends on the rows, so the way to find it again is saved."""

    kind: Literal["projected"] = "projected"
    request: Request

    def rescoped(self, old: Scope, new: Scope) -> None:
        """It is never carried, since its target is tied to the old scope."""


SavedRule = (
    SavedNatural
    | SavedFromToday
    | SavedByStratum
    | SavedByGroups
    | SavedIncremental
    | SavedShift
    | SavedTilt
    | SavedByCovariates
)


def simplest(saved: SavedRule) -> SavedRule:
    """The form in which two saved rules are equal if they are the same rule."""
    return (saved.kind == "from_today" and saved.afresh()) or saved


def search_of(saved: SavedRule) -> Search | None:
    """The search that chose a rule, if one did."""
    if saved.request is not None:
        return ByProjection(request=saved.request)
    return saved.chosen_by if isinstance(saved, _Choosable) else None


def ordinary(saved: SavedRule) -> SavedRule:
    """The same rule, as if it had been fixed in advance. One over covariates cannot be."""
    return saved.but(chosen_by=None) if isinstance(saved, _Choosable) else saved


class Kept(Choice):
    name: Annotated[str, Field(min_length=1)]
    rule: Annotated[SavedRule, Field(discriminator="kind")]
    scope: Scope

    def rescoped(self, new: Scope) -> Self:
        """The kept rule under the new scope if it means the same there, or else as it was."""
        rule = self.rule.rescoped(self.scope, new)
        return self if rule is None else self.but(rule=rule, scope=new)
