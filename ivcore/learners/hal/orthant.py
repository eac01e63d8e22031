"""One Newton step that respects the signs of the coefficients."""

import numpy as np
from scipy.linalg.lapack import dposv

from ivcore.arrays import Array


def newton_step(hessian: Array, slope: Array, start: Array, sign: Array) -> Array:
    """Lower d'Hd/2 - slope'd over start + d, where no coefficient may oppose its `sign`.

    A sign of 0 leaves a coefficient free. The quick way sends every coefficient that crosses
    zero to zero at once. Where that fails to go downhill, they are met one at a time.
    """
    target = slope + hessian @ start
    free = np.arange(len(start))
    values = _solve(hessian, target, free)
    if not (values * sign < 0).any():
        return values
    while (crossed := values * sign[free] < 0).any():
        free = free[~crossed]
        values = _solve(hessian, target, free)
    point = np.zeros(len(start))
    point[free] = values
    move = point - start
    if move @ (0.5 * (hessian @ move) - slope) < -1e-18:
        return point
    return _walk(hessian, target, start.copy(), sign)


def _walk(hessian: Array, target: Array, point: Array, sign: Array) -> Array:
    """Head for the minimum, and fix at zero the first coefficient to reach it; repeat."""
    free = np.arange(len(point))
    while True:
        values, here = _solve(hessian, target, free), point[free]
        crossed = values * sign[free] < 0
        if not crossed.any():
            point[free] = values
            return point
        reach = np.full(len(free), np.inf)
        reach[crossed] = here[crossed] / (here[crossed] - values[crossed])
        first = reach <= reach.min()
        point[free] = np.where(first, 0.0, here + reach.min() * (values - here))
        free = free[~first]


def _solve(hessian: Array, target: Array, free: Array) -> Array:
    if len(free) < len(target):
        hessian, target = hessian.take(free, axis=0).take(free, axis=1), target[free]
    _, values, failed = dposv(hessian.T, target, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The Hessian is not positive definite.")
    return np.asarray(values)
