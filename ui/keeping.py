"""Naming, keeping, editing and deleting rules."""

from functools import partial

import streamlit as st

from ivcore.errors import InputError, quoted
from ui import navigation, widgets
from ui.analysis.rules import Kept, SavedIncremental, SavedNatural, SavedRule
from ui.escaping import markdown
from ui.visitor import Visitor, attempt
from ui.wording.words import Words, capital


def _keep(visitor: Visitor, name: str, saved: SavedRule) -> None:
    if why := visitor.workspace.obstacle(saved):
        raise InputError(Words.of(visitor.workspace).tell(why))
    visitor.workspace.keep(name, saved)
    visitor.news = f"Kept {quoted(name)}. It is on Compare."


def keep_form(visitor: Visitor, saved: SavedRule | None = None, stem: str = "My rule") -> None:
    """Keep `saved` or, with none, whatever the current rule is at the click."""
    workspace, key = visitor.workspace, visitor.key(f"name of {stem}")
    suggested = workspace.free_name(stem)

    def keep() -> None:
        _keep(visitor, st.session_state[key].strip() or suggested, saved or workspace.analysis.rule)
        visitor.pages[key] = "used"

    def update(name: str) -> None:
        workspace.replace_rule(name, workspace.analysis.rule)
        visitor.editing, visitor.news = None, f"Updated {quoted(name)}."

    if visitor.pages.pop(key, None):
        st.session_state[key] = ""
    editing = (
        visitor.editing if saved is None and visitor.editing in workspace.saved_rules() else None
    )
    with (
        st.form(f"keep {stem}", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        st.text_input("Name this rule", key=key, placeholder=suggested, max_chars=120, width=320)
        kept = st.form_submit_button("Keep for comparison", icon=":material/bookmark_add:")
        widgets.when(kept, keep)
        if editing:
            label = markdown(f"Update {quoted(editing)}")
            widgets.when(st.form_submit_button(label, type="primary"), update, editing)


def send_buttons(visitor: Visitor, saved: SavedRule, key: str) -> None:
    """One click makes `saved` the current rule, and opens it on another page."""
    with st.container(horizontal=True, width="content"):
        for page in ("explore", "estimate"):
            if st.button(f"Open in {page.title()}", key=f"{key} to {page}"):
                visitor.workspace.change(rule=saved)
                visitor.editing = None
                st.switch_page(navigation.script(page))


def _delete(visitor: Visitor, kept: Kept) -> None:
    visitor.workspace.delete(kept.name)
    visitor.pages[visitor.key("deleted")] = kept


def _restore(visitor: Visitor) -> None:
    kept, workspace = visitor.pages.pop(visitor.key("deleted")), visitor.workspace
    workspace.change(kept=[*workspace.analysis.kept, kept.but(name=workspace.free_name(kept.name))])


def _row(visitor: Visitor, words: Words, kept: Kept) -> None:
    workspace, key = visitor.workspace, visitor.key(f"kept {kept.name}")
    why = workspace.obstacle(kept.rule, kept.scope)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.text_input(
            markdown(f"Name of {kept.name}"),
            label_visibility="collapsed",
            width=260,
            **widgets.bound(key, kept.name, lambda new: workspace.rename(kept.name, new)),
        )
        text = (
            f"Not used here. {words.tell(why)}"
            if why
            else words.describe(workspace.rule(kept.rule))
        )
        st.container().caption(markdown(capital(text)))
        if st.button("Edit", key=f"edit {key}", disabled=bool(why), icon=":material/tune:"):
            workspace.change(rule=kept.rule)
            visitor.editing = kept.name
            st.switch_page(navigation.script("explore"))
        st.button(
            "Delete",
            key=f"delete {key}",
            on_click=attempt(_delete, visitor, kept),
            icon=":material/delete:",
        )


def manage(visitor: Visitor, words: Words) -> None:
    """The kept rules, and the standard ones that can be shown or added."""
    workspace = visitor.workspace
    for kept in workspace.analysis.kept:
        _row(visitor, words, kept)
    if deleted := visitor.pages.get(visitor.key("deleted")):
        st.button(
            markdown(f"Bring back {quoted(deleted.name)}"),
            on_click=attempt(_restore, visitor),
            icon=":material/undo:",
            type="tertiary",
        )
    if workspace.analysis.rule not in [
        SavedNatural(),
        *(kept.rule for kept in workspace.analysis.kept),
    ]:
        keep_form(visitor)
    if not workspace.study.z.levels:
        return

    def add_odds() -> None:
        ratio = st.session_state["odds ratio"]
        name = workspace.free_name(f"Odds times {ratio:g}")
        _keep(visitor, name, SavedIncremental(odds_ratio=ratio))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name, arm in workspace.unkept_extremes().items():
            shown = arm not in workspace.analysis.hidden_extremes
            save = partial(workspace.show_extreme, arm)
            st.checkbox(
                markdown(f"Show “{name}”"), **widgets.bound(visitor.key(f"arm {arm}"), shown, save)
            )
        st.space("stretch")
        st.number_input(
            "Each person's odds, times",
            0.001,
            1000.0,
            2.0,
            0.5,
            "%g",
            key="odds ratio",
            width=210,
            help="An incremental rule: it keeps today's pattern of who is encouraged, and scales "
            "everybody's odds. It never sends anyone where the data are empty.",
        )
        widgets.when(st.button("Add this rule"), add_odds)
