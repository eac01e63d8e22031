"""The Save menu: the analysis, the report, the script and the tables; and forgetting it all."""

from collections.abc import Callable

import streamlit as st

from ui import files
from ui.analysis.saved import dumps
from ui.analysis.workspace import Workspace
from ui.tabs import arrival, hosting
from ui.visitor import Visitor
from ui.widgets import bound, choice

_FORGET = "forget asked"
_FILES: dict[str, tuple[str, Callable[[Workspace], str | bytes]]] = {
    "Analysis, to open again (JSON)": (
        "analysis.json",
        lambda workspace: dumps(workspace.analysis),
    ),
    "Report (HTML)": ("report.html", files.html_report),
    "Tables (Excel)": ("tables.xlsx", files.workbook),
    "Tables for a paper (LaTeX)": ("tables.tex", files.latex_tables),
    "Tables for a paper (Word)": ("tables.docx", files.word_tables),
    "Python script": ("analysis.py", files.script),
}


def forget_button() -> None:
    """It cannot be undone, so it asks first."""
    if st.button("Forget my data", key=_FORGET, icon=":material/delete:"):
        st.markdown(
            "Your files, fit and rules will go from the server, and your analysis from this "
            "browser. Save first whatever you want to keep."
        )
        with st.container(horizontal=True):
            st.button("Yes, forget it all", type="primary", on_click=arrival.forget)
            st.button("Keep it")


def _files(visitor: Visitor) -> None:
    st.text_input(
        "Your question, as the report's title",
        max_chars=300,
        **choice(visitor, "question"),
    )
    buttons = st.container(horizontal=True, gap="xsmall")
    for label, (name, make) in _FILES.items():
        # The file is made at the click, from the analysis as it then stands.
        buttons.download_button(
            label,
            lambda make=make: make(visitor.workspace.copy()),  # type: ignore[misc]
            name,
            on_click="ignore",
        )
    st.caption("None of these holds rows of your data.")
    st.radio(
        "A figure's camera button saves",
        ["svg", "png"],
        format_func=str.upper,
        horizontal=True,
        **bound(
            "figure format",
            visitor.figure_format,
            lambda kind: setattr(visitor, "figure_format", kind),
        ),
    )
    st.caption(
        "Your work survives a reload of this tab. It stays in the server's memory until it "
        f"has been idle for {hosting.in_words(hosting.keep_for())}."
    )


def save_menu(visitor: Visitor) -> None:
    with st.popover("Save", icon=":material/download:"):
        with st.container(gap="xsmall"):
            if not st.session_state.get(_FORGET):  # the question needs the room
                _files(visitor)
        forget_button()
