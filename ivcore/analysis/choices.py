"""The choices that make up an analysis. These models are the saved format: add, never change.

A table by stratum is a list in the order of `Scope.strata`, and its rows follow `Scope.arms` or
`Scope.treatment_levels`, since JSON has no keys that are numbers or tuples.
"""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from ivcore.analysis.old_values import is_range
from ivcore.estimation.from_today import FromToday
from ivcore.estimation.groups import ByGroups, as_group
from ivcore.estimation.rules import ByStratum, Incremental, Natural, Shift
from ivcore.estimation.tilt import Tilt
from ivcore.preparing.groups import Condition
from ivcore.preparing.step import Level
from ivcore.projection.targets import NormalTarget, ShiftedTarget, UptakeTarget
from ivcore.study.study import Study

Share = Annotated[float, Field(ge=0, le=1)]
Price = Annotated[float, Field(ge=0)]
Kind = Literal["binary", "discrete", "continuous"]
IfMissing = Literal["drop", "weight"]


class Choice(BaseModel):
    """A part of the saved format."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def but(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        return type(self)(**(dict(self) | changes))


class KnownChances(Choice):
    """One stratum's chance of each arm, by design."""

    stratum: list[Level]
    chances: list[tuple[Level, Share]]


class Roles(Choice):
    """The arguments of `Study`, and the columns that can take the place of its `outcome`.

    Those are the `outcomes`, which may list `outcome` too to keep its place among them, and the
    `placebos`. `if_missing` holds the `missing_outcome` of each.
    """

    instrument: list[str] = []
    treatment: str | None = None
    outcome: str | None = None
    covariates: list[str] = []
    strata: list[str] = []
    weights: str | None = None
    cluster: str | None = None
    instrument_kind: Kind | None = None
    treatment_kind: Kind | None = None
    positive: dict[str, Level | list[Level]] = {}
    breaks: dict[str, int | list[float] | Literal["auto"] | None] = {}
    known_h: float | str | list[KnownChances] | None = None
    categorical: list[str] = []
    missing_codes: dict[str, list[Level]] = {}
    keep: dict[str, list[Level] | dict[Literal["min", "max"], float]] = {}
    missing_covariates: Literal["impute", "drop"] = "impute"
    missing_outcome: IfMissing = "drop"
    blocks: list[str] = []
    lottery: bool = False
    counts: str | None = None
    continuous: list[str] = []
    set_aside: list[list[Level]] = []
    outcomes: list[str] = []
    placebos: list[str] = []
    if_missing: dict[str, Literal["weight"]] = {}

    @classmethod
    def of(cls, instrument: str | list[str], **others: Any) -> Self:
        return cls(instrument=[instrument] if isinstance(instrument, str) else instrument, **others)

    def columns(self) -> list[str]:
        """Every column that is named."""
        named: list[Any] = [*self.instrument, self.treatment, self.outcome, *self.covariates]
        named += [*self.strata, *self.blocks, self.counts]
        named += [self.weights, self.cluster, self.known_h, *self.keep, *self.missing_codes]
        named += self.further
        return list(dict.fromkeys(name for name in named if isinstance(name, str)))

    @property
    def every_outcome(self) -> list[str]:
        """In the order that they are shown, with the placebos last."""
        first = [] if self.outcome is None or self.outcome in self.outcomes else [self.outcome]
        return list(dict.fromkeys([*first, *self.outcomes, *self.placebos]))

    @property
    def further(self) -> list[str]:
        """The outcomes and placebos other than `outcome`."""
        return [name for name in self.every_outcome if name != self.outcome]

    def turned_to(self, column: str | None) -> Self:
        """With this as the `outcome`. Each of the others keeps its way with missing values."""
        ways = self.if_missing | ({self.outcome: self.missing_outcome} if self.outcome else {})
        others = [name for name in self.every_outcome if name != column]
        real = [n for n in self.every_outcome if n not in self.placebos or n in self.outcomes]
        return self.but(
            outcome=column,
            outcomes=real if others else [],
            missing_outcome=ways.get(column or "", "drop" if column else self.missing_outcome),
            if_missing={name: "weight" for name in others if ways.get(name) == "weight"},
        )

    def alone(self) -> Self:
        """With no further outcome or placebo."""
        unused = set(self.further) - {*self.instrument, self.treatment}
        baseline = self.covariates + self.strata
        return self.but(
            outcomes=[],
            placebos=[],
            if_missing={},
            positive={name: chosen for name, chosen in self.positive.items() if name not in unused},
            continuous=[name for name in self.continuous if name not in unused or name in baseline],
        )

    def with_cut(self, cuts: list[float] | Literal["auto"] | None) -> Self:
        """With the instrument cut there. None says that it is to stay whole."""
        return self.but(breaks=self.breaks | {self.instrument[0]: cuts})

    def swapped(self, old: str, new: str | None, alike: bool = False) -> Self:
        """With `new`, or nothing, in the roles of `old`.

        What was said of its values goes too, unless the two columns' values are `alike`.
        """

        def replaced(names: list[str], heir: str | None) -> list[str]:
            return list(dict.fromkeys(filter(None, (heir if n == old else n for n in names))))

        twin = new if alike else None
        changes: dict[str, Any] = {}
        for role, value in self:
            if role in ("instrument", "covariates", "strata", "blocks", "outcomes", "placebos"):
                changes[role] = replaced(value, new)
            elif role in ("categorical", "continuous"):
                changes[role] = replaced(value, twin)
            elif isinstance(value, dict):
                changes[role] = {name: entry for name, entry in value.items() if name != old}
                changes[role] |= {twin: value[old]} if twin and old in value else {}
            elif role in ("treatment", "outcome", "weights", "cluster", "counts", "known_h"):
                changes[role] = new if value == old else value
        return self.but(**changes)

    def arguments(self) -> dict[str, Any]:
        """Those of the study of `outcome` that differ from the defaults."""
        given = self.alone().model_dump(exclude_defaults=True)
        instrument = self.instrument[0] if len(self.instrument) == 1 else self.instrument
        if isinstance(self.known_h, list):
            given["known_h"] = {
                row.stratum[0] if len(row.stratum) == 1 else tuple(row.stratum): dict(row.chances)
                for row in self.known_h
            }
        if self.set_aside:
            given["set_aside"] = [key[0] if len(key) == 1 else tuple(key) for key in self.set_aside]
        given.pop("instrument", None)
        return {"instrument": instrument, "treatment": self.treatment} | given


class Fitting(Choice):
    """The arguments of `fit`."""

    learner: Literal["hal", "glm", "boosting", "saturated", "ensemble"] = "hal"
    folds: int = 5
    seed: int = 0
    repeats: int = 1
    fluctuation: Literal["logistic", "linear"] = "logistic"
    score: Literal["auto", "network", "gaussian"] = "auto"


class Scope(Choice):
    """What the rows and columns of a rule or target stand for."""

    instrument: list[str]
    arms: list[Level]
    treatment: str
    treatment_levels: list[Level]
    stratum_columns: list[str]
    strata: list[list[Level]]

    @classmethod
    def of(cls, study: Study) -> Self:
        return cls(
            instrument=study.instruments,
            arms=list(study.z.levels),
            treatment=study.treatment,
            treatment_levels=list(study.a.levels),
            stratum_columns=study.strata,
            strata=[list(key) if len(study.strata) > 1 else [key] for key in study.groups.keys],
        )

    def has_strata_of(self, other: "Scope") -> bool:
        return (self.stratum_columns, self.strata) == (other.stratum_columns, other.strata)


def by_key(study: Study, values: list[Any]) -> Any:
    """A list by stratum as the package takes it: a mapping, or one number if all are alike."""
    mapping = dict(zip(study.groups.keys, values, strict=True))
    alike = not isinstance(values[0], dict) and len(set(values)) == 1
    return values[0] if alike else mapping


def _shares(study: Study, table: list[list[float]], levels: tuple[Any, ...]) -> dict[Any, Any]:
    if np.shape(table) != (len(study.groups), len(levels)) or not np.allclose(np.sum(table, 1), 1):
        raise ValueError("the shares do not make a distribution for each stratum")
    return study.groups.as_mapping(np.array(table), levels)


class SavedUptakeTarget(Choice):
    kind: Literal["uptake"] = "uptake"
    shares: list[list[Share]]

    def build(self, study: Study) -> UptakeTarget:
        return UptakeTarget(_shares(study, self.shares, study.a.levels))


class SavedNormalTarget(Choice):
    kind: Literal["normal"] = "normal"
    mean: list[float]
    sd: list[float]

    def build(self, study: Study) -> NormalTarget:
        return NormalTarget(by_key(study, self.mean), by_key(study, self.sd))


class SavedShiftedTarget(Choice):
    kind: Literal["shifted"] = "shifted"
    by: list[float]

    def build(self, study: Study) -> ShiftedTarget:
        return ShiftedTarget(by_key(study, self.by))


SavedTarget = SavedUptakeTarget | SavedNormalTarget | SavedShiftedTarget


class Request(Choice):
    """The arguments of `project`."""

    target: Annotated[SavedTarget, Field(discriminator="kind")]
    loss: Literal["l2", "kl"] = "l2"
    over: Literal["strata", "covariates", "shift"] = "strata"
    weighted: bool = True
    draw: bool = False

    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"target"})


class _SavedDirectly(Choice):
    """A rule whose saved form is the rule itself, so that opening it needs no search."""

    request: ClassVar[None] = None

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """The same rule under a new scope, if it means the same there."""
        return self if (old.instrument, old.arms) == (new.instrument, new.arms) else None


class SavedNatural(_SavedDirectly):
    kind: Literal["natural"] = "natural"

    def build(self, study: Study) -> Natural:
        return Natural()


class SavedByStratum(_SavedDirectly):
    kind: Literal["by_stratum"] = "by_stratum"
    shares: list[list[Share]]

    def build(self, study: Study) -> ByStratum:
        return ByStratum(_shares(study, self.shares, study.z.levels))

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        if old.has_strata_of(new):
            return super().rescoped(old, new)
        alike = super().rescoped(old, new) and all(row == self.shares[0] for row in self.shares)
        return self.but(shares=self.shares[:1] * len(new.strata)) if alike else None


class SavedFromToday(_SavedDirectly):
    """A stratum with no shares stays as it is today, whatever a new fit finds that to be."""

    kind: Literal["from_today"] = "from_today"
    shares: list[list[Share] | None]

    def table(self, study: Study) -> list[list[float]]:
        today = study.arm_shares.tolist()
        return [now if row is None else row for row, now in zip(self.shares, today, strict=True)]

    def build(self, study: Study) -> FromToday:
        wanted = _shares(study, self.table(study), study.z.levels)
        unmoved = (key for key, row in zip(wanted, self.shares, strict=True) if row is None)
        return FromToday(wanted | dict.fromkeys(unmoved))

    def afresh(self) -> SavedByStratum | None:
        """The same rule as a fresh draw, which it is if each stratum goes wholly to one arm."""
        whole = [row for row in self.shares if row is not None and set(row) == {0, 1}]
        return SavedByStratum(shares=whole) if whole == self.shares else None

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """In other strata, reaching the same share would change other people's arms."""
        if old.has_strata_of(new):
            return super().rescoped(old, new)
        carried = (afresh := self.afresh()) and afresh.rescoped(old, new)
        return self.but(shares=carried.shares) if carried else None


class SavedGroup(Choice):
    """`shares` are strata by arms, or a single row for all strata."""

    where: list[Condition]
    shares: Annotated[list[list[Share]], Field(min_length=1)]


class SavedByGroups(_SavedDirectly):
    kind: Literal["by_groups"] = "by_groups"
    groups: list[SavedGroup]
    reference: Level | None = None

    @classmethod
    def of(cls, rule: ByGroups, study: Study) -> Self:
        groups = [
            SavedGroup(where=where, shares=(own[:1] if (own == own[0]).all() else own).tolist())
            for where, own in zip(rule.conditions, rule.table(study), strict=True)
        ]
        return cls(groups=groups, reference=rule.reference)

    def build(self, study: Study) -> ByGroups:
        def group(saved: SavedGroup) -> dict[str, Any]:
            table = saved.shares * (len(study.groups) if len(saved.shares) == 1 else 1)
            return as_group(saved.where, _shares(study, table, study.z.levels))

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
    """`beta` is by instrument column, or a row of such numbers for each stratum."""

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
    """`delta` is for everybody, or a list by stratum."""

    kind: Literal["tilt"] = "tilt"
    delta: float | list[float]

    @classmethod
    def of(cls, deltas: list[float]) -> Self:
        return cls(delta=deltas[0] if len(set(deltas)) == 1 else deltas)

    def build(self, study: Study) -> Tilt:
        return Tilt(by_key(study, self.delta) if isinstance(self.delta, list) else self.delta)

    def rescoped(self, old: Scope, new: Scope) -> Self | None:
        """It counts by the unit of the instrument, so it means the same under other cuts."""
        if isinstance(self.delta, list) and not old.has_strata_of(new):
            return None
        cut = old.instrument == new.instrument and new.arms and all(map(is_range, new.arms))
        return self if cut else super().rescoped(old, new)


class SavedByCovariates(Choice):
    """A rule over covariates. It depends on the rows, so the way to find it again is saved."""

    kind: Literal["projected"] = "projected"
    request: Request

    def rescoped(self, old: Scope, new: Scope) -> None:
        """Its target is tied to the old scope."""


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


class Kept(Choice):
    name: Annotated[str, Field(min_length=1)]
    rule: Annotated[SavedRule, Field(discriminator="kind")]
    scope: Scope

    def rescoped(self, new: Scope) -> Self:
        """As it was, unless its rule means the same under the new scope."""
        rule = self.rule.rescoped(self.scope, new)
        return self if rule is None else self.but(rule=rule, scope=new)
