"""The kept rules, side by side."""

import streamlit as st

from ui import keeping, navigation, widgets
from ui.render.page import draw
from ui.showing import show
from ui.views.strata import by_stratum, gains_figure, strata_table
from ui.visitor import Visitor
from ui.wording.words import Words


def _who_gains(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    st.header("Who gains", anchor=False)
    rules = workspace.saved_rules()
    names = [name for name in rules if name != workspace.baseline]
    rule = rules[st.selectbox("Rule to look at", names, len(names) - 1, width=360)]
    baseline = rules[workspace.baseline]
    widgets.remark(
        f"The change from “{workspace.baseline}” within each stratum. Each bar is the "
        f"{words.plain_interval} for that stratum alone."
    )
    draw([gains_figure(words, strata_table(words, rule, baseline))])
    draw(by_stratum(words, rule, baseline, display="folded"))


def show_rules(visitor: Visitor, words: Words) -> None:
    workspace, study = visitor.workspace, visitor.workspace.study
    count = len(workspace.saved_rules())
    with st.container(key="comparison"):
        if count == 1:
            ending = ", or add one below." if study.z.levels else "."
            st.info(
                f"There is only today so far. Keep a rule on Explore or Project{ending}",
                icon=":material/info:",
            )
            navigation.link("explore", "Make a rule")
        show(words, "compare", "Rules")
        if study.z.levels and study.y is not None and not workspace.budget.has_prices:
            st.caption("To see costs, give prices on Decide.")
    st.header("Your rules", anchor=False)
    with st.container(key="kept rules"):
        keeping.manage(visitor, words)
    if count > 1 and study.y is not None and len(study.groups) > 1:
        _who_gains(visitor, words)
