"""The choices that make up an analysis. These models are the saved format: add, never change.

A table by stratum is a list in the order of `Scope.strata`, and its rows follow `Scope.arms` or
`Scope.treatment_levels`, since JSON has no keys that are numbers or tuples.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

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
        """The outcomes in the order that they are shown, and then the placebos."""
        first = [] if self.outcome is None or self.outcome in self.outcomes else [self.outcome]
        return list(dict.fromkeys([*first, *self.outcomes, *self.placebos]))

    @property
    def further(self) -> list[str]:
        """The outcomes and placebos other than `outcome`."""
        return [name for name in self.every_outcome if name != self.outcome]

    def turned_to(self, column: str | None) -> Self:
        """These roles with `column` as the outcome. Each keeps its way with missing values."""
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
        """These roles with no further outcome or placebo."""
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
        """These roles with the instrument cut at `cuts`. None says that it is to stay whole."""
        return self.but(breaks=self.breaks | {self.instrument[0]: cuts})

    def swapped(self, old: str, new: str | None, alike: bool = False) -> Self:
        """These roles with the column `new`, or none, in place of `old`.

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
        """The arguments of `Study` for `outcome`, as far as they differ from the defaults."""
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


def as_distributions(
    study: Study, table: list[list[float]], levels: tuple[Any, ...]
) -> dict[Any, Any]:
    if np.shape(table) != (len(study.groups), len(levels)) or not np.allclose(np.sum(table, 1), 1):
        raise ValueError("the shares do not make a distribution for each stratum")
    return study.groups.as_mapping(np.array(table), levels)


class SavedUptakeTarget(Choice):
    kind: Literal["uptake"] = "uptake"
    shares: list[list[Share]]

    def build(self, study: Study) -> UptakeTarget:
        return UptakeTarget(as_distributions(study, self.shares, study.a.levels))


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
