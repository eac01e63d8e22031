"""Bringing the result of a click into view, since Streamlit keeps the old scroll position."""

import time
from pathlib import Path

import streamlit as st

_SCRIPT = Path(__file__).with_name("attention.js").read_text("utf-8")
_ASKED = "attention asked"


def ask(selector: str) -> None:
    """For the part that the CSS `selector` finds, once the next `give` is drawn."""
    st.session_state[_ASKED] = {"selector": selector}


def give() -> None:
    """The last call of a page. Each request is a new element, and so acts once."""
    if asked := st.session_state.pop(_ASKED, None):
        component = st.components.v2.component("ivcore_attention", js=_SCRIPT, isolate_styles=False)
        component(key=f"attention {time.monotonic_ns()}", data=asked)
