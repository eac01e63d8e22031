"""Giving columns their roles."""

import streamlit as st

from ivcore.errors import listed, quoted
from ivcore.study import columns
from ui import widgets
from ui.data import cutting, meanings, outcomes
from ui.data.draft import Draft
from ui.data.fields import column_choices, field
from ui.escaping import markdown


def _instrument(draft: Draft) -> None:
    first, more = next(iter(draft.roles.instrument), None), draft.roles.instrument[1:]
    binding = widgets.bound(
        draft.key("instrument"),
        first,
        lambda new: draft.change(instrument=[] if new is None else [new]),
    )
    st.selectbox(
        "Encouragement (Z)",
        **column_choices(draft),
        index=None,
        placeholder="Choose a column",
        **binding,
    )
    st.caption("The instrument: a lottery, offer or nudge that was given as if at random.")
    if first is None or (count := draft.column(first).nunique()) < 2:
        return
    if count == 2:
        meanings.ask_positive(draft, first, "encouraged")
        return
    kind = meanings.ask_kind(draft, first, "instrument", "encouraged")
    if kind != "continuous" or columns.is_text(draft.column(first)):
        return
    if more or not cutting.into_arms(draft, first):
        others = widgets.bound(
            draft.key("instruments"), more, lambda new: draft.change(instrument=[first, *new])
        )
        st.multiselect(
            "Further instrument columns (optional)",
            **column_choices(draft),
            select_all=False,
            **others,
        )


def _treatment(draft: Draft) -> None:
    st.selectbox(
        "Treatment (A)",
        **column_choices(draft),
        index=None,
        placeholder="Choose a column",
        **field(draft, "treatment"),
    )
    st.caption("What the encouragement is meant to change, and people chose for themselves.")
    if (name := draft.roles.treatment) is not None and (count := draft.column(name).nunique()) >= 2:
        if count == 2:
            meanings.ask_positive(draft, name, "treated")
        else:
            meanings.ask_kind(draft, name, "treatment", "treated")


def main_roles(draft: Draft) -> None:
    for place, role in zip(
        st.columns(3, gap="medium"), (_instrument, _treatment, outcomes.first), strict=True
    ):
        with place:
            role(draft)
    with st.container(key="leniency"):
        meanings.offer_leniency(draft)


def covariates(draft: Draft) -> None:
    st.multiselect(
        "Covariates (W)",
        **column_choices(draft),
        placeholder="None",
        select_all=False,
        **field(draft, "covariates"),
    )
    st.caption(
        "Include whatever the encouragement depended on. Anything else that predicts the outcome "
        "adds precision."
    )


def strata(draft: Draft) -> None:
    st.multiselect(
        "Strata",
        **column_choices(draft),
        placeholder="None: one slider for all",
        select_all=False,
        **field(draft, "strata"),
    )
    st.caption("The groups that a rule may treat differently. Each gets its own slider.")
    for name in draft.roles.strata:
        cutting.into_groups(draft, name)


def open_question(draft: Draft) -> str | None:
    """What the visitor must still say before there is a study to check."""
    roles = draft.roles
    if not roles.instrument or roles.treatment is None:
        return "Choose the encouragement and the treatment to go on."
    if meanings.many_labels(draft):
        return "Use the leniency that is offered above, or take some values against the rest."
    for role, name in (("instrument", roles.instrument[0]), ("treatment", roles.treatment)):
        kind = meanings.kind_of(draft, name, role) if draft.column(name).nunique() > 2 else ""
        if kind is None:
            return markdown(
                f"{quoted(name)} holds {listed(columns.coded(draft.column(name))[1])}. Say above "
                "whether these are categories, such as arms or judges, or an amount."
            )
        if kind == "binary" and name not in roles.positive:
            return markdown(f"Choose above which values of {quoted(name)} stand against the rest.")
    for name in roles.every_outcome:
        column = draft.column(name)
        if name not in roles.positive and column.nunique() > 2 and meanings.is_words(column):
            question = f"Choose above which values of {quoted(name)} count as a yes."
            if name in draft.table.attrs.get("value_labels", {}):
                question += (
                    " To average its codes, switch off the value labels where the file is read."
                )
            return markdown(question)
    asked = [(roles.instrument[0], "encouraged"), (roles.treatment, "treated")]
    for name, meaning in asked + [(name, "a yes") for name in roles.every_outcome]:
        if name in roles.positive or draft.column(name).nunique() != 2:
            continue
        levels = columns.coded(draft.column(name))[1]
        coded = meaning != "a yes" or columns.outcome_needs_positive(levels)
        if coded and columns.conventional(levels) is None:
            return markdown(
                f"{quoted(name)} holds {listed(levels)}. Say above which counts as {meaning}."
            )
    return None
