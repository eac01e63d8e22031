"""Checking the arguments that give columns their roles, before any row is read."""

from collections.abc import Mapping
from copy import deepcopy
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, listed, quoted

if TYPE_CHECKING:
    from ivcore.study.study import Study


def names_of(given: Any) -> list[Any]:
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
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"`{option}` must name its column, as in {{'column': ...}}, but it is {quoted(given)}."
        )
    return deepcopy(dict(given or {}))


def check_roles(study: "Study") -> None:
    if not study.instruments or study.treatment is None:
        raise InputError("A study needs an instrument and a treatment. Choose a column for each.")
    single = {"treatment": study.treatment, "outcome": study.outcome}
    design = {"weights": study.weights, "counts": study.counts, "cluster": study.cluster}
    for role, name in (single | design).items():
        if pd.api.types.is_list_like(name):
            raise InputError(f"`{role}` must be the name of one column.")
    roles = [(name, "the instrument") for name in study.instruments]
    roles += [(name, f"the {role}") for role, name in single.items() if name is not None]
    others = [(name, "a covariate") for name in study.covariates]
    others += [(name, "a stratum") for name in study.strata]
    others += [(name, "a block column") for name in study.blocks]
    others += [(name, f"the {role}") for role, name in design.items()]
    others += [(study.known_h, "the known h")] if isinstance(study.known_h, str) else []
    for first, second in combinations(design, 2):
        if design[first] is not None and design[first] == design[second]:
            raise InputError(
                f"Column {quoted(design[first])} is both the {first} and the {second}. Give it one "
                "role."
            )
    if both := [name for name in study.continuous if name in study.categorical]:
        raise InputError(f"{listed(both)} is both `categorical` and `continuous`. Choose one.")
    if not isinstance(study.lottery, bool | np.bool_):
        raise InputError(f"`lottery` must be True or False, but it is {quoted(study.lottery)}.")
    for i, (name, role) in enumerate(roles):
        for other, other_role in roles[i + 1 :] + others:
            if other == name:
                raise InputError(
                    f"Column {quoted(name)} is both {role} and {other_role}. Give it one role."
                )
    baseline = study.covariates + study.strata
    for option, allowed, what in (
        ("positive", [name for name, _ in roles], "the instrument, treatment or outcome"),
        ("breaks", [*study.strata, study.instrument], "a stratum column or the instrument"),
        ("categorical", [*study.instruments, study.treatment, *baseline], "a covariate"),
        ("continuous", [name for name, _ in roles] + baseline, "in use"),
    ):
        if stray := [name for name in getattr(study, option) if name not in allowed]:
            raise InputError(
                f"`{option}` names {listed(stray)}, which is not {what}. Leave it out."
            )
