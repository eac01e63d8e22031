"""Where several rules are equally close to a target: which to report, and how far they differ."""

import numpy as np
from scipy.linalg import null_space

from ivcore.arrays import Array
from ivcore.deferred import optimize


def free_directions(operator: Array, counted: Array, allowed: Array) -> Array:
    """The changes to a rule that leave the `counted` implied shares alone: arms by directions."""
    fixed = np.vstack(
        [operator[:, counted].T, np.ones(len(allowed)), np.eye(len(allowed))[~allowed]]
    )
    return np.asarray(null_space(fixed, rcond=1e-10) * allowed[:, None])


def nearest_to(natural: Array, rule: Array, directions: Array) -> Array:
    """Among the rules tied with `rule`, the one nearest to today's."""
    if not directions.size:
        return rule
    aim = directions.T @ (natural - rule)
    solution = optimize.minimize(
        lambda t: (0.5 * (t - aim) @ (t - aim), t - aim),
        np.zeros(len(aim)),
        jac=True,
        method="SLSQP",
        constraints=optimize.LinearConstraint(directions, -rule - 1e-12),
        options={"ftol": 1e-15},
    )
    moved = rule + directions @ solution.x
    clipped = np.maximum(moved, 0)
    return np.asarray(clipped / clipped.sum()) if moved.min() > -1e-8 else rule


def extremes(outcomes: Array, rule: Array, directions: Array) -> Array:
    """The least and greatest of outcomes @ h over the tied rules: two linear programs."""
    ends = np.full(2, outcomes @ rule)
    slope = outcomes @ directions
    if np.abs(slope).max(initial=0) > 0:
        unit = np.abs(slope).max()
        for end, sign in enumerate((1, -1)):
            best = optimize.linprog(
                sign * slope / unit, A_ub=-directions, b_ub=rule, bounds=(None, None)
            )
            ends[end] += sign * best.fun * unit
    return ends


def leeway(rule: Array, directions: Array) -> float:
    """How far the tied rules spread, along the free direction where that is farthest."""
    return max(
        (float(np.ptp(extremes(axis, rule, directions))) for axis in directions.T), default=0
    )
