"""A table of numbers as a paper prints it: rounded, with each error in brackets beneath.

The error of a column `x` is `x_se`, or a plain `se` that follows it; either may end in a [level].
Its interval is likewise `x_low` and `x_high`, and is printed only where there is no error.
A table's `attrs` may give its "caption", "notes" and "cautions"; as "verbatim", the headings that
are a user's own; and as "mixed", that its rows are in different units. Nothing here is escaped.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array

WIDTH = 92
"""About how many characters fit across a page."""
_GAP, _MINUS = 2, "\u2212"
_PART = re.compile(r"(?:(.+)_)?(se|low|high)(\[.*\])?", re.DOTALL)
_CAPTIONS = {
    "rules": "The rules side by side",
    "estimates": "The expected outcome under each rule",
    "by_stratum": "Uptake and outcome by stratum",
    "gains": "The change in the outcome by stratum",
    "wald": "Wald ratios by stratum",
    "frontier": "What each budget buys",
    "budget_frontier": "What each budget buys",
    "dose_response": "What each amount does",
    "about": "The data, the roles and the warnings",
}
_HEADINGS = {
    "n": "N",
    "h": "Encouraged today",
    "h_star": "Encouraged by the rule",
    "encouraged": "Share encouraged",
    "average": "Average amount",
    "average_star": "Average by the rule",
    "difference": "Difference from baseline",
    "untargeted": "Before targeting",
    "effect": "Reduced form",
    "wald": "Wald ratio",
    "late": "LATE",
    "strength": "First-stage F",
    "random": "Gain at random",
    "always_takers": "Always-takers",
    "never_takers": "Never-takers",
}


@dataclass(frozen=True)
class Column:
    """Each cell is a line and what goes beneath it. Text may wrap, and numbers never do."""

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
    """One that is too wide for a page is cut into `panels`, each with the rows' names."""

    caption: str
    panels: list[list[Column]]
    notes: str


def widths(panel: list[Column]) -> list[int]:
    """In characters. What room is left goes to the columns that would otherwise wrap."""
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
        return "" if math.isnan(value) else _MINUS * bool(value < 0) + "∞"
    if decimals > 8 or abs(value) >= 1e13:
        return f"{value:.3g}".replace("-", _MINUS)
    return _MINUS * bool(round(value, decimals) < 0) + f"{abs(value):,.{decimals}f}"


def _rounding(values: Array, errors: Array, mixed: bool) -> list[int]:
    """To two digits of each error, or else three of the value.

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


def _heading(name: Any, verbatim: Any = ()) -> str:
    if isinstance(name, tuple):
        return ": ".join(_heading(part, verbatim) for part in name if part != "")
    ours = re.fullmatch(r"([a-z][a-z_]*)(?:\[(.*)\])?", str(name), re.DOTALL)
    if name is None or not ours or (name in verbatim and name not in ("outcome", "uptake")):
        return "" if name is None else str(name)
    stem = _HEADINGS.get(ours[1]) or ours[1].replace("_", " ").capitalize()
    return stem if ours[2] is None else f"{stem}: {ours[2]}"


def _owner(names: list[str], place: int, owners: dict[int, int]) -> int | None:
    """The column of which this one is the error or an interval's end, if it is either."""
    if not (match := _PART.fullmatch(names[place])):
        return None
    if match[1] is None:
        return owners.get(place - 1, place - 1) if place else None
    name = match[1] + (match[3] or "")
    return names.index(name) if name in names else None


def _text(values: Any) -> list[tuple[str, str]]:
    return [("" if pd.isna(value) else str(value), "") for value in values]


def _columns(table: pd.DataFrame) -> list[Column]:
    names, verbatim = list(map(str, table.columns)), table.attrs.get("verbatim", ())
    numbers = {
        place: table.iloc[:, place].to_numpy(float, na_value=np.nan)
        for place, kind in enumerate(table.dtypes)
        if kind.kind in "iuf"
    }
    owners: dict[int, int] = {}
    for place in numbers:
        if (owner := _owner(names, place, owners)) in numbers:
            owners[place] = owner
    columns = []
    for place, name in enumerate(table.columns):
        heading = _heading(name, verbatim)
        if place in numbers and place not in owners:
            own = [k for k in owners if owners[k] == place]
            parts = {re.sub(_PART, r"\2", names[k]): numbers[k] for k in own}
            columns.append(
                Column(
                    heading, _cells(numbers[place], parts, table.attrs.get("mixed", False)), False
                )
            )
        # The notes say which columns have the roles.
        elif place not in numbers and name not in ("uptake_is", "outcome_is", "estimate_is"):
            columns.append(Column(heading, _text(table.iloc[:, place]), True))
    return columns


def _row_names(table: pd.DataFrame) -> list[Column]:
    """An outer name is written only where it changes."""
    columns, index = [], table.index
    for place, name in enumerate(index.names):
        values = index.get_level_values(place)
        cells = _cells(values.to_numpy(), {}) if values.dtype.kind == "f" else _text(values)
        if place < index.nlevels - 1:
            outer = [key[: place + 1] for key in index]
            cells = [("", "") if k and outer[k - 1] == outer[k] else c for k, c in enumerate(cells)]
        columns.append(Column(_heading(name, table.attrs.get("verbatim", ())), cells, True))
    return columns


def _panels(stub: list[Column], columns: list[Column]) -> list[list[Column]]:
    """As few as fit, and about equally full."""
    for count in range(1, len(columns) + 1):
        cuts = np.array_split(np.arange(len(columns)), count)
        panels = [stub + [columns[k] for k in cut] for cut in cuts]
        if all(sum(column.least + _GAP for column in panel) <= WIDTH for panel in panels):
            break
    return panels if columns else [stub]


def for_paper(name: str, table: pd.DataFrame) -> PaperTable:
    """`name` is that of its file or sheet, and stands in for a caption."""
    columns = _columns(table)
    lines = [line for c in columns if not c.is_text for cell in c.cells for line in cell]
    notes = ["Standard errors are in parentheses."] * any(line[:1] == "(" for line in lines)
    notes += ["Confidence intervals are in brackets."] * any(line[:1] == "[" for line in lines)
    notes += [*table.attrs.get("notes", ()), *table.attrs.get("cautions", ())]
    caption = _CAPTIONS.get(name.lower().replace(" ", "_")) or _heading(name)
    panels = _panels(_row_names(table), columns)
    return PaperTable(table.attrs.get("caption", caption), panels, " ".join(notes))
