"""Rules for whom to encourage."""

from collections.abc import Callable, Iterator, Mapping, Set
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from ivcore.arrays import Array
from ivcore.errors import InputError, number
from ivcore.study.study import Study


def checked(given: Any, what: str, low: float = -np.inf, high: float = np.inf) -> Any:
    """A private copy of a number, or of nested mappings of numbers, each within bounds."""
    given = given.to_dict() if isinstance(given, pd.Series) else deepcopy(given)
    for place, value in _leaves(given, what):
        number(value, place, low, high)
    return given


def _leaves(given: Any, place: str) -> Iterator[tuple[str, Any]]:
    if isinstance(given, Mapping):
        for key, value in given.items():
            yield from _leaves(value, f"{place} at {key!r}")
    else:
        yield place, given


@dataclass(frozen=True)
class Natural:
    """Today: the instrument as it was in fact assigned."""


@dataclass(frozen=True)
class ByStratum:
    """Encourage a share of each stratum, at random within it.

    `p` is one number, {stratum: p}, or for an instrument with more arms {stratum: {level: p}}.
    """

    p: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checked(self.p, "The rule's probability", 0, 1))

    def table(self, study: Study) -> Array:
        """h*(z | s), as strata by arms."""
        return study.groups.shares(self.p, study.z.levels, "The rule")


@dataclass(frozen=True)
class Incremental:
    """Multiply each person's odds of being encouraged: by one number, or {stratum: number}.

    With more than two arms, it is the odds of every other arm against the first.
    """

    odds_ratio: Any

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "odds_ratio", checked(self.odds_ratio, "The odds ratio", 1e-12, 1e12)
        )

    def multipliers(self, study: Study) -> Array:
        """What each arm's chance is multiplied by before they are made to sum to one, by row."""
        table = np.ones((len(study.groups), len(study.z.levels)))
        table[:, 1:] = study.groups.numbers(self.odds_ratio, "The odds ratio")[:, None]
        return np.asarray(table[study.groups.codes])


@dataclass(frozen=True)
class Shift:
    """Add `beta` to a continuous instrument, in its own units.

    `beta` is a number for each instrument column, or {stratum: such numbers}.
    """

    beta: Any

    def __post_init__(self) -> None:
        def cleaned(entry: Any) -> Any:
            if isinstance(entry, Mapping | Set) or (is_list_like(entry) and not len(entry)):
                raise InputError(
                    "A shift must be a number, or a list with one for each instrument column in "
                    f"order, but it is {entry!r}."
                )
            if is_list_like(entry):
                return tuple(number(value, "Each number of a shift") for value in entry)
            return number(entry, "A shift")

        beta = self.beta.to_dict() if isinstance(self.beta, pd.Series) else self.beta
        by_stratum = isinstance(beta, Mapping)
        beta = {key: cleaned(entry) for key, entry in beta.items()} if by_stratum else cleaned(beta)
        object.__setattr__(self, "beta", beta)

    def table(self, study: Study) -> Array:
        """Strata by instrument columns."""
        count = len(study.instruments)
        rows = [np.atleast_1d(entry) for entry in study.groups.spread(self.beta, "The shift")]
        rows = [np.zeros(count) if not row.any() else row for row in rows]
        if any(len(row) != count for row in rows):
            raise InputError(
                f"A shift needs one number for each of the {count} instrument columns "
                f"({study.z.name}), but it is {self.beta}."
            )
        return np.array(rows, float)


@dataclass(frozen=True, eq=False, repr=False)
class ByCovariates:
    """A rule over all covariates, as `project` finds. `Fit.probabilities` applies it."""

    study: Study
    chances: Callable[[Array, Array], Array]
    """From a covariate matrix and stratum codes to rows by arms."""
    held_out: Array
    """For each of the study's rows, the chances under the rule learned without its fold."""
    terms: int

    def __repr__(self) -> str:
        return f"ByCovariates(a HAL rule with {self.terms} terms)"


Rule = Natural | ByStratum | Incremental | Shift | ByCovariates


def check_suits(rule: Rule, study: Study) -> None:
    if not isinstance(rule, Rule):
        raise InputError(
            f"A rule must be Natural(), ByStratum(...), Incremental(...), Shift(...) or the policy "
            f"of a projection, but it is {rule!r}."
        )
    if not isinstance(rule, Natural) and isinstance(rule, Shift) == bool(study.z.levels):
        use = "ByStratum or Incremental" if study.z.levels else "Shift, or cut it into arms"
        raise InputError(
            f"{type(rule).__name__} does not suit the {study.z.kind} instrument "
            f"'{study.z.name}'. Use {use}."
        )
    if isinstance(rule, ByCovariates) and rule.study is not study:
        raise InputError("This rule was found for another study. Project again on this one.")
