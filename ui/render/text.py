"""Blocks as plain text, for a terminal."""

from collections.abc import Iterable, Iterator
from textwrap import fill, wrap

import pandas as pd
from tabulate import tabulate

from ui.blocks.kinds import Block, Bullets, Facts, Heading, Text, Tree, Verdict, Warnings
from ui.blocks.table import Table
from ui.escaping import one_line

_WIDTH, _TABLE_WIDTH, _GAP = 100, 132, 2
_NAME_WIDTH, _CELL_WIDTH, _LEAST_HEADING = 30, 32, 14


def _wrapped(text: str, indent: str = "") -> str:
    return fill(one_line(text), _WIDTH, initial_indent=indent, subsequent_indent=f"{indent}  ")


def _lines(text: object, width: int) -> str:
    """Broken only at spaces, so that no number is cut."""
    return "\n".join(wrap(one_line(text), width, break_long_words=False, break_on_hyphens=False))


def _width(texts: Iterable[str]) -> int:
    return max((len(line) for text in texts for line in text.splitlines()), default=0)


def _column(heading: object, values: Iterable[object], most: int) -> list[str]:
    """The heading, no wider than the cells need, and then the cells."""
    cells = [_lines(value, most) for value in values]
    return [_lines(heading, max(_width(cells), _LEAST_HEADING)), *cells]


def _table(frame: pd.DataFrame) -> Iterator[str]:
    """One that is too wide is cut into several, each with the rows' names."""
    names = _column(frame.index.name or "", frame.index, _NAME_WIDTH)
    panels = [[names]]
    for heading, values in frame.items():
        column = _column(heading, values, _CELL_WIDTH)
        # tabulate leaves two spaces beside a heading, as well as those between the columns.
        needed = sum(_width(each) + 2 * _GAP for each in (*panels[-1], column))
        if needed > _TABLE_WIDTH and len(panels[-1]) > 1:
            panels.append([names])
        panels[-1].append(column)
    for panel in panels:
        headings, *rows = zip(*panel, strict=True)
        yield ""
        yield tabulate(rows, headings, "simple", disable_numparse=True)
    yield ""


def _tree(tree: Tree, indent: str = "") -> Iterator[str]:
    yield _wrapped(f"{tree.text} · {tree.get}" if tree.get else tree.text, indent)
    for branch in tree.branches:
        yield from _tree(branch, f"{indent}    ")


def _text(block: Block) -> Iterator[str]:
    match block:
        case Heading(text, top):
            title = _wrapped(text)
            yield from ("", title, _width([title]) * ("=" if top else "-"))
        case Text():
            yield _wrapped(block.whole)
        case Verdict(_, lead, text):
            yield _wrapped(f"{lead} {text}")
        case Warnings(messages):
            yield from (_wrapped(f"Warning: {message}") for message in messages)
        case Facts(entries):
            yield from (_wrapped(f"{name}: {text}") for name, text in entries)
        case Bullets(items):
            yield from (_wrapped(f"- {item}") for item in items)
        case Tree():
            yield from _tree(block)
        case Table() if block.display != "download":
            yield from _table(block.reading())
            if block.footnote:
                yield _wrapped(block.footnote)


def to_text(blocks: Iterable[Block]) -> str:
    lines: list[str] = []
    for line in (line for block in blocks for line in _text(block)):
        if line or (lines and lines[-1]):  # never two empty lines together
            lines.append(line)
    return "\n".join(lines)
