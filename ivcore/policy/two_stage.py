"""Two-stage least squares, with the blocks absorbed and the usual small-sample factors."""

import numpy as np
from scipy import linalg

from ivcore.arrays import Array, distinct_rows, group_sums, ratio
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate
from ivcore.study.study import Study

WEAK_OVERALL = (
    f"The first stage is weak (F under {WEAK:g}), so this estimate may be biased and its interval "
    "may miss."
)
_LEAST_LEFT = 0.1


def two_stage(study: Study) -> Estimate | str:
    """On the rows with an outcome, or the reason why it cannot be had."""
    assert study.y is not None
    rows = study.observed
    w, copies, strata = study.w[rows], study.copies[rows], study.groups.codes[rows]
    # Where the design's h varies, the instrument is random only among people with the same h.
    controls = [study.design.matrix[rows], *([] if study.h is None else [study.h[rows]])]
    absorbed = strata
    if study.blocking is not None:
        absorbed = study.blocking.codes[rows]
        controls += [strata[:, None] == np.arange(1, len(study.groups))] * (len(study.strata) > 1)
    absorbed = np.unique(absorbed, return_inverse=True)[1]

    def within(columns: Array) -> Array:
        """Less the fixed effects, and scaled so that 1 is a column's length before that."""
        columns = columns[:, np.ptp(columns, axis=0) > 0]
        return _demeaned(columns, absorbed, w) / (columns.std(axis=0) * np.sqrt(w.sum()))

    basis = _basis(within(np.hstack(controls)))
    y, a = (
        _demeaned(v.values[rows, None].astype(float), absorbed, w)[:, 0] for v in (study.y, study.a)
    )
    # Arms that nobody chose must not change the classical answer.
    uncut = study.amounts if study.auto_cut else None
    instruments = study.z.numbers() if uncut is None else uncut[:, None]
    y, a, z = (v - basis @ (basis.T @ v) for v in (y, a, within(instruments[rows])))
    z = _basis(z)
    moved = z @ (z.T @ a)
    if not z.size:
        return "The covariates leave the encouragement no variation, so there is no 2SLS estimate."
    if np.linalg.norm(moved) <= 1e-10 * np.ptp(study.a.values) * np.sqrt(w.sum()):
        return "The encouragement does not move the treatment, so there is no 2SLS estimate."
    value = float(moved @ y / (moved @ moved))

    people, slopes, effects = copies.sum(), basis.shape[1] + 1, int(absorbed.max()) + 1
    unit, unit_copies = np.arange(len(w)), copies
    if study.cluster is not None:
        unit = np.unique(study.cluster_codes[rows], return_inverse=True)[1]
        unit_copies = np.ones(unit.max() + 1)
    # Each unit's share of the instrument's variation gives its leverage and the degrees of freedom.
    shares = np.bincount(unit, moved**2) / (moved @ moved)
    df = max(min(1 / (shares**2 @ (1 / unit_copies)) - 1, people - slopes - effects), 1)
    left = np.full(len(shares), 1 - (slopes + effects) / people)
    if study.cluster is not None:
        # A fixed effect that lies inside a cluster takes nothing from that cluster's sum.
        part = distinct_rows([absorbed, unit], len(unit))[0]
        held = np.bincount(part, w)[part] / np.bincount(absorbed, w)[absorbed]
        pull = np.bincount(unit, moved**2 * held * (held < 1 - 1e-9)) / (moved @ moved)
        left = (1 - shares - ratio(pull, shares)) * (1 - (slopes - 1) / people)

    def covariance(scores: Array) -> Array:
        sums = group_sums(unit, scores, len(unit_copies))
        return np.asarray((sums.T / (unit_copies * left.clip(_LEAST_LEFT))) @ sums)

    if people <= slopes + effects or np.count_nonzero(shares > 1e-12) < 2 or study.lone.arms.any():
        warning = f"Too few {study.units.name} are left to give the 2SLS estimate a standard error."
        return Estimate(value, np.nan, warnings=(warning,))
    se = np.sqrt(covariance((moved * (y - value * a))[:, None]).item()) / (moved @ moved)
    first, spread = z.T @ a, covariance(z * (a - moved)[:, None])
    exact = np.linalg.norm(a - moved) <= 1e-9 * np.linalg.norm(a)
    weak = not exact and first @ np.linalg.pinv(spread) @ first < WEAK * len(first)
    return Estimate(value, float(se), warnings=(WEAK_OVERALL,) * bool(weak), df=float(df))


def _demeaned(columns: Array, group: Array, weights: Array) -> Array:
    """Times the root of the weights, so that weighted least squares is a plain projection."""
    sums = group_sums(group, columns * weights[:, None], int(group.max()) + 1)
    means = sums / np.bincount(group, weights)[:, None]
    return np.asarray((columns - means[group]) * np.sqrt(weights)[:, None])


def _basis(columns: Array) -> Array:
    """Orthonormal, for the span of columns whose length was about 1."""
    if not columns.size:
        return columns
    axes, triangle, _ = linalg.qr(columns, mode="economic", pivoting=True)
    return np.asarray(axes[:, np.abs(np.diag(triangle)) > 1e-8])
