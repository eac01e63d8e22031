"""The one way in for a file: within the server's cap, and dropped once it is not shown."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from ivcore.errors import InputError, listed
from ui.analysis.source import File
from ui.tabs.connection import Connection
from ui.tabs.memory import ServerFullError, room_for
from ui.visitor import attempt, current

_HELD = "uploads held"


def _hold(widget: str, ids: set[str]) -> None:
    held = st.session_state.setdefault(_HELD, {})
    Connection().drop_uploads(held.pop(widget, set()) - ids)
    if ids:
        held[widget] = ids


def drop_unshown() -> None:
    """Streamlit keeps the files of an uploader that has left the page."""
    for widget in [w for w in st.session_state.get(_HELD, {}) if w not in st.session_state]:
        _hold(widget, set())


def uploader(
    label: str,
    key: str,
    receive: Callable[[list[File]], None],
    removed: Callable[[], None] | None = None,
    **options: Any,
) -> bool:
    """Whether it shows a file. It forgets on a page change, so `receive` keeps what it needs."""
    edition = f"{key} refusals"
    widget = f"{key} {st.session_state.get(edition, 0)}"

    def changed() -> None:
        given = st.session_state[widget] or []
        given = [one for one in (given if isinstance(given, list) else [given]) if one]
        _hold(widget, {one.file_id for one in given})
        if not given:
            if removed:
                removed()
            return
        try:
            with room_for(sum(one.size for one in given)), st.spinner("Reading…"):
                current().uploaded = True
                receive([File(one.name, one.getvalue()) for one in given])
        except ServerFullError:
            _hold(widget, set())
            st.session_state[edition] = st.session_state.get(edition, 0) + 1
            raise InputError(
                f"The server has too little memory left to read {listed(f.name for f in given)}. "
                "What you had is unchanged. Try again later, or with fewer rows or columns. "
                "Whoever starts ivcore can allow it more with --max-memory."
            ) from None

    return bool(st.file_uploader(label, key=widget, on_change=attempt(changed), **options))
