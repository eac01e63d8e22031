"""The arguments that give columns their roles, checked before any row is read."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, listed, one_of, quoted
from ivcore.notices import ForPython, Phrase, column_names
from ivcore.precision import typed_values

# How to speak of an argument to somebody who does not write Python.
_IN_WORDS = {
    "positive": "The choice of what counts as a yes",
    "breaks": "The choice of cuts",
    "categorical": "The list of labels",
    "continuous": "The list of amounts",
    "missing_codes": "The list of missing codes",
    "keep": "The row filter",
    "lottery": "Whether it was a lottery",
    "set_aside": "What is set aside",
}


def _as_subject(option: str) -> Phrase:
    """One of `Study`'s arguments, to open a sentence."""
    return Phrase(ForPython(f"`{option}`", _IN_WORDS.get(option, f"The {option}")))


def names_of(given: Any) -> list[Any]:
    """One name, several or None, as a list without repeats."""
    if given is None:
        return []
    if not pd.api.types.is_list_like(given):
        return [given]
    # A set's order changes from run to run, and the numbers would change with it.
    names = sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)
    if nested := [name for name in names if pd.api.types.is_list_like(name)]:
        raise InputError(f"{listed(nested)} is a list inside a list. Give one flat list.")
    return list(dict.fromkeys(names))


def by_column(given: Any, option: str) -> dict[Any, Any]:
    """A copy of an argument that maps columns to values. None gives an empty one."""
    if not isinstance(given, Mapping | None):
        raise InputError(
            Phrase(
                _as_subject(option),
                " must name its column",
                ForPython(", as in {'column': ...}"),
                f", but it is {quoted(given)}.",
            )
        )
    return deepcopy(dict(given or {}))


class Roles:
    """Which column plays which role. `Study` describes the arguments."""

    def __init__(
        self,
        *,
        instrument: Any,
        treatment: Any,
        outcome: Any,
        covariates: Sequence[Any] | None,
        strata: Sequence[Any] | None,
        weights: Any,
        cluster: Any,
        instrument_kind: str | None,
        treatment_kind: str | None,
        positive: Mapping[Any, Any] | None,
        breaks: Mapping[Any, Any] | None,
        known_h: Any,
        categorical: Sequence[Any] | None,
        missing_codes: Mapping[Any, Sequence[Any]] | None,
        keep: Mapping[Any, Any] | None,
        missing_covariates: str,
        missing_outcome: str,
        blocks: Any,
        lottery: bool,
        counts: Any,
        continuous: Sequence[Any] | None,
        set_aside: Sequence[Any] | None,
    ) -> None:
        self.instruments = names_of(instrument)
        self.instrument = self.instruments[0] if len(self.instruments) == 1 else self.instruments
        self.treatment, self.outcome = treatment, outcome
        self.covariates, self.strata = names_of(covariates), names_of(strata)
        self.weights, self.cluster = weights, cluster
        self.instrument_kind, self.treatment_kind = instrument_kind, treatment_kind
        self.kinds_given = instrument_kind is not None, treatment_kind is not None
        self.positive = by_column(positive, "positive")
        self.breaks = {k: typed_values(cuts) for k, cuts in by_column(breaks, "breaks").items()}
        self.known_h, self.categorical = typed_values(deepcopy(known_h)), names_of(categorical)
        codes = by_column(missing_codes, "missing_codes")
        self.missing_codes = {name: names_of(codes[name]) for name in codes}
        self.keep = by_column(keep, "keep")
        self.missing_covariates = one_of(
            missing_covariates, "missing_covariates", ["impute", "drop"]
        )
        self.missing_outcome = one_of(missing_outcome, "missing_outcome", ["drop", "weight"])
        self.blocks, self.lottery, self.counts = names_of(blocks), lottery, counts
        self.continuous = names_of(continuous)
        if not isinstance(set_aside, list | tuple | None):
            raise InputError(
                _as_subject("set_aside") + f" must be a list of strata, not {quoted(set_aside)}."
            )
        self.set_aside = list(set_aside or ())
        self._check_forms()
        self._check_one_role_each()
        self._check_options()

    def _design_columns(self) -> dict[str, Any]:
        return {"weights": self.weights, "counts": self.counts, "cluster": self.cluster}

    def _scale_columns(self) -> dict[Any, str]:
        """The columns that say how much a row counts for, each with "weight" or "count"."""
        scales = {self.weights: "weight", self.counts: "count"}
        return {name: noun for name, noun in scales.items() if name is not None}

    def _always_required(self) -> list[Any]:
        """The columns, other than the outcome, in which a missing value drops a row."""
        names = [*self.instruments, self.treatment, *self.strata]
        names += [*self._scale_columns(), *self.blocks]
        if self.cluster is not None:
            names.append(self.cluster)
        if isinstance(self.known_h, str):
            names.append(self.known_h)
        if self.missing_covariates == "drop":
            names += self.covariates
        return names

    def _check_forms(self) -> None:
        if not self.instruments or self.treatment is None:
            raise InputError(
                "A study needs an instrument and a treatment. Choose a column for each."
            )
        single = {"treatment": self.treatment, "outcome": self.outcome} | self._design_columns()
        for role, name in single.items():
            if pd.api.types.is_list_like(name):
                raise InputError(_as_subject(role) + " must be the name of one column.")
        if not isinstance(self.lottery, bool | np.bool_):
            raise InputError(
                _as_subject("lottery")
                + f" must be True or False, but it is {quoted(self.lottery)}."
            )

    def _check_one_role_each(self) -> None:
        design = self._design_columns()
        for first, second in combinations(design, 2):
            if design[first] is not None and design[first] == design[second]:
                raise InputError(
                    f"Column {quoted(design[first])} is both the {first} and the {second}. Give it "
                    "one role."
                )
        if both := [name for name in self.continuous if name in self.categorical]:
            kinds = ForPython("`categorical` and `continuous`", "labels and an amount")
            raise InputError(Phrase(column_names(both), " is both ", kinds, ". Choose one."))
        main = [(name, "the instrument") for name in self.instruments]
        main.append((self.treatment, "the treatment"))
        if self.outcome is not None:
            main.append((self.outcome, "the outcome"))
        others = [(name, "a covariate") for name in self.covariates]
        others += [(name, "a stratum") for name in self.strata]
        others += [(name, "a block column") for name in self.blocks]
        others += [(name, f"the {role}") for role, name in design.items()]
        if isinstance(self.known_h, str):
            others.append((self.known_h, "the known h"))
        for i, (name, role) in enumerate(main):
            for other, other_role in main[i + 1 :] + others:
                if other == name:
                    raise InputError(
                        f"Column {quoted(name)} is both {role} and {other_role}. Give it one role."
                    )

    def _check_options(self) -> None:
        """Refuse an option that names a column to which it cannot apply."""
        main = [*self.instruments, self.treatment, *names_of(self.outcome)]
        baseline = self.covariates + self.strata
        for option, allowed, what in (
            ("positive", main, "the instrument, treatment or outcome"),
            ("breaks", [*self.strata, self.instrument], "a stratum column or the instrument"),
            ("categorical", [*self.instruments, self.treatment, *baseline], "a covariate"),
            ("continuous", main + baseline, "in use"),
        ):
            if stray := [name for name in getattr(self, option) if name not in allowed]:
                raise InputError(
                    Phrase(
                        _as_subject(option),
                        " names ",
                        column_names(stray),
                        f", which is not {what}. Leave it out.",
                    )
                )
