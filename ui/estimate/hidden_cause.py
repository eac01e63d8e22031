"""How wrong the assumption of a random encouragement could be."""

from functools import partial
from typing import Any

import streamlit as st

from ivcore.checking.spreads import adjusted_for
from ui import widgets
from ui.live.views import strength_slider
from ui.showing import show
from ui.visitor import Visitor
from ui.wording.hidden_cause import MEANING, HiddenCauseWords, benchmark_columns, has_bounds
from ui.wording.words import Words

_ON_EXPLORE = "Show what a hidden cause could do"
_FIRST = 0.02


def _change(visitor: Visitor, **changes: Any) -> None:
    visitor.workspace.change(hidden_cause=visitor.workspace.analysis.hidden_cause.but(**changes))


def _benchmarks(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    if columns := adjusted_for(workspace.study):
        st.multiselect(
            "Covariates to compare a hidden cause with",
            **widgets.named({column: words.names.column(column) for column in columns}),
            help="At first these are the ones that look strongest. Each takes one more fit.",
            **widgets.bound(
                visitor.key("benchmarks"),
                benchmark_columns(workspace),
                lambda new: _change(visitor, benchmarks=new),
            ),
        )


def _strength(visitor: Visitor, words: Words) -> None:
    widgets.remark("A lottery has no such cause: if the study was one, say so on Data.")
    strength_slider(visitor, HiddenCauseWords.in_question(words))


def show_hidden_cause(visitor: Visitor, words: Words) -> None:
    if visitor.workspace.study.y is None:
        widgets.remark("This is about an outcome, and the study has none. Choose one on Data.")
    controls = {
        "strength": partial(_strength, visitor, words),
        "benchmarks": partial(_benchmarks, visitor, words),
    }
    wait = "Fitting without each covariate, to see how strong it is…"
    show(words, "estimate", "Hidden causes", controls, wait)


def bounds_switch(visitor: Visitor, words: Words) -> None:
    """Explore's switch for the bounds, which then follow the sliders."""
    workspace, chosen = visitor.workspace, visitor.workspace.analysis.hidden_cause
    if not has_bounds(workspace.study):
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        switch = widgets.bound(
            visitor.key("bounds"),
            chosen.on_explore,
            lambda new: _change(visitor, on_explore=new, strength=chosen.strength or _FIRST),
        )
        if not st.toggle(_ON_EXPLORE, help=MEANING, **switch):
            return
        strength = widgets.bound(
            visitor.key("strength"),
            100 * chosen.strength,
            lambda new: _change(visitor, strength=new / 100),
        )
        st.number_input("Its strength, in percent", 0.0, 95.0, step=0.5, width=190, **strength)
    if workspace.analysis.rule.kind != "natural":
        widgets.say(HiddenCauseWords.in_question(words).bounds())
