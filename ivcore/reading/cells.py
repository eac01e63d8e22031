"""From cells of text to numbers and missing values."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ivcore.errors import listed, quoted
from ivcore.precision import equal_to_any
from ivcore.reading import numerals
from ivcore.reading.options import AmbiguousFileError, Reading

MISSING = ("NA", "Na", "na", "N/A", "n/a", "NaN", "nan", "NAN", "<NA>", ".", "#N/A", "NULL", "null")
# Among words these could be answers; among numbers, in any case of letters, they cannot.
_NOT_NUMBERS = (
    *(word.lower() for word in MISSING),
    *("..", "...", "?", "n.a.", "missing", "\\n", "-nan"),
    *("#null!", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#nv", "#n/d"),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),
)
# Accountants write zero as a dash. These mean "missing" only where zero is written as 0.
_ZERO_OR_MISSING = ("-", "--", "\u2013", "\u2014", "none")


@dataclass(frozen=True)
class _Column:
    """A column as its distinct cells, with each row's position among them.

    `numbers` are those cells as bare numerals, null where they are missing or words. `words` is
    None for a column of numbers. `marks` are the decimal marks that suit all of `numbers`.
    """

    places: Any
    numbers: Any
    words: Any
    marks: set[str]
    percent: bool = False

    def series(self, decimal: str) -> pd.Series:
        cells = self.words
        if cells is None:
            cells = numerals.values(self.numbers, decimal if decimal in self.marks else self.mark)
        elif decimal in self.marks:
            # Once its words are marked as missing, the rest must read as the file meant it.
            cells = pc.coalesce(numerals.plain_digits(self.numbers, decimal), cells)
        column = cells.take(self.places).to_pandas()
        return column / 100 if self.percent else column

    @property
    def mark(self) -> str:
        return min(self.marks)


def _among(cells: Any, tokens: Iterable[str]) -> Any:
    return pc.is_in(cells, pa.array(list(tokens), pa.string()))


def _without(cells: Any, tokens: Iterable[str]) -> Any:
    return pc.if_else(_among(pc.ascii_lower(cells), tokens), None, cells)


def looks_numeric(cells: list[str]) -> list[bool | None]:
    """For each cell, whether it is a number under either decimal mark; None if it is missing."""
    column = _without(pa.array(cells, pa.string()), ["", *_NOT_NUMBERS, *_ZERO_OR_MISSING])
    bare = pc.replace_substring_regex(column, r"[$€£¥%()\x{2212}\x{2013}]|-$", "")
    return list(numerals.is_number(pc.utf8_trim_whitespace(bare)).to_pylist())


def convert(columns: Iterable[tuple[str, Any]], reading: Reading) -> dict[str, pd.Series]:
    """Named Arrow columns of text as pandas columns: numbers where every cell is one, else text."""
    blanked: set[str] = set()
    read = {name: _inspect(raw, reading, blanked) for name, raw in columns}
    decimal = reading.decimal or _decimal(read, reading)
    if shares := [name for name, column in read.items() if column.percent]:
        reading.add_note(
            "percentages_as_shares",
            f"Percentages in {listed(shares)} were read as shares: 50% is 0.5.",
        )
    if words := sorted(blanked - {""}):
        reading.add_note(
            "words_as_missing", f"Cells that say {listed(words)} were read as missing."
        )
    return {name: read.pop(name).series(decimal) for name in list(read)}


def _inspect(raw: Any, reading: Reading, blanked: set[str]) -> _Column:
    """What a column holds. The words that it took for missing are added to `blanked`."""
    encoded = pc.dictionary_encode(raw)
    encoded = encoded.combine_chunks() if isinstance(encoded, pa.ChunkedArray) else encoded
    cells = pc.utf8_trim_whitespace(encoded.dictionary)
    tokens = ["", *(MISSING if reading.missing is None else reading.missing)]
    words = kept = pc.if_else(_among(cells, tokens), None, cells)
    if marks := numerals.marks_if_plain(words):
        blanked.update(cells.filter(pc.is_null(words)).to_pylist())
        return _Column(encoded.indices, words, None, marks)
    if reading.missing is None:
        dashes = _among(pc.ascii_lower(words), _ZERO_OR_MISSING).true_count
        zeros = dashes and len(numerals.matching(words, r"^[$€£¥]?0([.,]0*)? ?[%€]?$"))
        kept = _without(words, [*_NOT_NUMBERS, *(_ZERO_OR_MISSING if zeros else ())])
    numbers, percent = numerals.undressed(kept)
    marks = numerals.possible_marks(numbers)
    # Digits beyond a float's precision make an identifier, which must not be rounded.
    if marks and not len(numerals.matching(numbers, r"^[-+]?\d{16,}$")):
        column = _Column(encoded.indices, numbers, None, marks, percent and _filled(kept) > 0)
    else:
        kept, numbers = words, pc.if_else(numerals.is_number(words), words, None)
        mostly = 2 * _filled(numbers) >= _filled(words)
        marks = numerals.possible_marks(numbers) if mostly else set()
        column = _Column(encoded.indices, numbers, words, marks)
    blanked.update(cells.filter(pc.is_null(kept)).to_pylist())
    return column


def _filled(cells: Any) -> int:
    return int(len(cells) - cells.null_count)


def _decimal(columns: dict[str, _Column], reading: Reading) -> str:
    """The decimal mark, as the columns that can be read only one way show it."""
    shown = {c.mark for c in columns.values() if c.words is None and len(c.marks) == 1}
    decimal = "," if shown == {","} else "."
    usual = {",": ".", ";": ","}.get(reading.separator or "")
    grouped = []
    for name, column in columns.items():
        if len(column.marks) < 2 or not len(doubtful := numerals.matching(column.numbers, "[.,]")):
            continue
        as_thousands = numerals.matching(doubtful, "," if decimal == "." else r"\.")
        if len(as_thousands):
            sure = len(shown) == 1 and usual in (None, decimal)
            grouped.append(f"{quoted(as_thousands[0].as_py())} in {quoted(name)}")
        else:
            # No program writes both 1.200 and 75 in a column of decimals.
            uneven = len(doubtful) < _filled(column.numbers) and numerals.matching(doubtful, "0$")
            sure = (len(shown) == 1 or (not shown and usual == decimal)) and not uneven
        if not sure:
            raise AmbiguousFileError(
                f"In column {quoted(name)}, the mark in {quoted(doubtful[0].as_py())} could be "
                "a decimal mark or a thousands separator.",
                "decimal",
                {
                    ".": "The decimal mark is a point: 1,234.5",
                    ",": "The decimal mark is a comma: 1.234,5",
                },
            )
    if grouped:
        reading.add_note(
            "thousands_separator", f"A mark as in {grouped[0]} was read as a thousands separator."
        )
    if len(shown) == 2:
        reading.add_note(
            "mixed_decimal_marks", "Some columns have decimal points and others decimal commas."
        )
    else:
        reading.decimal = decimal
    return decimal


def _numbers(codes: list[str]) -> list[Any]:
    return list(pd.to_numeric(pd.Series(codes, dtype=object), errors="coerce").dropna())


def blank_codes(table: pd.DataFrame, codes: list[str], labels: dict[str, dict[Any, str]]) -> None:
    """Blank the user's own codes for "missing" where the file stores them as typed values.

    A labelled value goes by its code as well as by its label.
    """
    numbers = _numbers(codes)
    for name, column in table.items():
        meanings = labels.get(str(name), {})
        if isinstance(column.dtype, pd.CategoricalDtype):
            # A label may itself be a number, and then what is shown comes first.
            unshown = [code for code in codes if code not in meanings.values()]
            hidden = [meanings[code] for code in unshown + _numbers(unshown) if code in meanings]
        else:
            hidden = [code for code, label in meanings.items() if label in codes]
        if column.dtype.kind == "f":
            hidden = [code for code in hidden if not isinstance(code, str)]
            hits = equal_to_any(column.to_numpy(), numbers + hidden)
        elif column.dtype.kind in "iu":
            hits = column.isin(numbers + hidden).to_numpy(bool)
        elif isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
            hits = column.isin([*codes, *numbers, *hidden]).to_numpy(bool)
        else:
            continue
        if hits.any():
            table[name] = column.mask(hits)
