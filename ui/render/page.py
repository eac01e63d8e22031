"""Blocks on a page of the dashboard."""

from collections.abc import Callable, Iterable, Mapping
from itertools import groupby

import streamlit as st

from ui import widgets
from ui.blocks.code import Code
from ui.blocks.kinds import (
    Block,
    Bullets,
    Control,
    Facts,
    Figure,
    Heading,
    Text,
    Tree,
    Verdict,
    Warnings,
)
from ui.blocks.table import Table
from ui.escaping import markdown
from ui.render.html import html_tree
from ui.render.latex import to_latex
from ui.render.spreadsheets import to_csv, to_excel
from ui.render.word import to_docx

Controls = Mapping[str, Callable[[], object]]
_ICONS = {"yes": "check", "no": "block", "unclear": "help"}
_SMALL_FIGURE = 375


def downloads(table: Table) -> None:
    """Buttons for a table's numbers at full precision, and for the table typeset for a paper."""
    name = table.name.lower().replace(" ", "_")
    key = f"{name} {table.part}" if table.part else name

    def button(label: str, suffix: str, make: Callable[[], bytes]) -> None:
        widgets.download_button(label, make, f"{name}.{suffix}", f"{key}.{suffix}")

    with st.container(horizontal=True, vertical_alignment="center"):
        button("CSV", "csv", lambda: to_csv(table.spreadsheet()))
        button("Excel", "xlsx", lambda: to_excel({table.name: table.spreadsheet()}))
        with st.popover("For a paper", type="tertiary", key=f"{key} for a paper"):
            button("LaTeX", "tex", lambda: to_latex([table]))
            button("Word", "docx", lambda: to_docx([table]))


def _cells(table: Table) -> None:
    widgets.table(table.reading())
    if table.footnote:
        widgets.remark(table.footnote)


def _table(table: Table) -> None:
    if table.display == "folded":
        with st.expander("As a table" if table.has_numbers else markdown(table.caption)):
            _cells(table)
    elif table.display == "open":
        _cells(table)


def _text(block: Text) -> None:
    if block.style == "recommendation":
        st.subheader(markdown(block.whole), anchor=False)
    elif block.style == "remark":
        widgets.remark(block.whole)
    elif block.lead:
        st.markdown(f"**{markdown(block.lead)}** {markdown(block.text)}".strip())
    else:
        widgets.say(block.text)


def _draw(block: Block, controls: Controls) -> None:
    match block:
        case Heading(text):
            st.header(markdown(text), anchor=False)
        case Text():
            _text(block)
        case Verdict(answer, lead, text):
            show = st.success if answer == "yes" else st.info
            show(f"**{markdown(lead)}** {markdown(text)}", icon=f":material/{_ICONS[answer]}:")
        case Warnings(messages, summary=""):
            widgets.warnings(messages)
        case Warnings(messages, summary):
            with st.expander(markdown(summary)):
                _draw(Bullets(messages), controls)
        case Facts(entries):
            st.markdown("\n".join(f"- **{markdown(k)}.** {markdown(text)}" for k, text in entries))
        case Bullets(items):
            st.markdown("\n".join(f"- {markdown(item)}" for item in items))
        case Figure(name, alt, draw):
            widgets.figure(draw(), name, alt)
        case Tree():
            st.html(html_tree(block))
        case Table():
            _table(block)
        case Control(name) if name in controls:
            controls[name]()


def _is_small(block: Block) -> bool:
    return isinstance(block, Figure) and block.small


def _is_remark(block: Block) -> bool:
    return isinstance(block, Text) and block.style == "remark"


def _draw_in_turn(blocks: Iterable[Block], controls: Controls) -> None:
    """A table's buttons come after any remarks that follow it."""
    last_table = None
    for block in blocks:
        if last_table and not _is_remark(block):
            downloads(last_table)
            last_table = None
        _draw(block, controls)
        if isinstance(block, Table) and block.has_numbers:
            last_table = block
    if last_table:
        downloads(last_table)


def draw(blocks: Iterable[Block], controls: Controls | None = None) -> None:
    """`controls` draw the page's own widgets, each where a `Control` of its name stands."""
    shown = (block for block in blocks if not isinstance(block, Code))
    for small, run in groupby(shown, _is_small):
        if not small:
            _draw_in_turn(run, controls or {})
            continue
        with st.container(horizontal=True, gap="medium"):
            for block in run:
                with st.container(width=_SMALL_FIGURE):
                    _draw(block, {})
