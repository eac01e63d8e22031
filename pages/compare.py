"""Which rule is best, by how much, and at what cost?"""

import streamlit as st

from ui import shell, study_notes, widgets
from ui.compare.classical import show_classical
from ui.compare.outcomes import show_outcomes
from ui.compare.rules import show_rules
from ui.showing import FOOT, show, tabs
from ui.wording.words import Words

visitor = shell.enter("Compare", "Which rule is best, by how much, and at what cost?")
workspace = visitor.workspace
words = Words.of(workspace)
if study_notes.is_heaped(visitor):
    study_notes.offer_arms(visitor)
    study_notes.other_warnings(words)
    show_classical(visitor, words)
    st.stop()

with st.container(key="warnings"):
    study_notes.folded_warnings(words)
with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    baseline = widgets.bound(
        visitor.key("baseline"), workspace.baseline, lambda new: workspace.change(baseline=new)
    )
    st.selectbox("Baseline", list(workspace.saved_rules()), width=230, **baseline)
    widgets.direction_choices(visitor, words.names)
    if workspace.study.y is not None:
        widgets.simultaneous_switch(visitor)

sections = {"Rules": show_rules, "Outcomes": show_outcomes, "Classical IV": show_classical}
tabs(visitor, words, "compare", sections)
show(words, "compare", FOOT)
