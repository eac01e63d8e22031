"""The recommendation, its totals, and what other budgets would buy."""

import streamlit as st

from ui import keeping, widgets
from ui.decide.terms import change
from ui.escaping import markdown
from ui.figures.decisions import frontier
from ui.render.report import html_brief
from ui.views.downloads import explained
from ui.visitor import Visitor
from ui.wording.decision import Decision


def recommendation(visitor: Visitor, decision: Decision) -> None:
    with st.container(border=True, key="recommendation"):
        st.subheader(markdown(decision.recommendation()), anchor=False)
        widgets.say(f"{decision.result()} {decision.worth()}")
        if sure := f"{decision.evidence.targeting()} {decision.evidence.today()}".strip():
            widgets.say(sure)
        st.download_button(
            "The brief, to print on one page",
            lambda: html_brief(visitor.workspace.copy()),
            "brief.html",
            on_click="ignore",
            type="primary",
            icon=":material/description:",
        )
    widgets.warnings(decision.warnings)


def totals(visitor: Visitor, decision: Decision) -> None:
    words, budget = decision.words, decision.budget
    left, right = st.columns(2, gap="large")
    with left:
        st.header("What it comes to", anchor=False)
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
        widgets.table(decision.table())
        ask = ""
        if not budget.has_prices:
            ask = " Give the costs above to see whether it pays."
        elif budget.worth is None:
            ask = " Give the worth of a unit gained to see the net benefit."
        widgets.remark(decision.evidence.intervals() + ask)
        widgets.downloads(decision.numbers, "totals")
    with right:
        st.header("What each budget buys", anchor=False)
        widgets.figure(frontier(decision), "frontier", "The gain for each size of the budget")
        widgets.downloads(explained(words.names, decision.best.frontier), "frontier")


def keep(visitor: Visitor, decision: Decision) -> None:
    saved = visitor.workspace.saved(decision.best.policy)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        keeping.keep_form(visitor, saved, "Best for budget")
        keeping.send_buttons(visitor, saved, "best")
