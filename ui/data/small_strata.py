"""Merging a stratum that is too small, or setting it aside, in one click."""

from typing import Any

import numpy as np
import streamlit as st

from ivcore.analysis.choices import Roles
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


def _as_one_column(draft: Draft, study: Study) -> tuple[list[AnyStep], Roles, list[Any]]:
    """The step and roles that make the strata one column's values, and those values."""
    roles = draft.roles
    if len(study.strata) == 1 and not study.groups.cuts:
        return [], roles, list(study.groups.keys)
    step = Cross.of(study.groups, "strata")
    step = step.model_copy(update={"name": draft.free_name(step.title(str))})
    rows = study.selection.positions[np.unique(study.groups.codes, return_index=True)[1]]
    levels = [plain(level) for level in draft.tried([step]).table[step.name].iloc[rows]]
    # A column that was cut was adjusted for as an amount too, and stays so.
    covariates = list(dict.fromkeys([*roles.covariates, *step.cuts]))
    return [step], roles.but(strata=[step.name], covariates=covariates), levels


def _merge(draft: Draft, study: Study, pair: list[int]) -> None:
    steps, roles, levels = _as_one_column(draft, study)
    column, members = roles.strata[0], [levels[s] for s in sorted(pair)]
    step = Merge(name="merged", column=column, groups={either(members): members})
    step = step.model_copy(update={"name": draft.free_name(step.title(str))})
    covariates = [name for name in roles.covariates if name != column]
    draft.become(roles.but(strata=[step.name], covariates=covariates), draft.tried([*steps, step]))


def _set_aside(draft: Draft, study: Study, s: int) -> None:
    steps, roles, levels = _as_one_column(draft, study)
    kept = {roles.strata[0]: levels[:s] + levels[s + 1 :]}
    draft.become(roles.but(keep=roles.keep | kept), draft.tried(steps))


def offers(draft: Draft, study: Study) -> None:
    """Right below the warning that names them."""
    labels = study.groups.labels
    for s in _small(study)[:_MOST_OFFERED]:
        other, size = _nearest(study, s), study.stratum_sizes[s]
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container(width="content"):
                widgets.say(f"{labels[s]} has only {size:,} {'person' if size == 1 else 'people'}:")
            st.button(
                markdown(f"Merge it with {labels[other]}"),
                key=draft.key(f"merge stratum {s}"),
                on_click=attempt(_merge, draft, study, [s, other]),
            )
            st.button(
                "Set it aside",
                key=draft.key(f"set aside stratum {s}"),
                help="Its rows are left out by the row filter, where you can bring them back.",
                on_click=attempt(_set_aside, draft, study, s),
            )
