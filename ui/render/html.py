"""Blocks as one HTML file that needs no network, and the markup that the page shares with it."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from ui.blocks.kinds import Block, Bullets, Facts, Figure, Heading, Text, Tree, Verdict, Warnings
from ui.blocks.table import Table
from ui.escaping import in_html
from ui.figures import palette
from ui.figures.narrow import with_narrow_layout

_CLASSES = {"remark": ' class="small"', "recommendation": ' class="recommendation"'}
_LINE = f"1.5px solid {palette.TODAY}"
_ELBOW = (
    '<span style="position:absolute;left:-1.5px;top:0;width:1.6em;height:1.6em;'
    f'border-left:{_LINE};border-bottom:{_LINE}"></span>'
)
_BUTTONS = '<button value="svg">Save as SVG</button> <button value="png">Save as PNG</button>'


def html_table(frame: pd.DataFrame) -> str:
    """With all text escaped. The index becomes the first column, of row headings."""

    def cells(tag: str, values: Any) -> str:
        return "".join(f"<{tag}>{text}</{tag.split()[0]}>" for text in map(in_html, values))

    head = cells('th scope="col"', [frame.index.name or "", *frame.columns])
    body = "".join(
        "<tr>" + cells('th scope="row"', row[:1]) + cells("td", row[1:]) + "</tr>"
        for row in frame.itertuples(name=None)
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _box(tree: Tree) -> str:
    colour = palette.RULE if tree.chance else palette.TODAY
    style = (
        "display:inline-block;padding:0.3em 0.7em;border-radius:0.4em;overflow-wrap:anywhere;"
        f"border:1px solid {colour};background:{palette.faint(colour, 0.06 + 0.2 * tree.chance)}"
    )
    ending = f" · <strong>{in_html(tree.get)}</strong>" if tree.get else ""
    return f'<div style="{style}">{in_html(tree.text)}{ending}</div>'


def _with_branches(tree: Tree) -> str:
    if not tree.branches:
        return _box(tree)
    items = []
    for place, branch in enumerate(tree.branches, 1):
        stem = "1.5px solid transparent" if place == len(tree.branches) else _LINE
        style = f"position:relative;padding:0.6em 0 0 1.6em;border-left:{stem}"
        items.append(f'<div role="listitem" style="{style}">{_ELBOW}{_with_branches(branch)}</div>')
    return f'{_box(tree)}<div role="list" style="margin-left:1.2em">{"".join(items)}</div>'


def html_tree(tree: Tree) -> str:
    """Nested boxes, which wrap long names and need no script."""
    return f'<div class="tree" style="break-inside:avoid">{_with_branches(tree)}</div>'


def _figure(figure: Figure) -> str:
    from jinja2.utils import htmlsafe_json_dumps

    data = htmlsafe_json_dumps(json.loads(with_narrow_layout(figure.draw())))
    return (
        f'<figure><div role="img" aria-label="Figure: {escape(figure.alt)}"></div>'
        f'<script type="application/json">{data}</script>'
        f"<figcaption>{_BUTTONS}</figcaption></figure>"
    )


def _paragraph(lead: str, text: str, attributes: str = "") -> str:
    bold = f"<strong>{in_html(lead)}</strong> " if lead else ""
    return f"<p{attributes}>{bold}{in_html(text)}</p>"


def _markup(block: Block) -> str:
    """Empty for what a report does not show: controls, code, and tables to download."""
    match block:
        case Heading(text, top):
            return f"<h1>{in_html(text)}</h1>" if top else f"<h2>{in_html(text)}</h2>"
        case Text(text, style, lead):
            return _paragraph(lead, text, _CLASSES.get(style, ""))
        case Verdict(_, lead, text):
            return _paragraph(lead, text)
        case Warnings(messages):
            return "".join(_paragraph("", text, ' class="warning"') for text in messages)
        case Facts(entries):
            rows = (
                f"<div><dt>{in_html(k)}</dt><dd>{in_html(text)}</dd></div>" for k, text in entries
            )
            return f"<dl>{''.join(rows)}</dl>"
        case Bullets(items):
            return f"<ul>{''.join(f'<li>{in_html(item)}</li>' for item in items)}</ul>"
        case Figure():
            return _figure(block)
        case Tree():
            return html_tree(block)
        case Table() if block.display != "download":
            note = _paragraph("", block.footnote, _CLASSES["remark"]) if block.footnote else ""
            return html_table(block.reading()) + note
    return ""


def _sections(blocks: Iterable[Block]) -> str:
    """On paper, a section's heading and first words stay with its first figure."""
    parts, is_opening = [], False
    for block in blocks:
        if not (markup := _markup(block)):
            continue
        if is_opening and isinstance(block, Heading | Table | Facts):
            parts.append("</div>")
            is_opening = False
        if isinstance(block, Heading) and not block.top:
            parts.append('<div class="opening">')
            is_opening = True
        parts.append(markup)
        if is_opening and isinstance(block, Figure):
            parts.append("</div>")
            is_opening = False
    if is_opening:
        parts.append("</div>")
    return "\n".join(parts)


def to_html(blocks: Sequence[Block], cover: Sequence[Block] = ()) -> str:
    """A document. Its `cover` is made to fit on the first printed page."""
    import jinja2  # which the dashboard's first page can do without

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    titles = [block.text for block in (*blocks, *cover) if isinstance(block, Heading) and block.top]
    return environment.get_template("report.html").render(
        title=titles[0] if titles else "",
        cover="\n".join(map(_markup, cover)),
        body=_sections(blocks),
        plotly=get_plotlyjs(),
    )
