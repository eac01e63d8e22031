"""The one row, cluster or block on which a fit leans, if there is one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ivcore.arrays import Array
from ivcore.errors import listed, quoted
from ivcore.estimation.cell_summary import Split
from ivcore.estimation.nuisances import Nuisances
from ivcore.study.checks import FEW_EVENTS
from ivcore.study.columns import coded
from ivcore.study.study import Study

SEE_WITHOUT = ", and the result without it (`robustness`)"
_MOST_VARIANCE = 0.5
_BY_CHANCE = 1e-4
_ROWS_FOR_A_LINE = 20_000


class Dominant(NamedTuple):
    """`rows` is true for those that it has, and `name` lets the user find it."""

    rows: Array
    name: str
    warning: str


class Errors(NamedTuple):
    """Of some units: their errors, whose squares sum to one, their copies, and a row of each."""

    errors: Array
    copies: Array
    first: Array

    @property
    def units(self) -> float:
        return float(self.copies.sum())


def by_arm(study: Study, errors: Array, grouped: bool) -> Iterator[Errors]:
    """Each arm's weighted errors, by row or summed in each cluster or block."""
    arm = study.z.values if study.z.levels else np.zeros(study.size, int)
    return _by_group(study, errors, grouped, arm)


def _by_group(study: Study, errors: Array, grouped: bool, group: Array) -> Iterator[Errors]:
    """A group in which the outcome is constant has only rounding, and is left out."""
    assert study.y is not None
    unit, first, copies = np.arange(study.size), np.arange(study.size), study.copies
    if grouped:
        unit, first = study.units.parts(group)
        copies = np.ones(len(first))
    sums = np.bincount(unit, study.w * errors) / copies / np.ptp(study.y.values[study.observed])
    for own in (group[first] == code for code in np.unique(group)):
        if (size := np.sqrt(copies[own] @ sums[own] ** 2)) > 1e-8 * study.size / study.n:
            yield Errors(sums[own] / size, copies[own], first[own])


class _Lead(NamedTuple):
    """The `share` of the variance `of` something that one unit gives, and a `row` of that unit."""

    share: float
    row: int
    of: str


def _leads(study: Study, groups: Iterator[Errors], of: str) -> Iterator[_Lead]:
    """Among few units one may well give half, so it must also pass Cochran's test."""
    for group in groups:
        share, count = float(np.max(group.errors**2)), group.units
        by_chance = count * special.betainc((count - 1) / 2, 0.5, max(1 - share, 0))
        # Errors are about their mean, so of two or three units the largest says nothing.
        if share > _MOST_VARIANCE and count > 3 and by_chance < _BY_CHANCE:
            yield _Lead(share, int(group.first[np.argmax(group.errors**2)]), of)


def _without_rare_events(study: Study, errors: Array) -> Array:
    """Where events are few, each is bound to stand out, and they have a warning of their own."""
    if study.y is None or not study.y.levels:
        return errors
    arm = study.z.values if study.z.levels else np.zeros(study.size, int)
    fewest = np.minimum(*(np.bincount(arm, study.copies * (study.y.values == y)) for y in (0, 1)))
    return np.asarray(errors * (fewest >= FEW_EVENTS)[arm])


def _surprises(study: Study) -> Array:
    """Rows by instrument columns: how far an amount is from that of the row's like, by a line.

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
            gaps = errors * ((study.z.values == z) * 1 - (study.z.values == 0))
            in_all = _by_group(study, gaps, True, np.zeros(study.size, int))
            yield from _leads(study, in_all, "of the difference between two arms")


def _in_amounts(study: Study, nuisances: Nuisances, grouped: bool) -> Iterator[_Lead]:
    q = nuisances.regressions["outcome"]
    residuals = np.where(study.observed, (q.response.values - q.fitted)[:, -1], 0)
    errors = _without_rare_events(study, nuisances.missingness_weight * residuals)
    if not (grouped and study.blocking):
        yield from _leads(study, by_arm(study, errors, grouped), "of the outcome")
    for surprise in _surprises(study).T:
        shifted = errors * surprise / (np.std(surprise) or 1)
        yield from _leads(study, by_arm(study, shifted, grouped), "of a shift's effect")


def _row_name(study: Study, row: int) -> str:
    """Labels may repeat, so one that is not the row's position comes with that."""
    label, position = quoted(study.index[row]), str(study.selection.positions[row])
    return f"the row with index {label}" + f" (position {position})" * (label != position)


def _group_name(study: Study, rows: Array) -> str:
    """Clusters that share a block, or blocks that share a cluster, count as one unit."""
    is_block = study.blocking is not None and study.units.name == study.blocking.name
    columns = study.blocking.columns if study.blocking and is_block else [study.cluster]
    values = (coded(study.selection.columns[name][rows])[1] for name in columns)
    places = (
        f"{quoted(name)} is {listed(own, 3) or 'missing'}"
        for name, own in zip(columns, values, strict=True)
    )
    return f"the {'block' if is_block else 'cluster'} where {' and '.join(places)}"


def find_dominant(study: Study, nuisances: Nuisances, splits: list[Split]) -> Dominant | None:
    """What gives over half of a residual variance. A continuous instrument has no `splits`.

    It may be a large weight on a badly predicted outcome, of which neither shows on its own.
    Where one row is why its cluster stands out, it is the row that is named.
    """
    if study.y is None:
        return None

    def leads(grouped: bool) -> list[_Lead]:
        if splits:
            return list(_in_arms(study, splits, grouped))
        return list(_in_amounts(study, nuisances, grouped))

    units, rows = study.units, leads(False)
    if units.grouped and (group := max(leads(True), default=None)):
        members = units.codes == units.codes[group.row]
        if not (rows := [row for row in rows if members[row.row]]):
            return _dominant(members, _group_name(study, members), group)
    if (row := max(rows, default=None)) is None:
        return None
    positions = study.selection.positions
    return _dominant(positions == positions[row.row], _row_name(study, row.row), row)


def _dominant(rows: Array, name: str, lead: _Lead) -> Dominant:
    share = "over 99%" if lead.share > 0.99 else f"{lead.share:.0%}"
    warning = (
        f"T{name[1:]} gives {share} of the residual variance {lead.of}: it has a large weight, or "
        f"an outcome far from its prediction. Check its values{SEE_WITHOUT}."
    )
    return Dominant(rows, name, warning)
