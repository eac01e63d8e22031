"""Algorithms 1 and 2 on bare matrices, against solvers that share nothing with them."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog, minimize

from ivcore.projection import simplex, ties

seeds = st.integers(0, 2**32 - 1)


def problem(seed):
    """Arms by levels, a target and a measure. Some have arms that nearly or wholly repeat."""
    rng = np.random.default_rng(seed)
    arms, levels = rng.integers(2, 7, 2)
    operator = rng.dirichlet(np.ones(levels), arms)
    operator[-1] += rng.choice([0, 0, 0.99, 1]) * (operator[0] - operator[-1])
    target, measure = rng.dirichlet(np.ones(levels), 2)
    return operator, rng.choice([target, rng.dirichlet(np.ones(arms)) @ operator]), measure


def descend(search, operator, *tables):
    arms = len(operator)
    start, allowed = np.full((1, arms), 1 / arms), np.ones((1, arms), bool)
    return search(operator[None], *(table[None] for table in tables), start, allowed)


def least_by_slsqp(objective, arms):
    return minimize(
        objective,
        np.full(arms, 1 / arms),
        method="SLSQP",
        bounds=[(0, 1)] * arms,
        constraints={"type": "eq", "fun": lambda h: h.sum() - 1},
        options={"ftol": 1e-15, "maxiter": 500},
    ).fun


def least_by_faces(operator, target, measure):
    """The exact least risk: solve on every face of the simplex, and keep what is feasible."""
    risks, root = [], np.sqrt(measure)
    for size in range(1, len(operator) + 1):
        for first, *rest in combinations(range(len(operator)), size):
            edges = (operator[rest] - operator[first]).T * root[:, None]
            aim = (target - operator[first]) * root
            h = np.linalg.lstsq(edges, aim)[0]
            if (h >= 0).all() and h.sum() <= 1:
                risks.append(((aim - edges @ h) ** 2).sum())
    return min(risks)


@pytest.mark.slow
def test_algorithm_2_reaches_the_risk_of_a_qp_solver():
    for seed in range(60):
        operator, target, measure = problem(seed)

        def risk(h, operator=operator, target=target, measure=measure):
            return measure @ (target - h @ operator) ** 2

        descent = descend(simplex.least_squares, operator, target, measure)
        rule = descent.rules[0]
        assert descent.converged and rule.min() >= 0 and rule.sum() == approx(1)
        assert risk(rule) <= least_by_slsqp(risk, len(rule)) + 1e-8
        assert risk(rule) == approx(least_by_faces(operator, target, measure), abs=1e-8)


@pytest.mark.slow
@given(seeds)
def test_kl_reaches_the_least_divergence_and_never_rises(seed):
    operator, target, _ = problem(seed)

    def divergence(h):
        return target @ np.log(target / (h @ operator))

    descent = descend(simplex.kullback_leibler, operator, target)
    trace = np.concatenate(list(descent.objectives.values()))
    assert descent.converged and np.diff(trace).max() < 1e-12
    assert trace[-1] == approx(divergence(descent.rules[0]), abs=1e-12)
    assert trace[-1] <= least_by_slsqp(divergence, len(operator)) + 1e-8


@given(seeds)
def test_the_nearest_probability_vector_leaves_no_better_corner(seed):
    rng = np.random.default_rng(seed)
    point, allowed = rng.normal(size=6), np.append(True, rng.random(5) < 0.7)
    nearest = simplex.onto_simplex(point[None], allowed[None])[0]
    assert nearest.min() >= 0 and nearest.sum() == approx(1) and not nearest[~allowed].any()
    assert ((np.eye(6)[allowed] - nearest) @ (point - nearest)).max() < 1e-12


@pytest.mark.slow
def test_ties_match_linear_programs_on_the_rules_themselves():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        operator, target, measure = problem(seed)
        arms, rule = (
            len(operator),
            descend(simplex.least_squares, operator, target, measure).rules[0],
        )
        outcomes, natural = rng.normal(size=arms), rng.dirichlet(np.ones(arms))
        free = ties.free_directions(operator, measure > 0, np.ones(arms, bool))

        def least(slopes, operator=operator, rule=rule):
            return linprog(slopes, A_eq=operator.T, b_eq=rule @ operator).fun

        ends = [least(outcomes), -least(-outcomes)]
        assert ties.extremes(outcomes, rule, free) == approx(ends, abs=1e-5)
        nearest = ties.nearest_to(natural, rule, free)
        assert nearest @ operator == approx(rule @ operator, abs=1e-9)
        # At the nearest point, no tied rule lies downhill.
        assert least(nearest - natural) == approx((nearest - natural) @ nearest, abs=1e-5)
