"""A table with roles given to its columns."""

from collections.abc import Mapping, Sequence
from copy import copy, deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd

from ivcore.arrays import Array, distinct_rows, group_sums
from ivcore.errors import InputError, agreeing, counted, listed, one_of, quoted
from ivcore.limits import FEWEST_ROWS, MOST_ROWS
from ivcore.precision import typed_values
from ivcore.study import checks, labels
from ivcore.study.attrition import absent_by_arm
from ivcore.study.blocks import Blocks, block_columns
from ivcore.study.columns import (
    Variable,
    amounts,
    coded,
    is_text,
    outcome_needs_positive,
    stray_text,
)
from ivcore.study.counts import checked_counts, deal_into_lots
from ivcore.study.covariates import make_design, refuse_copies
from ivcore.study.frames import as_pandas
from ivcore.study.prepared import Provenance, step_warnings
from ivcore.study.roles import by_column, check_roles, names_of
from ivcore.study.rows import duration_notes, select_rows, take_columns
from ivcore.study.sampling import independent_units, lone_parts
from ivcore.study.sides import in_role
from ivcore.study.strata import Breaks, cut_into_arms, cut_points, is_auto, make_strata


class Study:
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
    releases. Among them are `stratum_shares` of the population and, as strata by arms: today's
    `arm_shares`, the `cell_counts` of rows with an outcome, and whether a cell is `available` to
    a rule, which it is if the data show it and a known h bars nobody from it. Arrays by row
    have `size` entries, each of which stands for `copies` people.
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
        self.instruments = names_of(instrument)
        self.instrument = self.instruments[0] if len(self.instruments) == 1 else self.instruments
        self.treatment, self.outcome = treatment, outcome
        self.covariates, self.strata = names_of(covariates), names_of(strata)
        self._adjusted_for, self._averaged = self.covariates, False
        self.weights, self.cluster = weights, cluster
        self.instrument_kind, self.treatment_kind = instrument_kind, treatment_kind
        self.positive = by_column(positive, "positive")
        self.breaks = {k: typed_values(cuts) for k, cuts in by_column(breaks, "breaks").items()}
        self.known_h, self.categorical = typed_values(deepcopy(known_h)), names_of(categorical)
        codes = by_column(missing_codes, "missing_codes")
        self.missing_codes = {name: names_of(codes[name]) for name in codes}
        self.keep = by_column(keep, "keep")
        self.missing_covariates = one_of(
            missing_covariates, "missing_covariates", ["impute", "drop"]
        )
        self.missing_outcome = one_of(missing_outcome, "missing_outcome", ["drop", "weight"])
        self.blocks, self.lottery, self.counts = names_of(blocks), lottery, counts
        self.continuous = names_of(continuous)
        if not isinstance(set_aside, list | tuple | None):
            raise InputError(f"`set_aside` must be a list of strata, not {quoted(set_aside)}.")
        self.set_aside, self.aside_labels = list(set_aside or ()), dict[Any, str]()
        self.kinds_given = instrument_kind is not None, treatment_kind is not None
        check_roles(self)
        table = as_pandas(table)
        self.provenance = Provenance.of(table)
        columns, always = self._select(table)
        self._warnings, self._notes = self.selection.losses(), self.selection.choices()
        self._encode(self.breaks)
        self.blocking: Blocks | None = None
        self._set_strata_aside()
        self._count_absences(columns, always)
        self._arrange()
        self.index = table.index[self.selection.positions]
        self._warnings += labels.averaged_categories(self, self._labels)
        self._warnings += step_warnings(self, table)
        self._notes += labels.overruled(self, table) + labels.possible_amounts(self, self._labels)
        self._notes += duration_notes(table, columns)
        self.possible_codes = labels.possible_codes(self, table)
        self.warnings = (*self._warnings, *checks.study_warnings(self))
        self.notes = (*self._notes, *checks.block_notes(self))

    def _arrange(self) -> None:
        """From the rows and their roles: the blocks, the independent units and the covariates."""
        self._find_blocks()
        self.units = independent_units(self)
        if self.counts is not None and self.units.most_folds == self.size:
            rows, copies, lots = deal_into_lots(self.copies)
            self._keep(rows, copies)
            self.units = independent_units(self, lots)
        self.lone = lone_parts(self)
        self._make_design()

    def narrowed(self, without: Array | None = None, adjusted: bool = True) -> Self:
        """A study of the same rows, cuts and strata, less the rows where `without` is true.

        Unless it is `adjusted`, only rules see the covariates, and none of them acts as blocks.
        """
        study = copy(self)
        Study._narrow(study, np.zeros(self.size, bool) if without is None else without, adjusted)
        return study

    def _narrow(self, without: Array, adjusted: bool) -> None:
        # A table of counts was dealt into lots, so its rows are first made whole again.
        positions, first, row = np.unique(self.selection.positions, True, True)
        kept, copies = ~without[first], np.bincount(row, self.copies)
        if copies[kept].sum() < FEWEST_ROWS:
            raise InputError(f"Fewer than {FEWEST_ROWS} rows would be left.")
        if (gone := np.bincount(self.groups.codes[first], kept) == 0).any():
            raise InputError(f"No row would be left for {checks.stratum_names(self, gone)}.")
        if not adjusted:
            self._adjusted_for = []
        elif self.blocking:
            self.blocks = list(self.blocking.columns)
        scope = self.groups.keys, self.z.levels
        self._averaged = bool(self.y and not self.y.levels)
        self.blocking, self._warnings, self._notes = None, [], []
        self._keep(first[kept], copies[kept])
        self._arrange()
        self.index = self.index[first[np.searchsorted(positions, self.selection.positions)]]
        if (self.groups.keys, self.z.levels) != scope:
            raise InputError("A stratum or an arm would be left with no rows to compare.")
        self.warnings = (*self._warnings, *checks.study_warnings(self))
        self.notes = (*self._notes, *checks.block_notes(self))

    def _select(self, table: pd.DataFrame) -> tuple[dict[Any, pd.Series], list[Any]]:
        """Choose the rows. Returns the whole columns, and those that every row must have."""
        h_column = self.known_h if isinstance(self.known_h, str) else None
        scales = {self.weights: "weight", self.counts: "count"}
        scales.pop(None, None)
        always = [*self.instruments, self.treatment, *self.strata, *scales, *self.blocks]
        always += [name for name in (self.cluster, h_column) if name is not None]
        always += self.covariates * (self.missing_covariates == "drop")
        outcome = names_of(self.outcome)
        required = always + outcome * (self.missing_outcome == "drop")
        if len(table) > MOST_ROWS:
            raise InputError(
                f"The table has {len(table):,} rows, over the limit of {MOST_ROWS:,}. Take a "
                "random sample of the rows."
            )
        used = [*always, *outcome, *self.covariates]
        columns = take_columns(table, [*used, *self.keep, *self.missing_codes], self.missing_codes)
        self.selection = select_rows(columns, required, self.keep, scales, used)
        self.dropped, self.copies = self.selection.missing, np.ones(self.selection.usable)
        if self.counts is not None:
            self.copies = checked_counts(self.selection.columns[self.counts])
        meanings = table.attrs.get("value_labels", {})
        self.value_labels = {name: dict(meanings[name]) for name in used if name in meanings}
        # What names a cluster or a block is a label, whatever it looks like.
        named = [*labels.declared_labels(table, used), self.cluster, *self.blocks]
        self._labels = self.categorical + [name for name in named if name not in self.continuous]
        account = " ".join(self.selection.account())
        if self.n < FEWEST_ROWS:
            raise InputError(
                f"Only {self.n} rows are usable, and a study needs {FEWEST_ROWS}. "
                + (account or "Choose a larger table.")
            )
        for name in [*self.instruments, self.treatment, *outcome]:
            if name in self.dropped and self.selection.columns[name].nunique() == 1:
                raise InputError(
                    f"Column {quoted(name)} has only one value, "
                    f"{listed(coded(self.selection.columns[name])[1])}, and is empty in "
                    f'{counted(self.dropped[name], "row")}. If empty means "no", fill its empty '
                    "cells under Prepare columns (`prepare`)."
                )
        return columns, always

    def _count_absences(self, columns: dict[Any, pd.Series], always: list[Any]) -> None:
        """By arm: the rows that lack something in `always`, and of the rest, the outcome."""
        arm = columns[self.instruments[0]]
        rows = self.selection.eligible & arm.notna().to_numpy()
        arm = arm[rows]
        if self._arm_cuts is not None and not is_text(arm):
            arm = cut_into_arms(arm, self._arm_cuts)
        lacking = pd.Series(np.any([columns[name].isna() for name in always], axis=0))[rows]
        people = np.ones(len(arm))
        if self.counts is not None:
            people = pd.to_numeric(columns[self.counts][rows].astype(object), errors="coerce")
            people = np.nan_to_num(people.to_numpy(float), posinf=0).clip(0)
        self.dropped_by_arm = absent_by_arm(arm, lacking, people)
        self.response_by_arm = None
        if self.outcome is not None:
            unanswered = columns[self.outcome].isna()[rows]
            self.response_by_arm = absent_by_arm(
                arm[~lacking], unanswered[~lacking], people[~lacking]
            )

    def _set_strata_aside(self) -> None:
        keys = self.groups.keys
        if absent := [key for key in self.set_aside if key not in keys]:
            self._warnings.append(
                f"A stratum to set aside is not among these rows (`{listed(absent)}`)."
            )
        aside = np.array([key in self.set_aside for key in keys])
        kept = ~aside[self.groups.codes]
        if self.copies[kept].sum() < FEWEST_ROWS:
            raise InputError("Too few rows are left once those strata are set aside. Keep more.")
        pairs = zip(keys, self.groups.labels, strict=True)
        self.aside_labels = {key: label for key, label in pairs if key in self.set_aside}
        if aside.any():
            count = self.copies[~kept].sum()
            self._notes.append(
                f"{count:,.0f} of {self.n:,} rows {agreeing(count, 'was', 'were')} set aside, as "
                f"asked: {checks.stratum_names(self, aside)}."
            )
            self._keep(np.flatnonzero(kept), self.copies[kept])

    def _find_blocks(self) -> None:
        """And set aside those that allow no comparison. A known h needs none."""
        names, self._absorbed, notes, warnings = block_columns(self, self._categories())
        self._notes, self._warnings = self._notes + notes, self._warnings + warnings
        self.blocking = Blocks.of(self, names) if names else None
        while self.blocking and self.h is None:
            if (kept := self.blocking.comparable(self)).all():
                break
            self._warnings.append(checks.set_aside(self, self.blocking, kept))
            self._keep(np.flatnonzero(kept), self.copies[kept])

    def _categories(self) -> list[Any]:
        """The covariates and strata that enter as an indicator for each level."""
        columns = self.selection.columns
        return [
            name
            for name in dict.fromkeys(self._adjusted_for + self.strata)
            if name not in self.groups.cuts
            and (is_text(columns[name]) or name in self._labels or name in self.strata)
        ]

    def _keep(self, rows: Array, copies: Array) -> None:
        """Go on with these rows, and with the cuts that all rows gave."""
        cuts = {name: self.groups.cuts.get(name) for name in self.strata}
        cuts[self.instruments[0]] = self._arm_cuts
        self.selection, self.copies = self.selection.take(rows), copies
        self._encode(cuts)
        self.blocking = self.blocking and Blocks.of(self, self.blocking.columns)

    def _make_design(self) -> None:
        names = [name for name in self._adjusted_for + self.strata if name not in self._absorbed]
        baseline = {name: self.selection.columns[name] for name in names}
        # Text that is not declared a category may be numbers or dates with a slip in them, and a
        # stratum of two numbers is an indicator as it is.
        declared = [*self.categorical, *self.provenance.made_by("merge")] + [
            name
            for name in self._categories()
            if name in baseline and not is_text(baseline[name]) and baseline[name].nunique() > 2
        ]
        self.design, warnings, notes = make_design(
            baseline, declared, self.groups.cuts, self.w, self.n
        )
        self._warnings, self._notes = self._warnings + warnings, self._notes + notes
        main: dict[str, Any] = {
            "instrument": self._z_columns,
            "treatment": [self.a],
            "outcome": [self.y],
        }
        for role, variables in main.items():
            for variable in filter(None, variables):
                refuse_copies(self.design, variable, role)

    def _variable(self, name: Any, role: str, kind: str | None) -> Variable:
        column = self.selection.columns[name]
        if kind is None and name in self.continuous:
            kind = "continuous"
        elif kind is None and name in self._labels and column.nunique() > 2:
            kind = "discrete"
        return in_role(column, role, kind, self.positive.get(name))

    def _encode(self, breaks: Mapping[Any, Any]) -> None:
        columns, w = self.selection.columns, self.copies
        w = w if self.weights is None else w * amounts(columns[self.weights], "weights")
        self.w: Array = w / w.mean()
        self.cluster_codes: Array = (
            np.arange(self.size) if self.cluster is None else pd.factorize(columns[self.cluster])[0]
        )
        self.clusters = int(self.cluster_codes.max()) + 1
        if len(self.instruments) > 1 and self.instrument_kind not in (None, "continuous"):
            raise InputError("Several instrument columns must be continuous. Choose one column.")
        kind = "continuous" if len(self.instruments) > 1 else self.instrument_kind
        self._arm_cuts = None
        if (asked := breaks.get(self.instruments[0])) is not None:
            codes = [pd.factorize(columns[name])[0] for name in self.blocks]
            block = distinct_rows(codes, self.size)[0] if codes else None
            self._arm_cuts = cut_points(columns[self.instrument], asked, self.w, self.copies, block)
            arms = cut_into_arms(columns[self.instrument], self._arm_cuts)
            highest = coded(arms)[1][-1] if arms.nunique() == 2 else None
            positive = self.positive.get(self.instrument, highest)
            parts = [in_role(arms, "instrument", "discrete", positive)]
        else:
            parts = [self._variable(name, "instrument", kind) for name in self.instruments]
        self.z, self._z_columns = parts[0], parts
        if not self.z.levels:
            values = np.column_stack([part.values for part in parts])
            self.z = Variable(" and ".join(map(str, self.instruments)), "continuous", (), values)
        self._find_amounts()
        self.a = self._variable(self.treatment, "treatment", self.treatment_kind)
        self.y = None if self.outcome is None else self._outcome(columns[self.outcome])
        self.observed: Array = (
            np.ones(self.size, bool) if self.y is None else columns[self.outcome].notna().to_numpy()
        )
        self.instrument_kind, self.treatment_kind = self.z.kind, self.a.kind
        breaks = dict.fromkeys(self._labels) | dict(breaks)
        strata = [columns[name] for name in self.strata]
        self.groups = make_strata(strata, breaks, self.w, self.copies)
        # A stratum that is about to be set aside needs no known chance.
        self.h = None if any(k in self.set_aside for k in self.groups.keys) else self._known_h()
        self._count_cells()

    def _find_amounts(self) -> None:
        """Where the instrument is one column of amounts: each row's, and each arm's mean."""
        name = self.instruments[0]
        column, cut = self.selection.columns[name], self._arm_cuts is not None
        self.auto_cut = is_auto(self.breaks.get(name))
        self.amounts: Array | None = None
        self.arm_amounts: Array | None = None
        numbers = not is_text(column) and name not in self._labels and name not in self.positive
        numbers &= all(isinstance(level, int | float) for level in self.z.levels)
        if len(self.instruments) == 1 and (cut or numbers or not self.z.levels):
            self.amounts = amounts(column, "instrument")
        if self.amounts is not None and self.z.levels:
            sizes = np.bincount(self.z.values, self.w)
            self.arm_amounts = np.bincount(self.z.values, self.w * self.amounts) / sizes

    def _outcome(self, column: pd.Series) -> Variable:
        positive, levels = self.positive.get(self.outcome), ()
        if column.nunique() == 2:
            levels = coded(column)[1]
        words = not is_text(column) or len(stray_text(column)) == 2
        binary = len(levels) == 2 and (
            positive is not None or (words and outcome_needs_positive(levels))
        )
        # Leaving rows out may leave an amount with two values, which must keep their scale.
        binary &= not self._averaged or levels == (0, 1)
        if not column.count():
            raise InputError(f"The outcome {quoted(self.outcome)} is empty. Choose another column.")
        labelled = is_text(column) and self.outcome in self.value_labels
        if labelled and column.nunique() > 2 and positive is None:
            raise InputError(
                f"The outcome {quoted(self.outcome)} is shown by its value labels "
                f"({listed(coded(column)[1], 4)}). To average its codes, read the file with "
                "its codes in place of the labels (`labels=False`); or choose the values that "
                "count as a yes (`positive`)."
            )
        return in_role(column, "outcome", "binary" if binary else "continuous", positive)

    def _known_h(self) -> Array | None:
        """Rows by arms."""
        if self.known_h is None:
            return None
        if not self.z.levels or (isinstance(self.known_h, str) and len(self.z.levels) > 2):
            raise InputError(
                "A known h needs an instrument with arms, and as a column, two arms. Leave it out "
                "to have h estimated."
            )
        if isinstance(self.known_h, str):
            p = amounts(self.selection.columns[self.known_h], "known h")
            if (outside := p[(p < 0) | (p > 1)]).size:
                raise InputError(
                    f"The known h {quoted(self.known_h)} holds {outside[0]:g}, but a probability "
                    "lies between 0 and 1. Correct the column."
                )
            h = np.column_stack([1 - p, p])
        else:
            known = self.known_h
            if isinstance(known, Mapping):
                known = {key: p for key, p in known.items() if key not in self.set_aside}
            h = self.groups.shares(known, self.z.levels, "The known h")[self.groups.codes]
        if (impossible := self.cell_sums(self.at_arm(h) == 0) > 0).any():
            raise InputError(
                f"The known h gives no chance to {checks.cell_names(self, impossible)}, yet some "
                "rows have it. Correct it, or leave it out to have h estimated."
            )
        return h

    @property
    def n(self) -> int:
        return round(self.copies.sum())

    @property
    def rows(self) -> int:
        """How many of the table's rows are used."""
        return len(np.unique(self.selection.positions))

    @property
    def size(self) -> int:
        return len(self.copies)

    @property
    def cuts(self) -> dict[Any, Array]:
        """Where columns were cut into strata or arms."""
        return self.groups.cuts | ({} if self._arm_cuts is None else {self.z.name: self._arm_cuts})

    @property
    def person_weights(self) -> Array:
        """By row: the survey weight of one of its people, averaging one over people."""
        return np.asarray(self.w / self.copies * (self.n / self.size))

    def by_table_row(self, values: Array) -> pd.DataFrame:
        """For each row of the table that is used, the mean over the people it stands for."""
        if self.counts is None:
            return pd.DataFrame(values, self.index)
        first, row = np.unique(self.selection.positions, True, True)[1:]
        share = self.copies / np.bincount(row, self.copies)[row]
        means = group_sums(row, (values.T * share).T, len(first))
        return pd.DataFrame(means, self.index[first])

    @property
    def cells(self) -> Array:
        """Each row's (stratum, arm) cell, as stratum * arms + arm."""
        return np.asarray(self.groups.codes * len(self.z.levels) + self.z.values)

    def _count_cells(self) -> None:
        sizes = np.bincount(self.groups.codes, self.w)
        self.stratum_shares: Array = sizes / self.size
        self.stratum_sizes: Array = np.bincount(self.groups.codes, self.copies).astype(np.int64)
        if self.z.levels:
            self.arm_shares: Array = self.cell_sums(self.w) / sizes[:, None]
            self.cell_counts: Array = self.cell_sums(self.copies * self.observed)
            barred = 0 if self.h is None else self.stratum_means(self.h == 0)
            self.available: Array = (self.cell_counts > 0) & (barred == 0)

    def block_terms(self, z: Array) -> Array:
        """Which of the blocks' intercepts each row would get, were its instrument z."""
        assert self.blocking is not None
        if not self.z.levels:
            return self.blocking.codes
        return np.asarray(self.blocking.codes * len(self.z.levels) + z * self.units.large_arms)

    def at_arm(self, values: Array) -> Array:
        """From rows by arms, each row's entry at the arm that it had."""
        return np.asarray(values[np.arange(self.size), self.z.values])

    def cell_sums(self, values: Array) -> Array:
        """Sums over rows, as strata by arms (by any further axes of `values`)."""
        shape = (len(self.groups), len(self.z.levels))
        return group_sums(self.cells, values, shape[0] * shape[1]).reshape(shape + values.shape[1:])

    def stratum_means(self, values: Array) -> Array:
        """Weighted means over rows, with strata on the first axis."""
        share = self.w / np.bincount(self.groups.codes, self.w)[self.groups.codes]
        return group_sums(self.groups.codes, (values.T * share).T, len(self.groups))

    def __repr__(self) -> str:
        return (
            f"Study({self.n:,} rows, instrument={self.instrument!r}, treatment={self.treatment!r}, "
            f"outcome={self.outcome!r}, covariates={self.covariates!r}, strata={self.strata!r})"
        )
