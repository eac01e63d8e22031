"""Each file that a workspace can be saved as: its views, through one renderer."""

from ivcore.errors import InputError
from ui.analysis.workspace import Workspace
from ui.blocks.kinds import Block
from ui.blocks.table import Table
from ui.render.html import to_html
from ui.render.latex import to_latex
from ui.render.script import to_script
from ui.render.spreadsheets import to_excel
from ui.render.word import to_docx
from ui.render.workbook import to_sheets
from ui.views.brief import brief
from ui.views.catalogue import VIEWS
from ui.views.view import View, collect
from ui.wording.words import Words


def blocks(workspace: Workspace) -> list[Block]:
    return collect(VIEWS, Words.of(workspace), "files")


def _brief(workspace: Workspace) -> list[Block]:
    return collect([View(brief)], Words.of(workspace), "files")


def _has_decision(workspace: Workspace) -> bool:
    """Whether the study allows one, and the budget can be met."""
    if not workspace.study.z.levels or workspace.study.y is None:
        return False
    try:
        workspace.best()
    except InputError:
        return False
    return True


def _after_brief(workspace: Workspace) -> list[Block]:
    return collect([view for view in VIEWS if not view.in_brief], Words.of(workspace), "files")


def html_brief(workspace: Workspace) -> str:
    """The decision alone, on one printed page."""
    return to_html([], cover=_brief(workspace))


def html_report(workspace: Workspace) -> str:
    """It opens with the brief, if there can be a decision."""
    if _has_decision(workspace):
        return to_html(_after_brief(workspace), cover=_brief(workspace))
    return to_html(blocks(workspace))


def text_report(workspace: Workspace) -> str:
    """It opens with the brief, if a decision was asked for."""
    from ui.render.text import to_text  # which only the command line needs

    if workspace.analysis.budget and _has_decision(workspace):
        return to_text([*_brief(workspace), *_after_brief(workspace)])
    return to_text(blocks(workspace))


def sheets(workspace: Workspace) -> dict[str, Table]:
    return to_sheets(blocks(workspace))


def workbook(workspace: Workspace) -> bytes:
    return to_excel({name: table.spreadsheet() for name, table in sheets(workspace).items()})


def latex_tables(workspace: Workspace) -> bytes:
    return to_latex(sheets(workspace).values())


def word_tables(workspace: Workspace) -> bytes:
    return to_docx(sheets(workspace).values())


def script(workspace: Workspace) -> str:
    return to_script(blocks(workspace))
