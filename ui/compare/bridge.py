"""The bridge to classical IV."""

import numpy as np
import streamlit as st

from ivcore.estimation.rules import ByStratum
from ivcore.reporting.classical import (
    classical_absences,
    classical_answers,
    classical_table,
    classical_warnings,
    wald_table,
)
from ivcore.reporting.downloads import by_level, explained
from ivcore.reporting.figures.rules import wald_lines
from ivcore.reporting.words import Words
from ui import widgets
from ui.visitor import Visitor


def _theorem(visitor: Visitor, words: Words) -> None:
    workspace, wald = visitor.workspace, classical_answers(words).wald
    assert wald is not None
    st.header("A contrast is the change in uptake, times the Wald ratio", anchor=False)
    study, available = workspace.study, workspace.study.available
    rules = {
        name: ByStratum(study.groups.as_mapping(np.eye(2)[arm], study.z.levels))
        for name, arm in (("Nobody", 1 - available[:, 0]), ("Everybody", available[:, 1] * 1))
    }
    # The theorem is about rules that draw afresh within strata.
    rules |= {name: rule for name, rule in workspace.rules().items() if isinstance(rule, ByStratum)}
    with st.container(horizontal=True):
        names = list(rules)
        baseline = rules[st.selectbox("From", names, width=260)]
        rule = rules[st.selectbox("To", names, len(names) - 1, width=260)]
    st.caption(
        "The paper's Theorem 5. Each dot is one stratum's change between the two rules. Whichever "
        "they are, it lies on that stratum's line, so a rule sets only how far along it we go. "
        "This holds between rules that draw afresh, and needs no assumption about defiers."
    )
    left, right = st.columns([3, 2], gap="large")
    with left:
        widgets.figure(
            wald_lines(words, wald, rule, baseline),
            "wald",
            "The change in outcome against the change in uptake",
        )
    with right:
        widgets.table(wald_table(words, wald))
        widgets.downloads(explained(words.names, by_level(words.names, wald)), "wald")


def show_bridge(visitor: Visitor, words: Words) -> None:
    study, said = visitor.workspace.study, words.names.said
    if study.y is None or study.a.kind == "discrete":
        widgets.elsewhere(
            "The classical answers need an outcome, and a treatment that is binary or an amount.",
            "data",
            "Change the roles",
        )
    with st.spinner("Computing the classical estimates…"):
        answers = classical_answers(words)
    widgets.say(
        f"Our rules ask what an encouragement does. These ask what {said(study.treatment)} itself "
        f"does to {said(study.outcome)} in {words.population}, and each must assume more."
    )
    table = classical_table(words, answers)
    widgets.table(table)
    widgets.warnings(classical_warnings(words, answers))
    for reason in classical_absences(words, answers):
        widgets.remark(reason)
    widgets.downloads(table, "classical")
    if answers.wald is not None:
        _theorem(visitor, words)
