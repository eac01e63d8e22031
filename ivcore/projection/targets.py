"""Treatment distributions that a user may ask for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ivcore.arrays import Array
from ivcore.errors import InputError, quoted
from ivcore.estimation.rules import checked
from ivcore.learners.density import Bins
from ivcore.study.study import Study


@dataclass(frozen=True)
class UptakeTarget:
    """Shares treated: one number, {stratum: p}, or {stratum: {treatment level: p}}."""

    p: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checked(self.p, "The target share", 0, 1))


@dataclass(frozen=True)
class NormalTarget:
    """A normal law for a continuous treatment. Each parameter is a number, or {stratum: number}."""

    mean: Any
    sd: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", checked(self.mean, "The target's mean"))
        object.__setattr__(self, "sd", checked(self.sd, "The target's sd", 1e-12))

    def parameters(self, study: Study) -> tuple[Array, Array]:
        numbers = study.groups.numbers
        return numbers(self.mean, "The target's mean"), numbers(self.sd, "The target's sd")


@dataclass(frozen=True)
class ShiftedTarget:
    """Today's distribution of a continuous treatment, moved by a number or {stratum: number}."""

    by: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "by", checked(self.by, "The target's shift"))


Target = UptakeTarget | NormalTarget | ShiftedTarget


def check_target(target: Target, study: Study) -> None:
    if not isinstance(target, Target):
        raise InputError(
            f"A target must be UptakeTarget, NormalTarget or ShiftedTarget, but it is {target!r}."
        )
    if isinstance(target, UptakeTarget) != bool(study.a.levels):
        use = "UptakeTarget" if study.a.levels else "NormalTarget or ShiftedTarget"
        raise InputError(
            f"{type(target).__name__} does not suit the {study.a.kind} treatment "
            f"{quoted(study.a.name)}. Use {use}."
        )


def target_masses(
    target: Target, study: Study, bins: Bins | None, today: Array, strata: Array
) -> Array:
    """g*, shaped like `today`, whose rows are in the given strata.

    A row sums to less than one by what lies beyond the treatment's observed range.
    """
    if isinstance(target, UptakeTarget):
        return np.asarray(study.groups.shares(target.p, study.a.levels, "The target")[strata])
    assert bins is not None
    masses = np.zeros(today.shape)
    if isinstance(target, NormalTarget):
        mean, sd = target.parameters(study)
        masses[:, : bins.ranges] = np.diff(ndtr((bins.edges - mean[:, None]) / sd[:, None]))[strata]
    else:
        for s, by in enumerate(study.groups.numbers(target.by, "The target's shift")):
            masses[strata == s] = today[strata == s] @ bins.mover(by)
    return masses
