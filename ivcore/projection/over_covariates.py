"""The closest rule over all covariates, as a HAL logistic or softmax function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByCovariates
from ivcore.learners.folds import deal_folds
from ivcore.learners.hal.estimators import predict_linear
from ivcore.learners.hal.learner import KNOTS, MOST_INTERACTIONS
from ivcore.learners.hal.problem import Problem, mean_response
from ivcore.learners.hal.solver import Solver, cross_validate, solve_all_rows
from ivcore.parallel import Progress
from ivcore.projection import simplex
from ivcore.projection.over_strata import drawn_once, reachable_part
from ivcore.projection.result import Search, distance
from ivcore.projection.targets import Target, target_masses

_MOST_CYCLES = 60
_TOLERANCE = 1e-3


def _chances(eta: Array, allowed: Array) -> Array:
    mean = mean_response(eta, logistic=True)
    odds = np.maximum(np.hstack([1 - mean, mean]) if mean.shape[1] == 1 else mean, 1e-12) * allowed
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _labels(soft: Array) -> Array:
    return soft[:, 1:] if soft.shape[1] == 2 else soft


@dataclass
class _Sieve:
    """The HAL rules of one study, with a fixed penalty."""

    problem: Problem
    allowed: Array
    weights: Array
    penalty: float

    def rules(self, coefficients: Array) -> Array:
        eta = self.problem.linear_predictor(coefficients)[self.problem.merged_into, 0]
        return _chances(eta, self.allowed)

    def size(self, coefficients: Array) -> float:
        return float(np.abs(coefficients.reshape(-1, self.problem.basis.size)[:, 1:]).sum())


def _expectation_maximisation(
    sieve: _Sieve, solver: Solver, operator: Array, target: Array, report: Callable[[], None]
) -> tuple[Array, list[float], bool]:
    """Algorithm 1, with the squared extrapolation of Varadhan and Roland (2008).

    Each M-step starts from the last rule and only goes downhill, and an extrapolation is kept
    only if it does better, so the penalised divergence never rises.
    """
    problem = sieve.problem
    weights = sieve.weights * (problem.fold[problem.merged_into] != solver.fits[0])

    def objective(coefficients: Array) -> float:
        gaps = simplex.divergence(target, simplex.implied(sieve.rules(coefficients), operator))
        return float(np.average(gaps, weights=weights)) + sieve.penalty * sieve.size(coefficients)

    def step(coefficients: Array) -> Array:
        problem.set_response(
            _labels(simplex.posterior(sieve.rules(coefficients), operator, target))
        )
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
        reach = np.clip(ratio(np.linalg.norm(first), np.linalg.norm(bend), 1.0), 1, 200)
        leap = here + 2 * reach * first + reach**2 * bend
        options = [here, twice, *([step(leap * (twice != 0))] if reach > 1.5 else [])]
        values = [trace[-1], *map(objective, options[1:])]
        here = options[int(np.argmin(values))]
        trace.append(min(values))
        if trace[-2] - trace[-1] <= _TOLERANCE * max(trace[0] - trace[-1], 1e-3 * trace[0], 1e-9):
            return here, trace, True
    return here, trace, False


def search_covariates(
    fit: Fit, asked: Target, loss: str, weighted: bool, draw: bool, progress: Progress
) -> Search:
    study, engine, law, seed = fit.study, fit._arms, fit._law, fit.settings.seed
    if not study.design.terms:
        raise InputError(
            "This study has no covariates for a rule to depend on. Project over strata."
        )
    progress(0.0, "Estimating the treatment's distribution in each arm")
    codes, w = study.groups.codes, study.w
    allowed = engine.available[codes]
    operator = np.stack([law.rows(arm) for arm in range(engine.arms)], axis=1)
    natural = np.mean([split.h for split in engine.splits], axis=0)
    today = simplex.implied(natural, operator)
    target = target_masses(asked, study, law.bins, today, codes)
    said: list[str] = []
    if loss == "l2":
        measure = today if weighted else np.ones(today.shape)
        descent = simplex.least_squares(
            operator, target, measure, natural, allowed, keep_path=False
        )
        soft = descent.rules
        # A row counts by how much its risk depends on the rule.
        stake = np.einsum("ma,ma->m", measure, operator.var(axis=1))
        weights = w * (stake + 1e-3 * stake.mean() + 1e-12)
    else:
        seen = (law.today > 0)[codes] if law.bins is None else law.today.any(axis=0)
        goal, said = reachable_part(fit, target, seen, w)
        goal, operator = drawn_once(goal, seed) if draw else goal, operator + 1e-12
        soft, weights = (
            simplex.posterior(simplex.onto_simplex(natural * 0, allowed), operator, goal),
            w,
        )

    progress(0.1, "Choosing the penalty")
    fold = engine.splits[0].nuisances.fold
    if fit.settings.folds == 1:
        fold = deal_folds(
            study.cluster_codes, codes, min(5, study.clusters), np.random.default_rng(seed)
        )
    problem = Problem(
        study.design.matrix,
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
    penalty = (
        float(path.penalties[np.argmax(gained >= 0.99 * gained.max())])
        if gained.max() > 0
        else path.penalty
    )
    sieve = _Sieve(problem, allowed, w, penalty)
    solvers = [solve_all_rows(problem, penalty, 1e-2, path.coefficients[:1])]
    solvers += [Solver(problem, np.array([k]), path.coefficients[k]) for k in range(problem.folds)]
    for solver in solvers[1:]:
        solver.solve(penalty, tolerance=1e-2, most_steps=20)
    if loss == "l2":
        found = [solver.coefficients for solver in solvers]
        stages = (natural, soft, sieve.rules(found[0]))
        risks = [
            (measure * (target - simplex.implied(h, operator)) ** 2).sum(axis=1) for h in stages
        ]
        trace, converged = [float(np.average(risk, weights=w)) for risk in risks], True
    else:
        runs = []
        for k, solver in enumerate(solvers):
            step = "Running EM" if k == 0 else f"Running EM without fold {k}"
            report = partial(progress, 0.2 + 0.8 * k / len(solvers), step)
            runs.append(_expectation_maximisation(sieve, solver, operator, goal, report))
        found, (_, trace, converged) = [run[0] for run in runs], runs[0]

    held_out = np.empty(natural.shape)
    for k, coefficients in enumerate(found[1:]):
        held_out[fold == k] = sieve.rules(coefficients)[fold == k]
    basis, final, available = (
        problem.basis,
        found[0].reshape(-1, problem.basis.size),
        engine.available,
    )

    def chances(matrix: Array, strata: Array) -> Array:
        return _chances(predict_linear(basis, final, matrix), available[strata])

    closest = simplex.implied(sieve.rules(found[0]), operator)
    if engine.arms > len(law.points):
        said.append(
            "With more arms than treatment levels, many rules come equally close and their outcomes "
            "may differ. Project over strata to see by how much."
        )
    if problem.allowed is not None:
        said.append("With this many covariates, the rule considers only the most promising pairs.")
    return Search(
        ByCovariates(study, chances, held_out, int(np.count_nonzero(final[:, 1:]))),
        study.stratum_means(target),
        study.stratum_means(closest),
        np.array(trace),
        converged,
        (distance(target, today, w), distance(target, closest, w)),
        said,
    )
