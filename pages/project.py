"""I want this treatment distribution: how close can encouragement get?"""

import streamlit as st

from ui import shell, study_notes
from ui.project.request import answered, request_form, wanted
from ui.project.result import show_result
from ui.showing import FOOT, show
from ui.wording.words import Words

visitor = shell.enter("Project", "I want this uptake: how close can encouragement get?")
study_notes.stop_if_heaped(visitor)
words = Words.of(visitor.workspace, listed=False)

with st.container(key="warnings"):
    study_notes.folded_warnings(words)
with st.container(key="request"):
    request_form(visitor, words)

with st.container(key="stale"):
    request = answered(visitor, words)
    if stale := request not in (None, wanted(visitor)):
        st.warning(
            "The result below is for the earlier target or settings. Find the closest rule "
            "again to update it.",
            icon=":material/history:",
        )
if request is not None:
    with st.container(key="stale results" if stale else "results"):
        show_result(visitor, words, request)
show(words, "project", FOOT)
