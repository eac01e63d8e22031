"""Rules for whom to encourage. Each class holds all that is particular to its kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_list_like

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, number
from ivcore.estimation.positivity import check_positivity, check_today
from ivcore.estimation.propensity import Propensity, normalised
from ivcore.estimation.sharing import same_rows
from ivcore.estimation.tmle import Intervention, drawn
from ivcore.notices import Column, ForPython, Phrase, column_names
from ivcore.preparing.new_rows import NewRows
from ivcore.study.study import Study

_OWN_ROWS_ONLY = (
    "Only a rule by stratum or by covariates applies to new rows. This one is defined from how "
    "the study's own rows came to be encouraged."
)


class Wording(NamedTuple):
    """The names in a rule's description: of arms, instrument columns and each stratum's place.

    `group` puts some conditions into words, where that is not to be done in codes.
    """

    arms: Sequence[Any]
    instruments: Sequence[Any]
    places: Sequence[str]
    group: Callable[[Any], str] | None = None

    @classmethod
    def of(cls, study: Study) -> Self:
        """The wording that uses the study's codes."""
        return cls(study.z.levels, study.instruments, [f"where {s}" for s in study.groups.labels])

    def by_stratum(self, phrases: list[str], many: str) -> str:
        """One phrase if all strata share it, each with its stratum if they are few, or `many`."""
        if len(set(phrases)) == 1:
            return phrases[0]
        listing = "; ".join(map(" ".join, zip(phrases, self.places, strict=True)))
        return listing if len(phrases) <= 4 else f"{many} in each of {len(phrases)} strata"


class Rule(ABC):
    """A way of assigning the instrument, h*(z | W).

    A new kind is a subclass with `describe` and `chances` or, for a continuous instrument, with
    `describe`, `moves` and `suits`. Its standard error takes the rule as fixed in advance.
    The other methods are how the package uses those, and may change between releases.
    """

    def suits(self, study: Study) -> bool:
        """Whether the rule is for this kind of instrument.

        Args:
            study: its `instrument_kind` is "binary", "discrete" or "continuous".

        Returns:
            False to have the rule refused. By default, whether the instrument has arms.
        """
        return bool(study.z.levels)

    @abstractmethod
    def describe(self, study: Study) -> str:
        """What the rule does, in words.

        Args:
            study: one that the rule suits.

        Returns:
            A clause, such as "70.0% encouraged in every stratum".
        """

    def worded(self, study: Study, wording: Wording) -> str:
        """`describe`, in the names that a user has given."""
        return self.describe(study)

    def chances(self, study: Study, people: pd.DataFrame) -> ArrayLike:
        """h*(z | W), for an instrument with arms.

        Args:
            study: one that the rule suits.
            people: the stratum and covariate columns, of the study's rows or of new ones.

        Returns:
            People by arms, in the order of the columns of `Fit.probabilities`. With two arms,
            each person's chance of encouragement is enough.
        """
        raise InputError(f"{type(self).__name__} defines no `chances`, which arms need.")

    def moves(self, study: Study, people: pd.DataFrame) -> ArrayLike:
        """What is added to a continuous instrument.

        Args:
            study: one that the rule suits.
            people: the stratum and covariate columns of the study's rows.

        Returns:
            People by instrument columns. With one column, a number for each person is enough.
        """
        raise InputError(f"{type(self).__name__} defines no `moves`, which an amount needs.")

    def cell_weights(self, study: Study) -> Array | None:
        """A stratum rule's chances as strata by arms, with a last column for staying as today.

        Other rules give None. A stratum rule is answered from the cell summary, with no pass over
        the rows.
        """
        return None

    def probabilities(self, study: Study, h: Array) -> Array:
        """h*(z | W) for the study's rows, where today's chances are `h`. Both are rows by arms."""
        if (weights := self.cell_weights(study)) is None:
            return _checked_chances(self, study, _people(study))
        codes = study.groups.codes
        return np.asarray(check_positivity(study, weights[:, :-1])[codes] + weights[codes, -1:] * h)

    def intervention(self, study: Study, propensity: Propensity, targeting: str) -> Intervention:
        """What the TMLE needs, for an instrument with arms."""
        if (weights := self.cell_weights(study)) is None:
            chances = _never_kept(_checked_chances(self, study, _people(study)))
        else:
            chances = weights[study.groups.codes]
        return _drawn(study, propensity, chances, targeting)

    def apply(self, study: Study, people: NewRows) -> Array:
        """The chances of new people, rows by arms."""
        weights = self.cell_weights(study)
        if weights is not None and weights[:, -1].any():
            raise InputError(_OWN_ROWS_ONLY)
        needed = study.strata + study.covariates if weights is None else study.strata
        columns = people.columns(needed)
        codes = study.groups.locate(columns, len(people))
        if weights is None:
            return _checked_chances(self, study, pd.DataFrame(columns, range(len(people))))
        return np.asarray(check_positivity(study, weights[:, :-1])[codes])


@dataclass(frozen=True)
class Natural(Rule):
    """Today: the instrument as it was in fact assigned."""

    def suits(self, study: Study) -> bool:
        return True

    def describe(self, study: Study) -> str:
        return "encouragement as it is today"

    def moves(self, study: Study, people: pd.DataFrame) -> Array:
        return np.zeros(study.z.values.shape)

    def cell_weights(self, study: Study) -> Array:
        weights = np.zeros((len(study.groups), len(study.z.levels) + 1))
        weights[:, -1] = 1  # everybody is left as they are
        return weights


@dataclass(frozen=True)
class ByStratum(Rule):
    """Encourage a share of each stratum, at random within it.

    Args:
        p: one number, {stratum: p}, or for an instrument with more arms {stratum: {level: p}}.
    """

    p: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checked(self.p, "The rule's probability", 0, 1))

    def table(self, study: Study) -> Array:
        """h*(z | s), as strata by arms."""
        return study.groups.shares(self.p, study.z.levels, "The rule")

    def describe(self, study: Study) -> str:
        return self.worded(study, Wording.of(study))

    def worded(self, study: Study, wording: Wording) -> str:
        levels, table = wording.arms, np.abs(self.table(study))  # so that no share reads -0.0%
        verb = "encouraged" if len(levels) == 2 else "assigned"
        shares = [
            f"{row[1]:.1%}" if len(row) == 2 else " / ".join(map("{:.1%} {}".format, row, levels))
            for row in table
        ]
        if len(set(shares)) == 1:
            everywhere = " in every stratum" if len(shares) > 1 else ""
            return f"{shares[0]} {verb}{everywhere}"
        return wording.by_stratum([f"{shares[0]} {verb}", *shares[1:]], f"a different share {verb}")

    def cell_weights(self, study: Study) -> Array:
        return _never_kept(self.table(study))


class Reweighting(Rule):
    """Multiplies each person's chance of each arm today, so it depends on the estimated h."""

    @abstractmethod
    def multipliers(self, study: Study) -> Array:
        """What each arm's chance is multiplied by before they are made to sum to one, by row."""

    def describe(self, study: Study) -> str:
        return self.worded(study, Wording.of(study))

    def probabilities(self, study: Study, h: Array) -> Array:
        check_today(study)
        multipliers = self.multipliers(study)
        odds = h * multipliers
        if study.h is not None:  # it may give a chance to an arm that no row of the stratum has
            moved = study.stratum_means(study.h * (np.ptp(multipliers, axis=1, keepdims=True) > 0))
            check_positivity(study, moved * (study.cell_counts == 0))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def intervention(self, study: Study, propensity: Propensity, targeting: str) -> Intervention:
        chances, multipliers = self.probabilities(study, propensity.h), self.multipliers(study)
        # In h*/h the propensity cancels, so the floor on h becomes a cap on the ratio.
        uncapped = study.at_arm(multipliers) / (propensity.h * multipliers).sum(axis=1)
        cap = ratio(np.ones(1), propensity.floor.ravel()[study.cells], np.inf)
        weights = normalised(study, np.minimum(uncapped, cap))
        arms, kept = range(len(study.z.levels)), np.zeros(study.size)
        return Intervention(arms, chances, kept, weights, "cell", depends_on_propensity=True)

    def apply(self, study: Study, people: NewRows) -> Array:
        raise InputError(_OWN_ROWS_ONLY)


@dataclass(frozen=True)
class Incremental(Reweighting):
    """Multiply each person's odds of being encouraged.

    With more than two arms, it is the odds of every other arm against the first.

    Args:
        odds_ratio: one number, or {stratum: number}.
    """

    odds_ratio: Any

    def __post_init__(self) -> None:
        odds_ratio = checked(self.odds_ratio, "The odds ratio", 1e-12, 1e12)
        object.__setattr__(self, "odds_ratio", odds_ratio)

    def multipliers(self, study: Study) -> Array:
        table = np.ones((len(study.groups), len(study.z.levels)))
        table[:, 1:] = study.groups.numbers(self.odds_ratio, "The odds ratio")[:, None]
        return np.asarray(table[study.groups.codes])

    def worded(self, study: Study, wording: Wording) -> str:
        arms = "encouragement" if len(study.z.levels) == 2 else "every arm but the first"
        odds = [f"{by:g}" for by in study.groups.numbers(self.odds_ratio, "The odds ratio")]
        by = wording.by_stratum(odds, "a different number")
        return f"each person's odds of {arms} multiplied by {by}"


@dataclass(frozen=True)
class Shift(Rule):
    """Add to a continuous instrument, in its own units.

    Args:
        beta: a number for each instrument column, or {stratum: such numbers}.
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
                Phrase(
                    f"A shift needs one number for each of the {count} instrument columns (",
                    column_names(study.instruments),
                    f"), but it is {self.beta}.",
                )
            )
        return np.array(rows, float)

    def suits(self, study: Study) -> bool:
        return not study.z.levels

    def describe(self, study: Study) -> str:
        return self.worded(study, Wording.of(study))

    def worded(self, study: Study, wording: Wording) -> str:
        moved = "{} moved by {:+.4g}".format
        moves = [" and ".join(map(moved, wording.instruments, row)) for row in self.table(study)]
        return wording.by_stratum(
            moves, f"a shift of {' and '.join(map(str, wording.instruments))}"
        )

    def moves(self, study: Study, people: pd.DataFrame) -> Array:
        return np.asarray(self.table(study)[study.groups.codes])


@dataclass(frozen=True, eq=False, repr=False)
class ByCovariates(Rule):
    """A rule over all covariates, as `project` finds. `Fit.probabilities` applies it.

    Attributes:
        study: the one that it was found for.
        predict: from a matrix of covariate terms and stratum codes to rows by arms.
        held_out: for each of the study's rows, the chances under the rule learned without its fold.
        terms: how many HAL terms it has.
    """

    study: Study
    predict: Callable[[Array, Array], Array]
    held_out: Array
    terms: int

    def __repr__(self) -> str:
        return f"ByCovariates(a HAL rule with {self.terms} terms)"

    def suits(self, study: Study) -> bool:
        if study.z.levels and not self.was_found_for(study):
            raise InputError("This rule was found for another study. Project again on this one.")
        return bool(study.z.levels)

    def was_found_for(self, study: Study) -> bool:
        """Whether `study` is the rule's, or a copy of it such as another process holds."""
        if study is self.study:
            return True
        return study.outcome == self.study.outcome and same_rows(study, self.study)

    def describe(self, study: Study) -> str:
        return "a chance of encouragement that depends on each person's covariates"

    def chances(self, study: Study, people: pd.DataFrame) -> Array:
        columns, rows = dict(people.items()), len(people)
        return self.predict(study.design.apply(columns, rows), study.groups.locate(columns, rows))

    def intervention(self, study: Study, propensity: Propensity, targeting: str) -> Intervention:
        """Each row is valued under the rule that was learned without it."""
        return _drawn(study, propensity, _never_kept(self.held_out), targeting)


def check_suits(rule: Rule, study: Study) -> None:
    # Every rule that a caller gives passes here, so this is where anything else is refused.
    if not isinstance(rule, Rule):
        raise InputError(
            f"A rule must be Natural(), ByStratum(...), Incremental(...), Shift(...) or the policy "
            f"of a projection, but it is {rule!r}."
        )
    if not rule.suits(study):
        use = "ByStratum or Incremental" if study.z.levels else "Shift, or cut it into arms"
        if study.arm_amounts is not None:
            use = f"Tilt, {use}"
        raise InputError(
            Phrase(
                ForPython(type(rule).__name__, "This rule"),
                f" does not suit the {study.z.kind} instrument ",
                Column(study.z.name),
                ".",
                ForPython(f" Use {use}."),
            )
        )


def _never_kept(chances: Array) -> Array:
    """The chances with a last column of zeros, for the chance of being left as today."""
    return np.column_stack([chances, np.zeros(len(chances))])


def _drawn(study: Study, propensity: Propensity, chances: Array, targeting: str) -> Intervention:
    check_positivity(study, study.stratum_means(chances[:, :-1]))
    return drawn(study, propensity, chances, "pooled" if targeting == "pooled" else "stratum")


def _people(study: Study) -> pd.DataFrame:
    """The stratum and covariate columns, which are all that a rule may read.

    One that read the instrument or what follows it would not be identified.
    """
    columns, names = study.selection.columns, study.strata + study.covariates
    people = {name: columns[name].reset_index(drop=True) for name in names}
    return pd.DataFrame(people, range(study.size), copy=False)


def _by_person(rule: Rule, part: str, table: Array, shape: tuple[int, int]) -> Array:
    if table.shape != shape or not np.isfinite(table).all():
        raise InputError(
            f"The `{part}` of {type(rule).__name__} must be finite numbers of shape {shape}, a row "
            f"for each person, but have shape {table.shape}, with {np.isnan(table).sum()} missing."
        )
    return table


def _checked_chances(rule: Rule, study: Study, people: pd.DataFrame) -> Array:
    table, arms = np.asarray(rule.chances(study, people), float), len(study.z.levels)
    table = np.column_stack([1 - table, table]) if table.ndim == 1 and arms == 2 else table
    _by_person(rule, "chances", table, (len(people), arms))
    if (table < 0).any() or (np.abs(table.sum(axis=1) - 1) > 1e-9).any():
        raise InputError(
            f"The `chances` of {type(rule).__name__} must lie between 0 and 1, and sum to one."
        )
    return table


def checked_moves(rule: Rule, study: Study) -> Array:
    """The rule's `moves` as rows by instrument columns, or an error if they are not that."""
    table = np.asarray(rule.moves(study, _people(study)), float)
    table = table[:, None] if table.ndim == 1 else table
    return _by_person(rule, "moves", table, (study.size, len(study.instruments)))


def moves_by_stratum(rule: Rule, study: Study) -> Array:
    """Strata by instrument columns, for a rule that moves a stratum's people alike."""
    first_rows = np.unique(study.groups.codes, return_index=True)[1]
    return np.asarray(checked_moves(rule, study)[first_rows])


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
