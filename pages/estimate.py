"""What does TMLE say about this rule, and can I trust it?"""

import streamlit as st

from ivcore.errors import counted
from ui import navigation, shell, study_notes, widgets
from ui.escaping import markdown
from ui.estimate.classical import show_classical
from ui.estimate.details import show_details
from ui.estimate.hidden_cause import show_hidden_cause
from ui.estimate.moved import show_moved
from ui.estimate.robustness import show_robustness
from ui.fitting import settings_form
from ui.showing import FOOT, show, tabs
from ui.wording import methods
from ui.wording.words import Words

visitor = shell.enter("Estimate", "What does TMLE say about this rule, and can I trust it?")
workspace = visitor.workspace
study_notes.stop_if_heaped(visitor)
words, analysis = Words.of(workspace), workspace.analysis
rule = workspace.rule(analysis.rule)

with st.container(horizontal=True, vertical_alignment="center"):
    st.markdown(f"**The rule:** {markdown(words.describe(rule))}.", width="content")
    navigation.link("explore", "Change it on Explore")
answer = st.container()
stale = settings_form(visitor)

with st.container(key="stale"):
    if stale:
        folds = counted(analysis.fitting.folds, "fold")
        used = f"{methods.LEARNERS[analysis.fitting.learner]}, {folds}"
        st.warning(
            f"These results are from the earlier settings ({used}). Run TMLE to update them.",
            icon=":material/history:",
        )

with answer, st.container(key="stale answer" if stale else "answer"):
    widgets.say(words.result(workspace.valued(analysis.rule), analysis.targeting))
with st.container(key="stale results" if stale else "results"):
    study_notes.fit_warnings(words)
    widgets.notes(map(words.tell, workspace.fit.notes))
    study_notes.rule_warnings(words)
    study_notes.shift_note(words, rule)
    if workspace.study.y is None:
        widgets.remark(
            "This study has no outcome, so only uptake is estimated. Choose one on Data."
        )
    show(words, "estimate", "top")
    sections = {
        "Details": show_details,
        "Hidden causes": show_hidden_cause,
        "Classical IV": show_classical,
        "Who is moved": show_moved,
        "Robustness": show_robustness,
    }
    tabs(visitor, words, "estimate", sections)
    show(words, "estimate", FOOT)
