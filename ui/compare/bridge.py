"""The bridge to classical IV."""

from contextlib import suppress
from functools import partial

import numpy as np
import streamlit as st

from ivcore.errors import InputError
from ivcore.estimation.rules import ByStratum
from ui import navigation, widgets
from ui.figures.rules import wald_lines
from ui.views.classical import (
    chosen_pair,
    classical_absences,
    classical_answers,
    classical_sentence,
    classical_table,
    classical_warnings,
    meanings_table,
    method_note,
    suits,
    wald_numbers,
    wald_table,
)
from ui.visitor import Visitor
from ui.wording.words import Words

_WHOLE = "<style>.st-key-classical .results { max-height: none; }</style>"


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


def _wald(words: Words) -> None:
    wald = classical_answers(words).wald
    assert wald is not None
    widgets.table(wald_table(words, wald))
    widgets.downloads(wald_numbers(words, wald), "wald")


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
        _wald(words)


def show_table(visitor: Visitor, words: Words) -> bool:
    """The one table of classical answers, or why there is none. Returns whether there is."""
    study, said = visitor.workspace.study, words.names.said
    if not suits(visitor.workspace):
        st.info(
            "The classical answers need an outcome, and a treatment that is binary or an amount.",
            icon=":material/info:",
        )
        navigation.link("data", "Change the roles")
        return False
    widgets.say(
        "A rule's outcome shows what the encouragement does. These estimates are of what the "
        f"treatment itself, {said(study.treatment)}, does to {said(study.outcome)} in "
        f"{words.population}. Each must assume more."
    )
    pair_choice(visitor, words)
    try:
        with st.spinner("Computing the classical estimates…"):
            table = classical_table(words)
    except InputError as error:
        widgets.warnings([words.tell(error)])
        return False
    widgets.say(classical_sentence(words))
    widgets.warnings(classical_warnings(words))
    with st.container(key="classical"):
        st.html(_WHOLE)
        widgets.table(table.shown)
    widgets.notes([method_note(words), *classical_absences(words)])
    widgets.downloads(table.numbers, "classical")
    with st.expander("What each row is, and what more it assumes"):
        widgets.table(meanings_table(words))
    return True


def show_bridge(visitor: Visitor, words: Words) -> None:
    if not show_table(visitor, words) or (wald := classical_answers(words).wald) is None:
        return
    if len(words.names.arms) == 2:
        _theorem(visitor, words)
    elif len(wald) > 1:
        st.header("By stratum", anchor=False)
        _wald(words)
