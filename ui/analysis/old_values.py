"""The values that the first release saved, as today's reader gives them."""

import re
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ivcore.precision import equal_to_any, has_untyped_digits, typed_values
from ivcore.study.columns import coded, find_level, is_text, plain, tidy
from ivcore.study.rows import take_columns

_NUMBER = r"-?[\d.]+(?:e[-+]\d+)?"
_RANGE = re.compile(rf"(?:<|>=){_NUMBER}|\[{_NUMBER}, {_NUMBER}\)")
_CLOCK = re.compile(r"\d\d:\d\d:\d\d(\.\d+)?")


def is_range(level: Any) -> bool:
    """Whether a level is one of those that cutting makes, such as "[30, 50)"."""
    return isinstance(level, str) and bool(_RANGE.fullmatch(level))


def ends(level: str) -> list[float]:
    """The lower and the upper end of a range, such as "[30, 50)" or "<30"."""
    cuts = [float(cut) for cut in re.findall(_NUMBER, level)]
    if level.startswith("<"):
        return [-np.inf, *cuts]
    if level.startswith(">"):
        return [*cuts, np.inf]
    return cuts


class OldValues:
    """Translates the values that the first release saved for one column into today's.

    The table may lack the column, since a kept rule can speak of any.
    """

    def __init__(self, table: pd.DataFrame, name: str) -> None:
        self.reading = table.attrs.get("reading", {})
        self.column = take_columns(table, [name], {})[name] if name in table else pd.Series([0.0])
        self.ranges: dict[str, str] = {}
        """Quantile groups whose cuts are rounded otherwise today."""

    @cached_property
    def levels(self) -> tuple[Any, ...]:
        return coded(self.column)[1]

    def now(self, old: Any) -> list[Any]:
        """The values that `old` stood for: several, where the first release ran them together."""
        if is_range(old) and not (is_text(self.column) and old in self.levels):
            return [self.ranges.get(old) or re.sub(_NUMBER, self._mark, old)]
        with suppress(ValueError, OverflowError):
            if meant := self._meant(old):
                return [plain(value) for value in meant]
        return [old]

    def _meant(self, old: Any) -> list[Any]:
        kind = self.column.dtype.kind
        if not isinstance(old, str):
            if kind in "iu" and abs(old) >= 2**53:
                return [level for level in self.levels if float(level) == old]
            return [] if self.number(old) == old else [self.number(old)]
        if kind == "M":
            moment, zone = pd.Timestamp(old), self.column.dt.tz
            return [
                moment.tz_localize("UTC").tz_convert(zone) if zone and not moment.tz else moment
            ]
        if kind == "f" and ":" in old:
            return self._durations(old)
        if is_text(self.column):
            return [] if old in self.levels else self._garbled.get(old, [])
        at = find_level(self.levels, old)
        return [] if at is None else [self.levels[at]]

    def number(self, old: float) -> Any:
        """Today's value of a saved number: a level, a cut or an end of a range."""
        if self.column.dtype.kind != "f" or not old:
            return typed_values(old)
        values = self.column.to_numpy()
        if self.reading.get("format", "").startswith("SAS") and old not in values:
            # SAS cuts a short number down, so that its last byte at least is zero.
            cut_down = np.float64(old).view(np.int64) % 256 == 0 and old % 1
            above = values[(values / old > 1) & (values / old < 1 + 2**-12)]
            if cut_down and has_untyped_digits(np.array(old)) and above.size:
                return float(above[np.abs(above).argmin()])
        with np.errstate(over="ignore"):
            was_single = float(np.float32(old)) == old
        stored = values[equal_to_any(values, [old])] if was_single else values[:0]
        return float(stored[0] if stored.size else typed_values(old))

    def _mark(self, cut: re.Match[str]) -> str:
        """Today's text for a cut in a range's key, which shows it to 12 digits."""
        with np.errstate(over="ignore"):
            single = float(np.float32(cut[0]))
        return f"{self.number(single):.12g}" if f"{single:.12g}" == cut[0] else cut[0]

    def _durations(self, old: str) -> list[Any]:
        """Today's numbers for a duration that was saved as text. A clock time had lost its days."""
        length, stored_in = pd.Timedelta(old), self.reading.get("format")
        days = stored_in == "Parquet" and not _CLOCK.fullmatch(old)
        amount = length / pd.Timedelta(days=1) * (1 if days else 24)
        values = np.array(self.levels, float)
        shown = values % 24 if _CLOCK.fullmatch(old) and stored_in != "Excel" else values
        return list(values[np.abs(shown - amount) < 1e-8])

    @cached_property
    def _garbled(self) -> dict[str, list[str]]:
        """Each text, by how it looked in the Western encoding that was taken for granted."""
        stored = self.reading.get("encoding") or "utf-8"
        texts: dict[str, list[str]] = {}
        for western in ("cp1252", "latin-1"):
            looks = [
                text.encode(stored, "replace").decode(western, "replace") for text in self.levels
            ]
            tidied = tidy(pd.Series(looks))
            texts |= {old: [new] for old, new in zip(tidied, self.levels, strict=True)}
        return texts
