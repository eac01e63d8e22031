"""What a reader may be told, what it reports, and how it asks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pandas.api.types import is_list_like

from ivcore import limits
from ivcore.errors import InputError, one_of, quoted, whole_number
from ivcore.notices import ForPython, Notice, Phrase

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "spaces"}


class AmbiguousFileError(InputError):
    """The file can be read in several ways. `choices` maps each value of `option` to words."""

    def __init__(self, question: str, option: str, choices: dict[Any, str]) -> None:
        ways = " or ".join(f"{option}={value!r}" for value in list(choices)[:8])
        super().__init__(Phrase(question, ForPython(f" Say which, with {ways}.")))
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
    missing: Sequence[Any] | None = None
    labels: bool = True
    row_names: bool | None = None
    format: str = ""
    sheets: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for option in ("member", "sheet", "encoding", "separator"):
            if not isinstance(value := getattr(self, option), str | None):
                raise InputError(f"{option} must be text, but it is {quoted(value)}.")
        for option in ("header", "labels", "row_names"):
            if not isinstance(value := getattr(self, option), bool | None):
                raise InputError(f"{option} must be True or False, but it is {quoted(value)}.")
        try:
            "".encode(self.encoding or "ascii")
        except LookupError as error:
            raise InputError(
                f"There is no encoding {quoted(self.encoding)}. Try 'cp1252'."
            ) from error
        if self.decimal is not None:
            one_of(self.decimal, "decimal", ".,")
        if self.skip is not None:
            self.skip = whole_number(self.skip, "skip", 0)
        if self.missing is not None:
            codes = self.missing if is_list_like(self.missing) else [self.missing]
            self.missing = [str(code).strip() for code in codes]
        if self.separator is not None:
            named = {name: mark for mark, name in SEPARATORS.items()} | {"\\t": "\t"}
            mark = self.separator = named.get(self.separator, self.separator)
            if len(mark) != 1 or mark in '"\r\n' or not mark.isascii():
                raise InputError(f"separator must be one plain character, not {quoted(mark)}.")

    def add_note(self, kind: str, text: str) -> None:
        """Record what the reader did. It is about the file, so its columns keep their codes."""
        self.notes.append(Notice(kind, text))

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
    fault = f"The file holds {len(names)} {what}s."
    if asked is not None:
        fault = f"There is no {what} {quoted(asked)}."
    raise AmbiguousFileError(f"{fault} Which is the data?", option, {name: name for name in names})


def check_count(count: int, most: int, what: str) -> None:
    """Refuse a file past a limit of its own format."""
    if count > most:
        raise InputError(f"The file is over the limit of {most:,} {what}. Save the table as CSV.")


def check_size(rows: int = 0, columns: int = 0, size: int = 0) -> None:
    """Refuse a table past one of the limits."""
    for count, most, what, advice in (
        (rows, limits.MOST_ROWS, "rows", "Take a random sample of the rows"),
        (columns, limits.MOST_COLUMNS, "columns", "Keep only the columns that you need"),
        (rows * columns, limits.MOST_CELLS, "cells", "Keep only the columns that you need"),
    ):
        if count > most:
            raise InputError(
                f"The file has {count:,} {what}, over the limit of {most:,}. {advice}."
            )
    if size > limits.MOST_BYTES:
        raise InputError(
            f"The file is over the limit of {limits.MOST_BYTES // 2**20} MB once unpacked. "
            "Keep only the columns that you need, or a random sample of the rows."
        )
