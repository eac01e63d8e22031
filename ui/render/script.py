"""Blocks as a Python script that computes and prints their tables."""

from collections.abc import Sequence

from ui.blocks.code import Call, Code, Value
from ui.blocks.kinds import Block
from ui.blocks.table import Table, sheets

_OPENING = '''"""Repeats an analysis that was made in the ivcore dashboard.

It prints each table of the workbook, with the file's own codes and units, and keeps it in `tables`.
"""

import sys

import numpy as np
import pandas as pd

import ivcore as iv

if hasattr(sys.stdout, "reconfigure"):  # some consoles lack some letters
    sys.stdout.reconfigure(errors="backslashreplace")

tables = {}


def print_table(title, table):
    print(f"\\n{title}\\n{table.to_string()}")
    for warning in table.attrs.get("warnings", ()):
        if warning not in fit.warnings:
            print("Warning:", warning)


def show(name, table):
    tables[name] = table
    print_table(name, table)
'''


def to_script(blocks: Sequence[Block]) -> str:
    """Each statement comes once, before the first that needs it."""
    tables, statements = sheets(blocks), list[str]()
    for block in blocks:
        if isinstance(block, Code):
            statements += block.statements()
        elif isinstance(block, Table) and (code := tables[block.name].code):
            shown = Call(Value(None, Code("show")), block.name, Value(None, code))
            statements += shown.code.statements()
    return "\n\n".join([_OPENING, *dict.fromkeys(statements)]) + "\n"
