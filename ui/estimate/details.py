"""What stands behind an estimate: its strata, weights, regressions and assumptions."""

import streamlit as st

from ivcore.estimation.rules import Rule
from ui import widgets
from ui.figures import checks
from ui.render.page import draw
from ui.showing import show
from ui.views.strata import by_stratum
from ui.visitor import Visitor
from ui.wording.units import SHARE
from ui.wording.words import Words


def _weights(words: Words, rule: Rule) -> None:
    workspace = words.workspace
    diagnostics = workspace.fit.diagnostics(rule, workspace.analysis.targeting)
    figures = {
        "Effective sample size": (
            f"{diagnostics.effective_n:,.0f} of {workspace.study.n:,}",
            "The number of equally weighted rows that would be as informative.",
        ),
        "Largest weight (h*/h)": (
            f"{diagnostics.largest_weight:.3g}",
            "How many people the most heavily used row stands for.",
        ),
        "Beyond the data": (
            SHARE.level(diagnostics.unsupported),
            "The share of people whom the rule sends where their like are hardly ever seen. An "
            "estimated chance under 1% is truncated there.",
        ),
    }
    for place, (label, (value, meaning)) in zip(st.columns(3), figures.items(), strict=True):
        place.metric(label.replace("*", r"\*"), value, help=meaning)
    left, right = st.columns(2, gap="large")
    with left:
        st.caption("Weights. A long right tail means that a few rows carry the estimate.")
        widgets.figure(
            checks.spread(diagnostics.weights.to_numpy(), "Weight (h*/h)"),
            "weights",
            "A histogram of the weights",
        )
    with right:
        st.caption(
            "The influence curve. Its spread gives the standard error; lone far-out rows make that "
            "less sure."
        )
        of = words.names.given(workspace.study.outcome or workspace.study.treatment)
        widgets.figure(
            checks.spread(diagnostics.influence.to_numpy(), of.titled("Influence on the estimate")),
            "influence",
            "A histogram of the influence curve",
        )


def show_details(visitor: Visitor, words: Words) -> None:
    saved = visitor.workspace.analysis.rule
    st.header("By stratum", anchor=False)
    draw(by_stratum(words, saved))
    st.header("Diagnostics", anchor=False)
    _weights(words, visitor.workspace.rule(saved))
    show(words, "estimate", "Details")
