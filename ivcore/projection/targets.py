"""Treatment distributions that a user may ask for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.estimation.rules import checked
from ivcore.learners.density import Bins
from ivcore.notices import Column, Notice, Phrase, argument, level_names
from ivcore.study.study import Study

TOLERATED_TAIL = 0.02
"""A smooth target always has some tail beyond a finite sample."""


@dataclass(frozen=True)
class UptakeTarget:
    """Shares treated, for a binary or categorical treatment.

    Args:
        p: one number, {stratum: p}, or {stratum: {treatment level: p}}.
    """

    p: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checked(self.p, "The target share", 0, 1))


@dataclass(frozen=True)
class NormalTarget:
    """A normal law for a continuous treatment.

    Args:
        mean, sd: each a number, or {stratum: number}.
    """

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
    """Today's distribution of a continuous treatment, moved.

    Args:
        by: in the treatment's units: a number, or {stratum: number}.
    """

    by: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "by", checked(self.by, "The target's shift"))

    def amounts(self, study: Study) -> Array:
        return study.groups.numbers(self.by, "The target's shift")


Target = UptakeTarget | NormalTarget | ShiftedTarget


def check_target(target: Target, study: Study) -> None:
    if not isinstance(target, Target):
        raise InputError(
            f"A target must be UptakeTarget, NormalTarget or ShiftedTarget, but it is {target!r}."
        )
    if isinstance(target, UptakeTarget) != bool(study.a.levels):
        use = "UptakeTarget" if study.a.levels else "NormalTarget or ShiftedTarget"
        raise InputError(
            Phrase(
                f"{type(target).__name__} does not suit the {study.a.kind} treatment ",
                Column(study.a.name),
                f". Use {use}.",
            )
        )


def target_masses(
    target: Target, study: Study, bins: Bins | None, today: Array, strata: Array
) -> Array:
    """The target's masses g*, shaped like `today`, whose rows are in the given strata.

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
        for s, by in enumerate(target.amounts(study)):
            masses[strata == s] = today[strata == s] @ bins.mover(by)
    return masses


def target_means(target: NormalTarget | ShiftedTarget, study: Study) -> Array:
    """The target's mean by stratum, counting any part beyond the treatment's observed range."""
    if isinstance(target, NormalTarget):
        return target.parameters(study)[0]
    return np.asarray(study.stratum_means(study.a.values) + target.amounts(study))


def goal_means(target: Target, study: Study) -> Array:
    """The shares, or the mean, that a target asks for, as strata by the treatment's responses."""
    if isinstance(target, UptakeTarget):
        shares = study.groups.shares(target.p, study.a.levels, "The target")
        return np.asarray(shares[:, 1:] if study.a.kind == "binary" else shares)
    return target_means(target, study)[:, None]


def reachable_part(
    study: Study, target: Array, reachable: Array, weights: Array
) -> tuple[Array, list[str]]:
    """The target on the points that some arm leads to, which is all that KL can speak of."""
    kept = target * reachable
    lost = float(np.average(1 - kept.sum(axis=1), weights=weights))
    levels, treatment = study.a.levels, Column(study.a.name)
    if lost > (1e-9 if levels else TOLERATED_TAIL) or not kept.any(axis=1).all():
        missed = np.flatnonzero((target > kept).any(axis=0))
        where = "values"
        if levels:
            where = Phrase("the level ", level_names(study.a.name, (levels[a] for a in missed)))
        raise InputError(
            Phrase(
                f"The target puts {lost:.1%} of people at ",
                where,
                " of ",
                treatment,
                ", to which no arm ever leads them, so the KL divergence is infinite for every "
                "rule. Use the least-squares loss",
                argument("loss='l2'"),
                ", which stays finite, or change the target.",
            )
        )
    warnings: list[str] = []
    if lost >= 5e-4:
        warnings.append(
            Notice(
                "target_partly_unseen",
                f"{lost:.1%} of the target lies at values of ",
                treatment,
                " that no row has. KL leaves it out.",
            )
        )
    return kept / kept.sum(axis=1, keepdims=True), warnings


def drawn_once(target: Array, seed: int) -> Array:
    """The paper's artificial sample: one treatment value for each row, as an indicator."""
    return np.asarray(np.random.default_rng(seed).multinomial(1, target).astype(float))
