"""Tables as a LaTeX document, from which each can be copied into a paper."""

import math
import re
from collections.abc import Iterable, Iterator

from ui.blocks.table import Table
from ui.escaping import latex
from ui.render.paper import WIDTH, PaperColumn, PaperTable, for_paper, widths

_MOST_LINES, _FRAME_LINES = 42, 4
_PREAMBLE = r"""% Compile this file as it is, or copy a table into your paper.
% That must load array, booktabs and longtable.
\documentclass[11pt]{article}
\usepackage[margin=2.3cm]{geometry}
\usepackage{array,booktabs,longtable,iftex}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
\else
  \usepackage{fontspec}
\fi
"""
_LETTERS = r"""% For letters beyond Latin, use lualatex, and name a font that has them here.
% One that the font lacks is printed as its code, so that it cannot vanish unseen.
\ifPDFTeX
  \newcommand\allowletter[2]{\ifcsname u8:\detokenize{#1}\endcsname\else
    \DeclareUnicodeCharacter{#2}{{[U+#2]}\allowbreak}\fi}
\else
  \IfFontExistsTF{Times New Roman}{\setmainfont{Times New Roman}}
    {\IfFontExistsTF{Liberation Serif}{\setmainfont{Liberation Serif}}{}}
  \newcommand\allowletter[2]{\AtBeginDocument{\iffontchar\font"#2 \else\catcode"#2=\active
    \begingroup\lccode`\~="#2 \lowercase{\endgroup\protected\def~}{{[U+#2]}\allowbreak}\fi}}
\fi
"""


def _lines(panel: list[PaperColumn]) -> int:
    """About how many lines a panel takes on the page."""
    heights = [
        [math.ceil(len(line) / width) + (1.3 if beneath else 0) for line, beneath in column.cells]
        for column, width in zip(panel, widths(panel), strict=True)
    ]
    return round(sum(map(max, zip(*heights, strict=True)))) + _FRAME_LINES


def _layout(panel: list[PaperColumn]) -> str:
    def one(column: PaperColumn, width: int) -> str:
        align = "raggedright" if column.is_text else "centering"
        return rf">{{\{align}\arraybackslash}}p{{{width / WIDTH:.3f}\linewidth}}"

    return "@{}" + "".join(map(one, panel, widths(panel))) + "@{}"


def _head(panel: list[PaperColumn]) -> str:
    return "\n".join(
        [r"\toprule", " & ".join(latex(c.heading) for c in panel) + r" \\", r"\midrule"]
    )


def _rows(panel: list[PaperColumn]) -> Iterator[str]:
    """An error shares its estimate's cell, so that a long name cannot come between the two."""
    has_tall_rows = _lines(panel) > len(panel[0].cells) + _FRAME_LINES
    space = r" \addlinespace[3pt]" if has_tall_rows else ""
    for row in zip(*(column.cells for column in panel), strict=True):
        cells = (
            latex(line) if c.is_text else r"\linebreak ".join(_whole(line, beneath))
            for c, (line, beneath) in zip(panel, row, strict=True)
        )
        yield " & ".join(cells) + r" \\" + space


def _whole(*numbers: str) -> list[str]:
    return [latex(text).replace(r"\allowbreak{}", "") for text in numbers if text]


def _table(table: PaperTable) -> Iterator[str]:
    """A float if it fits on a page, and otherwise a table that runs on."""
    caption = rf"\caption{{{latex(table.caption)}}}"
    notes = []
    if table.notes:
        notes.append(rf"{{\footnotesize\noindent\emph{{Notes:}} {latex(table.notes)}\par}}")
    small = r"\small\setlength\tabcolsep{4pt}"
    if sum(map(_lines, table.panels)) + len(table.notes) / 110 <= _MOST_LINES:
        yield from (r"\begin{table}[htbp]", caption, small)
        for panel in table.panels:
            yield from (r"\begin{center}", rf"\begin{{tabular}}{{{_layout(panel)}}}", _head(panel))
            yield from (*_rows(panel), r"\bottomrule", r"\end{tabular}", r"\end{center}")
        yield from (*notes, r"\end{table}")
        return
    yield r"\begingroup" + small + r"\setlength\LTcapwidth{\linewidth}"
    for place, panel in enumerate(table.panels):
        if place:  # each longtable takes a number, though the panels are one table
            yield r"\addtocounter{table}{-1}"
        yield rf"\begin{{longtable}}{{{_layout(panel)}}}"
        continued = r"\caption[]{(continued)} \\"
        yield from (continued if place else caption + r" \\", _head(panel), r"\endfirsthead")
        yield from (continued, _head(panel), r"\endhead", r"\bottomrule", r"\endfoot")
        yield from (*_rows(panel), r"\end{longtable}")
    yield from (*notes, r"\endgroup")


def to_latex(tables: Iterable[Table]) -> bytes:
    """A page for each table. It compiles with pdflatex and with lualatex."""
    parts = ("\n".join(_table(for_paper(table))) for table in tables)
    body = "\n\n\\clearpage\n\n".join(parts)
    letters = sorted(set(re.findall("[^\x00-\xff\u2013\u2014\u2018\u2019\u201c\u201d…€]", body)))
    allowed = "".join(f"\\allowletter{{{c}}}{{{ord(c):04X}}}\n" for c in letters)
    preamble = _PREAMBLE + _LETTERS + allowed if letters else _PREAMBLE
    return f"{preamble}\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n".encode()
