"""The Hessian on the working set, grown a few functions at a time and shared by the folds.

It only shapes the steps: the gradient is always exact, so the solution does not depend on it.
That lets it be single precision, a few steps old, and drawn from a sample of a long table.
"""

import numpy as np

from ivcore.arrays import Array
from ivcore.learners.hal.problem import Problem, mean_response

MOST_ROWS = 24_000


class Curvature:
    """Hessians of some fits. A variable is output * basis.size + function."""

    def __init__(self, problem: Problem, fits: Array) -> None:
        self._problem, self._fits = problem, fits
        rows, weights = np.arange(len(problem.weights)), problem.weights
        self._unseen = 0.0
        if len(rows) > MOST_ROWS:
            marks = (np.arange(MOST_ROWS) + 0.5) / MOST_ROWS
            drawn = np.searchsorted(np.cumsum(weights) / weights.sum(), marks)
            rows, counts = np.unique(drawn, return_counts=True)
            weights, self._unseen = counts / MOST_ROWS, 0.5 / MOST_ROWS
        self._bins, self._weights = np.ascontiguousarray(problem.bins[:, rows]), weights
        folds = problem.folds if fits[0] < problem.folds else 1
        cuts = np.searchsorted(problem.fold[rows], np.arange(1, folds))
        self._edges = [0, *cuts, len(rows)]
        self._outputs = problem.response.shape[1]
        self._incidence = problem.basis.incidence(self._bins) if problem.logistic else None
        self._offset = 0.0 if problem.offset is None else problem.offset[rows]
        self._mean = np.zeros((len(rows), 1))
        self._place = np.empty(self._outputs * problem.basis.size, np.intp)
        self._variables = np.empty(0, np.intp)
        self._columns = np.empty((2 if self._outputs > 1 else 1, 0, len(rows)), np.float32)
        self._hessians = np.empty((len(fits), 0, 0), np.float32)
        self._damping = np.empty(0)

    def refresh(self, coefficients: Array, drift: float) -> None:
        """Start again at these coefficients if the rows' variances moved by more than `drift`."""
        variance = np.ones((len(self._weights), 1))
        if self._incidence is not None:
            basis = self._problem.basis
            centre = coefficients.mean(axis=0).reshape(-1, basis.size).T
            eta = self._offset + self._incidence @ basis.cell_values(centre)
            mean = mean_response(eta, logistic=True)
            variance = mean * (1 - mean) + 1e-7
        else:
            mean, drift = variance, np.inf
        if len(self._variables):
            moved = self._weights @ np.abs(variance - self._variance).sum(axis=1)
            if moved <= drift * (self._weights @ variance.sum(axis=1)):
                return
        self._variance: Array = variance
        self._typical = float(self._weights @ variance.mean(axis=1))
        # The softmax Hessian is diag(p) - p p': a Gram matrix within outputs, less one across.
        factors = [np.sqrt(mean + 1e-7), mean] if self._outputs > 1 else [np.sqrt(variance)]
        self._roots = np.array([f.T * np.sqrt(self._weights) for f in factors], np.float32)
        self._place[:] = -1
        self._variables = self._variables[:0]

    def include(self, needed: Array) -> None:
        """Make sure that the variables in the mask `needed` are in the working set."""
        new = np.flatnonzero(needed & (self._place < 0))
        if not len(new):
            return
        if len(self._variables) + len(new) > len(self._damping):
            self._make_room(needed, len(new))
        old, size = len(self._variables), len(self._variables) + len(new)
        self._variables = np.concatenate([self._variables, new])
        self._place[new] = np.arange(old, size)
        output, function = np.divmod(self._variables, self._problem.basis.size)
        on = self._problem.basis.functions(function[old:], self._bins)
        roots = self._roots[:, output[old:]] if self._outputs > 1 else self._roots
        np.multiply(on, roots, out=self._columns[:, old:size])

        parts = np.empty((len(self._edges) - 1, len(self._columns), size, len(new)), np.float32)
        for part, start, stop in zip(parts, self._edges, self._edges[1:], strict=False):
            for gram, columns in zip(part, self._columns[:, :size, start:stop], strict=True):
                np.matmul(columns, columns[old:].T, out=gram)
        scale = np.diagonal(parts[:, 0, old:], axis1=1, axis2=2).sum(axis=0)
        self._damping[old:size] = 4e-6 * scale + (self._unseen + 1e-9) * self._typical
        grams = parts[:, 0]
        if self._outputs > 1:
            grams = grams * (output[:, None] == output[old:]) - parts[:, 1]
        if len(grams) > 1:
            grams = grams.sum(axis=0) - grams[self._fits]
        grams /= self._problem.training_mass[self._fits, None, None]
        # Rounding leaves the new corner lopsided, and a Cholesky solve reads only half of it.
        grams[:, old:] = (grams[:, old:] + grams[:, old:].transpose(0, 2, 1)) / 2
        self._hessians[:, :size, old:size] = grams
        self._hessians[:, old:size, :size] = grams.transpose(0, 2, 1)

    def _make_room(self, needed: Array, extra: int) -> None:
        """Forget the variables that no fit uses, and grow if that is not enough."""
        keep = np.flatnonzero(needed[self._variables])
        count = len(keep)
        columns = self._columns[:, keep]
        hessians, damping = self._hessians[:, keep][:, :, keep], self._damping[keep]
        if 1.5 * (count + extra) > len(self._damping):
            room = 2 * (count + extra) + 64
            self._columns = np.empty((len(columns), room, columns.shape[2]), np.float32)
            self._hessians = np.empty((len(self._fits), room, room), np.float32)
            self._damping = np.empty(room)
        self._columns[:, :count], self._damping[:count] = columns, damping
        self._hessians[:, :count, :count] = hessians
        self._variables = self._variables[keep]
        self._place[:] = -1
        self._place[self._variables] = np.arange(count)

    def hessian(self, fit: int, variables: Array) -> Array:
        """The damped Hessian of the fit at position `fit`, on included variables."""
        at = self._place[variables]
        hessian = self._hessians[fit].take(at, axis=0).take(at, axis=1).astype(np.float64)
        hessian.flat[:: len(at) + 1] += self._damping[at]
        return hessian
