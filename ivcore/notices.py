"""Warnings, notes and errors that say what they are about.

A message is an ordinary string, in the codes that a program needs. It also keeps the parts that it
was made from, so that a reader can be given it in their own names without any text being searched:

    Notice("weak_instrument", "It barely moves ", Column("educ"), ".")

Code and tests branch on a notice's `kind`, and never on its text.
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
    """Words that help only a programmer, such as an argument's name. Others read `otherwise`."""

    text: str
    otherwise: str = ""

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


def kind_of(message: str) -> str:
    """A notice's kind. Plain text has none."""
    return message.kind if isinstance(message, Notice) else ""


def message_of(error: Exception) -> str:
    """An error's message with its parts, which `str(error)` would lose."""
    if error.args and isinstance(error.args[0], Phrase):
        return error.args[0]
    return str(error)
