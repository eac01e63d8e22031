"""Warnings, notes and errors that say what they are about.

A message is an ordinary string, in the codes that a program needs. It also keeps the parts that it
was made from, so that a reader can be given it in their own names without any text being searched:

    Notice("weak_instrument", "It barely moves ", Column("educ"), ".")

Code and tests branch on a notice's `kind`, and never on its text. `+` keeps the parts, and so do
`join` and the other functions here. An f-string, a slice, `str.join` and a pandas column of
strings lose them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from ivcore.errors import quoted


@dataclass(frozen=True)
class Column:
    """One of the study's columns. Advice to look in the file writes `quoted(name)` instead."""

    name: Any

    def __str__(self) -> str:
        return quoted(self.name)


@dataclass(frozen=True)
class Level:
    """One value of a column, where the sentence makes clear which column that is."""

    column: Any
    key: Any

    def __str__(self) -> str:
        return quoted(self.key)


@dataclass(frozen=True)
class Arm:
    """One arm, with the instrument's name."""

    column: Any
    key: Any

    def __str__(self) -> str:
        return f"{self.column} = {self.key}"


@dataclass(frozen=True)
class Stratum:
    """One stratum. As a `place` it ends a clause: "where sex = 1"."""

    key: Any
    label: str
    place: bool = False

    def __str__(self) -> str:
        return f"where {self.label}" if self.place else self.label


@dataclass(frozen=True)
class Row:
    """One row of the table: its place, counting from 0, and how Python would find it."""

    position: int
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class RuleName:
    """What the user called a rule."""

    name: str

    def __str__(self) -> str:
        return quoted(self.name)


@dataclass(frozen=True)
class ForPython:
    """Words that help only a programmer, such as an argument's name. Others read `otherwise`.

    `task` says what they help to do, so that an interface can name its own control for that.
    """

    text: str
    otherwise: str = ""
    task: str = ""

    def __str__(self) -> str:
        return self.text


Part = str | Column | Level | Arm | Stratum | Row | RuleName | ForPython


def _flattened(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        if isinstance(part, Phrase):
            yield from part.parts
        else:
            yield part


class Phrase(str):
    """Text that keeps its parts. Adding text to it keeps them too, but an f-string loses them."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        phrase = super().__new__(cls, "".join(map(str, parts)))
        phrase.parts = tuple(_flattened(parts))
        return phrase

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # It never changes, and pandas copies a table's `attrs` at every operation.
        return self

    def __add__(self, other: Part) -> "Phrase":
        return Phrase(self, other)

    def __radd__(self, other: Part) -> "Phrase":
        return Phrase(other, self)


class Notice(Phrase):
    """A whole warning or note. `kind` says which, in a few words such as "weak_instrument"."""

    kind: str

    def __new__(cls, kind: str, *parts: Part) -> Self:
        notice = super().__new__(cls, *parts)
        notice.kind = kind
        return notice

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.kind, *self.parts


def argument(name: str, task: str = "") -> ForPython:
    """A Python argument or function in brackets, to end a piece of advice: " (`breaks`)"."""
    return ForPython(f" (`{name}`)", task=task)


PREPARE_COLUMNS = argument("prepare", "prepare_columns")
MERGE_STRATA = argument("prepare", "merge_strata")


def join(separator: str, parts: Iterable[Part]) -> Phrase:
    """`separator.join(parts)`, keeping the parts."""
    pieces: list[Part] = []
    for part in parts:
        if pieces:
            pieces.append(separator)
        pieces.append(part)
    return Phrase(*pieces)


def first_few(parts: Iterable[Part], most: int = 8, separator: str = ", ") -> Phrase:
    """A list of at most `most` parts, with a count of the rest: "a, b and 3 more"."""
    items = list(parts)
    shown = join(separator, items[:most])
    if len(items) <= most:
        return shown
    # Items that are kept apart by semicolons may hold an "and" of their own.
    last_separator = " " if separator == ", " else separator
    return shown + f"{last_separator}and {len(items) - most:,} more"


def column_names(names: Iterable[Any], most: int = 8) -> Phrase:
    """The first few of some columns of the study."""
    return first_few(map(Column, names), most)


def level_names(column: Any, keys: Iterable[Any], most: int = 8) -> Phrase:
    """The first few of some levels of one column. Those of the instrument are its arms."""
    return first_few((Level(column, key) for key in keys), most)


def kind_of(message: str) -> str:
    """A notice's kind. Plain text has none."""
    return message.kind if isinstance(message, Notice) else ""


def message_of(error: Exception) -> str:
    """An error's message with its parts, which `str(error)` would lose."""
    if error.args and isinstance(error.args[0], Phrase):
        return error.args[0]
    return str(error)
