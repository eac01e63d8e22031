"""Smoothing of a continuous treatment's histograms, before they are compared."""

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.fit import Fit

_EPANECHNIKOV = 2.34


def kernels(fit: Fit) -> Array:
    """Where smoothing spreads each bin's mass, as strata by points by points.

    Single values stay as they are.

    A histogram is least noisy under today's rule, so its noise would pull every projection towards
    today. Target and operator are smoothed alike, so a rule that meets the target still does.
    """
    study, law = fit.study, fit.engine.treatment_law
    kernel = np.tile(np.eye(len(law.points)), (len(study.groups), 1, 1))
    if law.bins is None or np.isin(study.a.values, law.points).all():
        return kernel
    count = law.bins.ranges
    places, masses = np.arange(count), law.today[:, :count]
    masses = ratio(masses, masses.sum(axis=1, keepdims=True))
    spread = np.sqrt((masses * (places - (masses @ places)[:, None]) ** 2).sum(axis=1))
    half_width = np.maximum(_EPANECHNIKOV * spread * study.stratum_sizes**-0.2, 1)
    weights = np.maximum(1 - ((places[:, None] - places) / half_width[:, None, None]) ** 2, 0)
    kernel[:, :count, :count] = weights / weights.sum(axis=2, keepdims=True)
    return kernel


def blurred(table: Array, kernel: Array) -> Array:
    """Smooth a table that has strata on its first axis and points on its last."""
    return np.asarray(np.einsum("s...a,sab->s...b", table, kernel))
