"""Merging a stratum that is too small, or setting it aside, in one click."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from ivcore.preparing.categories import Merge, either
from ivcore.study.checks import THIN
from ivcore.study.columns import is_text
from ivcore.study.strata import range_keys
from ivcore.study.study import Study
from ui import widgets
from ui.analysis.choices import Scope
from ui.analysis.naming import Naming
from ui.data.draft import Draft
from ui.escaping import markdown
from ui.visitor import attempt

_MOST_OFFERED = 3


def _small(study: Study) -> list[int]:
    """The positions of the strata that are too small, smallest first."""
    small = study.lone.strata | (study.stratum_sizes < THIN)
    if study.z.levels:
        counts = study.cell_counts
        small = small | ((counts > 0) & (counts < THIN) | study.lone.cells).any(axis=1)
    order = np.argsort(study.stratum_sizes, kind="stable")
    return [int(s) for s in order if small[s] and len(study.groups) > 1]


def _pair(naming: Naming, s: int) -> tuple[str, Any, Any]:
    """The column in which the stratum's value is rarest, that value, and the one to merge it with.

    That is the smaller of its neighbours, or among words the smallest of all the others.
    """
    study = naming.study
    sizes = pd.Series(study.stratum_sizes, study.groups.index)
    choices = []
    for place, name in enumerate(study.strata):
        totals, order = sizes.groupby(level=place).sum().to_dict(), list(naming.levels(name))
        at = order.index(sizes.index.get_level_values(place)[s])
        ordered = not is_text(study.selection.columns[name])
        others = [v for k, v in enumerate(order) if k != at and (abs(k - at) == 1 or not ordered)]
        if others:
            partner = min(others, key=totals.__getitem__)
            choices.append((totals[order[at]], place, order[at], partner))
    _, place, value, partner = min(choices)
    return study.strata[place], value, partner


def _merge(draft: Draft, naming: Naming, name: str, pair: list[Any]) -> None:
    roles, levels = draft.roles, list(naming.levels(name))
    if len(levels) == 2:
        covariates = list(dict.fromkeys([*roles.covariates, name]))
        draft.change(strata=[n for n in roles.strata if n != name], covariates=covariates)
    elif (cuts := naming.study.groups.cuts.get(name)) is not None:
        low, high = sorted(map(list(range_keys(cuts)).index, pair))
        draft.change(breaks=roles.breaks | {name: [*cuts[:low].tolist(), *cuts[high:].tolist()]})
    else:
        members = sorted(pair, key=levels.index)
        together = either([naming.levels(name)[level].short for level in members])
        step = Merge(
            name=draft.free_name(f"{name} (merged)"), column=name, groups={together: members}
        )
        strata = [step.name if n == name else n for n in roles.strata]
        covariates = [n for n in roles.covariates if n != name]
        draft.become(roles.but(strata=strata, covariates=covariates), draft.tried([step]))


def offers(draft: Draft, naming: Naming) -> None:
    """Offer to merge each small stratum or set it aside, below the warning that names them."""
    study, keys = naming.study, Scope.of(naming.study).strata
    for s in _small(study)[:_MOST_OFFERED]:
        name, *pair = _pair(naming, s)
        value, partner = (naming.levels(name)[level] for level in pair)
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container(width="content"):
                widgets.say(
                    f"“{naming.strata[s]}” is a stratum of only {study.stratum_sizes[s]:,}:"
                )
            st.button(
                markdown(f"Merge “{value.full}” with “{partner.short}”"),
                key=draft.key(f"merge stratum {s}"),
                on_click=attempt(_merge, draft, naming, name, pair),
            )
            aside = [*draft.roles.set_aside, keys[s]]
            st.button(
                "Set it aside",
                key=draft.key(f"set aside stratum {s}"),
                on_click=attempt(partial(draft.change, set_aside=aside)),
            )


def way_back(draft: Draft) -> None:
    if count := len(draft.roles.set_aside):
        st.button(
            f"Bring back the {'stratum' if count == 1 else f'{count} strata'} that you set aside",
            icon=":material/undo:",
            on_click=attempt(partial(draft.change, set_aside=[])),
        )
