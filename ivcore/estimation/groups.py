"""A rule that gives a chance to each of a few groups, such as the leaves of a tree."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ivcore.arrays import Array
from ivcore.errors import InputError, listed, quoted
from ivcore.estimation.positivity import check_positivity
from ivcore.estimation.rules import Rule, Wording, checked
from ivcore.notices import Phrase, column_names
from ivcore.preparing.groups import Condition, first_group, merged, named_columns
from ivcore.preparing.new_rows import NewRows
from ivcore.study.columns import coded, refusal
from ivcore.study.study import Study


def in_words(study: Study, conditions: Sequence[Condition]) -> str:
    """A group's conditions in words, with the study's codes for names."""
    columns = study.selection.columns
    return " and ".join(c.describe(columns[c.column]) for c in merged(conditions)) or "everyone"


def as_group(conditions: Sequence[Condition], by_stratum: Mapping[Any, Any]) -> dict[str, Any]:
    """An entry for `ByGroups`, which names the strata only if their shares differ."""
    first, *others = by_stratum.values()
    shares = {"p": first} if all(p == first for p in others) else {"by_stratum": by_stratum}
    return {"where": [c.model_dump(exclude_defaults=True) for c in conditions], **shares}


def offers_in_words(who: list[str], chances: Array, arms: Sequence[Any], reference: int) -> str:
    """Such as "offer first to those with ..., then to ...". `chances` are groups by arms."""
    clauses = []
    for group, row in zip(who, chances, strict=True):
        offers: list[str] = []
        for z in np.flatnonzero(row >= 5e-4).tolist():
            if z == reference:
                continue
            arm = f"{arms[z]} " if len(arms) > 2 else ""
            share = "" if row[z] > 1 - 5e-4 else f"a random {row[z]:.1%} of "
            offers.append(f"{arm}to {share}{'them' if offers else group}")
        if offers:
            clauses.append(" and ".join(offers))
    if not clauses:
        return "offer to nobody"
    if len(clauses) == 1:
        return f"offer {clauses[0]}"
    start = "offer first" if len(arms) == 2 else "first offer"
    return f"{start} {', then '.join(clauses)}"


@dataclass(frozen=True)
class ByGroups(Rule):
    """Encourage a share of each group, at random within it. `find_rule` returns such a rule.

    Args:
        groups: a list of {"where": conditions, "p": share}. A person is in the first group all of
            whose conditions she meets. A condition names a `column` among the covariates or strata,
            with the values that it is `among`, or the ends of a range, `at_least` and `under`;
            with `"missing": True` it also takes those who lack a value. With more arms, the share
            is {level: p}. In place of "p", "by_stratum" holds what `ByStratum` takes.
        reference: the arm that means "not encouraged", for the description, if not the first.
    """

    groups: Any
    reference: Any = None

    def __post_init__(self) -> None:
        forms = ({"where", "p"}, {"where", "by_stratum"})
        groups = self.groups if isinstance(self.groups, list | tuple) else []
        if not groups or not all(isinstance(g, Mapping) and set(g) in forms for g in groups):
            raise InputError(
                'The groups must be a list, each such as {"where": [{"column": "age", "under": '
                '30}], "p": 0.5}.'
            )
        object.__setattr__(self, "groups", deepcopy(list(groups)))
        for group in groups:
            checked(group.get("p", group.get("by_stratum")), "A group's probability", 0, 1)
        try:
            _ = self.conditions
        except (ValidationError, TypeError) as error:
            raise InputError(
                "Each group's `where` must be a list of conditions: a `column`, with any of "
                "`among`, `at_least`, `under` and `missing`."
            ) from error

    @cached_property
    def conditions(self) -> list[list[Condition]]:
        return [[Condition.model_validate(c) for c in group["where"]] for group in self.groups]

    @property
    def columns(self) -> list[Any]:
        return named_columns(self.conditions)

    def suits(self, study: Study) -> bool:
        if absent := [c for c in self.columns if c not in study.covariates + study.strata]:
            raise InputError(
                Phrase(
                    "The rule uses ",
                    column_names(absent),
                    ", which this study does not have among its covariates or strata. Add it to "
                    "them.",
                )
            )
        return bool(study.z.levels)

    def table(self, study: Study) -> Array:
        """The rule's chances, as groups by strata by arms."""
        given = [
            g.get("by_stratum", dict.fromkeys(study.groups.keys, g.get("p"))) for g in self.groups
        ]
        return np.array([study.groups.shares(p, study.z.levels, "The rule") for p in given])

    def members(self, study: Study) -> Array:
        """The group of each of the study's rows."""
        codes = first_group(self.conditions, study.selection.columns, study.size)
        if (codes < 0).any():
            raise InputError(
                f"{study.copies[codes < 0].sum():,.0f} of the study's rows are in none of the "
                "rule's groups. Add a last group with no conditions."
            )
        return codes

    def means(self, study: Study) -> Array:
        """Each group's mean chance of each arm."""
        table = self.table(study)
        cells = self.members(study) * len(study.groups) + study.groups.codes
        mass = np.bincount(cells, study.w, table[..., 0].size) / study.size
        mass = mass.reshape(table.shape[:2])
        within = (mass + 1e-300) / (mass + 1e-300).sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("gs,gsz->gz", within, table))

    def describe(self, study: Study) -> str:
        return self.worded(study, Wording.of(study))

    def worded(self, study: Study, wording: Wording) -> str:
        name = wording.group or partial(in_words, study)
        who = [f"those with {name(c)}" if c else "the rest" for c in self.conditions]
        levels = study.z.levels
        reference = levels.index(self.reference) if self.reference in levels else 0
        return offers_in_words(who, self.means(study), wording.arms, reference)

    def chances(self, study: Study, people: pd.DataFrame) -> Array:
        return np.asarray(self.table(study)[self.members(study), study.groups.codes])

    def apply(self, study: Study, people: NewRows) -> Array:
        table, groups = self.table(study), groups_of(self.conditions, people)
        check_positivity(study, study.stratum_means(table[self.members(study), study.groups.codes]))
        if (table == table[:, :1]).all():
            return np.asarray(table[groups, 0])
        strata = study.groups.locate(people.columns(study.strata), len(people))
        return np.asarray(table[groups, strata])


def groups_of(groups: Sequence[Sequence[Condition]], people: NewRows) -> Array:
    """The group of each new row. Only a row that is in none is refused, for the value at fault."""
    columns = people.columns(named_columns(groups))
    codes = first_group(groups, columns, len(people))
    for name, column in columns.items():
        about = [c for group in groups for c in group if c.column == name]
        stray = (codes < 0) & ~np.any([c.holds(column) for c in about], axis=0)
        people.refuse(stray & column.isna().to_numpy(), f"{quoted(name)} is missing.")
        if stray.any():
            strays = column.where(stray)
            unknown = list(coded(strays)[1])
            message = (
                f"Column {quoted(name)} has the value {listed(unknown)} in the new rows, for which "
                "the rule has no group. Recode it or leave those rows out."
            )
            raise refusal(message, strays, unknown, "for which the rule has no group")
    people.refuse(codes < 0, "It is in none of the rule's groups.")
    return codes
