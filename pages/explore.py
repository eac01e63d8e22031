"""If we encouraged these shares, who would be treated and what would happen?"""

import streamlit as st

from ivcore.reporting.escaping import markdown
from ivcore.reporting.tables import strata_table
from ivcore.reporting.words import Words
from ui import keeping, navigation, shell, study_notes, widgets
from ui.live.views import rule_sliders

visitor = shell.enter("Explore", "If we encouraged differently, what would happen?")
workspace = visitor.workspace
study_notes.stop_if_heaped(visitor)
words, rule = Words.of(workspace), workspace.rule(workspace.analysis.rule)

st.markdown(
    " &nbsp;·&nbsp; ".join(f"**{role}:** {markdown(text)}" for role, text in words.glossary())
)
with st.container(key="warnings"):
    study_notes.folded_warnings(workspace)
rule_sliders(visitor, words)

with st.container(key="sentence"):
    widgets.say(words.result(rule))
    study_notes.rule_notes(workspace, rule)
    if workspace.study.z.levels and rule.cell_weights(workspace.study) is None:
        widgets.remark(
            f"This rule is {rule.describe(workspace.study)}. The sliders show its averages; "
            "moving one replaces it with a rule by stratum."
        )

keeping.keep_form(visitor)
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    if workspace.study.z.levels and workspace.study.y is not None:
        widgets.simultaneous_switch(visitor)
    navigation.link("estimate", "Check this estimate")
    navigation.link("compare", "Compare rules")
    navigation.link("data", "Use your own data")

details = st.expander("This rule by stratum, as a table", key="by stratum", on_change="rerun")
if details.open:
    with details:
        table = strata_table(words, rule)
        widgets.table(table.shown)
        widgets.downloads(table.numbers, "by_stratum")
if workspace.source.sample:
    widgets.remark(f"Data: {workspace.source.sample.credit}")
