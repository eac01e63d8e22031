"""Reading back what a workspace gives: its blocks, its sheets and its script's results."""

import runpy
import sys
from contextlib import chdir
from unittest.mock import patch

from ui import files
from ui.blocks.kinds import Text
from ui.views.view import View, collect
from ui.wording.words import Words


def blocks_of(view, workspace, kind=object, medium="files"):
    """Those of one kind that one view gives."""
    blocks = collect([View(view)], Words.of(workspace), medium)
    return [block for block in blocks if isinstance(block, kind)]


def prose_of(view, workspace):
    return " ".join(block.whole for block in blocks_of(view, workspace, Text))


def spreadsheets(workspace):
    return {name: table.spreadsheet() for name, table in files.sheets(workspace).items()}


def run_script(workspace, folder):
    """The names that the workspace's script leaves, when it is run beside its data."""
    for file in workspace.source.all_files:
        (folder / file.name).write_bytes(file.data)
    (folder / "analysis.py").write_text(files.script(workspace), "utf-8")
    with chdir(folder), patch.object(sys, "argv", ["analysis.py"]):
        return runpy.run_path("analysis.py")
