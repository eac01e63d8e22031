"""Strata: the groups of people that a rule may treat differently."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, distinct_rows, weighted_quantiles
from ivcore.errors import InputError, UnplacedRowsError, listed, number, quoted, whole_number
from ivcore.limits import MOST_STRATA
from ivcore.notices import (
    Arm,
    Column,
    ForPython,
    Phrase,
    Stratum,
    column_names,
    first_few,
)
from ivcore.precision import typed_values
from ivcore.study.auto_cuts import suggested_breaks
from ivcore.study.columns import Variable, amounts, coded, is_text, refuse_missing, respelt

Breaks = int | Sequence[float] | str | None
_MANY_VALUES = 12


@dataclass(frozen=True, eq=False)
class Strata:
    """A study's strata.

    `keys` are what rules use, `labels` what messages say, and `codes` each row's position in them.
    """

    columns: tuple[Any, ...]
    cuts: dict[Any, Array]
    keys: tuple[Any, ...]
    labels: tuple[str, ...]
    codes: Array

    def __len__(self) -> int:
        return len(self.keys)

    def parts(self, key: Any) -> tuple[Any, ...]:
        """A key as a value for each column."""
        return key if len(self.columns) > 1 else (key,)

    def name(self, position: int, place: bool = False) -> Stratum:
        """One stratum, for a message. As a `place` it ends a clause: "where sex = 1"."""
        return Stratum(self.keys[position], self.labels[position], place)

    def names(self, mask: Array) -> Phrase:
        """The first few strata of a mask, for a message."""
        return first_few(map(self.name, np.flatnonzero(mask).tolist()), 5, "; ")

    def cell_names(self, z: Variable, mask: Array, counts: Array | None = None) -> Phrase:
        """The first few cells of a mask of strata by the arms of `z`, for a message."""
        cells = []
        for stratum, arm in np.argwhere(mask):
            cell = Phrase(Arm(z.name, z.levels[arm]))
            if self.columns:
                cell = Phrase(cell, " ", self.name(stratum, place=True))
            if counts is not None:
                cell += f" ({counts[stratum, arm]:,.0f})"
            cells.append(cell)
        return first_few(cells, 4, "; ")

    @property
    def index(self) -> pd.Index:
        if len(self.columns) > 1:
            return pd.MultiIndex.from_tuples(self.keys, names=self.columns)
        return pd.Index(self.keys, name=self.columns[0] if self.columns else "stratum")

    def spread(self, given: Any, what: str) -> list[Any]:
        """One entry a stratum, from one value for all or a mapping that names each."""
        if isinstance(given, pd.Series):
            given = given.to_dict()
        if not isinstance(given, Mapping):
            return [given] * len(self)
        given = {self._as_spelt(key): value for key, value in given.items()}
        if unknown := [key for key in given if key not in self.keys]:
            raise InputError(
                what + f" names the stratum {listed(unknown)}, which this study does not have. "
                f"Use its strata: {listed(self.keys)}."
            )
        if absent := [key for key in self.keys if key not in given]:
            # By their keys, which are what the mapping needs.
            raise InputError(what + f" leaves out the stratum {listed(absent)}. Give each a value.")
        return [given[key] for key in self.keys]

    def _as_spelt(self, key: Any) -> Any:
        if len(self.columns) < 2:
            return _respelt_key(key, self.keys)
        if not isinstance(key, tuple) or len(key) != len(self.columns):
            return key
        return tuple(map(_respelt_key, key, zip(*self.keys, strict=True)))

    def numbers(self, given: Any, what: str, low: float = -np.inf, high: float = np.inf) -> Array:
        """One number in [low, high] for each stratum, from one for all or a mapping."""
        return np.array(
            [
                number(value, Phrase(what, " for ", self.name(position)), low, high)
                for position, value in enumerate(self.spread(given, what))
            ]
        )

    def shares(self, given: Any, levels: tuple[Any, ...], what: str) -> Array:
        """Strata by levels, from p, {stratum: p} or {stratum: {level: p}}."""
        table = np.zeros((len(self), len(levels)))
        for position, entry in enumerate(self.spread(given, what)):
            row, subject = table[position], Phrase(what, " for ", self.name(position))
            if isinstance(entry, Mapping):
                entry = {_respelt_key(level, levels): share for level, share in entry.items()}
                if unknown := [level for level in entry if level not in levels]:
                    raise InputError(
                        what + f" names the level {listed(unknown)}, which is not in the data. "
                        f"Use the levels {listed(levels)}."
                    )
                row[:] = [number(entry.get(level, 0), subject, 0, 1) for level in levels]
                if abs(row.sum() - 1) > 1e-6:
                    raise InputError(subject + f" must sum to one, not {row.sum():.6g}.")
                row /= row.sum()
            elif len(levels) == 2:
                row[1] = number(entry, subject, 0, 1)
                row[0] = 1 - row[1]
            else:
                raise InputError(
                    Phrase(
                        what,
                        f" needs a share for each of the levels {listed(levels)}",
                        ForPython(", as in {stratum: {level: share}}"),
                        ", and not one number.",
                    )
                )
        return table

    def as_mapping(self, table: Array, levels: tuple[Any, ...]) -> dict[Any, Any]:
        """The inverse of `shares`."""
        if len(levels) == 2:
            return dict(zip(self.keys, table[:, 1].tolist(), strict=True))
        rows = [dict(zip(levels, row, strict=True)) for row in table.tolist()]
        return dict(zip(self.keys, rows, strict=True))

    def locate(self, columns: Mapping[Any, pd.Series], rows: int) -> Array:
        """The strata of new rows, from their tidied columns."""
        for name in self.columns:
            message = f"The stratum column {quoted(name)} has missing values. Fill them."
            refuse_missing(columns[name], message)
        parts = []
        for j, name in enumerate(self.columns):
            places, levels = _levels(columns[name], self.cuts.get(name))
            known = dict.fromkeys(key[j] if len(self.columns) > 1 else key for key in self.keys)
            parts.append((places, respelt(levels, tuple(known))))
        keys, codes = _combine(parts, rows)
        if unknown := [key for key in keys if key not in self.keys]:
            strange = np.array([key not in self.keys for key in keys])[codes]
            whole = keys if len(self.columns) > 1 else [(key,) for key in keys]
            labels = [_label(self.columns, key, self.cuts) for key in whole]
            reasons = np.array([f"The study had nobody with {label}." for label in labels], object)
            raise UnplacedRowsError(
                f"The new rows have the stratum {listed(unknown)}, which the study did not, so the "
                "rule says nothing about them. Leave those rows out.",
                strange,
                reasons[codes[strange]],
            )
        return np.array([self.keys.index(key) for key in keys], np.intp)[codes]


def _respelt_key(key: Any, known: tuple[Any, ...]) -> Any:
    """A key as the study spells it.

    A program may give a single-precision number as a double, or a date with its midnight.
    """
    if key in known:
        return key
    return key.removesuffix(" 00:00:00") if isinstance(key, str) else typed_values(key)


def wants_cutting(column: pd.Series) -> bool:
    """Whether a tidied column is an amount with many values, and not codes counted from 0 or 1."""
    if is_text(column) or column.dtype.kind == "M" or (count := column.nunique()) <= _MANY_VALUES:
        return False
    values = column.dropna().to_numpy(float)
    counted = values.min() in (0, 1) and not (values % 1).any() and values.max() <= 1.1 * count
    return not (counted and count <= MOST_STRATA)


def make_strata(
    columns: list[pd.Series], breaks: Mapping[Any, Breaks], weights: Array, people: Array
) -> Strata:
    """The strata that some tidied columns make, once the amounts among them are cut."""
    names = tuple(column.name for column in columns)
    cuts = {}
    for column in columns:
        asked = breaks.get(column.name, 4 if wants_cutting(column) else None)
        if asked is not None:
            cuts[column.name] = cut_points(column, asked, weights, people)
    keys, codes = _combine([_levels(c, cuts.get(c.name)) for c in columns], len(weights))
    if len(keys) > MOST_STRATA:
        raise InputError(
            column_names(names)
            + f" would make {len(keys):,} strata, and the limit is {MOST_STRATA}. "
            "Use fewer stratum columns, or cut numeric ones into fewer groups."
        )
    labels = tuple(_label(names, key if len(names) > 1 else (key,), cuts) for key in keys)
    return Strata(names, cuts, keys, labels, codes)


def is_auto(asked: Breaks) -> bool:
    return isinstance(asked, str) and asked == "auto"


def cut_points(
    column: pd.Series, asked: Breaks, weights: Array, people: Array, block: Array | None = None
) -> Array:
    """The points given, the weighted quantiles that make so many groups, or those for "auto"."""
    values = amounts(column, "column to cut")
    what = Phrase(ForPython("breaks", "cuts"), " for ", Column(column.name))
    if is_auto(asked):
        return np.array(suggested_breaks(values, people, block))
    if isinstance(asked, str):
        raise InputError(
            Phrase(
                "The ",
                what,
                f" must be 'auto', a number of groups or the cut points, not {quoted(asked)}.",
            )
        )
    if np.asarray(asked, object).ndim == 1:
        points = [number(point, "Each of the " + what) for point in np.asarray(asked, object)]
        if not points:
            raise InputError(Phrase("The ", what, " are empty. Give at least one."))
        return np.unique(points)
    groups = whole_number(asked, "The number of groups in the " + what, 2, MOST_STRATA)
    exact = weighted_quantiles(values, weights, np.arange(1, groups) / groups)
    # Nothing lies under the least value, so a heap there becomes a group of its own.
    if (above := values[values > values.min()]).size:
        exact = np.maximum(exact, above.min())
    exact, ordered = np.unique(exact), np.sort(values)
    # Round the cuts themselves, so that a short label is also a true one, but empty no group.
    digits = max(3 - int(np.floor(np.log10(np.ptp(exact) or np.std(values) or 1))), 0)
    for places in range(digits, digits + 12):
        cuts = np.array([round(float(cut), places) for cut in exact])
        if np.diff([0, *np.searchsorted(ordered, cuts), len(values)]).all():
            return cuts
    return np.asarray(exact)


def _levels(column: pd.Series, cuts: Array | None) -> tuple[Array, tuple[Any, ...]]:
    if cuts is None:
        return coded(column)
    return np.searchsorted(
        cuts, amounts(column, "stratum column", by_code=True), side="right"
    ), range_keys(cuts)


def range_keys(cuts: Array) -> tuple[str, ...]:
    """The keys of the ranges that some cuts make, lowest first.

    Saved analyses and users' programs hold these, so they never change.
    """
    marks = [f"{cut:.12g}" for cut in cuts]
    return (f"<{marks[0]}", *(f"[{a}, {b})" for a, b in pairwise(marks)), f">={marks[-1]}")


def _combine(
    parts: list[tuple[Array, tuple[Any, ...]]], rows: int
) -> tuple[tuple[Any, ...], Array]:
    if not parts:
        return ("all",), np.zeros(rows, np.intp)
    codes, first = distinct_rows([codes for codes, _ in parts], rows)
    keys = [tuple(levels[places[row]] for places, levels in parts) for row in first]
    return tuple(key if len(parts) > 1 else key[0] for key in keys), codes


def cut_into_arms(column: pd.Series, cuts: Array) -> pd.Series:
    """A numeric column as ordered, named ranges."""
    codes, names = _levels(column, cuts)
    return pd.Series(
        pd.Categorical.from_codes(codes, pd.Index(names)), column.index, name=column.name
    )


def _label(names: tuple[Any, ...], key: tuple[Any, ...], cuts: Mapping[Any, Array]) -> str:
    """A stratum as a message writes it, such as "sex = 1, age 30 to under 50"."""
    phrases = [
        f"{name} {_range_in_words(level, cuts[name])}" if name in cuts else f"{name} = {level}"
        for name, level in zip(names, key, strict=False)
    ]
    return ", ".join(phrases) or "everyone"


def _range_in_words(key: str, cuts: Array) -> str:
    marks = [f"{cut:.12g}" for cut in cuts]
    between = [f"{low} to under {high}" for low, high in pairwise(marks)]
    return [f"under {marks[0]}", *between, f"≥ {marks[-1]}"][range_keys(cuts).index(key)]
