"""Rules that are a HAL logistic or softmax function of the covariates, and Algorithm 1 on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.treatment_law import with_first_level
from ivcore.learners.hal.learner import KNOTS, MOST_INTERACTIONS
from ivcore.learners.hal.problem import Problem, mean_response
from ivcore.learners.hal.solver import Solver, cross_validate, solve_all_rows
from ivcore.projection import simplex

_MOST_CYCLES = 60
_TOLERANCE = 1e-3


def arm_chances(eta: Array, allowed: Array) -> Array:
    """Each row's chances from its linear predictor, with none for an arm that is not allowed."""
    mean = mean_response(eta, logistic=True)
    odds = np.maximum(with_first_level(mean), 1e-12) * allowed
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _labels(soft: Array) -> Array:
    return soft[:, 1:] if soft.shape[1] == 2 else soft


@dataclass(frozen=True, eq=False)
class Sieve:
    """The HAL rules of one study, with a fixed penalty."""

    problem: Problem
    allowed: Array
    penalty: float

    def rules(self, coefficients: Array) -> Array:
        eta = self.problem.linear_predictor(coefficients)[self.problem.merged_into, 0]
        return arm_chances(eta, self.allowed)

    def charge(self, coefficients: Array) -> float:
        """What the penalty adds to the objective."""
        slopes = coefficients.reshape(-1, self.problem.basis.size)[:, 1:]
        return self.penalty * float(np.abs(slopes).sum())


def smooth(
    features: Array, soft: Array, weights: Array, fold: Array, allowed: Array
) -> tuple[Sieve, list[Solver]]:
    """Regress soft labels on the covariates: on all rows, and then without each fold."""
    problem = Problem(
        features,
        _labels(soft),
        weights,
        fold,
        logistic=True,
        n_knots=KNOTS,
        max_interactions=MOST_INTERACTIONS,
    )
    path = cross_validate(problem)
    # Soft labels are nearly free of noise, so validation would go on adding terms for no real gain.
    gained = path.losses[0] - path.losses
    penalty = float(path.penalties[np.argmax(gained >= 0.99 * gained.max())])
    solvers = [solve_all_rows(problem, penalty, 1e-2, path.coefficients[:1])]
    for k in range(problem.folds):
        solvers.append(Solver(problem, np.array([k]), path.coefficients[k]))
        solvers[-1].solve(penalty, tolerance=1e-2, most_steps=20)
    return Sieve(problem, allowed, penalty), solvers


def expectation_maximisation(
    sieve: Sieve,
    solver: Solver,
    operator: Array,
    target: Array,
    weights: Array,
    report: Callable[[], None],
) -> tuple[Array, list[float], bool]:
    """Algorithm 1, with the squared extrapolation of Varadhan and Roland (2008).

    Each M-step starts from the last rule and only goes downhill, and an extrapolation is kept
    only if it does better, so the penalised divergence never rises. Returns the coefficients,
    that objective at each cycle, and whether it settled.
    """

    def objective(coefficients: Array) -> float:
        gaps = simplex.divergence(target, simplex.implied(sieve.rules(coefficients), operator))
        return float(np.average(gaps, weights=weights)) + sieve.charge(coefficients)

    def step(coefficients: Array) -> Array:
        soft = simplex.posterior(sieve.rules(coefficients), operator, target)
        sieve.problem.set_response(_labels(soft))
        solver.restart(coefficients)
        solver.solve(sieve.penalty, tolerance=1e-3, most_steps=2)
        return solver.coefficients

    here = solver.coefficients
    trace = [objective(here)]
    for _ in range(_MOST_CYCLES):
        report()
        once = step(here)
        twice = step(once)
        first, bend = once - here, twice - 2 * once + here
        stride = np.clip(np.sqrt(ratio((first**2).sum(), (bend**2).sum(), 1.0)), 1, 200)
        leap = here + 2 * stride * first + stride**2 * bend
        options = [here, twice]
        if stride > 1.5:
            options.append(step(np.where(twice == 0, 0, leap)))
        values = [trace[-1], *map(objective, options[1:])]
        here = options[int(np.argmin(values))]
        trace.append(min(values))
        if trace[-2] - trace[-1] <= _TOLERANCE * max(trace[0] - trace[-1], 1e-3 * trace[0], 1e-9):
            return here, trace, True
    return here, trace, False
