"""The frame around every page: its heading, the study in hand, Save, progress and errors."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from ivcore.errors import one_of
from ivcore.samples.catalogue import SAMPLES
from ui import navigation, recovery, screen, uploads, widgets
from ui.escaping import markdown
from ui.faults import explained
from ui.outcome_switch import outcome_switch
from ui.saving import forget_button, save_menu
from ui.tabs import arrival
from ui.visitor import Unopened, Visitor, attempt, current, sample_workspace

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


def draw(page: st.Page) -> None:
    with guarded():
        arrival.arrive()
        uploads.drop_unshown()
        page.run()


def _open_linked_sample(visitor: Visitor) -> None:
    if (name := st.query_params.pop("sample", None)) is None or name in visitor.links:
        return
    visitor.links.add(one_of(name, "The sample in the link", SAMPLES))
    source, unopened = visitor.workspace.source, visitor.unopened
    if name != source.origin.sample:
        visitor.adopt(sample_workspace(name))
        if source.sample is None:
            visitor.news = f"The link opened a sample. Data has a way back to {source.title}."
    elif unopened and unopened.analysis.data.sample != name:
        visitor.stop()
    if unopened and visitor.job is None:
        visitor.unopened = Unopened(unopened.analysis, None)


@st.fragment(run_every=0.3)
def _progress() -> None:
    visitor = current()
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
            _progress()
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
    badge = ":orange-badge[Simulated data] " if visitor.workspace.simulated else ""
    unit = visitor.workspace.names.counted
    return badge + markdown(f"Study in use: {source.title} · {study.n:,} {unit}")


def enter(title: str, question: str, about_study: bool = True, about: str = "") -> Visitor:
    """The first call of every page. `about` is a line under the heading."""
    navigation.ensure_routed()
    st.set_page_config(f"{title} · ivcore", str(_ICON), "wide")
    visitor = current()
    attempt(_open_linked_sample, visitor)()
    if (job := visitor.job) is not None and job.done(_BRIEF_SECONDS):
        visitor.job = None
        attempt(job.hand_over)()
    st.html(_STYLE)
    arrival.keep_in_touch(visitor)
    screen.watch()
    _status(visitor)
    if about_study and (unopened := visitor.unopened) and unopened.heading:
        recovery.instead_of_the_page(visitor, unopened)
        forget_button()
        st.stop()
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
    with st.container(key="earlier"):
        if about_study:
            recovery.offer(visitor)
    return visitor
