"""Talking to the tab, over the page's own connection: a token is in no address, header or log.

This imports none of the statistics, so that a tab is asked while they are still loading.
"""

import secrets
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

_SCRIPT = Path(__file__).with_name("tab.js").read_text("utf-8")
SEAT, HELLO, FORGET, MOVED = "seat", "hello", "forget", "moved"


def is_there() -> bool:
    """Whether a real browser is connected. Under Streamlit's AppTest, none is."""
    return st.context.url is not None


def unseen() -> DeltaGenerator:
    """A container that takes no room on the page."""
    st.html("<style>div:has(> .st-key-unseen) { display: none; }</style>")
    return st.container(key="unseen")


def tell(**message: Any) -> None:
    """Send the tab a message, at most once a page. tab.js describes the message."""

    def answered() -> None:
        if isinstance(hello := st.session_state["tab"].get("hello"), dict):
            st.session_state[HELLO] = hello

    component = st.components.v2.component("ivcore_tab", js=_SCRIPT, isolate_styles=False)
    component(key="tab", data=message, on_hello_change=answered)


def wait_for_hello() -> None:
    """On a new connection, end the page here until the tab has said who it is."""
    if MOVED in st.session_state:
        st.title("This work is now open in another tab", anchor=False)
        st.button("Use it in this tab", type="primary", on_click=st.session_state.clear)
        st.stop()
    if is_there() and SEAT not in st.session_state and HELLO not in st.session_state:
        with unseen():
            tell(ask=secrets.token_hex(8), forget=FORGET in st.session_state)
        st.caption("Opening…")
        st.stop()
