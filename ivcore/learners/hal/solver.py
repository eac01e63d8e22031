"""Proximal Newton for the lasso on a working set, for several fits in lockstep."""

from dataclasses import dataclass

import numpy as np

from ivcore.arrays import Array
from ivcore.learners.hal.curvature import Curvature
from ivcore.learners.hal.orthant import newton_step
from ivcore.learners.hal.problem import ROUNDING, Problem
from ivcore.parallel import Progress, silent

PENALTIES = 35
SMALLEST = 0.005
RATIO = SMALLEST ** (1 / (PENALTIES - 1))
PATIENCE = 3
MOST_STEPS = 200
LEAST_PENALTY = 1e-9
MOST_FUNCTIONS = 1_000


class Solver:
    """Minimises mean loss + penalty * sum |coefficient|, the intercepts going free."""

    def __init__(self, problem: Problem, fits: Array, start: Array | None = None) -> None:
        self.problem, self.fits = problem, fits
        size, outputs = problem.basis.size, problem.response.shape[1]
        self._penalised = np.arange(outputs * size) % size > 0
        offsets = np.repeat(np.arange(outputs) * size, size)[:, None]
        self._neighbours = np.tile(problem.basis.neighbours, (outputs, 1)) + offsets
        self._usable = self._penalised & (
            True if problem.allowed is None else problem.allowed[fits]
        )
        self._curvature = Curvature(problem, fits)
        self.steps = 0
        self.restart(self._intercepts() if start is None else start)

    def restart(self, coefficients: Array) -> None:
        """Continue from these coefficients, and from the problem's present response."""
        self.coefficients = np.where(self._usable | ~self._penalised, coefficients, 0.0)
        self.coefficients = np.broadcast_to(
            self.coefficients, (len(self.fits), len(self._penalised))
        )
        self.state = self.problem.evaluate(self.coefficients, self.fits)

    def _intercepts(self) -> Array:
        problem = self.problem
        start = np.zeros((len(self.fits), len(self._penalised)))
        if problem.offset is not None:  # it has an intercept of its own
            return start
        for row, fit in zip(start, self.fits, strict=True):
            weights = problem.weights * ((problem.fold != fit) | (fit == problem.folds))
            mean = weights @ problem.response / weights.sum()
            if problem.logistic:
                mean = np.clip(mean, 1e-9, 1 - 1e-9)
                mean = np.log(mean) - (np.log1p(-mean) if len(mean) == 1 else 0)
            row[~self._penalised] = mean
        return start

    def largest_slope(self) -> float:
        """At the intercept-only start: the least penalty that keeps every function out."""
        return float(np.abs(self.state.descent * self._usable).mean(axis=0).max())

    def violation(self, penalty: float) -> float:
        """The worst breach of the optimality conditions, as a share of the penalty."""
        descent = self.state.descent
        # A function in use that pulls harder than the penalty is in breach by at least that much.
        idle = np.abs(descent * self._usable).max() - penalty
        fit, at = np.nonzero((self.coefficients != 0) | ~self._penalised)
        sign = np.sign(self.coefficients[fit, at]) * self._penalised[at]
        return float(max(idle, np.abs(descent[fit, at] - penalty * sign).max()) / penalty)

    def solve(self, penalty: float, tolerance: float, most_steps: int) -> bool:
        """Step until the violation is within `tolerance`; say whether it got there."""
        for step in range(most_steps):
            if self.violation(penalty) <= tolerance:
                return True
            self._curvature.refresh(self.coefficients, 0.2 if step < 6 else 0.02 * (step % 3))
            if not self.step(penalty, tolerance):
                break
        return self.violation(penalty) <= tolerance

    def step(self, penalty: float, tolerance: float) -> bool:
        """Admit the strongest violators, take a Newton step, and halve it until it goes down."""
        self.steps += 1
        sign = np.sign(self.coefficients) * self._penalised
        self._admit(sign, penalty * (1 + tolerance / 2))
        moving = (sign != 0) | ~self._penalised
        self._curvature.include(moving.any(axis=0))
        proposal = np.zeros(sign.shape)
        for fit in range(len(self.fits)):
            at = np.flatnonzero(moving[fit])
            own = sign[fit, at]
            hessian, slope = (
                self._curvature.hessian(fit, at),
                self.state.descent[fit, at] - penalty * own,
            )
            for boost in 10.0 ** np.arange(-4, 4):
                try:
                    proposal[fit, at] = newton_step(hessian, slope, self.coefficients[fit, at], own)
                    break
                except np.linalg.LinAlgError:  # single precision can leave it just indefinite
                    hessian.flat[:: len(at) + 1] += boost * np.abs(hessian.diagonal()).max()
        before = self.state.loss + penalty * (np.abs(self.coefficients) @ self._penalised)
        for _ in range(30):
            state = self.problem.evaluate(proposal, self.fits)
            worse = state.loss + penalty * (np.abs(proposal) @ self._penalised) > before + 1e-14
            if not worse.any():
                self.coefficients, self.state = proposal, state
                return True
            proposal[worse] = (proposal[worse] + self.coefficients[worse]) / 2
        return False

    def _admit(self, sign: Array, threshold: float) -> None:
        """Give a sign to idle functions that want in.

        Adjacent knots are nearly the same function, so only the peaks among them are taken.
        """
        descent = self.state.descent
        pull = np.abs(descent) * (self._usable & (sign == 0))
        for own, pulls, slopes in zip(sign, pull, descent, strict=True):
            wanted = np.flatnonzero(pulls > threshold)
            strength = pulls[wanted]
            peaks = strength >= pulls[self._neighbours[wanted]].max(axis=1)
            # Functions that agree on every row pull equally, and one of them is enough.
            _, first = np.unique(strength[peaks].astype(np.float32), return_index=True)
            wanted = wanted[peaks][first[-(5 + np.count_nonzero(own) // 8) :]]
            own[wanted] = np.sign(slopes[wanted])


@dataclass(frozen=True)
class Path:
    """The penalties tried, their held-out losses, and each fold's fit at the best of them."""

    penalties: Array
    losses: Array
    penalty: float
    coefficients: Array


def cross_validate(problem: Problem, progress: Progress = silent) -> Path:
    """Walk down the penalties until the held-out loss has turned.

    The folds only rank penalties and predict, so each takes a step or two at a penalty and
    makes up what it lacks at the next.
    """
    solver = Solver(problem, np.arange(problem.folds))
    penalties, losses = [max(solver.largest_slope(), LEAST_PENALTY)], [solver.state.held_out]
    best, coefficients, last_gain = 0, solver.coefficients, 0
    if problem.has_blind_fold():
        return Path(np.array(penalties), np.array(losses), penalties[0], coefficients)
    while len(losses) - last_gain <= PATIENCE and not _far_enough(penalties, losses):
        progress(min(len(losses) / PENALTIES, 0.99), "")
        penalties.append(penalties[-1] * RATIO)
        if not solver.solve(penalties[-1], tolerance=0.1, most_steps=1):
            solver.solve(penalties[-1], tolerance=0.5, most_steps=3)
        losses.append(solver.state.held_out)
        if losses[best] - losses[-1] > 1e-4 * min(losses[0] - losses[best], losses[best]):
            last_gain = len(losses) - 1
        if losses[-1] < losses[best]:
            best, coefficients = len(losses) - 1, solver.coefficients
        # A step costs the cube of this count, which a long, noiseless table keeps driving up.
        if np.count_nonzero(solver.coefficients, axis=1).max() > MOST_FUNCTIONS:
            break
    return Path(np.array(penalties), np.array(losses), penalties[best], coefficients)


def _far_enough(penalties: list[float], losses: list[float]) -> bool:
    """Whether to stop though the loss still falls.

    One dominant effect sets the largest penalty, and hides every lesser one from the usual range.
    So the path goes on while the penalty is large beside the *residual* spread, or the loss falls
    fast, until the response's own precision runs out.
    """
    if len(losses) < PENALTIES:
        return False
    small = penalties[-1] < 0.002 * np.sqrt(2 * max(losses[-1], 0.0))
    return bool(small and losses[-1] > 0.98 * losses[-2]) or len(losses) >= 3 * PENALTIES


def solve_all_rows(
    problem: Problem, penalty: float, tolerance: float, start: Array | None = None
) -> Solver:
    """The fit to all rows at one penalty. Without a `start`, larger penalties lead the way."""
    solver = Solver(problem, np.array([problem.folds]), start)
    if start is None:
        leading = solver.largest_slope()
        while (leading := 0.7 * leading) > penalty:
            solver.solve(leading, tolerance=0.1, most_steps=2)
    solver.solve(penalty, max(tolerance, ROUNDING / penalty), MOST_STEPS)
    return solver
