"""Intervals that hold together for a fixed list of estimates, by their largest |t|."""

import numpy as np
from scipy import special

from ivcore.arrays import Array
from ivcore.deferred import optimize, stats

_LOG_DIRECTIONS = 15
_BINS = 512
_ROUNDING = 1e-9


def pointwise_level(covariance: Array, level: float) -> float:
    """The level at which to take each interval, so that all hold together with chance `level`.

    A level, unlike a critical value, also serves an estimate that has few degrees of freedom, or
    an interval that is not symmetric. Estimates that have no error are passed over.
    """
    errors = np.sqrt(np.nan_to_num(np.diag(covariance)).clip(0))
    varies = errors > _ROUNDING * errors.max()
    correlation = covariance[np.ix_(varies, varies)] / np.outer(errors[varies], errors[varies])
    values, vectors = np.linalg.eigh(correlation)
    spanned = np.flatnonzero(values > _ROUNDING)[::-1]
    if (rank := len(spanned)) < 2:
        return level
    # A normal vector is a direction times a length, whose square is chi-squared. So only the
    # directions are sampled, and the chance of a miss along each is exact.
    counts, edges = np.histogram(_reaches(vectors[:, spanned] * np.sqrt(values[spanned])), _BINS)
    reach, share = (edges[:-1] + edges[1:]) / 2, counts / counts.sum()

    def too_often(pointwise: float) -> float:
        misses = special.chdtrc(rank, special.chdtri(1, 1 - pointwise) / reach**2)
        return float(share @ misses - (1 - level))

    independent = level ** (1 / len(correlation))  # Sidak's, which is enough for any correlation
    if too_often(level) <= 0:
        return level
    if too_often(independent) >= 0:
        return float(independent)
    return float(optimize.brentq(too_often, level, independent, xtol=1e-14))


def _reaches(loadings: Array) -> Array:
    """The largest |t| of a vector of length one, in each of a fixed and even set of directions."""
    points = stats.qmc.Sobol(loadings.shape[1], scramble=False).random_base2(_LOG_DIRECTIONS)
    directions = special.ndtri(points + 0.5 / len(points))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.concatenate(
        [np.abs(some @ loadings.T).max(axis=1) for some in np.split(directions, 16)]
    )
