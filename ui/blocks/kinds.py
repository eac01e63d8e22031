"""The blocks that are neither tables nor code, and the list of all kinds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import plotly.graph_objects as go

from ui.blocks.code import Code
from ui.blocks.table import Table

Medium = Literal["page", "files"]


@dataclass(frozen=True)
class Heading:
    """Of a section or, at the `top`, of a whole document."""

    text: str
    top: bool = False


@dataclass(frozen=True)
class Text:
    """A paragraph, which may open with a `lead` in bold.

    A "finding" states a result, and so goes with the tables into a workbook. So does the
    "recommendation", which stands out. A "remark" is small print.
    """

    text: str
    style: Literal["plain", "finding", "recommendation", "remark"] = "plain"
    lead: str = ""

    @property
    def whole(self) -> str:
        return f"{self.lead} {self.text}".strip()


@dataclass(frozen=True)
class Verdict:
    """A finding that answers yes, no or neither."""

    answer: Literal["yes", "no", "unclear"]
    lead: str
    text: str


@dataclass(frozen=True)
class Warnings:
    """Things that the reader should act on. A page folds them away if there is a `summary`."""

    messages: Sequence[str]
    summary: str = ""


@dataclass(frozen=True)
class Facts:
    """Short texts, each under a name."""

    entries: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Figure:
    """A plot, which is drawn only where it is shown.

    `name` is ours and names its file, and `alt` describes it. `small` ones stand side by side.
    """

    name: str
    alt: str
    draw: Callable[[], go.Figure]
    small: bool = False


@dataclass(frozen=True)
class Tree:
    """A group of people, and those that it splits into. A leaf says what its people `get`."""

    text: str
    branches: Sequence["Tree"] = ()
    get: str = ""
    chance: float = 0.0


@dataclass(frozen=True)
class Control:
    """Where a page puts one of its own controls, by a name that the two agree on."""

    name: str


@dataclass(frozen=True)
class Only:
    """A block that belongs on a page alone, or in the files alone."""

    medium: Medium
    block: Heading | Text | Warnings | Figure


Block = (
    Heading | Text | Verdict | Warnings | Facts | Bullets | Figure | Tree | Control | Table | Code
)
