"""How a public result prints, and how a notebook shows it.

A result inherits `Displayed`, and its `_display` says what there is to show:

    def _display(self) -> Display:
        return Display("Dose-response", {"instrument": "price"}, {"": self.table}, self.warnings)

`print(result)` then gives that as text, and a notebook gives it as HTML. `repr` is left to the
class, which keeps it to one line.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

import pandas as pd

_MOST_ROWS = 60
_LINE_WIDTH = 100
# Jupyter would otherwise set whatever lies between two dollar signs as a formula.
_NOT_MATHEMATICS = "tex2jax_ignore mathjax_ignore"
_LEFT = 'style="text-align: left"'


@dataclass(frozen=True, eq=False)
class Display:
    """What a result shows, in this order. All of it is plain text, which `html` escapes.

    Attributes:
        title: one line that says what the result is.
        facts: a line of text under each label. `estimate_text` gives that of an `Estimate`.
        tables: each under its caption, which may be empty. A long one loses its middle rows.
        warnings, notes: each is shown once, and in full.
    """

    title: str
    facts: Mapping[str, str] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()

    def _messages(self) -> dict[str, list[str]]:
        """The warnings and the notes under their headings, leaving out a heading with none."""
        lists = {"Warnings": self.warnings, "Notes": self.notes}
        return {heading: list(dict.fromkeys(texts)) for heading, texts in lists.items() if texts}

    def text(self) -> str:
        """For a terminal."""
        lines = [self.title]
        width = max(map(len, self.facts), default=0)
        lines += [f"  {label:<{width}}  {fact}" for label, fact in self.facts.items()]
        for caption, table in self.tables.items():
            if caption:
                lines.append(f"{caption}:")
            lines.append(table.to_string(max_rows=_MOST_ROWS, line_width=_LINE_WIDTH))
        for heading, messages in self._messages().items():
            lines.append(f"{heading}:")
            lines += [f"  - {message}" for message in messages]
        return "\n".join(lines)

    def html(self) -> str:
        """For a notebook."""
        pieces = [f"<p><strong>{escape(self.title)}</strong></p>"]
        if self.facts:
            rows = "".join(
                f"<tr><th {_LEFT}>{escape(label)}</th><td {_LEFT}>{escape(fact)}</td></tr>"
                for label, fact in self.facts.items()
            )
            pieces.append(f"<table>{rows}</table>")
        for caption, table in self.tables.items():
            if caption:
                pieces.append(f"<p>{escape(caption)}</p>")
            pieces.append(table.to_html(max_rows=_MOST_ROWS, escape=True, border=0))
        for heading, messages in self._messages().items():
            items = "".join(f"<li>{escape(message)}</li>" for message in messages)
            pieces.append(f"<p><strong>{heading}</strong></p><ul>{items}</ul>")
        return f'<div class="{_NOT_MATHEMATICS}">{"".join(pieces)}</div>'


class Displayed:
    """A result that prints with its warnings, and shows itself in a notebook."""

    def _display(self) -> Display:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()
