"""From cells of text to numbers and missing values."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ivcore.errors import InputError, listed, quoted
from ivcore.reading.options import AmbiguousFileError, Reading

MISSING = ("NA", "Na", "na", "N/A", "n/a", "NaN", "nan", "NAN", "<NA>", ".", "#N/A", "NULL", "null")
# Among words these could be answers; among numbers they cannot.
_MISSING_NUMBERS = (
    *(
        "-",
        "--",
        "\u2013",
        "\u2014",
        "..",
        "?",
        "None",
        "none",
        "n.a.",
        "N.A.",
        "missing",
        "Missing",
    ),
    *("#NULL!", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NV", "#N/D"),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),
)
_GAPS = " '\u2019\u00a0\u202f"
_CURRENCY = r"^([+-]?)[$€£¥] ?|[ \x{a0}]?[$€£¥]$"


def _pattern(decimal: str) -> str:
    mark, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(({group}\d{{3}})+|([{_GAPS}]\d{{3}})+)|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
    return rf"^[+-]?(((\d+|{grouped})({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?|(?i:inf|infinity))$"


def _all(mask: Any) -> bool:
    return bool(pc.all(mask, min_count=0).as_py())


def _blank(column: Any, tokens: Any) -> Any:
    return pc.if_else(pc.is_in(column, pa.array(tokens, pa.string())), None, column)


def _bare(column: Any) -> tuple[Any, float]:
    """Without the dress that a spreadsheet puts on numbers, and the unit that the dress meant."""
    if _all(pc.match_substring_regex(column, r"^[-+]?[\d.,]*([eE][-+]?\d+)?$")):
        return column, 1.0
    column = pc.replace_substring(pc.utf8_normalize(column, "NFKC"), "\u2212", "-")
    column = pc.replace_substring_regex(column, r"^([\d.,]+)-$", r"-\1")
    column = pc.replace_substring_regex(column, r"^\(([$€£¥]?[\d.,]+)\)$", r"-\1")
    signs = pc.unique(pc.replace_substring_regex(column, "[^$€£¥]", "")).drop_null().to_pylist()
    if len(set(signs) - {""}) == 1:
        column = pc.replace_substring_regex(column, _CURRENCY, r"\1")
    if _all(pc.ends_with(column, "%")):
        return pc.utf8_rtrim(column, "% \u00a0"), 0.01
    return column, 1.0


def _marks(column: Any) -> set[str]:
    """The decimal marks under which every cell is a number."""
    return {mark for mark in ".," if _all(pc.match_substring_regex(column, _pattern(mark)))}


def looks_numeric(cells: list[str]) -> list[bool | None]:
    """For each cell, whether it is a number under either decimal mark; None if it is missing."""
    either = rf"{_pattern('.')}|{_pattern(',')}"
    column = _blank(pa.array(cells, pa.string()), ["", *MISSING, *_MISSING_NUMBERS])
    plain = pc.replace_substring_regex(column, r"[$€£¥%()\x{2212}]", "")
    return list(pc.match_substring_regex(pc.utf8_trim_whitespace(plain), either).to_pylist())


def convert(columns: dict[str, Any], reading: Reading) -> dict[str, pd.Series]:
    """Arrow columns of text as pandas columns: numbers where every cell is one, and else text."""
    tokens = ["", *(MISSING if reading.missing is None else reading.missing)]
    converted, numeric, seen = {}, {}, set()
    for name, raw in columns.items():
        trimmed = pc.utf8_trim_whitespace(raw)
        bare = _blank(trimmed, [*tokens, *(_MISSING_NUMBERS * (reading.missing is None))])
        unit, marks = 1.0, set()
        # The first cells settle most columns of words, without a pass over the rest.
        if _marks(_bare(bare[:100])[0]):
            bare, unit = _bare(bare)
            marks = _marks(bare)
        # Digits beyond a float's precision make an identifier, which must not be rounded.
        if marks and not pc.any(pc.match_substring_regex(bare, r"^\d{16,}$")).as_py():
            numeric[name] = (bare, unit, marks)
            kept = bare
        else:
            kept = _blank(trimmed, tokens)
            converted[name] = kept.to_pandas()
        if kept.null_count:
            seen |= set(pc.unique(pc.filter(trimmed, pc.is_null(kept))).drop_null().to_pylist())
    asked, decimal = reading.decimal, _decimal(numeric, reading)
    for name, (bare, unit, marks) in numeric.items():
        if asked and asked not in marks:
            converted[name] = bare.to_pandas()
        else:
            converted[name] = _numbers(bare, decimal if decimal in marks else min(marks), unit)
        if unit != 1:
            reading.notes.append(f"Percentages in {quoted(name)} were read as shares: 50% is 0.5.")
    if seen - {""}:
        reading.notes.append(f"Cells that say {listed(sorted(seen - {''}))} were read as missing.")
    return {name: converted[name] for name in columns}


def _decimal(numeric: dict[str, tuple[Any, float, set[str]]], reading: Reading) -> str:
    """The decimal mark: as told, or as the columns that can be read only one way show it."""
    if reading.decimal is not None:
        if reading.decimal not in (".", ","):
            raise InputError(f"decimal must be '.' or ',', but it is {quoted(reading.decimal)}.")
        return reading.decimal
    shown = {min(marks) for _, _, marks in numeric.values() if len(marks) == 1}
    if len(shown) != 1:
        # In a comma-separated file, a point is a decimal point.
        doubtful = "," if reading.separator == "," and not shown else "[.,]"
        for name, (bare, _, marks) in numeric.items():
            examples = (
                pc.filter(bare, pc.match_substring_regex(bare, doubtful)) if len(marks) == 2 else []
            )
            if len(examples):
                raise AmbiguousFileError(
                    f"In column {quoted(name)}, the mark in {quoted(examples[0].as_py())} could be "
                    "a decimal mark or a thousands separator.",
                    "decimal",
                    {
                        ".": "The decimal mark is a point: 1,234.5",
                        ",": "The decimal mark is a comma: 1.234,5",
                    },
                )
    if len(shown) == 2:
        reading.notes.append("Some columns have decimal points and others decimal commas.")
        return "."
    reading.decimal = min(shown, default=".")
    return reading.decimal


def _numbers(column: Any, decimal: str, unit: float) -> pd.Series:
    if not _all(
        pc.match_substring_regex(column, r"^-?\d*\.?\d*$" if decimal == "." else r"^-?\d*$")
    ):
        column = pc.replace_substring_regex(
            column, f"[{_GAPS}{',' if decimal == '.' else '.'}]|^\\+", ""
        )
        column = pc.replace_substring(column, ",", ".")
    if unit == 1 and not column.null_count and _all(pc.match_substring_regex(column, r"^-?\d+$")):
        return pd.Series(pc.cast(column, pa.int64()).to_numpy())
    return pd.Series(pc.cast(column, pa.float64()).to_pandas() / round(1 / unit))
