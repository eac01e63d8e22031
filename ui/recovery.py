"""When the server no longer has a tab's work: saying so, and reopening what the browser kept."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from ivcore.errors import InputError, counted, listed, quoted
from ui import reopening
from ui.analysis.saved import Analysis, dumps, loads
from ui.escaping import markdown
from ui.tabs import hosting
from ui.visitor import Unopened, Visitor, is_untouched
from ui.wording.telling import tell

GONE, EARLIER = "Your work is no longer on the server", "Reopen your analysis"


def record(visitor: Visitor) -> dict[str, Any] | None:
    """What the browser is to keep. None leaves it with the analysis that is still to be opened."""
    if visitor.unopened and visitor.unopened.heading == GONE:
        return None
    analysis, desk = visitor.workspace.analysis, visitor.pages.get("data")
    draft = desk and desk.drafts.get(desk.way)
    files = draft.files if draft else []
    return {
        "analysis": None if is_untouched(visitor.workspace) else dumps(analysis),
        "own": bool(analysis.data.needed),
        "draft": files[0].name if files and files != visitor.workspace.source.files else None,
    }


def _why() -> str:
    idle = hosting.in_words(hosting.keep_for())
    return f"Either ivcore was restarted, or this tab was idle for more than {idle}."


def _analysis(text: object) -> Analysis | None:
    return loads(text.encode(errors="replace")) if isinstance(text, str) else None


def note_losses(visitor: Visitor, kept: object, earlier: object) -> None:
    """For a tab that the server does not know, from its record and the browser's last analysis."""
    kept = kept if isinstance(kept, dict) else {}
    if name := kept.get("draft"):
        visitor.complaint = f"{quoted(name)} is no longer on the server. {_why()} Upload it again."
    try:
        lost = _analysis(kept.get("analysis"))
    except InputError as error:
        lost = None
        visitor.complaint = f"{GONE}, and the browser's copy cannot be used. {tell(error)}"
    if lost is not None:
        reopening.open_or_wait(visitor, lost, GONE)
        return
    with suppress(InputError):
        if analysis := _analysis(earlier):
            visitor.unopened = Unopened(analysis, None)


def _about(analysis: Analysis) -> str:
    files, count = listed(file.name for file in analysis.data.files), len(analysis.kept)
    rules = f", with {counted(count, 'kept rule')}" if count else ""
    return f"analysis of {files}{rules}"


def offer(visitor: Visitor) -> None:
    """A line above the sample, in a new tab of a browser that has been used for other data."""
    if (unopened := visitor.unopened) is None:
        return

    def reopen() -> None:
        unopened.heading = EARLIER

    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(markdown(f"This browser has kept your last {_about(unopened.analysis)}."))
        st.button("Reopen it", on_click=reopen, type="primary")
        st.button("Not now", on_click=setattr, args=(visitor, "unopened", None))


def instead_of_the_page(visitor: Visitor, unopened: Unopened) -> None:
    """No numbers are shown meanwhile: they would be the sample's."""
    analysis = unopened.analysis
    st.title(unopened.heading or "", anchor=False)
    if unopened.heading == GONE:
        st.markdown(markdown(f"{_why()} This browser has kept your {_about(analysis)}."))
    st.caption("An analysis holds your roles, rules and settings, but none of your rows.")
    if visitor.job is None:
        if (files := reopening.files_at_hand(visitor, analysis)) is None:
            reopening.ask_for_data(visitor, analysis, "To carry on, give the same data", "again")
        else:
            opening = visitor, analysis, files
            st.button("Reopen it", type="primary", on_click=reopening.open_with, args=opening)
    with st.container(horizontal=True):
        saved = partial(dumps, analysis)
        st.download_button("Save the analysis", saved, "analysis.json", on_click="ignore")
        if st.button("Start afresh with a sample"):
            visitor.stop()
            visitor.unopened = None
            st.rerun()
