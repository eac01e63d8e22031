"""The ways that people and spreadsheets write numbers. Cells are Arrow arrays of text."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

MARKS = (".", ",")
_WHOLE = r"^-?\d{1,15}$"
_GAPS = " '\u2019\u00a0\u2009\u202f"
_PLAIN = r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_CURRENCY = r"^([+-]?)[$€£¥] ?|[ \x{a0}]?[$€£¥]$"


def _pattern(decimal: str) -> str:
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    western = rf"[1-9]\d{{0,2}}(({group}\d{{3}})+|([{_GAPS}]\d{{3}})+)"
    indian = rf"[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    finite = rf"((\d+|{western}|{indian})({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?"
    return rf"^[+-]?({finite}|(?i:inf|infinity))$"


def every(cells: Any, pattern: str) -> bool:
    """Whether each cell that is not missing matches. The first few usually settle a no."""
    tries = (cells[:100], cells) if len(cells) > 1_000 else (cells,)
    return all(
        pc.all(pc.match_substring_regex(some, pattern), min_count=0).as_py() for some in tries
    )


def matching(cells: Any, pattern: str) -> Any:
    return cells.filter(pc.match_substring_regex(cells, pattern))


def is_number(cells: Any) -> Any:
    """For each cell, whether it is a number under either decimal mark."""
    return pc.match_substring_regex(cells, "|".join(map(_pattern, MARKS)))


def possible_marks(cells: Any) -> set[str]:
    """The decimal marks under which every cell is a number."""
    return {mark for mark in MARKS if every(cells, _pattern(mark))}


def marks_if_plain(cells: Any) -> set[str]:
    """A short cut to `possible_marks` for what programs write: digits, with at most a point."""
    if every(cells, _WHOLE):
        return set(MARKS)
    if not every(cells, r"^-?\d{1,15}(\.\d+)?$"):
        return set()
    return set(MARKS) if every(cells, _pattern(",")) else {"."}


def undressed(cells: Any) -> tuple[Any, bool]:
    """The cells less their currency signs, brackets and the like, and whether they were in %."""
    if every(cells, r"^[-+]?[\d.,]*([eE][-+]?\d+)?$"):
        return cells, False
    # NFKC narrows full-width digits, but would also turn a footnote mark or a power into a digit.
    if every(cells, r"^[^\p{No}]*$"):
        cells = pc.utf8_normalize(cells, "NFKC")
    cells = pc.replace_substring_regex(cells, "^[\u2212\u2013]", "-")
    signs = pc.unique(pc.replace_substring_regex(cells, "[^$€£¥]", "")).drop_null().to_pylist()
    cells = pc.replace_substring_regex(cells, r"^([$€£¥]? ?)\(([$€£¥]?[\d.,]+)\)$", r"-\1\2")
    if len(set(signs) - {""}) == 1:
        cells = pc.replace_substring_regex(cells, _CURRENCY, r"\1")
    cells = pc.replace_substring_regex(cells, r"^([\d.,]+)-$", r"-\1")
    if every(cells, "%$"):
        return pc.utf8_rtrim(cells, "% "), True
    return cells, False


def plain_digits(cells: Any, decimal: str) -> Any:
    """Numbers written with `decimal`, in the notation of a program."""
    if every(cells, _PLAIN if decimal == "." else r"^-?\d+$"):
        return cells
    group = "," if decimal == "." else "."
    return pc.replace_substring(
        pc.replace_substring_regex(cells, rf"[{_GAPS}{group}]|^\+", ""), ",", "."
    )


def values(cells: Any, decimal: str) -> Any:
    """The numbers: integers if all are written as such, and else floats."""
    if not (whole := every(cells, _WHOLE)):
        cells = plain_digits(cells, decimal)
        whole = every(cells, _WHOLE)
    return pc.cast(cells, pa.int64() if whole else pa.float64())
