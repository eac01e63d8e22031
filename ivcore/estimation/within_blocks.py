"""How blocks enter the regressions. No indicator is made for a block, so there may be very many."""

from functools import partial

import numpy as np

from ivcore.arrays import Array, group_sums, ratio
from ivcore.estimation.small_samples import Step
from ivcore.study.study import Study

_MOST_SWEEPS = 100


def varying(study: Study, features: Array) -> Array:
    """The columns that vary inside some block."""
    assert study.blocking is not None
    return features[:, study.blocking.vary(features).any(axis=0)]


def block_means(study: Study, features: Array, logs: bool = False) -> Array:
    """Each block's means of the instrument and of the features, which stand for it (Mundlak).

    Beside them, a linear term's slope is the one inside blocks. With `logs`, arms enter as the
    logits of their shares.
    """
    assert study.blocking is not None
    z = study.blocking.means(study.z.indicators() if study.z.levels else study.z.values)
    if study.z.levels:
        z = np.log(z[:, 1:].clip(1e-9) / z[:, :1].clip(1e-9)) if logs else z[:, 1:]
    # Rounding would let equal shares pass for a column that varies.
    z = z.round(12)
    return np.hstack([z, study.blocking.means(varying(study, features))])


def intercepts(study: Study, residuals: Array, weights: Array, classes: bool) -> Step:
    """A step that adds to Q an unpenalised intercept for each large block, or its large arms."""
    assert study.blocking is not None
    terms = study.block_terms(study.z.values)
    count = len(study.blocking) * max(len(study.z.levels), 1)
    sums = group_sums(terms, residuals * (weights * study.units.large)[:, None], count)
    means = ratio(sums, np.bincount(terms, weights, count)[:, None])
    limits = (0, 1) if classes else (-np.inf, np.inf)
    return partial(_with_intercepts, study, means, limits)


def _with_intercepts(
    study: Study, means: Array, limits: tuple[float, float], z: Array, predicted: Array
) -> Array:
    return np.asarray((predicted + means[study.block_terms(z)]).clip(*limits))


def chances(study: Study, fitted: Array | None) -> tuple[Array, bool]:
    """h as rows by arms, and whether it is just each block's share of each arm.

    It is, unless a cross-fitted h, scaled to give each block its shares, predicts clearly better.
    """
    blocks, z = study.blocking, study.z.indicators()
    assert blocks is not None
    shares = blocks.means(z)
    if fitted is None:
        return shares, True
    h = np.maximum(fitted, 1e-12)
    for _ in range(_MOST_SWEEPS):
        scale = ratio(shares, blocks.means(h))
        h *= scale
        h /= h.sum(axis=1, keepdims=True)
        if np.abs(scale[shares > 0] - 1).max() < 1e-4:
            break
    gains = study.w * ((z - shares) ** 2 - (z - h) ** 2).sum(axis=1)
    by_unit = np.bincount(study.units.codes, gains - study.w * gains.mean())
    if gains.sum() <= np.sqrt(by_unit**2 @ (1 / study.units.copies)) + 1e-9:
        return shares, True
    return h, False
