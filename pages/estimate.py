"""What does TMLE say about this rule, and can I trust it?"""

import streamlit as st

from ivcore.analysis.workspace import TODAY
from ivcore.reporting import methods
from ivcore.reporting.downloads import explained
from ivcore.reporting.escaping import markdown
from ivcore.reporting.figures.rules import forest
from ivcore.reporting.tables import landmarks, strata_table
from ivcore.reporting.words import Words
from ui import diagnostics, navigation, shell, study_notes, widgets
from ui.fitting import settings_form

visitor = shell.enter("Estimate", "What does TMLE say about this rule, and can I trust it?")
workspace = visitor.workspace
study_notes.stop_if_heaped(visitor)
words, analysis = Words.of(workspace), workspace.analysis
rule = workspace.rule(analysis.rule)

with st.container(horizontal=True, vertical_alignment="center"):
    st.markdown(f"**The rule:** {markdown(words.describe(rule))}.", width="content")
    navigation.link("explore", "Change it on Explore")
stale = settings_form(visitor)

with st.container(key="stale"):
    if stale:
        used = f"{methods.LEARNERS[analysis.fitting.learner]}, {analysis.fitting.folds} folds"
        st.warning(
            f"The results below are from the earlier settings ({used}). Run TMLE to update them.",
            icon=":material/history:",
        )

with st.container(key="stale results" if stale else "results"):
    widgets.say(words.result(rule, analysis.targeting))
    widgets.warnings(words.fit_warnings)
    widgets.notes(map(words.retell, workspace.fit.notes))
    study_notes.rule_warnings(words)
    study_notes.shift_note(words, rule)
    if workspace.study.y is None:
        widgets.remark(
            "This study has no outcome, so only uptake is estimated. Choose one on Data."
        )
    else:
        if analysis.targeting == "pooled":
            cells = words.outcome.estimate(workspace.fit.tmle(rule), words.joint)
            widgets.remark(
                "The figure and the first table use pooled targeting. By stratum and arm, as on "
                f"the other pages and in the table by stratum, the expected outcome is {cells}."
            )
        table = landmarks(words, analysis.targeting)
        widgets.figure(
            forest(words, table.numbers, TODAY),
            "estimates",
            "The expected outcome under this rule and others",
        )
        widgets.table(table.shown)
        widgets.downloads(explained(words.names, table.numbers), "estimates")

    st.header("By stratum", anchor=False)
    table = strata_table(words, rule)
    widgets.table(table.shown)
    widgets.downloads(explained(words.names, table.numbers), "by_stratum")

    st.header("Diagnostics", anchor=False)
    diagnostics.show_weights(words, rule)
    diagnostics.show_regressions(words)

st.header("What this assumes", anchor=False)
assumed = methods.assumptions(words.names)
st.markdown("\n".join(f"- **{name}.** {markdown(text)}" for name, text in assumed.items()))
st.caption(methods.NOT_ASSUMED)
