"""Finding the few rows that decide an outcome's mean, so that it is far from normal."""

import numpy as np

from ivcore.arrays import Array, distinct_rows, ratio
from ivcore.errors import quoted
from ivcore.estimation.arms import Arms
from ivcore.estimation.nuisances import finest_groups
from ivcore.estimation.shifts import Shifts
from ivcore.study.checks import THIN
from ivcore.study.study import Study

_MOST_SKEW = 0.2
"""Of a mean, for its normal interval to hold: Cochran's rule, n > 25 skewness^2."""
_MOST_VARIANCE = 0.5


def extreme_doubts(engine: Arms | Shifts) -> list[str]:
    """The outcome's own skew explains a dominant row, so at most one of the two is said."""
    if engine.study.y is None:
        return []
    return _skew(engine.study) or (_dominant_row(engine) if isinstance(engine, Arms) else [])


def _by_arm(study: Study, errors: Array) -> dict[int, Array]:
    """Each arm's weighted errors, summed by cluster, with their squares summing to one.

    Thin arms have their own warning, and a constant one has only rounding: both are left out.
    """
    assert study.y is not None
    arm = study.z.values if study.z.levels else np.zeros(study.n, int)
    unit, first = distinct_rows([arm, study.cluster_codes], study.n)
    sums = np.bincount(unit, study.w * errors) / np.ptp(study.y.values[study.observed])
    found = {int(z): sums[arm[first] == z] for z in np.unique(arm)}
    return {
        z: own / size
        for z, own in found.items()
        if len(own) >= THIN and (size := np.linalg.norm(own)) > 1e-8
    }


def _skew(study: Study) -> list[str]:
    assert study.y is not None
    if study.y.levels:
        return []
    group, w = finest_groups(study), study.w * study.observed
    y = np.where(study.observed, study.y.values, 0)
    errors = study.observed * (y - ratio(np.bincount(group, w * y), np.bincount(group, w))[group])
    if all(abs((own**3).sum()) <= _MOST_SKEW for own in _by_arm(study, errors).values()):
        return []
    return [
        f"The outcome {quoted(study.y.name)} is very skewed for a sample of this size: a few "
        "extreme values decide its mean, so intervals miss more often than they say. Check that "
        "those values are real. A capped or logged outcome would be steadier, but answers another "
        "question."
    ]


def _dominant_row(engine: Arms) -> list[str]:
    """A large weight on a badly predicted outcome, which neither shows on its own."""
    study = engine.study
    share, arm = max(
        (
            (float((own**2).max()), z)
            for split in engine.splits
            for z, own in _by_arm(study, engine.weighted_residuals(split)[:, -1]).items()
        ),
        default=(0.0, 0),
    )
    if share <= _MOST_VARIANCE:
        return []
    return [
        f"One {'row' if study.cluster is None else 'cluster'} gives {share:.0%} of the residual "
        f"variance at {study.z.name} = {study.z.levels[arm]}: it has a large weight, or an outcome "
        "far from its prediction. Results that use that arm are unsteady. Try another learner."
    ]
