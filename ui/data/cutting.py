"""Cutting numbers: a stratum column into groups, and an encouragement's amounts into arms."""

import re

import streamlit as st

from ivcore.errors import InputError, quoted
from ivcore.study import columns
from ivcore.study.auto_cuts import suggested_breaks
from ivcore.study.labels import declared_labels
from ivcore.study.strata import wants_cutting
from ui import widgets
from ui.data.draft import Draft
from ui.data.fields import set_entry
from ui.escaping import markdown

_GROUPS = {0: "Each value", **{k: f"{k} equal groups" for k in (2, 3, 4, 5, 10)}, -1: "My own cuts"}
_WAYS = {"auto": "If it cannot be shifted", "own": "At my own cuts", "never": "Never"}


def _cut_points(draft: Draft, name: str, label: str) -> None:
    def save(text: str) -> None:
        try:
            points = [float(part) for part in re.split(r",?\s+|;", text.strip()) if part]
            set_entry(draft, "breaks", name, points)
        except ValueError as error:
            raise InputError(
                "Cut points are numbers with spaces between them, as in 20 35.5 50, not "
                f"{quoted(text)}."
            ) from error

    cuts = draft.roles.breaks.get(name)
    text = " ".join(f"{cut:.12g}" for cut in cuts) if isinstance(cuts, list) else ""
    st.text_input(label, **widgets.bound(draft.key(f"cuts {name}"), text, save))


def into_arms(draft: Draft, name: str) -> bool:
    """Ask whether to cut the instrument into arms. Returns whether the visitor has chosen cuts."""
    asked = draft.roles.breaks.get(name, "auto")
    way = "auto" if asked == "auto" else "never" if asked is None else "own"

    def save(new: str) -> None:
        if new == "auto":
            set_entry(draft, "breaks", name, None)
            return
        values = columns.amounts(draft.column(name).dropna(), "instrument")
        draft.become(draft.roles.with_cut(suggested_breaks(values) if new == "own" else None))

    st.selectbox(
        "Cut it into arms",
        **widgets.named(_WAYS),
        help="A shift adds the same to everybody's amount. That cannot be estimated well if many "
        "rows share one value or lie at a bound, so such an amount is cut into arms, and Explore "
        "moves people between them. Decide always needs arms.",
        **widgets.bound(draft.key(f"arms {name}"), way, save),
    )
    if way == "own":
        _cut_points(draft, name, markdown(f"Cut {name} at"))
    return way == "own"


def into_groups(draft: Draft, name: str) -> None:
    column = draft.column(name)
    if columns.is_text(column) or column.dtype.kind == "M" or column.nunique() <= 3:
        return
    labels = [*draft.roles.categorical, *declared_labels(draft.table, [name])]
    labels += [draft.roles.cluster, *draft.roles.blocks]
    amount = name in draft.roles.continuous or name not in labels
    asked = draft.roles.breaks.get(name, 4 if amount and wants_cutting(column) else None)
    chosen = -1 if isinstance(asked, list | str) else asked or 0

    def save(groups: int) -> None:
        # Cuts of one's own start at the median, and 0 groups means no cut.
        cuts = [float(f"{column.median():.4g}")] if groups < 0 else groups or None
        draft.change(breaks=draft.roles.breaks | {name: cuts})

    with st.container(horizontal=True):
        names = _GROUPS | ({} if chosen in _GROUPS else {chosen: f"{chosen} equal groups"})
        st.selectbox(
            markdown(f"Groups of {name}"),
            **widgets.named(names),
            **widgets.bound(draft.key(f"groups {name}"), chosen, save),
        )
        if chosen < 0:
            _cut_points(draft, name, markdown(f"Cut {name} at"))
