"""Every rule for every outcome, and the placebo check."""

import streamlit as st

from ui import navigation, widgets
from ui.data.outcomes import direction
from ui.escaping import markdown
from ui.views.outcomes import SideBySide, placebo_sentences, placebo_table
from ui.visitor import Visitor
from ui.wording.words import Words

_FIGURE_WIDTH = 375


def _directions(visitor: Visitor, words: Words) -> None:
    """That of the outcome in hand is above the views."""
    roles = visitor.workspace.analysis.roles
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        for column in roles.further:
            if column not in roles.placebos:
                direction(visitor, column, markdown(f"Of {words.names.said(column)}"), 230)


def _placebos(words: Words) -> None:
    st.header("Placebo check", anchor=False)
    (finding, reading), table = placebo_sentences(words), placebo_table(words)
    widgets.say(finding)
    widgets.table(table.shown)
    widgets.remark(reading)
    widgets.downloads(table.numbers, "placebos")


def show_outcomes(visitor: Visitor, words: Words) -> None:
    if not visitor.workspace.others:
        st.info(
            "With further outcomes, this view shows what each rule does to each of them. A column "
            "that was measured before the offer can be a placebo, which checks the study.",
            icon=":material/info:",
        )
        navigation.link("data", "Choose further outcomes or a placebo")
        return
    with st.spinner("Valuing the rules for each outcome…"):
        every = SideBySide(words)
    widgets.say(every.sentence())
    if len(every.rules) > 1:
        widgets.table(every.differences())
        widgets.remark(every.caption())
    _directions(visitor, words)
    widgets.warnings(every.warnings())
    with st.container(horizontal=True, gap="medium"):
        for place, each in enumerate(every.outcomes * (len(every.rules) > 1), 1):
            with st.container(width=_FIGURE_WIDTH):
                alt = "Each rule's difference from the baseline, for one outcome"
                widgets.figure(each.figure(), f"outcome_{place}", alt)
    st.header("Each outcome under each rule", anchor=False)
    widgets.table(every.levels())
    widgets.downloads(every.numbers(), "outcomes")
    if visitor.workspace.placebos is not None:
        _placebos(words)
