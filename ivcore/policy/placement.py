"""Each applicant's chances under a rule, or the reason why there are none."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, distinct_rows
from ivcore.errors import InputError, agreeing, counted, figure, quoted
from ivcore.estimation.fit import Fit
from ivcore.estimation.positivity import check_positivity
from ivcore.estimation.rules import Rule, check_suits
from ivcore.notices import Column, Notice, Phrase, argument
from ivcore.preparing.new_rows import NewRows
from ivcore.study.columns import is_text, refuse_missing
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Placement:
    """Applicants under a rule. All but `table` and `reasons` cover only the placed ones.

    Attributes:
        table: all their rows, as they gave them.
        reasons: for each row, why it cannot be placed, or "".
        chances: people by arms.
        strata: each one's position in the study's strata, or -1 if that is unknown and not needed.
        clusters: a code for each one's cluster, or None if people are drawn one by one.
        groups: each one's code under the `grouping` that was asked for, or 0.
        warnings: about the values that placed them.
    """

    table: pd.DataFrame
    reasons: Array
    chances: Array
    strata: Array
    clusters: Array | None
    groups: Array
    warnings: list[str]

    @property
    def placed(self) -> Array:
        return np.asarray(self.reasons == "")


def check_rule(study: Study, rule: Rule) -> None:
    if not study.z.levels:
        raise InputError(
            Phrase(
                "A list needs an instrument with arms, but ",
                Column(study.z.name),
                " is continuous. Cut it into arms",
                argument("breaks"),
                ", and give each a share.",
            )
        )
    check_suits(rule, study)


def by_whole_clusters(study: Study) -> bool:
    """Whether each cluster had one arm. If not, clusters served only the standard errors."""
    if study.cluster is None or study.clusters == study.n:
        return False
    return (
        len(distinct_rows([study.cluster_codes, study.z.values], study.size)[1]) == study.clusters
    )


def varies_in_clusters(study: Study, values: Array) -> bool:
    """Whether any two rows of one cluster differ in these values."""
    first = np.unique(study.cluster_codes, return_index=True)[1]
    return bool((values != values[first[study.cluster_codes]]).any())


def _far_out(study: Study, people: NewRows) -> list[str]:
    """Warnings about amounts that look to be in other units, or to be codes for "missing"."""
    warnings: list[str] = []
    for name, column in people.asked.items():
        studied = study.selection.columns[name]
        is_amount = not is_text(studied) and not is_text(column) and studied.dtype.kind in "iuf"
        if name == study.cluster or not is_amount:
            continue
        low, high = float(studied.min()), float(studied.max())
        far = (column < 2 * low - high) | (column > 2 * high - low)
        middle = pd.Series(column, dtype=float).median()
        if far.any() or middle < low or middle > high:
            count = int(((column < low) | (column > high)).sum())
            warnings.append(
                Notice(
                    "applicants_out_of_range",
                    f"Column {quoted(name)} runs from {figure(low)} to {figure(high)} in the "
                    f"study, but {counted(count, 'applicant')} {agreeing(count, 'lies', 'lie')} "
                    f"outside that: in the list it runs from {figure(column.min())} to "
                    f"{figure(column.max())}. Check its units, and any code for a missing value.",
                )
            )
    return warnings


def place(
    fit: Fit,
    rule: Rule,
    applicants: Any,
    others: Mapping[str, Any] | None = None,
    *,
    need_strata: bool = False,
    grouping: Callable[[NewRows], Array] | None = None,
) -> Placement:
    """Each applicant's chances under a rule, or the reason why there are none.

    Args:
        fit, rule, applicants, others: as for `assign`.
        need_strata: whether everybody needs a stratum even if the rule does not, as for prices.
        grouping: puts new rows into groups, and refuses those that it cannot.
    """
    study, arms = fit.study, len(fit.study.z.levels)
    check_rule(study, rule)
    people, whole = NewRows(study, applicants, others), by_whole_clusters(study)
    if not len(people):
        raise InputError("The applicants' table has no rows. Give a row for each person.")
    weights = rule.cell_weights(study)
    alike = weights is not None and not weights[:, -1].any() and (weights == weights[0]).all()

    def strata_of(rows: NewRows) -> Array:
        return study.groups.locate(rows.columns(study.strata), len(rows))

    def read(rows: NewRows) -> tuple[Array, Array | None, Array]:
        if alike and weights is not None:
            chances = np.tile(check_positivity(study, weights[:, :-1])[0], (len(rows), 1))
        else:
            chances = rule.apply(study, rows)
        if need_strata:
            strata_of(rows)
        groups = np.zeros(len(rows), np.intp) if grouping is None else grouping(rows)
        return chances, _clusters(study, rows) if whole else None, groups

    answer, reasons = people.sift(read)
    chances, clusters, groups = answer or (np.zeros((0, arms)), None, np.zeros(0, np.intp))
    strata, warnings = np.full(len(people), -1), _far_out(study, people)
    with suppress(InputError):
        codes, unknown = people.sift(strata_of)
        strata[unknown == ""] = -1 if codes is None else codes
    return Placement(
        people.as_given(), reasons, chances, strata[reasons == ""], clusters, groups, warnings
    )


def _clusters(study: Study, people: NewRows) -> Array:
    """A code for each applicant's cluster."""
    if not people.has(study.cluster):
        raise InputError(
            Phrase(
                "The study encouraged whole clusters of ",
                Column(study.cluster),
                ", so the list must too, but the applicants lack that column. Add it to them.",
            )
        )
    column = people.columns([study.cluster])[study.cluster]
    refuse_missing(column, f"The cluster column {quoted(study.cluster)} has missing values.")
    return pd.factorize(column)[0]
