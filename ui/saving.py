"""The Save menu: the analysis, the report, the script and the tables."""

from collections.abc import Callable

import streamlit as st

from ivcore.analysis.saved import dumps
from ivcore.analysis.workspace import Workspace
from ivcore.reporting.docx_file import to_docx
from ivcore.reporting.latex_file import to_latex
from ivcore.reporting.report import html_report
from ivcore.reporting.script import script
from ivcore.reporting.spreadsheets import to_excel
from ivcore.reporting.workbook import workbook
from ui.visitor import Visitor
from ui.widgets import bound, choice

_FILES: dict[str, tuple[str, Callable[[Workspace], str | bytes]]] = {
    "Analysis, to open again (JSON)": (
        "analysis.json",
        lambda workspace: dumps(workspace.analysis),
    ),
    "Report (HTML)": ("report.html", html_report),
    "Tables (Excel)": ("tables.xlsx", lambda workspace: to_excel(workbook(workspace))),
    "Tables for a paper (LaTeX)": ("tables.tex", lambda workspace: to_latex(workbook(workspace))),
    "Tables for a paper (Word)": ("tables.docx", lambda workspace: to_docx(workbook(workspace))),
    "Python script": ("analysis.py", script),
}


def save_menu(visitor: Visitor) -> None:
    with st.popover("Save", icon=":material/download:"):
        st.text_input(
            "Your question, as the report's title",
            max_chars=300,
            **choice(visitor, "question"),
        )
        for label, (name, make) in _FILES.items():
            # The file is made at the click, from the analysis as it then stands.
            st.download_button(
                label,
                lambda make=make: make(visitor.workspace.copy()),  # type: ignore[misc]
                name,
                on_click="ignore",
                width="stretch",
            )
        st.caption(
            "None of these holds rows of your data. Nothing is kept once you close this tab."
        )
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
