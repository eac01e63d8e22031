"""The two projections for an instrument with arms, on many small problems at once.

Each problem has an `operator` (arms by treatment points: the transpose of the paper's B), a
`target` g*, a `start` h on the simplex, and a mask of `allowed` arms.
"""

from dataclasses import dataclass

import numpy as np

from ivcore.arrays import Array, ratio

_PLAIN_STEPS = 25
_MOST_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Descent:
    """The rules found, and by step, the rules and each problem's objective along the way."""

    rules: Array
    path: dict[int, Array]
    objectives: dict[int, Array]
    converged: bool


def implied(rules: Array, operator: Array) -> Array:
    """The treatment's masses under each problem's rule."""
    return np.asarray(np.einsum("mz,mza->ma", rules, operator))


def evenly(allowed: Array) -> Array:
    """The rules that share people equally between the allowed arms."""
    return ratio(allowed * 1.0, allowed.sum(axis=1, keepdims=True))


def onto_simplex(points: Array, allowed: Array) -> Array:
    """The nearest probability vectors (Duchi et al. 2008)."""
    points = np.where(allowed, points, -1e100)
    ordered = -np.sort(-points, axis=1)
    levels = (np.cumsum(ordered, axis=1) - 1) / np.arange(1, points.shape[1] + 1)
    return np.asarray(np.maximum(points - levels.max(axis=1, keepdims=True), 0))


def least_squares(
    operator: Array,
    target: Array,
    measure: Array,
    start: Array,
    allowed: Array,
    rough: bool = False,
) -> Descent:
    """Algorithm 2: projected gradient on sum_a measure(a) (g*(a) - (B h)(a))^2.

    The first steps are the paper's own. Where arms nearly repeat one another those crawl, so
    later ones add momentum, which is dropped whenever it leads uphill. A `rough` descent, for
    thousands of problems, takes the longest safe step, stops sooner and keeps no path.
    """
    middle = implied(evenly(allowed), operator)
    # On the simplex only differences between arms count; centring gives the longest safe step.
    centred = (operator - middle[:, None]) * allowed[:, :, None]
    gram = np.einsum("mza,ma,mya->mzy", centred, measure, centred)
    pull = np.einsum("mza,ma->mz", centred, measure * (target - middle))
    curvature = np.linalg.eigvalsh(gram)[:, -1:]
    step = ratio(np.asarray(1 if rough else 0.5), np.where(curvature > 1e-24, curvature, 0))
    rules = ahead = onto_simplex(start, allowed)
    path, age, converged = {0: rules}, np.zeros((len(start), 1)), False
    final, active = rules.copy(), np.arange(len(start))
    for count in range(1, (500 if rough else _MOST_STEPS) + 1):
        moved = onto_simplex(ahead + step * (pull - np.einsum("mzy,my->mz", gram, ahead)), allowed)
        moving = np.abs(moved - ahead).max(axis=1) >= (1e-8 if rough else 1e-13)
        uphill = ((ahead - moved) * (moved - rules)).sum(axis=1, keepdims=True) > 0
        age = np.where(uphill | (count <= _PLAIN_STEPS), 0, age + 1)
        rules, ahead = moved, moved + age / (age + 3) * (moved - rules)
        final[active], converged = rules, not moving.any()
        if not rough and (count < 100 or count % 100 == 0 or converged):
            path[count] = rules
        if converged:
            break
        if rough and count % 5 == 0:  # so that a few slow problems do not hold up the rest
            active, rules, ahead, age, step, pull, gram, allowed = (
                part[moving] for part in (active, rules, ahead, age, step, pull, gram, allowed)
            )
    objectives = {
        count: (measure * (target - implied(h, operator)) ** 2).sum(axis=1)
        for count, h in path.items()
    }
    return Descent(final, path, objectives, converged)


def unconstrained(operator: Array, target: Array, measure: Array) -> Array:
    """The least-squares solution (B*B)^-1 B* g*, which need not be a probability.

    Where B is singular, it is the shortest solution.
    """
    root = np.sqrt(measure)
    inverse = np.linalg.pinv(operator * root[:, None], rcond=1e-10)
    return np.asarray(np.einsum("ma,maz->mz", target * root, inverse))


def divergence(target: Array, reached: Array) -> Array:
    """KL(g*, g) for each problem."""
    logs = np.log(np.maximum(target, 1e-300)) - np.log(np.maximum(reached, 1e-300))
    return np.asarray((target * logs).sum(axis=1))


def posterior(rules: Array, operator: Array, target: Array) -> Array:
    """The E-step: P(Z = z | A*, W), averaged over A* drawn from the target."""
    soft = rules * np.einsum("mza,ma->mz", operator, ratio(target, implied(rules, operator)))
    return ratio(soft, soft.sum(axis=1, keepdims=True))


def kullback_leibler(
    operator: Array, target: Array, start: Array, allowed: Array, rough: bool = False
) -> Descent:
    """Algorithm 1 with a free rule in each problem, so that the M-step is the soft label itself.

    EM nears a corner, or the optimum of a weak instrument, only slowly, so Newton steps finish.
    A `rough` descent takes only a few of each.
    """
    rules = 0.98 * start + 0.02 * evenly(allowed)
    path = [rules]
    for _ in range(2 if rough else _PLAIN_STEPS):
        path.append(rules := posterior(rules, operator, target))
    converged = False
    for _ in range(4 if rough else 50):
        reached = implied(rules, operator)
        before = divergence(target, reached)
        measure = ratio(target, reached**2)
        proposal = least_squares(operator, 2 * reached, measure, rules, allowed, rough).rules
        for _ in range(3 if rough else 40):
            worse = divergence(target, implied(proposal, operator)) > before + 1e-15
            if not worse.any():
                break
            proposal[worse] = (proposal[worse] + rules[worse]) / 2
        converged = bool(np.abs(implied(proposal, operator) - reached).max() < 1e-10)
        path.append(rules := proposal)
        if converged:
            break
    objectives = [divergence(target, implied(h, operator)) for h in path]
    return Descent(rules, dict(enumerate(path)), dict(enumerate(objectives)), converged)
