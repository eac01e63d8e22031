"""Blocks as the sheets of a workbook: one for each table, and one for what is said about them."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ui.blocks.kinds import Block, Facts, Heading, Text, Verdict, Warnings
from ui.blocks.table import Table, sheets


def _statements(blocks: Sequence[Block]) -> Iterator[tuple[str, str]]:
    """The facts, findings and warnings, each with what it is about."""
    section = ""
    for block in blocks:
        match block:
            case Heading(text):
                section = text
            case Facts(entries):
                yield from entries
            case Text(style="finding" | "recommendation"):
                yield section, block.whole
            case Verdict(_, lead, text):
                yield section, f"{lead} {text}"
            case Warnings(messages):
                yield from (("Warning", message) for message in messages)


def to_sheets(blocks: Sequence[Block]) -> dict[str, Table]:
    statements = list(dict.fromkeys(_statements(blocks)))
    cells = pd.DataFrame(statements, columns=["item", "text"]).set_index("item")
    caption = "The data, the findings and the warnings"
    return sheets(blocks) | {"About": Table.of_text("About", cells, caption=caption)}
