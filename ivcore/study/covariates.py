"""Covariates as a matrix of numbers, in a way that can be repeated on new rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, weighted_quantiles
from ivcore.errors import InputError, listed, quoted
from ivcore.limits import MOST_CATEGORIES, MOST_DESIGN_CELLS
from ivcore.notices import PREPARE_COLUMNS, Column, Notice, Phrase, argument, column_names
from ivcore.study.columns import (
    WRITTEN_DATE,
    Variable,
    amounts,
    as_known,
    coded,
    is_text,
    refuse_missing,
    stray_text,
)

_FEWEST_TO_COMPARE = 30


@dataclass(frozen=True)
class Term:
    """One column of the matrix: an amount, a `level`'s indicator, or a flag for a missing value.

    An amount that is cut into strata also has an indicator for reaching each cut.
    """

    source: Any
    kind: str
    level: Any = None
    fill: float = 0.0

    @property
    def name(self) -> str:
        suffix = {"amount": "", "level": " = {}", "cut": " ≥ {:.12g}", "missing": " is missing"}
        return f"{self.source}{suffix[self.kind].format(self.level)}"

    def values(self, column: pd.Series) -> Array:
        if self.kind == "missing":
            return column.isna().to_numpy()
        if self.kind == "level":
            return (column == self.level).to_numpy(bool, na_value=False)
        if self.kind == "cut":
            return np.asarray(as_numbers(column) >= self.level)
        return np.nan_to_num(as_numbers(column), nan=self.fill)


@dataclass(frozen=True, eq=False)
class Design:
    """The covariates as a matrix with a column for each term, and the levels of each category."""

    terms: tuple[Term, ...]
    matrix: Array
    levels: dict[Any, tuple[Any, ...]]

    def apply(self, columns: Mapping[Any, pd.Series], rows: int) -> Array:
        """The matrix for new rows, from their tidied columns."""
        flagged = {term.source for term in self.terms if term.kind == "missing"}
        spelt = dict(columns)
        for name in dict.fromkeys(term.source for term in self.terms):
            if name not in flagged:
                refuse_missing(
                    columns[name],
                    f"Column {quoted(name)} has missing values in the new rows, and had none in "
                    "the study. Fill them or leave those rows out.",
                )
            if name in self.levels:
                spelt[name] = as_known(columns[name], self.levels[name])
        return _matrix(self.terms, spelt, rows)


def _covariate(name: Any) -> Phrase:
    return Phrase("The covariate ", Column(name))


def as_numbers(column: pd.Series) -> Array:
    """A tidied covariate as floats. A date is its number of days since 1970."""
    if column.dtype.kind == "M":
        days = (column - pd.Timestamp(0, tz=column.dt.tz)) / pd.Timedelta(days=1)
        return days.to_numpy(float, na_value=np.nan)
    return amounts(column, "covariate")


def _matrix(terms: Sequence[Term], columns: Mapping[Any, pd.Series], rows: int) -> Array:
    if rows * len(terms) > MOST_DESIGN_CELLS:
        raise InputError(
            f"{rows:,} rows with {len(terms):,} covariate terms (a category counts once a level) "
            f"are over the limit of {MOST_DESIGN_CELLS:,} values. Use fewer covariates."
        )
    matrix = np.empty((rows, len(terms)), order="F")
    for j, term in enumerate(terms):
        matrix[:, j] = term.values(columns[term.source])
    return matrix


def make_design(
    columns: Mapping[Any, pd.Series],
    categorical: Sequence[Any],
    cuts: Mapping[Any, Array],
    weights: Array,
    people: int,
) -> tuple[Design, list[Notice], list[Notice]]:
    """The matrix, warnings and notes. A missing amount takes the median, and gets a flag."""
    terms: list[Term] = []
    categories, warnings, notes = {}, [], []
    for name, column in columns.items():
        absent = column.isna().to_numpy()
        if column.nunique() < 2 and (absent.all() or not absent.any()):
            notes.append(
                Notice(
                    "constant_covariate", _covariate(name), " never varies, so it plays no part."
                )
            )
            continue
        if is_text(column) or name in categorical:
            categories[name] = levels = _categories(column, name in categorical, people)
            # Of two levels, one indicator says all.
            indicated = levels[1:] if len(levels) <= 2 else levels
            terms += [Term(name, "level", level) for level in indicated]
        else:
            values = as_numbers(column)[~absent]
            median = weighted_quantiles(values, weights[~absent], np.array([0.5]))[0]
            terms.append(Term(name, "amount", fill=float(median)))
            terms += [Term(name, "cut", float(cut)) for cut in cuts.get(name, ())]
            if column.dtype.kind == "M":
                notes.append(
                    Notice(
                        "dates_as_days",
                        _covariate(name),
                        " holds dates, and is used as a number of days.",
                    )
                )
            else:
                warnings += _amount_warnings(column, values)
        if absent.any():
            terms.append(Term(name, "missing"))
    design = Design(tuple(terms), _matrix(terms, columns, len(weights)), categories)
    return design, warnings, notes + _repeats(design)


def _categories(column: pd.Series, declared: bool, people: int) -> tuple[Any, ...]:
    """The levels of a covariate that enters as categories, unless it is unfit for that."""
    levels = coded(column)[1]
    if not declared and len(levels) > 12:
        if len(stray_text(column)) < len(levels) / 2:
            amounts(column, "covariate")  # which refuses the rows that hold words
        if all(WRITTEN_DATE.match(level) for level in levels[:20]):
            raise InputError(
                Phrase(
                    _covariate(column.name),
                    f" holds dates written as text ({listed(levels, 2)}). Turn them into days",
                    PREPARE_COLUMNS,
                    ", or leave the column out.",
                )
            )
    if len(levels) > MOST_CATEGORIES or len(levels) > max(12, people / 2):
        raise InputError(
            Phrase(
                _covariate(column.name),
                f" has {len(levels):,} different values in {people:,} rows. If the encouragement "
                "was assigned within them, as in sites or lotteries, name it as the blocks",
                argument("blocks"),
                ". If it is an ID or free text, leave it out, or merge its values into "
                f"{MOST_CATEGORIES} at most",
                PREPARE_COLUMNS,
                ".",
            )
        )
    return levels


def _amount_warnings(column: pd.Series, values: Array) -> list[Notice]:
    if len(values) >= 30 and not (values % 1).any() and column.nunique() == len(values):
        named = re.search(r"(^|[\W_])id$", str(column.name), re.IGNORECASE)
        if named or np.ptp(values) < 10 * len(values):
            return [
                Notice(
                    "covariate_like_id",
                    _covariate(column.name),
                    " is a different whole number in every row, like an ID. Leave an ID out.",
                )
            ]
    return []


def _repeats(design: Design) -> list[Notice]:
    """A note that names the amounts which are linear combinations of earlier ones."""
    at = [j for j, term in enumerate(design.terms) if term.kind == "amount"]
    if len(at) < 2 or len(at) >= len(design.matrix):
        return []
    centred = design.matrix[:: max(len(design.matrix) // 20_000, 1), at]
    centred = centred - centred.mean(axis=0)
    left = np.abs(np.diag(np.linalg.qr(centred, mode="r")))
    repeated = left < 1e-9 * np.linalg.norm(centred, axis=0)
    if not repeated.any():
        return []
    names = [design.terms[j].source for j in np.array(at)[repeated]]
    opening = "These covariates are collinear with the others, and add nothing: "
    return [Notice("collinear_covariates", opening, column_names(names), ".")]


def refuse_copies(design: Design, variable: Variable, role: str) -> None:
    """Refuse a covariate that repeats `variable`, since it would adjust the effect away."""
    seen = variable.values >= 0 if variable.levels else np.isfinite(variable.values)
    forms = [variable.values]
    if len(variable.levels) > 2:
        forms += [variable.values == k for k in range(len(variable.levels))]
    flags = {term.source: j for j, term in enumerate(design.terms) if term.kind == "missing"}
    everyone = np.flatnonzero(seen)
    for j, term in enumerate(design.terms):
        rows = everyone
        # A copy with gaps is still a copy, though filling the gaps hides it.
        if term.kind != "missing" and term.source in flags:
            present = rows[design.matrix[rows, flags[term.source]] == 0]
            rows = present if len(present) >= _FEWEST_TO_COMPARE else rows
        if any(_in_line(design.matrix[:, j], form, rows) for form in forms):
            how = "is missing in a pattern that repeats" if term.kind == "missing" else "repeats"
            raise InputError(
                Phrase(
                    _covariate(term.source),
                    f" {how} the {role} ",
                    Column(variable.name),
                    ", so adjusting for it would leave nothing to compare. Leave it out of the "
                    "covariates and strata.",
                )
            )


def _in_line(first: Array, second: Array, rows: Array) -> bool:
    """Whether two columns vary and are perfectly correlated. A few rows can usually rule it out."""
    for some in (rows[:: max(len(rows) // 2_000, 1)], rows):
        x, y = first[some], second[some].astype(float)
        varied = np.ptp(x) > 0 and np.ptp(y) > 0
        if varied and abs(np.corrcoef(x / np.ptp(x), y / np.ptp(y))[0, 1]) < 1 - 1e-10:
            return False
    return bool(varied)
