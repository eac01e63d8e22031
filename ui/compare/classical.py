"""The controls of the classical table, and the figure that ties it to the rules."""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from ivcore.errors import InputError
from ivcore.estimation.rules import ByStratum
from ui import navigation, widgets
from ui.figures.rules import wald_lines
from ui.showing import show
from ui.visitor import Visitor
from ui.wording.classical import ClassicalWords, chosen_pair, suits
from ui.wording.words import Words


def pair_choice(visitor: Visitor, words: Words) -> None:
    """Which two of several arms to compare. Choosing the other box's arm swaps the two."""
    workspace, arms = visitor.workspace, words.names.arms
    if len(arms) <= 2:
        return
    pair: tuple[int | None, ...] = None, None
    with suppress(InputError):  # a saved pair that does not suit leaves both boxes empty
        pair = chosen_pair(workspace) or pair

    def save(side: int, arm: int) -> None:
        other = pair[side] if pair[1 - side] == arm else pair[1 - side]
        other = int(arm == 0) if other is None else other
        workspace.change(pair=(other, arm) if side else (arm, other))

    options = widgets.named({z: arm.short for z, arm in enumerate(arms)})
    with st.container(horizontal=True):
        for side, label in enumerate(("From the arm", "To the arm")):
            binding = widgets.bound(visitor.key(label), pair[side], partial(save, side))
            st.selectbox(label, **options, width=260, **binding)


def _theorem(words: Words, wald: pd.DataFrame) -> None:
    workspace = words.workspace
    st.header("A contrast is the change in uptake, times the Wald ratio", anchor=False)
    study, available = workspace.study, workspace.study.available
    rules = {
        name: ByStratum(study.groups.as_mapping(np.eye(2)[arm], study.z.levels))
        for name, arm in (
            ("Nobody", 1 - available[:, 0]),
            ("Everybody", available[:, 1].astype(int)),
        )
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
    widgets.figure(
        wald_lines(words, wald, rule, baseline),
        "wald",
        "The change in outcome against the change in uptake",
    )


def explain_absence(words: Words) -> None:
    """Why there is no classical table, if there is none."""
    if not suits(words.workspace):
        st.info(
            "The classical answers need an outcome, and a treatment that is binary or an amount.",
            icon=":material/info:",
        )
        navigation.link("data", "Change the roles")


def show_classical(visitor: Visitor, words: Words) -> None:
    explain_absence(words)
    controls = {"pair": partial(pair_choice, visitor, words)}
    show(words, "compare", "Classical IV", controls, wait="Computing the classical estimates…")
    classical = ClassicalWords.if_possible(words)
    if classical and classical.answers.wald is not None and len(words.names.arms) == 2:
        _theorem(words, classical.answers.wald)
