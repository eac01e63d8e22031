"""The closest rule over all covariates: a HAL rule, with a free intercept for each stratum."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ivcore.arrays import Array, group_sums
from ivcore.deferred import optimize
from ivcore.errors import InputError
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByCovariates
from ivcore.learners.folds import deal_folds
from ivcore.learners.hal.basis import Basis
from ivcore.learners.hal.problem import predict_linear
from ivcore.notices import Notice
from ivcore.parallel import Progress
from ivcore.projection import hal_rule, simplex
from ivcore.projection.result import SearchResult
from ivcore.projection.selection import rough_rules, selection
from ivcore.projection.targets import Target, drawn_once, reachable_part, target_masses
from ivcore.projection.verdict import total_variation

Risk = Callable[[Array], tuple[Array, Array]]
"""Gives the loss of each row's rule, and the loss's slope along each arm."""

_LARGEST_INTERCEPT = 12.0
_MOST_MASSES = 50_000_000


def _squared_risk(
    operator: Array, target: Array, measure: Array, rules: Array
) -> tuple[Array, Array]:
    gaps = target - simplex.implied(rules, operator)
    return (measure * gaps**2).sum(axis=1), -2 * np.einsum("mza,ma->mz", operator, measure * gaps)


def _kl_risk(operator: Array, target: Array, rules: Array) -> tuple[Array, Array]:
    reached = simplex.implied(rules, operator)
    return simplex.divergence(target, reached), -np.einsum("mza,ma->mz", operator, target / reached)


def _tilted(rules: Array, intercepts: Array) -> Array:
    odds = rules * np.exp(intercepts)
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _stratum_intercepts(rules: Array, risk: Risk, codes: Array, weights: Array) -> Array:
    """What to add to the rules' log odds so that the loss itself is least, as strata by arms.

    The lasso shrinks strata towards one another, and would miss a target that each can reach.
    """
    shape = (int(codes.max()) + 1, rules.shape[1])

    def by_stratum(intercepts: Array) -> tuple[Array, Array]:
        moved = _tilted(rules, intercepts.reshape(shape)[codes])
        losses, slopes = risk(moved)
        slopes = moved * (slopes - (moved * slopes).sum(axis=1, keepdims=True))
        gradient = group_sums(codes, slopes * weights[:, None], shape[0])
        return np.bincount(codes, losses * weights), gradient

    # Each stratum is its own problem; this puts large and small, strong and weak on one scale.
    before, slopes = by_stratum(np.zeros(shape))
    bend = np.linalg.norm(
        by_stratum(np.broadcast_to(np.arange(shape[1]), shape))[1] - slopes, axis=1
    )
    scale = 1 / (bend + 1e-9 * np.bincount(codes, weights) + 1e-300)

    def objective(intercepts: Array) -> tuple[float, Array]:
        losses, gradient = by_stratum(intercepts)
        return float(scale @ (losses - before)), (scale[:, None] * gradient).ravel()

    best = optimize.minimize(
        objective,
        np.zeros(slopes.size),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_LARGEST_INTERCEPT, _LARGEST_INTERCEPT)] * slopes.size,
        options={"maxiter": 40, "gtol": 1e-5},
    ).x.reshape(shape)
    return np.where((by_stratum(best)[0] < before)[:, None], best, 0)


def _folds(fit: Fit) -> Array:
    """Each row's fold: the fit's or, without cross-fitting, new ones on which to value a rule."""
    if fit.settings.folds > 1:
        return fit.nuisances[0].task.fold
    study, rng = fit.study, np.random.default_rng(fit.settings.seed)
    return deal_folds(study.units.folds, study.groups.codes, min(5, study.units.most_folds), rng)


def _chances(
    basis: Basis, slopes: Array, intercepts: Array, available: Array, matrix: Array, strata: Array
) -> Array:
    """Each person's chance of each arm under a HAL rule, from their covariates and stratum."""
    eta = predict_linear(basis, slopes, matrix)
    return _tilted(hal_rule.arm_chances(eta, available[strata]), intercepts[strata])


def search_covariates(
    fit: Fit, asked: Target, loss: str, weighted: bool, draw: bool, progress: Progress
) -> SearchResult:
    """Find the closest HAL rule.

    KL runs the paper's Algorithm 1. Least squares runs Algorithm 2 on each row, and smooths the
    answers.
    """
    study, engine, law = fit.study, fit.discrete, fit.engine.treatment_law
    arms = len(study.z.levels)
    if not study.design.terms:
        raise InputError(
            "This study has no covariates for a rule to depend on. Project over strata."
        )
    if study.size > (most := _MOST_MASSES // (arms * len(law.points))):
        raise InputError(
            f"With these arms and treatment values, a rule over covariates takes at most {most:,} "
            f"rows, and the study has {study.size:,}. Project over strata, or use fewer rows."
        )
    progress(0.0, "Estimating the treatment's distribution in each arm")
    codes, w, available = study.groups.codes, study.w, study.available
    allowed = available[codes]
    operator = np.stack([law.by_row(engine.splits, arm) for arm in range(arms)], axis=1)
    natural = engine.propensity
    today = simplex.implied(natural, operator)
    target = target_masses(asked, study, law.bins, today, codes)
    warnings: list[str] = []
    measure = today if weighted else np.ones(today.shape)

    def distance(masses: Array) -> Array:
        return study.stratum_means(total_variation(target, masses))

    least_gaps = None
    if loss == "l2" or study.a.levels:
        soft = simplex.least_squares(operator, target, measure, natural, allowed, rough=True).rules
        least_gaps = distance(simplex.implied(soft, operator))
    risk: Risk
    if loss == "l2":
        risk = partial(_squared_risk, operator, target, measure)
        # A row counts by how much its risk depends on the rule.
        stake = np.einsum("ma,ma->m", measure, operator.var(axis=1))
        stake += 1e-3 * stake.mean() + 1e-12
    else:
        seen = (law.today > 0)[codes] if law.bins is None else law.today.sum(axis=0) > 0
        goal, warnings = reachable_part(study, target, seen, w)
        goal, operator = drawn_once(goal, fit.settings.seed) if draw else goal, operator + 1e-12
        risk = partial(_kl_risk, operator, goal)
        soft = simplex.posterior(simplex.evenly(allowed), operator, goal)
        stake = np.ones(study.size)

    progress(0.1, "Choosing the penalty")
    fold = _folds(fit)
    sieve, solvers = hal_rule.smooth(study.design.matrix, soft, w * stake, fold, allowed)

    def learn(left_out: int) -> tuple[Array, Array, list[float], bool]:
        """Learn the rule without one fold or, given -1, on all rows.

        Returns its coefficients and intercepts, the objective by step, and whether it converged.
        """
        solver, weights = solvers[left_out + 1], np.where(fold == left_out, 0, w)
        step = "Finding the rule"
        if left_out >= 0:
            step += f" without fold {left_out + 1}"
        report = partial(progress, 0.2 + 0.8 * (left_out + 1) / len(solvers), step)

        def mean_risk(rules: Array) -> float:
            return float(np.average(risk(rules)[0], weights=weights))

        if loss == "kl":
            coefficients, trace, converged = hal_rule.expectation_maximisation(
                sieve, solver, operator, goal, weights, report
            )
            charge = sieve.charge(coefficients)
        else:
            report()
            coefficients, charge = solver.coefficients, 0.0
            trace = [mean_risk(natural), mean_risk(sieve.rules(coefficients))]
            converged = solver.violation(sieve.penalty) < max(0.1, 1e-6 / sieve.penalty)
        rules = sieve.rules(coefficients)
        intercepts = _stratum_intercepts(rules, risk, codes, weights)
        trace.append(mean_risk(_tilted(rules, intercepts[codes])) + charge)
        return coefficients, intercepts, trace, converged

    coefficients, intercepts, trace, converged = learn(-1)
    held_out = np.empty(natural.shape)
    for k in range(sieve.problem.folds):
        fold_slopes, fold_intercepts, _, _ = learn(k)
        held_out[fold == k] = _tilted(sieve.rules(fold_slopes), fold_intercepts[codes])[fold == k]
    basis = sieve.problem.basis
    final = coefficients.reshape(-1, basis.size)
    # A closure would keep the rule from being pickled.
    chances = partial(_chances, basis, final, intercepts, available)
    ruled = chances(study.design.matrix, codes)
    if arms > len(law.points):
        warnings.append(
            Notice(
                "more_arms_than_levels",
                "With more arms than treatment levels, many rules come equally close and their "
                "outcomes may differ. Project over strata to see by how much.",
            )
        )
    if sieve.problem.allowed is not None:
        warnings.append(
            Notice(
                "rule_interactions_screened",
                "With this many covariates, the rule considers only the most promising pairs.",
            )
        )
    rule = ByCovariates(study, chances, held_out, int(np.count_nonzero(final[:, 1:])))
    gaps = distance(today), distance(simplex.implied(ruled, operator))
    before, after = (float(np.average(risk(h)[0], weights=w)) for h in (natural, ruled))
    # Holding rows out is not enough, as every row's law is targeted with all its stratum's rows.
    laws = np.concatenate([operator, today[:, None]], axis=1)
    chosen = selection(fit, rule, rough_rules(fit, asked, loss, weighted), laws)
    search = SearchResult(rule, dict(enumerate(trace)), converged, (before, after), warnings)
    return replace(search, selection=chosen, personal_gaps=gaps, least_gaps=least_gaps)
