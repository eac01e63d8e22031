"""The visitor's screen. The browser says whether it is narrow, and keeps results in view."""

from functools import cache
from pathlib import Path

import streamlit as st

_KEY, _NARROW = "screen", "narrow screen"


@cache
def _script() -> str:
    return Path(__file__).with_suffix(".js").read_text("utf-8")


def is_narrow() -> bool:
    """Until the browser has said, its name is the guess, which spares a phone a second run."""
    guess = "Mobi" in st.context.headers.get("User-Agent", "")
    return bool(st.session_state.get(_NARROW, guess))


def watch() -> None:
    """Once on every page. It draws nothing, and reruns the page only if `is_narrow` is wrong."""

    def changed() -> None:
        if (narrow := st.session_state[_KEY].get("narrow")) is not None:
            st.session_state[_NARROW] = narrow

    component = st.components.v2.component("ivcore_screen", js=_script(), isolate_styles=False)
    component(key=_KEY, data={"narrow": is_narrow()}, on_narrow_change=changed)
