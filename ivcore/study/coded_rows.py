"""The rows that a study uses, with each column coded for its role."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, distinct_rows, group_sums
from ivcore.errors import InputError, agreeing, counted, listed, quoted
from ivcore.limits import FEWEST_ROWS, MOST_ROWS
from ivcore.notices import PREPARE_COLUMNS, ForPython, Notice, Phrase, join
from ivcore.study.attrition import absent_by_arm
from ivcore.study.columns import Variable, amounts, coded, is_text
from ivcore.study.known_h import known_chances
from ivcore.study.labels import declared_labels
from ivcore.study.prepared import Provenance
from ivcore.study.roles import Roles, names_of
from ivcore.study.rows import checked_counts, select_rows, take_columns
from ivcore.study.sides import as_outcome, in_role
from ivcore.study.strata import cut_into_arms, cut_points, is_auto, make_strata


class CodedRows(Roles):
    """The part of a `Study` that knows its rows: their instrument, treatment, outcome and stratum.

    Arrays by row have `size` entries, each of which stands for `copies` people.

    Attributes:
        z, a, y: the instrument, the treatment and the outcome.
        groups: the strata, and `stratum_shares` their shares of the population.
        w: each row's weight, averaging one.
        h: the known chance of each arm, as rows by arms, if there is one.
        label_columns: the columns whose numbers are only labels.
        arm_shares: strata by arms: today's share in each arm.
        cell_counts: strata by arms: the people with an outcome.
        available: strata by arms: whether a rule may use the cell, which it may if the data show
            it and a known h bars nobody from it.
    """

    def _read_rows(self, table: pd.DataFrame) -> dict[Any, pd.Series]:
        """Choose and code the rows. Returns the tidied columns, with all of the table's rows."""
        self.provenance = Provenance.of(table)
        columns = self._select(table)
        self._warnings, self._notes = self.selection.losses(), self.selection.choices()
        self._outcome_is_amount = False
        self._encode(self.breaks)
        self._set_strata_aside()
        self._count_absences(columns)
        return columns

    def _select(self, table: pd.DataFrame) -> dict[Any, pd.Series]:
        if len(table) > MOST_ROWS:
            raise InputError(
                f"The table has {len(table):,} rows, over the limit of {MOST_ROWS:,}. Take a "
                "random sample of the rows."
            )
        always, outcome = self._always_required(), names_of(self.outcome)
        required = always + outcome if self.missing_outcome == "drop" else always
        used = [*always, *outcome, *self.covariates]
        columns = take_columns(table, [*used, *self.keep, *self.missing_codes], self.missing_codes)
        self.selection = select_rows(columns, required, self.keep, self._scale_columns(), used)
        self.dropped, self.copies = self.selection.missing, np.ones(self.selection.usable)
        if self.counts is not None:
            self.copies = checked_counts(self.selection.columns[self.counts])
        meanings = table.attrs.get("value_labels", {})
        self.value_labels = {name: dict(meanings[name]) for name in used if name in meanings}
        # What names a cluster or a block is a label, whatever it looks like.
        labels = [*declared_labels(table, used), self.cluster, *self.blocks]
        self.label_columns = self.categorical + [n for n in labels if n not in self.continuous]
        self._refuse_too_little()
        return columns

    def _refuse_too_little(self) -> None:
        """Refuse too few rows, or a main column that lost one of its two values as empty cells."""
        if self.n < FEWEST_ROWS:
            raise InputError(
                Phrase(
                    f"Only {self.n} rows are usable, and a study needs {FEWEST_ROWS}. ",
                    join(" ", self.selection.account()) or "Choose a larger table.",
                )
            )
        for name in [*self.instruments, self.treatment, *names_of(self.outcome)]:
            if name in self.dropped and self.selection.columns[name].nunique() == 1:
                raise InputError(
                    Phrase(
                        f"Column {quoted(name)} has only one value, "
                        f"{listed(coded(self.selection.columns[name])[1])}, and is empty in "
                        f'{counted(self.dropped[name], "row")}. If empty means "no", fill its '
                        "empty cells",
                        PREPARE_COLUMNS,
                        ".",
                    )
                )

    def _count_absences(self, columns: dict[Any, pd.Series]) -> None:
        """By arm: the rows that lack a required column, and of the rest, the outcome."""
        arm = columns[self.instruments[0]]
        rows = self.selection.eligible & arm.notna().to_numpy()
        arm = arm[rows]
        if self._arm_cuts is not None and not is_text(arm):
            arm = cut_into_arms(arm, self._arm_cuts)
        gaps = [columns[name].isna() for name in self._always_required()]
        lacking = pd.Series(np.any(gaps, axis=0))[rows]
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
                Notice(
                    "absent_stratum_to_set_aside",
                    "A stratum to set aside is not among these rows",
                    ForPython(f" (`{listed(absent)}`)"),
                    ".",
                )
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
                Notice(
                    "strata_set_aside",
                    f"{count:,.0f} of {self.n:,} rows {agreeing(count, 'was', 'were')} set aside, "
                    "as asked: ",
                    self.groups.names(aside),
                    ".",
                )
            )
            self._keep(np.flatnonzero(kept), self.copies[kept])

    def _keep(self, rows: Array, copies: Array) -> None:
        """Go on with these rows alone, and with the cuts that all rows gave."""
        cuts = {name: self.groups.cuts.get(name) for name in self.strata}
        cuts[self.instruments[0]] = self._arm_cuts
        self.selection, self.copies = self.selection.take(rows), copies
        self._encode(cuts)

    def _encode(self, breaks: Mapping[Any, Any]) -> None:
        """Code each column of the selected rows for its role."""
        columns, w = self.selection.columns, self.copies
        if self.weights is not None:
            w = w * amounts(columns[self.weights], "weights")
        self.w: Array = w / w.mean()
        self.cluster_codes: Array = (
            np.arange(self.size) if self.cluster is None else pd.factorize(columns[self.cluster])[0]
        )
        self.clusters = int(self.cluster_codes.max()) + 1
        self._encode_instrument(breaks.get(self.instruments[0]))
        self._find_amounts()
        self.a = self._variable(self.treatment, "treatment", self.treatment_kind)
        self.y: Variable | None = None
        self.observed: Array = np.ones(self.size, bool)
        if self.outcome is not None:
            self.y = as_outcome(
                columns[self.outcome],
                self.positive.get(self.outcome),
                labelled=self.outcome in self.value_labels,
                is_amount=self._outcome_is_amount,
            )
            self.observed = columns[self.outcome].notna().to_numpy()
        self.instrument_kind, self.treatment_kind = self.z.kind, self.a.kind
        breaks = dict.fromkeys(self.label_columns) | dict(breaks)
        strata = [columns[name] for name in self.strata]
        self.groups = make_strata(strata, breaks, self.w, self.copies)
        self.h: Array | None = None
        # A stratum that is about to be set aside needs no known chance.
        if not any(key in self.set_aside for key in self.groups.keys):
            self.h = known_chances(self, columns, self.z, self.groups)
        self._count_cells()

    def _variable(self, name: Any, role: str, kind: str | None) -> Variable:
        column = self.selection.columns[name]
        if kind is None and name in self.continuous:
            kind = "continuous"
        elif kind is None and name in self.label_columns and column.nunique() > 2:
            kind = "discrete"
        return in_role(column, role, kind, self.positive.get(name))

    def _encode_instrument(self, breaks: Any) -> None:
        """Set `z`, which `breaks` cut into arms unless they are None."""
        columns = self.selection.columns
        if len(self.instruments) > 1 and self.instrument_kind not in (None, "continuous"):
            raise InputError("Several instrument columns must be continuous. Choose one column.")
        kind = "continuous" if len(self.instruments) > 1 else self.instrument_kind
        self._arm_cuts: Array | None = None
        if breaks is not None:
            column = columns[self.instrument]
            codes = [pd.factorize(columns[name])[0] for name in self.blocks]
            block = distinct_rows(codes, self.size)[0] if codes else None
            self._arm_cuts = cut_points(column, breaks, self.w, self.copies, block)
            arms = cut_into_arms(column, self._arm_cuts)
            highest = coded(arms)[1][-1] if arms.nunique() == 2 else None
            positive = self.positive.get(self.instrument, highest)
            parts = [in_role(arms, "instrument", "discrete", positive)]
        else:
            parts = [self._variable(name, "instrument", kind) for name in self.instruments]
        self.z, self._z_columns = parts[0], parts
        if not self.z.levels:
            values = np.column_stack([part.values for part in parts])
            self.z = Variable(" and ".join(map(str, self.instruments)), "continuous", (), values)

    def _find_amounts(self) -> None:
        """Where the instrument is one column of amounts, note each row's and each arm's mean."""
        name = self.instruments[0]
        column, is_cut = self.selection.columns[name], self._arm_cuts is not None
        self.auto_cut = is_auto(self.breaks.get(name))
        self.amounts: Array | None = None
        self.arm_amounts: Array | None = None
        is_labels = is_text(column) or name in self.label_columns or name in self.positive
        is_numbers = not is_labels and all(isinstance(arm, int | float) for arm in self.z.levels)
        if len(self.instruments) == 1 and (is_cut or is_numbers or not self.z.levels):
            self.amounts = amounts(column, "instrument")
        if self.amounts is not None and self.z.levels:
            sizes = np.bincount(self.z.values, self.w)
            self.arm_amounts = np.bincount(self.z.values, self.w * self.amounts) / sizes

    def _count_cells(self) -> None:
        sizes = np.bincount(self.groups.codes, self.w)
        self.stratum_shares: Array = sizes / self.size
        self.stratum_sizes: Array = np.bincount(self.groups.codes, self.copies).astype(np.int64)
        if self.z.levels:
            self.arm_shares: Array = self.cell_sums(self.w) / sizes[:, None]
            self.cell_counts: Array = self.cell_sums(self.copies * self.observed)
            barred = 0 if self.h is None else self.stratum_means(self.h == 0)
            self.available: Array = (self.cell_counts > 0) & (barred == 0)

    @property
    def n(self) -> int:
        """How many people the rows stand for."""
        return round(self.copies.sum())

    @property
    def rows(self) -> int:
        """How many of the table's rows are used."""
        return len(np.unique(self.selection.positions))

    @property
    def size(self) -> int:
        """The length of an array by row. A row of counts may be split into several."""
        return len(self.copies)

    @property
    def cuts(self) -> dict[Any, Array]:
        """Where columns were cut into strata or arms."""
        return self.groups.cuts | ({} if self._arm_cuts is None else {self.z.name: self._arm_cuts})

    @property
    def person_weights(self) -> Array:
        """By row: the survey weight of one of its people, averaging one over people."""
        return np.asarray(self.w / self.copies * (self.n / self.size))

    @property
    def cells(self) -> Array:
        """Each row's (stratum, arm) cell, as stratum * arms + arm."""
        return np.asarray(self.groups.codes * len(self.z.levels) + self.z.values)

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
