"""The one row, cluster or block on which a fit leans, if there is one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ivcore.arrays import Array
from ivcore.errors import quoted
from ivcore.estimation.cell_summary import Split
from ivcore.estimation.nuisances import Nuisances
from ivcore.notices import Column, ForPython, Notice, Phrase, Row, join, level_names
from ivcore.study.checks import FEW_EVENTS
from ivcore.study.columns import coded
from ivcore.study.study import Study

_MOST_VARIANCE = 0.5
_BY_CHANCE = 1e-4
_ROWS_FOR_A_LINE = 20_000


class Dominant(NamedTuple):
    """A row, cluster or block that gives over half of a residual variance.

    Attributes:
        rows: true for each of its rows.
        name: how to find it, such as "the row with index 16".
    """

    rows: Array
    name: Phrase
    warning: Notice


class UnitErrors(NamedTuple):
    """The weighted errors of the units in one arm.

    Attributes:
        errors: by unit, scaled so that their squares sum to one.
        copies: how many identical units each stands for.
        first: the position of each one's first row.
    """

    errors: Array
    copies: Array
    first: Array

    @property
    def units(self) -> float:
        return float(self.copies.sum())


def by_arm(study: Study, errors: Array, grouped: bool) -> Iterator[UnitErrors]:
    """Each arm's weighted errors, by row or summed in each cluster or block."""
    arm = study.z.values if study.z.levels else np.zeros(study.size, int)
    return _by_group(study, errors, grouped, arm)


def _by_group(study: Study, errors: Array, grouped: bool, group: Array) -> Iterator[UnitErrors]:
    """The errors in each `group`, leaving out a group whose outcome is constant."""
    assert study.y is not None
    unit, first, copies = np.arange(study.size), np.arange(study.size), study.copies
    if grouped:
        unit, first = study.units.parts(group)
        copies = np.ones(len(first))
    sums = np.bincount(unit, study.w * errors) / copies / np.ptp(study.y.values[study.observed])
    for code in np.unique(group):
        members = group[first] == code
        size = np.sqrt(copies[members] @ sums[members] ** 2)
        if size > 1e-8 * study.size / study.n:
            yield UnitErrors(sums[members] / size, copies[members], first[members])


class _Lead(NamedTuple):
    """The `share` of the variance `of` something that one unit gives, and a `row` of that unit."""

    share: float
    row: int
    of: str


def _leads(study: Study, groups: Iterator[UnitErrors], of: str) -> Iterator[_Lead]:
    """The unit that gives over half of the variance, in each group that has one.

    Among few units that can happen by chance, so it must also pass Cochran's test.
    """
    for group in groups:
        share, count = float(np.max(group.errors**2)), group.units
        by_chance = count * special.betainc((count - 1) / 2, 0.5, max(1 - share, 0))
        # Errors are about their mean, so of two or three units the largest says nothing.
        if share > _MOST_VARIANCE and count > 3 and by_chance < _BY_CHANCE:
            yield _Lead(share, int(group.first[np.argmax(group.errors**2)]), of)


def _without_rare_events(study: Study, errors: Array) -> Array:
    """The errors, set to zero in arms with few events, where each event is bound to stand out."""
    if study.y is None or not study.y.levels:
        return errors
    arm = study.z.values if study.z.levels else np.zeros(study.size, int)
    fewest = np.minimum(*(np.bincount(arm, study.copies * (study.y.values == y)) for y in (0, 1)))
    return np.asarray(errors * (fewest >= FEW_EVENTS)[arm])


def _instrument_residuals(study: Study) -> Array:
    """Rows by instrument columns: each amount's residual from a linear fit on the covariates.

    To first order, that is the row's weight in the effect of a shift.
    """
    z, terms = study.z.values, study.design.matrix
    if study.blocking is not None:
        z, terms = z - study.blocking.means(z), terms - study.blocking.means(terms)
    some = slice(None, None, max(study.size // _ROWS_FOR_A_LINE, 1))
    slopes = np.linalg.lstsq(terms[some] - terms[some].mean(axis=0), z[some])[0]
    rest = z - terms @ slopes
    return np.asarray(rest - np.average(rest, axis=0, weights=study.w))


def _in_arms(study: Study, splits: list[Split], grouped: bool) -> Iterator[_Lead]:
    for split in splits:
        weights = split.propensity.inverse * split.nuisances.missingness_weight
        errors = _without_rare_events(study, weights * split.residuals["outcome"])
        if not (grouped and study.blocking):
            where = "in one arm" if grouped else "in its arm"
            yield from _leads(study, by_arm(study, errors, grouped), where)
            continue
        # What a block's rows share cancels between its arms.
        for z in range(1, len(study.z.levels)):
            gaps = errors * ((study.z.values == z).astype(int) - (study.z.values == 0))
            in_all = _by_group(study, gaps, True, np.zeros(study.size, int))
            yield from _leads(study, in_all, "of the difference between two arms")


def _in_amounts(study: Study, nuisances: Nuisances, grouped: bool) -> Iterator[_Lead]:
    q = nuisances.regressions["outcome"]
    residuals = np.where(study.observed, (q.response.values - q.fitted)[:, -1], 0)
    errors = _without_rare_events(study, nuisances.missingness_weight * residuals)
    if not (grouped and study.blocking):
        yield from _leads(study, by_arm(study, errors, grouped), "of the outcome")
    for unexplained in _instrument_residuals(study).T:
        shifted = errors * unexplained / (np.std(unexplained) or 1)
        yield from _leads(study, by_arm(study, shifted, grouped), "of a shift's effect")


def _row_name(study: Study, row: int, article: str) -> Phrase:
    """Such as "the row with index 16". Labels may repeat, so its position follows if it differs."""
    label, position = study.index[row], int(study.selection.positions[row])
    text = f"{article} row with index {quoted(label)}"
    if quoted(label) != str(position):
        text += f" (position {position})"
    # A file's rows are labelled by their places in it, and keep those labels if some are dropped.
    return Phrase(Row(int(label) if isinstance(label, int | np.integer) else position, text))


def _group_name(study: Study, rows: Array, article: str) -> Phrase:
    """Such as "the cluster where 'village' is 3".

    Clusters that share a block, or blocks that share a cluster, are one unit with several values.
    """
    conditions = []
    for column in study.units.columns:
        values = coded(study.selection.columns[column][rows])[1]
        conditions.append(
            Phrase(Column(column), " is ", level_names(column, values, 3) or "missing")
        )
    return Phrase(f"{article} {study.units.kind} where ", join(" and ", conditions))


def find_dominant(study: Study, nuisances: Nuisances, splits: list[Split]) -> Dominant | None:
    """The row, cluster or block that gives over half of a residual variance, if there is one.

    It may be a large weight on a badly predicted outcome, of which neither shows on its own.
    Where one row is why its cluster stands out, it is the row that is named. A continuous
    instrument has no `splits`.
    """
    if study.y is None:
        return None

    def leads(grouped: bool) -> list[_Lead]:
        if splits:
            return list(_in_arms(study, splits, grouped))
        return list(_in_amounts(study, nuisances, grouped))

    units, row_leads = study.units, leads(grouped=False)
    if units.grouped and (group_lead := max(leads(grouped=True), default=None)):
        members = units.codes == units.codes[group_lead.row]
        row_leads = [lead for lead in row_leads if members[lead.row]]
        if not row_leads:
            warning = _warning(_group_name(study, members, "The"), group_lead)
            return Dominant(members, _group_name(study, members, "the"), warning)
    if not row_leads:
        return None
    lead, positions = max(row_leads), study.selection.positions
    warning = _warning(_row_name(study, lead.row, "The"), lead)
    return Dominant(positions == positions[lead.row], _row_name(study, lead.row, "the"), warning)


def _warning(subject: Phrase, lead: _Lead) -> Notice:
    share = "over 99%" if lead.share > 0.99 else f"{lead.share:.0%}"
    return Notice(
        "dominant_unit",
        subject,
        f" gives {share} of the residual variance {lead.of}: it has a large weight, or an outcome "
        "far from its prediction. Check its values",
        ForPython(", and the result without it (`robustness`)"),
        ".",
    )
