"""One target against another."""

from functools import partial

import streamlit as st

from ui.analysis.choices import Request
from ui.showing import show
from ui.visitor import Visitor, attempt
from ui.wording.words import Words


def _answer(words: Words, request: Request) -> None:
    pinned = words.workspace.analysis.pinned_target
    if pinned is None:
        st.caption("Pin this target, then set another above, to see what difference it makes.")
    elif pinned == request.target:
        st.caption("This target is pinned. Set another above, to see what difference it makes.")
    else:
        show(words, "project", "two targets")


def show_contrast(visitor: Visitor, words: Words, request: Request) -> None:
    workspace, pinned = visitor.workspace, visitor.workspace.analysis.pinned_target
    st.header("One target against another", anchor=False)
    _answer(words, request)
    with st.container(horizontal=True):
        if pinned != request.target:
            st.button(
                "Pin this target" if pinned is None else "Pin this target instead",
                icon=":material/push_pin:",
                on_click=attempt(partial(workspace.change, pinned_target=request.target)),
            )
        if pinned is not None:
            unpin = attempt(partial(workspace.change, pinned_target=None))
            st.button("Unpin", type="tertiary", on_click=unpin)
