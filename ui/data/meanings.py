"""Asking what the values of the instrument, the treatment and the outcome mean."""

from functools import partial

import pandas as pd
import streamlit as st

from ivcore.errors import quoted
from ivcore.preparing.leniency import LeaveOneOut
from ivcore.study import columns
from ivcore.study.labels import declared_labels, looks_like_codes
from ivcore.study.roles import names_of
from ui import widgets
from ui.data.draft import Draft
from ui.data.fields import MOST_LISTED, level_choices, set_entry
from ui.visitor import attempt

_KINDS = {"discrete": "Categories", "continuous": "An amount", "binary": "Some against the rest"}


def ask_positive(draft: Draft, name: str, meaning: str) -> None:
    levels = columns.coded(draft.column(name))[1]
    usual = columns.conventional(levels)
    chosen = draft.roles.positive.get(name, None if usual is None else levels[usual])
    st.selectbox(
        f"Counts as {meaning}",
        **level_choices(draft, name, levels),
        index=None,
        placeholder="Choose which value",
        **widgets.bound(
            draft.key(f"positive {meaning} {name}"),
            chosen,
            partial(set_entry, draft, "positive", name),
        ),
    )


def ask_some(draft: Draft, name: str, meaning: str) -> None:
    chosen = names_of(draft.roles.positive.get(name))
    levels = [*columns.coded(draft.column(name))[1][:MOST_LISTED], *chosen]
    st.multiselect(
        f"Count as {meaning}",
        **level_choices(draft, name, levels),
        placeholder="Choose the values",
        select_all=False,
        **widgets.bound(
            draft.key(f"some {meaning} {name}"), chosen, partial(set_entry, draft, "positive", name)
        ),
    )


def is_words(column: pd.Series) -> bool:
    """Whether a column is text, and not numbers with a few words among them."""
    return columns.is_text(column) and columns.infer_kind(column) == "discrete"


def _is_labels(draft: Draft, name: str) -> bool:
    roles = draft.roles
    named = [*roles.categorical, *declared_labels(draft.table, [name]), roles.cluster]
    return is_words(draft.column(name)) or (name in named and name not in roles.continuous)


def _could_be_either(draft: Draft, name: str) -> bool:
    """Whether numbers could be categories or an amount: they are few, or look like codes."""
    column = draft.column(name)
    few = column.nunique() <= columns.MOST_LEVELS and not columns.is_text(column)
    return few or looks_like_codes(column, draft.table[name].dtype.kind in "OSUT")


def kind_of(draft: Draft, name: str, role: str) -> str | None:
    """The kind of a column with over two values, or None while the visitor has yet to say."""
    roles = draft.roles
    if name in roles.positive and name not in roles.breaks:
        return "binary"
    if chosen_kind := getattr(roles, f"{role}_kind"):
        return str(chosen_kind)
    several = role == "instrument" and len(roles.instrument) > 1
    if name in roles.continuous or name in roles.breaks or several:
        return "continuous"
    if _is_labels(draft, name):
        return "discrete"
    if _could_be_either(draft, name) and name not in names_of(getattr(draft.settled, role)):
        return None
    return columns.infer_kind(draft.column(name))


def ask_kind(draft: Draft, name: str, role: str, meaning: str) -> str | None:
    column, kind = draft.column(name), kind_of(draft, name, role)

    def save(new: str) -> None:
        positive = {key: entry for key, entry in draft.roles.positive.items() if key != name}
        breaks = {key: entry for key, entry in draft.roles.breaks.items() if key != name}
        if role == "instrument":
            draft.change(instrument=[name])
        draft.change(**{f"{role}_kind": new}, positive=positive, breaks=breaks)

    answered = getattr(draft.roles, f"{role}_kind") or name in draft.roles.positive
    if answered or _is_labels(draft, name) or _could_be_either(draft, name):
        kinds = {
            k: words for k, words in _KINDS.items() if k != "continuous" or not is_words(column)
        }
        st.radio(
            f"The {role}'s values are",
            **widgets.named(kinds),
            index=None,
            horizontal=True,
            **widgets.bound(draft.key(f"{role} kind"), kind, save),
        )
    else:
        st.caption(f"Read as {_KINDS[str(kind)].lower()}, with {column.nunique():,} values.")
    if kind == "binary":
        ask_some(draft, name, meaning)
    return kind


def _use_leniency(draft: Draft) -> None:
    roles, treatment = draft.roles, str(draft.roles.treatment)
    step = LeaveOneOut(
        name="leniency",
        column=treatment,
        by=roles.instrument[0],
        within=roles.blocks,
        positive=names_of(roles.positive.get(treatment)) or None,
        undefined="missing",
    )
    step = step.model_copy(update={"name": draft.free_name(step.title(str))})
    roles = roles.but(instrument=[step.name], continuous=[*roles.continuous, step.name])
    draft.become(roles, draft.tried([step]))


def many_labels(draft: Draft) -> bool:
    """Whether the instrument is categories, and too many for arms."""
    name = draft.roles.instrument[0]
    many = draft.column(name).nunique() > columns.MOST_LEVELS
    return many and kind_of(draft, name, "instrument") == "discrete"


def offer_leniency(draft: Draft) -> None:
    if not draft.roles.instrument or not many_labels(draft):
        return
    name = draft.roles.instrument[0]
    widgets.say(
        f"{quoted(name)} has {draft.column(name).nunique():,} values, too many for arms. If they "
        "are judges, examiners or the like, to whom cases came by chance, the encouragement is "
        "their leniency: for each case, the mean treatment among the same judge's other cases."
    )
    ready = draft.has_a_mean(draft.roles)
    st.button(
        "Use each case's leave-one-out leniency",
        disabled=not ready,
        on_click=attempt(_use_leniency, draft),
    )
    if not ready:
        st.caption("First choose the treatment, and which of its values count as treated.")
