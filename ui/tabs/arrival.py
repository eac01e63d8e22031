"""Joining a tab to its work, keeping the two in touch, and parting them."""

from typing import Any

import streamlit as st

from ui import navigation, recovery
from ui.analysis.source import File
from ui.data.sources import take_file
from ui.tabs import browser, hosting
from ui.tabs.browser import FORGET, HELLO, SEAT
from ui.tabs.connection import Connection
from ui.tabs.store import STORE, Seat
from ui.visitor import Visitor, attempt, newcomer

_BEAT_SECONDS = 60
_TIDY_SECONDS = 30


def _take_named_file(visitor: Visitor) -> None:
    """Load the file of `ivcore FILE`, in the first tab opened on this computer and no other."""
    path, hosting.HOSTING.file = hosting.HOSTING.file, None
    if path is not None:
        attempt(lambda: take_file(visitor, File(path.name, path.read_bytes())))()
        st.switch_page(navigation.script("data"))


def _welcome(hello: dict[str, Any]) -> None:
    connection = Connection()
    if (seat := STORE.claim(str(hello.get("token")), connection)) is None:
        seat = Seat(newcomer(), connection, hosting.keep_for())
        STORE.add(seat)
        recovery.note_losses(seat.visitor, hello.get("record"), hello.get("earlier"))
        if st.session_state.pop(FORGET, False):
            seat.visitor.news = "Your data and analysis are forgotten, here and on the server."
    st.session_state.update({SEAT: seat, "visitor": seat.visitor})
    del st.session_state[HELLO]
    if hello.get("came_by") == "navigate":
        seat.visitor.links.clear()
    if hello.get("came_by") != "reconnect" and hosting.at_home():
        _take_named_file(seat.visitor)


def _beat() -> None:
    """The heartbeat: mark the tab's work as in use, and drop its old widgets.

    While a fragment repeats, Streamlit also draws the page again after a lost connection.
    """
    if (seat := st.session_state.get(SEAT)) is None:
        st.rerun()
    # An open tab that holds nothing private is not worth interrupting.
    if seat.visitor.job or not seat.visitor.uploaded:
        seat.touch()
    if seat.connection.drop_old_widgets():
        STORE.collect(_TIDY_SECONDS)


def arrive() -> None:
    """Find or make this tab's work, which `visitor.current()` then gives. Call it first."""
    if HELLO in st.session_state:
        _welcome(st.session_state[HELLO])
    if seat := st.session_state.get(SEAT):
        seat.touch()


def keep_in_touch(visitor: Visitor) -> None:
    """Send the tab its token and its analysis, and start the heartbeat.

    Call it once a page, when the analysis stands as the page will show it.
    """
    if seat := st.session_state.get(SEAT):
        with browser.unseen():
            browser.tell(token=seat.token, record=recovery.record(visitor))
            st.fragment(_beat, run_every=min(_BEAT_SECONDS, seat.keep_for / 2))()


def forget() -> None:
    """A callback that drops all that this tab has, on the server and in the browser."""
    if seat := st.session_state.get(SEAT):
        STORE.drop(seat)
    else:
        st.session_state.clear()
    st.session_state[FORGET] = True
