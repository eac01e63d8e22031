"""If we encouraged these shares, who would be treated and what would happen?"""

import streamlit as st

from ui import keeping, navigation, shell, study_notes, widgets
from ui.data import names
from ui.escaping import markdown
from ui.estimate.hidden_cause import bounds_switch
from ui.live.choosing import choose_sliders
from ui.live.dose import await_doses
from ui.live.views import rule_sliders
from ui.render.page import draw
from ui.showing import FOOT, show
from ui.views.strata import by_stratum
from ui.wording.words import Words

_ABOUT = (
    "ivcore estimates what an offer, a lottery or a nudge would achieve if it went to other people."
)

visitor = shell.enter("Explore", "If we encouraged differently, what would happen?", about=_ABOUT)
workspace = visitor.workspace
words = Words.of(workspace, listed=False)
if study_notes.is_heaped(visitor):
    study_notes.offer_arms(visitor)
    navigation.link("compare", "See the classical IV estimate, which needs no cuts")
    study_notes.other_warnings(words)
    await_doses(workspace)
    show(words, "explore", FOOT)
    st.stop()
rule = workspace.rule(workspace.analysis.rule)

with st.container(horizontal=True, vertical_alignment="center", key="glossary"):
    for role, text in words.glossary():
        st.markdown(f"**{role}:** {markdown(text)}", width="content")
    names.link(visitor)
with st.container(key="warnings"):
    study_notes.folded_warnings(words)
by_arm = choose_sliders(visitor, words)
rule_sliders(visitor, words, by_arm)

with st.container(key="sentence"):
    widgets.say(words.result(workspace.valued(workspace.analysis.rule)))
    study_notes.rule_warnings(words)
    if by_arm:
        expressed, heir = rule.cell_weights(workspace.study) is not None, "a rule by stratum"
    else:
        expressed, heir = workspace.analysis.rule.kind in ("natural", "shift", "tilt"), "a rule"
    if not expressed:
        widgets.remark(
            f"The rule: {words.describe(rule)}. The sliders show its averages; "
            f"moving one replaces it with {heir} that starts from today."
        )

bounds_switch(visitor, words)
keeping.keep_form(visitor)
with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    if by_arm and workspace.study.y is not None:
        widgets.simultaneous_switch(visitor, listed=False)
    navigation.link("estimate", "Check this estimate")
    navigation.link("compare", "Compare rules")
    navigation.link("data", "Use your own data")

details = st.expander("This rule by stratum, as a table", key="by stratum", on_change="rerun")
if details.open:
    with details:
        draw(by_stratum(words, workspace.analysis.rule))
        study_notes.shift_note(words, rule)
with st.container(key="dose"):
    await_doses(workspace)
    show(words, "explore", FOOT)
if workspace.source.sample:
    widgets.remark(f"Data: {workspace.source.sample.credit}")
