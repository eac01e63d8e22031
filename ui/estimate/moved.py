"""Who is moved: by the current rule, and by encouragement at all."""

from collections.abc import Callable

import streamlit as st

from ivcore.errors import InputError
from ui import navigation, widgets
from ui.compare.bridge import pair_choice
from ui.figures.moved import profile_figure
from ui.views import moved
from ui.visitor import Visitor
from ui.wording.words import Words


def _show(words: Words, make: Callable[[Words], moved.Moved | None], name: str) -> None:
    try:
        with st.spinner("Working out who is moved…"):
            part = make(words)
    except InputError as error:
        widgets.warnings([words.tell(error)])
        return
    assert part is not None
    widgets.say(" ".join(part.sentences))
    widgets.warnings(part.warnings)
    if part.drawn:
        alt = "How each group's covariates differ from everybody's"
        widgets.figure(profile_figure(words, part.profile), name, alt)
    widgets.remark(" ".join([part.caption, *part.remarks]))
    table = part.table()
    with st.expander("As a table"):
        widgets.table(table.shown)
        widgets.downloads(table.numbers, name)


def show_moved(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    study = workspace.study
    if study.a.kind == "discrete":
        widgets.say(
            "To say who is moved needs a treatment that is binary or an amount, and "
            f"{words.names.said(study.treatment)} has categories."
        )
        navigation.link("data", "Choose the values that count as treated")
        return
    if not moved.is_today(workspace):
        st.header(moved.RULE, anchor=False)
        _show(words, moved.by_the_rule, "moved")
    elif not study.z.levels:
        widgets.say("The current rule is today's, which moves nobody.")
        navigation.link("explore", "Shift the encouragement on Explore")
    if study.z.levels:
        st.header(moved.COMPLIERS, anchor=False)
        if moved.is_today(workspace):
            two = len(study.z.levels) == 2
            against = "encouraging everybody against nobody" if two else "one arm against another"
            widgets.remark(f"The current rule is today's, so this is about {against}.")
        pair_choice(visitor, words)
        _show(words, moved.compliers, "compliers")
