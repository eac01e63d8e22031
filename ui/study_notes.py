"""What the pages say about the study in hand, and about the limits of a rule."""

from collections.abc import Iterable
from textwrap import shorten

import streamlit as st

from ivcore.errors import counted
from ivcore.estimation.rules import Natural, Rule
from ui import navigation, widgets
from ui.analysis.amounts import support_warnings
from ui.analysis.regrouping import with_one_instrument
from ui.escaping import markdown
from ui.estimate.robustness import offer_without
from ui.visitor import Visitor, attempt, current
from ui.wording.telling import tell
from ui.wording.units import SHARE
from ui.wording.words import Words

_SHOWN_WHOLE = 330


def fit_warnings(words: Words, but: Iterable[str] = ()) -> None:
    """With the result that leaves out a dominant row, if one is named."""
    widgets.warnings(words.fit_warnings, but)
    offer_without(current(), words)


def folded_warnings(words: Words) -> None:
    """What the fit found is always shown. Long notes on the rows fold away under their count."""
    warnings = [words.tell(text) for text in words.workspace.study.warnings]
    if sum(map(len, warnings)) <= _SHOWN_WHOLE:
        fit_warnings(words)
        return
    fit_warnings(words, but=warnings)
    title = f":orange[**{counted(len(warnings), 'warning')} about the data.**] "
    with st.expander(
        title + markdown(shorten(warnings[0], 90, placeholder=" …")), icon=":material/warning:"
    ):
        st.markdown("\n".join(f"- {widgets.for_pages(text)}" for text in warnings))


def rule_warnings(words: Words) -> None:
    widgets.warnings(
        words.warnings(support_warnings(words.workspace, words.workspace.analysis.rule))
    )


def shift_note(words: Words, rule: Rule) -> None:
    """How far the data support a shift, and which of its two forms is estimated."""
    workspace = words.workspace
    if workspace.study.z.levels or rule == Natural():
        return
    engine = workspace.fit.continuous
    widgets.remark(
        "The estimate is for the exact shift. The paper approximates it by a tilt of today's "
        f"distribution, which here would place {SHARE.level(engine.tilt_gap(rule))} of people "
        "differently. The effective sample "
        f"size is {SHARE.level(engine.effective_share(rule))} of the rows, and "
        f"{SHARE.level(engine.unsupported(rule))} of people are pushed outside the observed range."
    )


def is_heaped(visitor: Visitor) -> bool:
    return not visitor.workspace.study.z.levels and bool(visitor.workspace.fit.continuous.heaped)


def offer_arms(visitor: Visitor) -> None:
    """No shift of a heaped instrument can be estimated, and only one column can have arms."""
    workspace = visitor.workspace
    columns, roles = workspace.study.instruments, workspace.analysis.roles
    widgets.warnings([tell(workspace.fit.continuous.heaped or "", workspace.names)])
    if len(columns) == 1:
        ways = {"Cut it into arms": roles.with_cut("auto")}
    else:
        widgets.say(
            "Only a single column can be cut into arms, so choose the one that your rules will "
            "change. The rest then stay as they are, and are adjusted for as covariates."
        )
        ways = {
            f"Change {workspace.names.quoted(column)} alone": with_one_instrument(roles, column)
            for column in columns
        }
    with st.container(horizontal=True):
        for label, new in ways.items():
            refit = attempt(visitor.refit, workspace.source, new, workspace.analysis.fitting)
            st.button(markdown(label), type="primary", on_click=refit)
    navigation.link("data", "Choose the instrument or its cuts yourself")


def other_warnings(words: Words) -> None:
    """The fit's, less the one about a heaped instrument that `offer_arms` shows."""
    heaped = words.workspace.fit.continuous.heaped
    widgets.warnings(words.tell(text) for text in words.workspace.fit.warnings if text != heaped)


def stop_if_heaped(visitor: Visitor) -> None:
    if is_heaped(visitor):
        offer_arms(visitor)
        navigation.link("compare", "See the classical IV estimate, which needs no cuts")
        st.stop()
