"""The frame around every page: its heading, the study in hand, Save, progress and errors."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from ivcore.analysis.samples import SAMPLES
from ivcore.errors import one_of
from ivcore.reporting.escaping import markdown
from ui import navigation, widgets
from ui.faults import explained
from ui.outcome_switch import outcome_switch
from ui.saving import save_menu
from ui.visitor import Visitor, attempt, current, sample_workspace

_STYLE = Path(__file__).with_name("shell.css")
_ICON = Path(__file__).with_name("icon.svg")
_BRIEF_SECONDS = 0.3
_CLICK_SECONDS = 1.5


@contextmanager
def guarded() -> Iterator[None]:
    """No traceback reaches a visitor."""
    try:
        yield
    except Exception as error:
        st.error(widgets.for_pages(explained(error)), icon=":material/error:")


def _open_linked_sample() -> None:
    if (name := st.query_params.pop("sample", None)) is None:
        return
    visitor = current(name if name in SAMPLES else "401k")
    if one_of(name, "The sample in the link", SAMPLES) != visitor.workspace.source.origin.sample:
        visitor.adopt(sample_workspace(name))


@st.fragment(run_every=0.3)
def _progress(visitor: Visitor) -> None:
    job = visitor.job
    if job is None or job.done():
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.progress(job.share, markdown(f"{job.title}: {job.step} ({job.share:.0%})"))
        if st.button("Stop", help="What you had before stays as it was."):
            visitor.stop()
            visitor.news = "Stopped. Your last results are unchanged."
            st.rerun()


def _status(visitor: Visitor) -> None:
    with st.container(key="status"):
        if visitor.complaint:
            st.error(widgets.for_pages(visitor.complaint), icon=":material/error:")
            st.button("Dismiss")
        if visitor.job:
            _progress(visitor)
        if visitor.news:
            st.toast(markdown(visitor.news))
    # A slow click ends after the refusal of the field that it entered has been drawn.
    earlier, shown_at = visitor.refusal or (None, 0.0)
    just_before = time.monotonic() - shown_at < _CLICK_SECONDS
    visitor.refused = visitor.complaint or (earlier if just_before else None)
    visitor.refusal = (visitor.complaint, time.monotonic()) if visitor.complaint else None
    visitor.complaint = visitor.news = None


def _study_line(visitor: Visitor) -> str:
    source, study = visitor.workspace.source, visitor.workspace.study
    badge = ":orange-badge[Simulated data] " * bool(source.sample and source.sample.simulated)
    unit = visitor.workspace.names.counted
    return badge + markdown(f"Study in use: {source.title} · {study.n:,} {unit}")


def enter(title: str, question: str, about_study: bool = True, about: str = "") -> Visitor:
    """The first call of every page. `about` is a line under the heading."""
    navigation.ensure_routed()
    st.set_page_config(f"{title} · ivcore", str(_ICON), "wide")
    attempt(_open_linked_sample)()
    visitor = current()
    if (job := visitor.job) is not None and job.done(_BRIEF_SECONDS):
        visitor.job = None
        attempt(job.hand_over)()
    st.html(_STYLE)
    _status(visitor)
    with st.container(horizontal=True, vertical_alignment="center", key="heading"):
        with st.container(gap=None):
            st.title(question, anchor=False)
            if about:
                st.container(key="about").markdown(about)
            if about_study:
                st.caption(_study_line(visitor))
        if about_study:
            outcome_switch(visitor)
            save_menu(visitor)
    return visitor
