"""The kept rules, side by side."""

import streamlit as st

from ui import keeping, navigation, widgets
from ui.escaping import markdown
from ui.figures.rules import forest, gains
from ui.views.downloads import explained
from ui.views.tables import rules_table, strata_table
from ui.visitor import Visitor
from ui.wording.words import Words


def _who_gains(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    st.header("Who gains", anchor=False)
    rules = workspace.rules()
    names = [name for name in rules if name != workspace.baseline]
    rule = rules[st.selectbox("Rule to look at", names, len(names) - 1, width=360)]
    table = strata_table(words, rule, rules[workspace.baseline])
    widgets.remark(
        f"The change from “{workspace.baseline}” within each stratum. Each bar is a "
        f"{words.confidence} interval for that stratum alone."
    )
    widgets.figure(
        gains(words, table.numbers), "gains", "The change in the outcome in each stratum"
    )
    with st.expander("As a table"):
        widgets.table(table.shown)
        widgets.downloads(explained(words.names, table.numbers), "gains")


def show_rules(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    table, rules = rules_table(words), workspace.rules()
    ranked = workspace.study.y is not None and len(rules) > 1
    with st.container(key="comparison"):
        if ranked:
            widgets.say(words.comparison())
            widgets.figure(
                forest(words, table.numbers, workspace.baseline),
                "rules",
                "Each rule's outcome, and its difference from the baseline",
            )
        elif len(rules) == 1:
            st.info(
                "There is only today so far. Keep a rule on Explore or Project"
                + ", or add one below." * bool(workspace.study.z.levels),
                icon=":material/info:",
            )
            navigation.link("explore", "Make a rule")
        widgets.warnings(words.warnings(table.numbers.attrs["warnings"]))
        widgets.table(table.shown)
        widgets.notes(words.selection_notes())
        priced = (
            "cost" in table.numbers or not workspace.study.z.levels or workspace.study.y is None
        )
        st.caption(
            markdown(f"Brackets are {words.confidence} intervals.")
            + " Differences are paired, so they are surer than the outcomes suggest." * ranked
            + " To see costs, give prices on Decide." * (not priced)
        )
        if ranked and not workspace.analysis.simultaneous:
            st.caption(
                "A rule that was picked because it looked good looks better here than it is, "
                "unless it is the one now on Decide. The switch above gives intervals that allow "
                "for that."
            )
        widgets.downloads(explained(words.names, table.numbers), "rules")
    st.header("Your rules", anchor=False)
    with st.container(key="kept rules"):
        keeping.manage(visitor, words)
    if ranked and len(workspace.study.groups) > 1:
        _who_gains(visitor, words)
