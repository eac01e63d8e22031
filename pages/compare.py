"""Which rule is best, by how much, and at what cost?"""

import streamlit as st

from ivcore.reporting.words import Words
from ui import shell, study_notes, widgets
from ui.compare.bridge import show_bridge
from ui.compare.budget import show_budget
from ui.compare.rules import show_rules

visitor = shell.enter("Compare", "Which rule is best, by how much, and at what cost?")
workspace = visitor.workspace
words, levels = Words.of(workspace), workspace.study.z.levels
if study_notes.is_heaped(visitor):
    study_notes.offer_arms(visitor)
    widgets.warnings(words.fit_warnings, but=[words.retell(workspace.fit.continuous.heaped)])
    show_bridge(visitor, words)
    st.stop()

with st.container(key="warnings"):
    study_notes.folded_warnings(words)
with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    baseline = widgets.bound(
        visitor.key("baseline"), workspace.baseline, lambda new: workspace.change(baseline=new)
    )
    st.selectbox("Baseline", list(workspace.saved_rules()), width=230, **baseline)
    if len(levels) > 2:
        arms = widgets.named({z: arm.short for z, arm in enumerate(words.names.arms)})
        st.selectbox(
            "The arm that is no encouragement",
            **arms,
            width=230,
            **widgets.choice(visitor, "reference"),
        )
    if workspace.study.y is not None:
        directions = widgets.named({True: "More is better", False: "Less is better"})
        st.selectbox(
            "Of the outcome", **directions, width=170, **widgets.choice(visitor, "maximize")
        )
        widgets.simultaneous_switch(visitor)

views = {"Rules": show_rules, "Best for a budget": show_budget, "Classical IV": show_bridge}
view = visitor.pages.get("view", "Rules")
binding = widgets.bound("view", view, lambda new: visitor.pages.update(view=new))
st.segmented_control("View", list(views), required=True, label_visibility="collapsed", **binding)
with st.container(key=view):
    views[view](visitor, words)
