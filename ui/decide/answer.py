"""The recommendation, its totals, and what other budgets would buy."""

from functools import partial

import streamlit as st

from ui import keeping, widgets
from ui.decide.terms import change
from ui.files import html_brief
from ui.showing import show
from ui.visitor import Visitor
from ui.wording.decision import Decision


def recommendation(visitor: Visitor, decision: Decision) -> None:
    with st.container(border=True, key="recommendation"):
        show(decision.words, "decide", "recommendation")
        st.download_button(
            "The brief, to print on one page",
            lambda: html_brief(visitor.workspace.copy()),
            "brief.html",
            on_click="ignore",
            type="primary",
            icon=":material/description:",
        )
    widgets.warnings(decision.warnings)


def _against(visitor: Visitor, decision: Decision) -> None:
    binding = widgets.bound(
        visitor.key("against"),
        decision.against,
        lambda new: change(visitor, against=new[0], rule=new[1]),
    )
    st.selectbox(
        "Compare with",
        **widgets.named(decision.baselines),
        help="What would happen otherwise. A trial's own offers are often nobody's policy.",
        width=320,
        **binding,
    )


def totals(visitor: Visitor, decision: Decision) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        show(decision.words, "decide", "totals", {"against": partial(_against, visitor, decision)})
        if not decision.budget.has_prices:
            st.caption("Give the costs above to see whether it pays.")
        elif decision.budget.worth is None:
            st.caption("Give the worth of a unit gained to see the net benefit.")
    with right:
        show(decision.words, "decide", "frontier")


def keep(visitor: Visitor) -> None:
    saved = visitor.workspace.saved_best()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        keeping.keep_form(visitor, saved, "Best for budget")
        keeping.send_buttons(visitor, saved, "best")
