"""Merging a stratum that is too small, or setting it aside, in one click."""

from typing import Any

import numpy as np
import streamlit as st

from ivcore.analysis.choices import Roles
from ivcore.analysis.naming import Naming
from ivcore.analysis.source import Source
from ivcore.preparing.categories import Cross, Merge, either
from ivcore.preparing.prepare import AnyStep
from ivcore.reporting.escaping import markdown
from ivcore.study.checks import THIN
from ivcore.study.columns import plain
from ivcore.study.study import Study
from ui import widgets
from ui.data.draft import Draft
from ui.visitor import attempt

_MOST_OFFERED = 3


def _small(study: Study) -> list[int]:
    """Smallest first."""
    small = study.lone.strata | (study.stratum_sizes < THIN)
    if study.z.levels:
        counts = study.cell_counts
        small = small | ((counts > 0) & (counts < THIN) | study.lone.cells).any(axis=1)
    order = np.argsort(study.stratum_sizes, kind="stable")
    return [int(s) for s in order if small[s] and len(study.groups) > 1]


def _nearest(study: Study, s: int) -> int:
    """The stratum that differs least, where numbers and ranges count by their distance."""
    keys = [key if len(study.strata) > 1 else (key,) for key in study.groups.keys]
    distance = np.zeros(len(keys))
    for name, levels in zip(study.strata, zip(*keys, strict=True), strict=True):
        if name in study.groups.cuts or not any(isinstance(level, str) for level in levels):
            values = study.selection.columns[name].to_numpy(float)
            means = study.stratum_means(values)
            typical = {v: means[[level == v for level in levels]].mean() for v in set(levels)}
            rank = np.argsort(np.argsort(list(typical.values())))
            places = np.array([rank[list(typical).index(level)] for level in levels])
            distance += np.abs(places - places[s])
        else:
            distance += [level != levels[s] for level in levels]
    distance[s] = np.inf
    return int(np.lexsort((study.stratum_sizes, distance))[0])


def _crossed(draft: Draft, study: Study) -> tuple[list[AnyStep], Roles, list[Any]]:
    """The step and roles that make the strata one column's values, and those values."""
    step = Cross.of(study.groups, "strata")
    step = step.model_copy(update={"name": draft.free_name(step.title(str))})
    rows = study.selection.positions[np.unique(study.groups.codes, return_index=True)[1]]
    levels = [plain(level) for level in draft.tried([step]).table[step.name].iloc[rows]]
    # A column that was cut was adjusted for as an amount too, and stays so.
    covariates = list(dict.fromkeys([*draft.roles.covariates, *step.cuts]))
    return [step], draft.roles.but(strata=[step.name], covariates=covariates), levels


def _is_one_column(study: Study) -> bool:
    return len(study.strata) == 1 and not study.groups.cuts


def _regrouped(draft: Draft, naming: Naming, merged: list[int]) -> tuple[Roles, Source, list[str]]:
    """The strata as a new column, under the names that they are shown by; and its values."""
    study, steps, roles = naming.study, list[AnyStep](), draft.roles
    if _is_one_column(study):
        levels = list(study.groups.keys)
        names = [naming.levels(study.strata[0])[level].short for level in levels]
    else:
        (steps, roles, levels), names = _crossed(draft, study), naming.strata
    together = (
        "; or ".join(names[s] for s in merged) if steps else either([names[s] for s in merged])
    )
    groups: dict[str, list[Any]] = {}
    for s, (level, name) in enumerate(zip(levels, names, strict=True)):
        if s in merged or steps or name != str(level):
            groups.setdefault(together if s in merged else name, []).append(level)
    step = Merge(name="group", column=roles.strata[0], groups=groups)
    step = step.model_copy(
        update={"name": draft.free_name(step.name if steps else step.title(str))}
    )
    covariates = [name for name in roles.covariates if name != step.column]
    return roles.but(strata=[step.name], covariates=covariates), draft.tried([*steps, step]), names


def _merge(draft: Draft, naming: Naming, pair: list[int]) -> None:
    draft.become(*_regrouped(draft, naming, sorted(pair))[:2])


def _set_aside(draft: Draft, naming: Naming, s: int) -> None:
    roles, source, levels = draft.roles, draft.source, list(naming.study.groups.keys)
    if not _is_one_column(naming.study):
        roles, source, levels = _regrouped(draft, naming, [])
    kept = {roles.strata[0]: levels[:s] + levels[s + 1 :]}
    draft.become(roles.but(keep=roles.keep | kept), source)


def offers(draft: Draft, naming: Naming) -> None:
    """Right below the warning that names them."""
    study, names = naming.study, naming.strata
    for s in _small(study)[:_MOST_OFFERED]:
        other, size = _nearest(study, s), study.stratum_sizes[s]
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container(width="content"):
                widgets.say(f"“{names[s]}” is a stratum of only {size:,}:")
            st.button(
                markdown(f"Merge it with “{names[other]}”"),
                key=draft.key(f"merge stratum {s}"),
                on_click=attempt(_merge, draft, naming, [s, other]),
            )
            st.button(
                "Set it aside",
                key=draft.key(f"set aside stratum {s}"),
                help="Its rows are left out by the row filter, where you can bring them back.",
                on_click=attempt(_set_aside, draft, naming, s),
            )
