"""Every rule for every outcome, and the placebo check."""

from functools import partial

import streamlit as st

from ui import navigation
from ui.data.outcomes import direction
from ui.escaping import markdown
from ui.showing import show
from ui.visitor import Visitor
from ui.wording.words import Words


def _directions(visitor: Visitor, words: Words) -> None:
    """Which way each further outcome is better. That of the one in hand is above the views."""
    roles = visitor.workspace.analysis.roles
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        for column in roles.further:
            if column not in roles.placebos:
                direction(visitor, column, markdown(f"Of {words.names.quoted(column)}"), 230)


def show_outcomes(visitor: Visitor, words: Words) -> None:
    if not visitor.workspace.others:
        st.info(
            "With further outcomes, this view shows what each rule does to each of them. A column "
            "that was measured before the offer can be a placebo, which checks the study.",
            icon=":material/info:",
        )
        navigation.link("data", "Choose further outcomes or a placebo")
    controls = {"directions": partial(_directions, visitor, words)}
    show(words, "compare", "Outcomes", controls, wait="Valuing the rules for each outcome…")
