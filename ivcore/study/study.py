"""`Study`: a table with roles given to its columns, as a user makes one and sees it."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from ivcore.arrays import Array, group_sums
from ivcore.display import Display, Displayed
from ivcore.errors import InputError, listed, quoted
from ivcore.limits import FEWEST_ROWS
from ivcore.notices import Phrase
from ivcore.study import checks, column_checks
from ivcore.study.arranged_rows import ArrangedRows
from ivcore.study.columns import Variable
from ivcore.study.frames import as_pandas
from ivcore.study.rows import duration_notes
from ivcore.study.step_checks import step_warnings
from ivcore.study.strata import Breaks


class Study(ArrangedRows, Displayed):
    """Which column plays which role. Checks the data, and keeps its own copy of what it uses.

    Args:
        table: a row for each person: a pandas, polars or Arrow table.
        instrument: the encouragement Z: a column, or several for a continuous one.
        treatment: the treatment A.
        outcome: the outcome Y, numeric or two-valued. None allows uptake and projections alone.
        covariates: baseline columns W to adjust for.
        strata: the columns that a rule may depend on. They count as covariates too.
        weights: a column of survey weights.
        cluster: a column that names groups of rows which are not independent.
        blocks: a column, or several, within whose values the instrument was assigned: sites,
            lotteries or pairs. A block that lacks an arm is set aside.
        lottery: True if the instrument was drawn at random, with one chance in each block or, with
            no blocks, in each stratum. Then h is the observed share, and covariates are checked.
        counts: a column that says how many identical people each row stands for.
        instrument_kind, treatment_kind: "binary", "discrete" or "continuous", if not as inferred.
        positive: {column: the level that counts as 1}, where convention leaves doubt. A list of
            levels takes those against all the rest.
        breaks: {stratum column: a number of quantile groups, the cut points, or None for no cut}.
            Naming the instrument here cuts it into arms. "auto" gives each value that many rows
            share a group of its own, and cuts the rest at quantiles.
        known_h: the chance of encouragement by design: a number, {stratum: p},
            {stratum: {level: p}}, or the name of a column that holds it.
        categorical: columns whose numbers are only labels. A pandas categorical always is.
        continuous: columns whose numbers are amounts, though they look like labels.
        missing_codes: {column: the values that mean "missing"}.
        keep: a row filter: {column: the values to keep, or {"min": ..., "max": ...}}.
        set_aside: the keys of strata whose rows are left out.
        missing_covariates: "impute" (keep the row, with an indicator) or "drop".
        missing_outcome: "drop", or "weight" by the estimated chance of being observed.

    Attributes:
        n: the number of rows used or, with `counts`, of the people that they stand for.
        dropped: {column: how many rows lacked it}, for the columns whose absence drops a row.
        value_labels: {column: {code: label}}, where the file had them.
        warnings: what is usable but doubtful, in words.
        notes: what was done with the data that needs no action, in words.

    The other attributes and the methods serve the rest of the package, and may change between
    releases. The base classes `CodedRows` and `ArrangedRows` describe them.
    """

    def __init__(
        self,
        table: Any,
        instrument: Any,
        treatment: Any,
        outcome: Any = None,
        covariates: Sequence[Any] | None = (),
        strata: Sequence[Any] | None = (),
        weights: Any = None,
        cluster: Any = None,
        *,
        instrument_kind: str | None = None,
        treatment_kind: str | None = None,
        positive: Mapping[Any, Any] | None = None,
        breaks: Mapping[Any, Breaks] | None = None,
        known_h: Any = None,
        categorical: Sequence[Any] | None = (),
        missing_codes: Mapping[Any, Sequence[Any]] | None = None,
        keep: Mapping[Any, Any] | None = None,
        missing_covariates: str = "impute",
        missing_outcome: str = "drop",
        blocks: Any = None,
        lottery: bool = False,
        counts: Any = None,
        continuous: Sequence[Any] | None = (),
        set_aside: Sequence[Any] | None = (),
    ) -> None:
        super().__init__(
            instrument=instrument,
            treatment=treatment,
            outcome=outcome,
            covariates=covariates,
            strata=strata,
            weights=weights,
            cluster=cluster,
            instrument_kind=instrument_kind,
            treatment_kind=treatment_kind,
            positive=positive,
            breaks=breaks,
            known_h=known_h,
            categorical=categorical,
            missing_codes=missing_codes,
            keep=keep,
            missing_covariates=missing_covariates,
            missing_outcome=missing_outcome,
            blocks=blocks,
            lottery=lottery,
            counts=counts,
            continuous=continuous,
            set_aside=set_aside,
        )
        table = as_pandas(table)
        columns = self._read_rows(table)
        self._adjusted = True
        self._arrange(self.covariates)
        self.index = table.index[self.selection.positions]
        self._warnings += column_checks.averaged_categories(self) + step_warnings(self, table)
        self._notes += column_checks.overruled(self, table) + column_checks.possible_amounts(self)
        self._notes += duration_notes(table, columns)
        self.possible_codes = column_checks.possible_codes(self, table)
        self._check()

    def _check(self) -> None:
        """Set `warnings` and `notes`: what arose on the way, and then what the checks find."""
        self.warnings: tuple[str, ...] = (
            *self._warnings,
            *column_checks.column_warnings(self, self.possible_codes),
            *checks.study_warnings(self),
        )
        self.notes: tuple[str, ...] = (*self._notes, *checks.block_notes(self))

    def narrowed(self, without: Array | None = None, adjusted: bool = True) -> Self:
        """A study of the same rows, cuts and strata, less the rows where `without` is true.

        Unless it is `adjusted`, only rules see the covariates, and none of them acts as blocks.
        """
        study = copy(self)
        Study._narrow(study, np.zeros(self.size, bool) if without is None else without, adjusted)
        return study

    def _table_rows(self) -> tuple[Array, Array, Array]:
        """The positions of the table's rows, the first piece of each, and each piece's row.

        A row of counts is dealt into pieces. Any other is a piece by itself.
        """
        return np.unique(self.selection.positions, return_index=True, return_inverse=True)

    def _narrow(self, without: Array, adjusted: bool) -> None:
        positions, first, row = self._table_rows()
        kept, copies = ~without[first], np.bincount(row, self.copies)
        if copies[kept].sum() < FEWEST_ROWS:
            raise InputError(f"Fewer than {FEWEST_ROWS} rows would be left.")
        if (gone := np.bincount(self.groups.codes[first], kept) == 0).any():
            raise InputError(Phrase("No row would be left for ", self.groups.names(gone), "."))
        if not adjusted:
            self._adjusted = False
        elif self.blocking:
            self.blocks = list(self.blocking.columns)
        scope = self.groups.keys, self.z.levels
        self._outcome_is_amount = self.y is not None and not self.y.levels
        self._warnings, self._notes = [], []
        self._keep(first[kept], copies[kept])
        self._arrange(self.covariates if self._adjusted else [])
        self.index = self.index[first[np.searchsorted(positions, self.selection.positions)]]
        if (self.groups.keys, self.z.levels) != scope:
            raise InputError("A stratum or an arm would be left with no rows to compare.")
        self._check()

    def by_table_row(self, values: Array) -> pd.DataFrame:
        """For each row of the table that is used, the mean over the people it stands for."""
        if self.counts is None:
            return pd.DataFrame(values, self.index)
        _, first, row = self._table_rows()
        share = self.copies / np.bincount(row, self.copies)[row]
        means = group_sums(row, (values.T * share).T, len(first))
        return pd.DataFrame(means, self.index[first])

    def _display(self) -> Display:
        facts = {
            "instrument": _described(self.z)
            if self.z.levels
            else f"{listed(self.instruments)}, continuous",
            "treatment": _described(self.a),
        }
        if self.y is not None:
            facts["outcome"] = _described(self.y)
        if self.covariates:
            facts["covariates"] = listed(self.covariates, 20)
        if self.strata:
            facts["strata"] = f"{len(self.groups):,}, by {listed(self.strata)}"
        if self.blocking is not None:
            facts["blocks"] = f"{len(self.blocking):,}, by {listed(self.blocking.columns)}"
        if self.cluster is not None:
            facts["clusters"] = f"{self.clusters:,}, by {quoted(self.cluster)}"
        if self.weights is not None:
            facts["weights"] = quoted(self.weights)
        if self.counts is not None:
            facts["counts"] = quoted(self.counts)
        noun = "rows" if self.counts is None else "people"
        tables = (
            {f"{noun.capitalize()} in each arm": checks.cell_table(self)} if self.z.levels else {}
        )
        return Display(f"Study of {self.n:,} {noun}", facts, tables, self.warnings, self.notes)

    def __repr__(self) -> str:
        return (
            f"Study({self.n:,} rows, instrument={self.instrument!r}, treatment={self.treatment!r}, "
            f"outcome={self.outcome!r}, covariates={self.covariates!r}, strata={self.strata!r})"
        )


def _described(variable: Variable) -> str:
    """Such as "'offer', binary: 0, 1"."""
    description = f"{quoted(variable.name)}, {variable.kind}"
    return f"{description}: {listed(variable.levels)}" if variable.levels else description
