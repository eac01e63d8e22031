"""What a reader may be told, what it reports, and how it asks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ivcore import limits
from ivcore.errors import InputError


class AmbiguousFileError(InputError):
    """The file can be read in several ways. `choices` maps each value of `option` to words."""

    def __init__(self, question: str, option: str, choices: dict[Any, str]) -> None:
        ways = " or ".join(f"{option}={value!r}" for value in list(choices)[:8])
        super().__init__(f"{question} Say which, with {ways}.")
        self.question, self.option, self.choices = question, option, choices

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.question, self.option, self.choices)


@dataclass
class Reading:
    """The options of `read_table`. A reader fills in those left as None, and adds notes."""

    member: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    skip: int | None = None
    header: bool | None = None
    missing: Sequence[str] | None = None
    labels: bool = True
    format: str = ""
    sheets: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def choose_sheet(self, names: list[str], what: str) -> str:
        self.sheets = names
        self.sheet = choose(self.sheet, names, "sheet", what)
        return self.sheet


def choose(asked: str | None, names: list[str], option: str, what: str) -> str:
    """The part of a file to read: the one asked for, or the only one."""
    if not names:
        raise InputError(f"The file is empty: it holds no {what} with data. Choose another file.")
    if asked in names or (asked is None and len(names) == 1):
        return asked or names[0]
    found = (
        f"The file holds {len(names)} {what}s."
        if asked is None
        else f"There is no {what} {asked!r}."
    )
    raise AmbiguousFileError(f"{found} Which is the data?", option, {name: name for name in names})


def check_size(rows: int = 0, columns: int = 0, size: int = 0) -> None:
    """Refuse a table past one of the limits."""
    for found, most, what, advice in (
        (rows, limits.MOST_ROWS, "rows", "Take a random sample of the rows"),
        (columns, limits.MOST_COLUMNS, "columns", "Keep only the columns that you need"),
        (rows * columns, limits.MOST_CELLS, "cells", "Keep only the columns that you need"),
    ):
        if found > most:
            raise InputError(
                f"The file has {found:,} {what}, over the limit of {most:,}. {advice}."
            )
    if size > limits.MOST_BYTES:
        raise InputError(
            f"The file is over the limit of {limits.MOST_BYTES // 2**20} MB once unpacked. "
            "Keep only the columns that you need, or a random sample of the rows."
        )
