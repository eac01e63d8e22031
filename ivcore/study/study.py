"""A table with roles given to its columns."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, group_sums
from ivcore.errors import InputError, listed, one_of, quoted
from ivcore.limits import FEWEST_ROWS, MOST_ROWS
from ivcore.study import checks
from ivcore.study.attrition import absent_by_arm
from ivcore.study.columns import (
    Variable,
    amounts,
    coded,
    encode,
    is_text,
    outcome_needs_positive,
    stray_text,
)
from ivcore.study.covariates import make_design, refuse_copies
from ivcore.study.rows import select_rows, take_columns
from ivcore.study.strata import Breaks, cut_into_arms, cut_points, make_strata


def _names(given: Any) -> list[Any]:
    if given is None:
        return []
    if not pd.api.types.is_list_like(given):
        return [given]
    # A set's order changes from run to run, and the numbers would change with it.
    names = sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)
    if nested := [name for name in names if pd.api.types.is_list_like(name)]:
        raise InputError(f"{listed(nested)} is a list inside a list. Give one flat list.")
    return list(dict.fromkeys(names))


def _by_column(given: Any, option: str) -> dict[Any, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"`{option}` must name its column, as in {{'column': ...}}, but it is {quoted(given)}."
        )
    return deepcopy(dict(given or {}))


class Study:
    """Which column plays which role. Checks the data, and keeps its own copy of what it uses.

    Args:
        table: a row for each person.
        instrument: the encouragement Z: a column, or several for a continuous one.
        treatment: the treatment A.
        outcome: the outcome Y, numeric or two-valued. None allows uptake and projections alone.
        covariates: baseline columns W to adjust for.
        strata: the columns that a rule may depend on. They count as covariates too.
        weights: a column of survey weights.
        cluster: a column that names groups of rows which are not independent.
        instrument_kind, treatment_kind: "binary", "discrete" or "continuous", if not as inferred.
        positive: {column: the level that counts as 1}, where convention leaves doubt.
        breaks: {stratum column: a number of quantile groups, the cut points, or None for no cut}.
            Naming the instrument here cuts it into arms.
        known_h: the chance of encouragement by design: a number, {stratum: p},
            {stratum: {level: p}}, or the name of a column that holds it.
        categorical: covariates whose numbers are only labels.
        missing_codes: {column: the values that mean "missing"}.
        keep: a row filter: {column: the values to keep, or {"min": ..., "max": ...}}.
        missing_covariates: "impute" (keep the row, with an indicator) or "drop".
        missing_outcome: "drop", or "weight" by the estimated chance of being observed.

    Attributes:
        n: the number of rows used.
        dropped: {column: how many rows lacked it}, for the columns whose absence drops a row.
        value_labels: {column: {code: label}}, where the file had them.
        warnings: what is usable but doubtful, in words.

    The other attributes and the methods serve the rest of the package, and may change between
    releases. Among them are `stratum_shares` of the population and, as strata by arms: today's
    `arm_shares`, the `cell_counts` of rows with an outcome, and whether a cell is `available` to
    a rule, which it is if the data show it and a known h bars nobody from it.
    """

    def __init__(
        self,
        table: pd.DataFrame,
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
    ) -> None:
        self.instruments = _names(instrument)
        self.instrument = self.instruments[0] if len(self.instruments) == 1 else self.instruments
        self.treatment, self.outcome = treatment, outcome
        self.covariates, self.strata = _names(covariates), _names(strata)
        self.weights, self.cluster = weights, cluster
        self.instrument_kind, self.treatment_kind = instrument_kind, treatment_kind
        self.positive, self.breaks = _by_column(positive, "positive"), _by_column(breaks, "breaks")
        self.known_h, self.categorical = deepcopy(known_h), _names(categorical)
        codes = _by_column(missing_codes, "missing_codes")
        self.missing_codes = {name: _names(codes[name]) for name in codes}
        self.keep = _by_column(keep, "keep")
        self.missing_covariates = one_of(
            missing_covariates, "missing_covariates", ["impute", "drop"]
        )
        self.missing_outcome = one_of(missing_outcome, "missing_outcome", ["drop", "weight"])
        self._check_roles()
        columns, always = self._select(table)
        self._encode()
        self._count_cells()
        self._count_absences(columns, always)
        warnings = [*self.selection.account(), *self._design_warnings, *checks.study_warnings(self)]
        self.warnings = tuple(warnings)

    def _check_roles(self) -> None:
        if not self.instruments or self.treatment is None:
            raise InputError(
                "A study needs an instrument and a treatment. Choose a column for each."
            )
        single = {"treatment": self.treatment, "outcome": self.outcome}
        for role, name in (single | {"weights": self.weights, "cluster": self.cluster}).items():
            if pd.api.types.is_list_like(name):
                raise InputError(f"`{role}` must be the name of one column.")
        roles = [(name, "the instrument") for name in self.instruments]
        roles += [(name, f"the {role}") for role, name in single.items() if name is not None]
        others = [(name, "a covariate") for name in self.covariates]
        others += [(name, "a stratum") for name in self.strata]
        others += [(self.weights, "the weights"), (self.cluster, "the cluster")]
        others += [(self.known_h, "the known h")] if isinstance(self.known_h, str) else []
        if self.weights is not None and self.weights == self.cluster:
            raise InputError(
                f"Column {quoted(self.weights)} is both the weights and the cluster. Give it one "
                "role."
            )
        for i, (name, role) in enumerate(roles):
            for other, other_role in roles[i + 1 :] + others:
                if other == name:
                    raise InputError(
                        f"Column {quoted(name)} is both {role} and {other_role}. Give it one role."
                    )
        for option, allowed, what in (
            ("positive", [name for name, _ in roles], "the instrument, treatment or outcome"),
            ("breaks", [*self.strata, self.instrument], "a stratum column or the instrument"),
            ("categorical", self.covariates + self.strata, "a covariate"),
        ):
            if stray := [name for name in getattr(self, option) if name not in allowed]:
                raise InputError(
                    f"`{option}` names {listed(stray)}, which is not {what}. Leave it out."
                )

    def _select(self, table: pd.DataFrame) -> tuple[dict[Any, pd.Series], list[Any]]:
        """Choose the rows. Returns the whole columns, and those that every row must have."""
        h_column = self.known_h if isinstance(self.known_h, str) else None
        always = [*self.instruments, self.treatment, *self.strata]
        always += [name for name in (self.weights, self.cluster, h_column) if name is not None]
        always += self.covariates * (self.missing_covariates == "drop")
        outcome = _names(self.outcome)
        required = always + outcome * (self.missing_outcome == "drop")
        if isinstance(table, pd.DataFrame) and len(table) > MOST_ROWS:
            raise InputError(
                f"The table has {len(table):,} rows, over the limit of {MOST_ROWS:,}. Take a "
                "random sample of the rows."
            )
        used = [*always, *outcome, *self.covariates]
        columns = take_columns(table, [*used, *self.keep, *self.missing_codes], self.missing_codes)
        self.selection = select_rows(columns, required, self.keep, self.weights, used)
        self.n, self.dropped = len(self.selection.positions), self.selection.missing
        self.index = table.index[self.selection.positions]
        labels = table.attrs.get("value_labels", {})
        self.value_labels = {name: dict(labels[name]) for name in used if name in labels}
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
                    f'{self.dropped[name]:,} rows. If empty means "no", fill those cells in.'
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
        self.dropped_by_arm = absent_by_arm(arm, lacking)
        self.response_by_arm = None
        if self.outcome is not None:
            unanswered = columns[self.outcome].isna()[rows]
            self.response_by_arm = absent_by_arm(arm[~lacking], unanswered[~lacking])

    def _encode(self) -> None:
        columns = self.selection.columns
        w = np.ones(self.n) if self.weights is None else amounts(columns[self.weights], "weights")
        self.w: Array = w / w.mean()
        self.cluster_codes: Array = (
            np.arange(self.n) if self.cluster is None else pd.factorize(columns[self.cluster])[0]
        )
        self.clusters = int(self.cluster_codes.max()) + 1
        if self.clusters < 2:
            raise InputError(
                f"Every row is in one cluster of {quoted(self.cluster)}, so no interval can be "
                "had. Choose another cluster column, or none."
            )
        if len(self.instruments) > 1 and self.instrument_kind not in (None, "continuous"):
            raise InputError("Several instrument columns must be continuous. Choose one column.")
        kind = "continuous" if len(self.instruments) > 1 else self.instrument_kind
        self._arm_cuts = None
        if (asked := self.breaks.get(self.instruments[0])) is not None:
            self._arm_cuts = cut_points(columns[self.instrument], asked, self.w)
            arms = cut_into_arms(columns[self.instrument], self._arm_cuts)
            highest = coded(arms)[1][-1] if arms.nunique() == 2 else None
            positive = self.positive.get(self.instrument, highest)
            parts = [encode(arms, "instrument", "discrete", positive)]
        else:
            parts = [
                encode(columns[c], "instrument", kind, self.positive.get(c))
                for c in self.instruments
            ]
        self.z = parts[0]
        if not self.z.levels:
            values = np.column_stack([part.values for part in parts])
            self.z = Variable(" and ".join(map(str, self.instruments)), "continuous", (), values)
        positive = self.positive.get(self.treatment)
        self.a = encode(columns[self.treatment], "treatment", self.treatment_kind, positive)
        self.y = None if self.outcome is None else self._outcome(columns[self.outcome])
        self.observed: Array = (
            np.ones(self.n, bool) if self.y is None else columns[self.outcome].notna().to_numpy()
        )
        self.instrument_kind, self.treatment_kind = self.z.kind, self.a.kind
        breaks = dict.fromkeys(self.categorical) | self.breaks
        self.groups = make_strata([columns[name] for name in self.strata], breaks, self.w)
        baseline = {name: columns[name] for name in self.covariates + self.strata}
        self.design, self._design_warnings = make_design(baseline, self.categorical, self.w)
        main: dict[str, Any] = {"instrument": parts, "treatment": [self.a], "outcome": [self.y]}
        for role, variables in main.items():
            for variable in filter(None, variables):
                refuse_copies(self.design, variable, role)
        self.h = self._known_h()

    def _outcome(self, column: pd.Series) -> Variable:
        positive, levels = self.positive.get(self.outcome), ()
        if column.nunique() == 2:
            levels = coded(column)[1]
        words = not is_text(column) or len(stray_text(column)) == 2
        binary = len(levels) == 2 and (
            positive is not None or (words and outcome_needs_positive(levels))
        )
        if not column.count():
            raise InputError(f"The outcome {quoted(self.outcome)} is empty. Choose another column.")
        labelled = is_text(column) and self.outcome in self.value_labels
        if labelled and column.nunique() > 2:
            raise InputError(
                f"The outcome {quoted(self.outcome)} is shown by its value labels "
                f"({listed(coded(column)[1], 4)}). To average its codes, read the file with "
                "labels=False; or mark all but two values as missing."
            )
        return encode(column, "outcome", "binary" if binary else "continuous", positive)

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
            h = self.groups.shares(self.known_h, self.z.levels, "The known h")[self.groups.codes]
        if (impossible := self.cell_sums(self.at_arm(h) == 0) > 0).any():
            raise InputError(
                f"The known h gives no chance to {checks.cell_names(self, impossible)}, yet some "
                "rows have it. Correct it, or leave it out to have h estimated."
            )
        return h

    @property
    def cells(self) -> Array:
        """Each row's (stratum, arm) cell, as stratum * arms + arm."""
        return np.asarray(self.groups.codes * len(self.z.levels) + self.z.values)

    def _count_cells(self) -> None:
        sizes = np.bincount(self.groups.codes, self.w)
        self.stratum_shares: Array = sizes / self.n
        if self.z.levels:
            self.arm_shares: Array = self.cell_sums(self.w) / sizes[:, None]
            self.cell_counts: Array = self.cell_sums(self.observed)
            barred = 0 if self.h is None else self.stratum_means(self.h == 0)
            self.available: Array = (self.cell_counts > 0) & (barred == 0)

    def at_arm(self, values: Array) -> Array:
        """From rows by arms, each row's entry at the arm that it had."""
        return np.asarray(values[np.arange(self.n), self.z.values])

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
