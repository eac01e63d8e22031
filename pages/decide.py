"""With this budget, whom should we encourage, is it worth it, and who is on the list?"""

import streamlit as st

from ivcore.errors import InputError
from ui import shell, study_notes, widgets
from ui.decide import answer, listing, terms, whom
from ui.showing import FOOT, show
from ui.wording.decision import Decision
from ui.wording.words import Words

visitor = shell.enter("Decide", "Whom should we encourage, and is it worth it?")
workspace = visitor.workspace
if not workspace.study.z.levels or workspace.study.y is None:
    widgets.elsewhere(
        "A decision needs an outcome, and an encouragement with arms. An amount can be cut into "
        "arms.",
        "data",
        "Change the roles",
    )
workspace.change(budget=workspace.budget)
words = Words.of(workspace)
with st.container(key="warnings"):
    study_notes.folded_warnings(words)
with st.container(key="terms"):
    terms.form(visitor, words)

# The controls stay in their places, and so can mend a choice that fails.
result, choosing, rest = st.container(key="answer"), st.container(key="choosing"), st.container()
with choosing:
    st.header("Whom to offer", anchor=False)
    whom.choices(visitor, words)
with result:
    try:
        with st.spinner("Finding the best rule…"):
            decision = Decision.of(words)
    except InputError as error:
        st.error(widgets.for_pages(words.tell(error)), icon=":material/error:")
        st.stop()
    answer.recommendation(visitor, decision)
    answer.totals(visitor, decision)
with rest:
    widgets.say(decision.recommendation())  # the one above is out of sight from these choices
    whom.groups(visitor, decision)
    answer.keep(visitor)
    st.header("The list", anchor=False)
    listing.the_list(visitor, decision)
    show(words, "decide", FOOT)
