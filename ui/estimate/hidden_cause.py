"""How wrong the assumption of a random encouragement could be."""

from typing import Any

import streamlit as st

from ivcore.checking.spreads import adjusted_for
from ivcore.errors import InputError
from ui import widgets
from ui.escaping import markdown
from ui.figures.hidden_cause import contours
from ui.live.views import strength_slider
from ui.views.hidden_cause import (
    MEANING,
    Exposure,
    benchmark_columns,
    by_design,
    has_bounds,
)
from ui.visitor import Visitor
from ui.wording.words import Words

_ON_EXPLORE = "Show what a hidden cause could do"
_FIRST = 0.02


def _change(visitor: Visitor, **changes: Any) -> None:
    visitor.workspace.change(hidden_cause=visitor.workspace.analysis.hidden_cause.but(**changes))


def show_hidden_cause(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    st.header("What if the encouragement was not as good as random?", anchor=False)
    if settled := by_design(workspace.study):
        widgets.say(settled)
        return
    try:
        with st.spinner("Fitting without each covariate, to see how strong it is…", show_time=True):
            exposure = Exposure.in_question(words)
            verdict, table = exposure.verdict(), exposure.table()
    except InputError as error:
        st.info(widgets.for_pages(words.tell(error)), icon=":material/info:")
        return
    st.markdown(f"**{markdown(verdict)}** {markdown(exposure.thresholds())}")
    widgets.remark(
        f"This is about {exposure.said}. {MEANING} A lottery has no such cause: if the study was "
        "one, say so on Data."
    )
    widgets.warnings(exposure.warnings)
    strength_slider(visitor, exposure)
    widgets.figure(contours(exposure), "hidden_cause", "The bound for each strength of a cause")
    widgets.table(table)
    widgets.downloads(exposure.download(), "hidden_cause")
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


def bounds_switch(visitor: Visitor, words: Words) -> None:
    """On Explore, where the bounds then follow the sliders."""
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
        widgets.say(Exposure.in_question(words).bounds())
