"""Bringing the result of a click into view, since Streamlit keeps the old scroll position."""

import time
from pathlib import Path

import streamlit as st

_SCRIPT = Path(__file__).with_name("attention.js").read_text("utf-8")
_ASKED = "attention asked"


def ask(selector: str) -> None:
    """Ask that the next `give` bring into view the part that the CSS `selector` finds."""
    st.session_state[_ASKED] = {"selector": selector}


def give() -> None:
    """Bring into view, once, the part that was asked for. Call it last on a page."""
    if asked := st.session_state.pop(_ASKED, None):
        component = st.components.v2.component("ivcore_attention", js=_SCRIPT, isolate_styles=False)
        component(key=f"attention {time.monotonic_ns()}", data=asked)
