"""A table as a paper prints it: rounded, with each error in brackets beneath its estimate.

An interval is printed only where there is no error. Nothing here is escaped.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ui.blocks.columns import Amounts, Estimates, Labels, Moves
from ui.blocks.table import Table

WIDTH = 92
"""About how many characters fit across a page."""
_GAP, _MINUS = 2, "\u2212"


@dataclass(frozen=True)
class PaperColumn:
    """A typeset column. Each cell is a line and what goes beneath it. Only text may wrap."""

    heading: str
    cells: list[tuple[str, str]]
    is_text: bool

    @property
    def least(self) -> int:
        """The fewest characters across that it can be read in."""
        longest = max((len(line) for cell in self.cells for line in cell), default=0)
        word = max(map(len, re.split(r"\s", self.heading)))
        wanted = max(min(word + 1, 21), min(len(self.heading) // 3, 21), 4)
        return max(wanted, min(longest + 1, 16) if self.is_text else longest)

    @property
    def most(self) -> int:
        longest = max((len(line) for line, _ in self.cells), default=0) + 1
        return max(self.least, longest if self.is_text else min(len(self.heading) + 1, 14))


@dataclass(frozen=True)
class PaperTable:
    """A typeset table. One too wide for a page is cut into `panels`, each with the rows' names."""

    caption: str
    panels: list[list[PaperColumn]]
    notes: str


def widths(panel: list[PaperColumn]) -> list[int]:
    """Each column's width in characters. Spare room goes to those that would otherwise wrap."""
    least = np.array([column.least for column in panel])
    wanted = np.array([column.most for column in panel]) - least
    spare = WIDTH - least.sum() - _GAP * len(panel)
    if spare < 0:
        return list(map(int, least * (least.sum() + spare) // least.sum()))
    return list(map(int, least + wanted * min(spare / max(wanted.sum(), 1), 1)))


def _decimals(size: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(float(f"{size:.{digits}g}"))), 0)


def _written(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        if math.isnan(value):
            return ""
        return f"{_MINUS}∞" if value < 0 else "∞"
    if decimals > 8 or abs(value) >= 1e13:
        return f"{value:.3g}".replace("-", _MINUS)
    sign = _MINUS if round(value, decimals) < 0 else ""
    return f"{sign}{abs(value):,.{decimals}f}"


def _rounding(values: Array, errors: Array, mixed: bool) -> list[int]:
    """Each number's decimals: for two digits of its error, or else three of its value.

    Unless the rows are `mixed`, numbers that are within a digit of the usual rounding share it.
    """
    finite = np.isfinite(values)
    values = np.where(finite, np.abs(values), 0)
    # An error that is only rounding is none.
    known = np.isfinite(errors) & (errors > 1e-12 * (values if mixed else values.max(initial=0)))
    plain = ~known & (values % 1 != 0)
    decimals = np.zeros(len(values), int)
    decimals[known] = [_decimals(error, 2) for error in errors[known]]
    decimals[plain] = [_decimals(value, 3) for value in values[plain]]
    if mixed or not (known | plain).any():
        return list(map(int, decimals))
    if not known.any():
        return [int(min(decimals[plain].min() + 1, np.median(decimals[plain])))] * len(values)
    usual = int(np.median(decimals[known]))
    alike = np.where(known, np.abs(decimals - usual) <= 1, errors >= 0)
    return list(map(int, np.where(alike, usual, decimals)))


def _cells(values: Array, parts: dict[str, Array], mixed: bool = False) -> list[tuple[str, str]]:
    errors, lows, highs = (
        parts.get(k, np.full(len(values), np.nan)) for k in ("se", "low", "high")
    )
    bounded = np.isfinite(lows) & np.isfinite(highs)
    widths = np.subtract(highs, lows, out=np.full(len(values), np.nan), where=bounded)
    spreads = np.where(np.isnan(errors), widths / 4, errors)
    # A ray has no width, so its one end says how to round.
    sizes = np.where(np.isnan(values), np.where(np.isfinite(lows), lows, highs), values)
    cells = []
    for value, se, low, high, decimals in zip(
        values, errors, lows, highs, _rounding(sizes, spreads, mixed), strict=True
    ):
        beneath = ""
        if se > 0 and _written(se, decimals).strip("0."):
            beneath = f"({_written(se, decimals)})"
        elif np.isnan(se) and low < high:
            beneath = f"[{_written(low, decimals)}, {_written(high, decimals)}]"
        cells.append((beneath, "") if np.isnan(value) else (_written(value, decimals), beneath))
    return cells


def _text(values: Any) -> list[tuple[str, str]]:
    return [("" if pd.isna(value) else str(value), "") for value in values]


def _columns(table: Table) -> Iterator[PaperColumn]:
    def numbers(key: str) -> Array:
        return np.asarray(table.numbers[key].to_numpy(float, na_value=np.nan))

    for column in table.columns:
        match column:
            case Estimates(title, parts):
                value, *others = parts
                named = zip(("se", "low", "high"), others, strict=True)
                beside = {part: numbers(key) for part, key in named if key is not None}
                yield PaperColumn(title, _cells(numbers(value), beside, table.mixed), False)
            case Amounts(title, key):
                yield PaperColumn(title, _cells(numbers(key), {}, table.mixed), False)
            case Moves(title, today, ruled):
                yield PaperColumn(f"{title}, today", _cells(numbers(today), {}), False)
                yield PaperColumn(f"{title}, by the rule", _cells(numbers(ruled), {}), False)
            case Labels(title, _, texts) if any(texts):
                yield PaperColumn(title, _text(texts), True)


def _row_names(table: Table) -> list[PaperColumn]:
    """A column for each part of the rows' names. An outer one is written only where it changes."""
    columns, index = [], table.rows
    for place, title in enumerate(table.row_titles):
        values = index.get_level_values(place)
        cells = _cells(values.to_numpy(), {}) if values.dtype.kind == "f" else _text(values)
        if place < index.nlevels - 1:
            outer = [key[: place + 1] for key in index]
            cells = [("", "") if k and outer[k - 1] == outer[k] else c for k, c in enumerate(cells)]
        columns.append(PaperColumn(title, cells, True))
    return columns


def _panels(stub: list[PaperColumn], columns: list[PaperColumn]) -> list[list[PaperColumn]]:
    """The columns in as few panels as fit a page, about equally full."""
    for count in range(1, len(columns) + 1):
        cuts = np.array_split(np.arange(len(columns)), count)
        panels = [stub + [columns[k] for k in cut] for cut in cuts]
        if all(sum(column.least + _GAP for column in panel) <= WIDTH for panel in panels):
            break
    return panels if columns else [stub]


def _is_bracketed(table: Table, column: Estimates) -> bool:
    """Whether any of its rows has an interval and no error."""
    _, se, low, high = column.parts
    if low is None or high is None:
        return False
    has_interval = table.numbers[low] < table.numbers[high]
    return bool((has_interval if se is None else has_interval & table.numbers[se].isna()).any())


def for_paper(table: Table) -> PaperTable:
    estimates, notes = [column for column in table.columns if isinstance(column, Estimates)], []
    if any(column.parts.se for column in estimates):
        notes.append("Standard errors are in parentheses.")
    if any(_is_bracketed(table, column) for column in estimates):
        notes += ["Confidence intervals are in brackets.", table.intervals]
    panels = _panels(_row_names(table), list(_columns(table)))
    return PaperTable(table.caption or table.name, panels, " ".join([*notes, *table.notes]))
