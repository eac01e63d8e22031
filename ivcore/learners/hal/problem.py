"""The lasso's data: binned, merged rows, and the loss and gradient of several fits at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ivcore.arrays import Array, distinct_rows, group_sums
from ivcore.learners.hal.basis import Basis, Block, Knots
from ivcore.learners.hal.screening import all_blocks, count_blocks, screen
from ivcore.parallel import fan_out

CHUNK = 16_384
ROUNDING = 1e-8
"""A slope this small is lost in the rounding of a standardised response."""


@dataclass(frozen=True)
class Evaluation:
    """One pass over the rows. Each array has a leading axis with an entry for each fit."""

    loss: Array
    descent: Array
    """Minus the gradient of the training loss."""
    held_out: float
    """The loss of every row under the fit that left it out."""


def mean_response(eta: Array, logistic: bool) -> Array:
    """The inverse link, with outputs on the last axis: identity, logistic (one) or softmax."""
    return _link(eta)[0] if logistic else eta


def _link(eta: Array) -> tuple[Array, Array]:
    """Probabilities and the log partition function."""
    if eta.shape[-1] == 1:
        # Single-precision exp and log would be faster, but too coarse for the line search.
        eta = np.maximum(eta, -700)
        total = 1 + np.exp(-eta)
        return 1 / total, (eta + np.log(total))[..., 0]
    top = eta.max(axis=-1, keepdims=True)
    odds = np.exp(eta - top)
    total = odds.sum(axis=-1, keepdims=True)
    return odds / total, (top + np.log(total))[..., 0]


def _settled(values: Array) -> Array:
    """Round away the last bits, which a change of units or of row order alters.

    The solver takes discrete decisions, so only equal input is sure to give equal output.
    """
    return values.astype(np.float32).astype(np.float64)


class Problem:
    """Rows sorted by fold, with duplicates merged into weights.

    The fits are one for each fold, trained on the other folds, and last the fit to all rows.
    A logistic problem may have an `offset`, rows by outputs, that is added to every fit.
    """

    def __init__(
        self,
        features: Array,
        response: Array,
        weights: Array,
        fold: Array,
        *,
        logistic: bool,
        n_knots: Sequence[int],
        max_interactions: int,
        offset: Array | None = None,
        n_jobs: int | None = None,
    ) -> None:
        knots = Knots.at_quantiles(features, weights, n_knots)
        bins = knots.bins(features)
        # Rows merge only if their offsets agree to a tenth.
        tenths = [] if offset is None else np.rint(10 * (offset - offset.min())).astype(np.intp).T
        self.merged_into, first = distinct_rows([fold, *bins, *tenths], len(fold))
        self.bins, self.fold = np.ascontiguousarray(bins[:, first]), fold[first]
        self.logistic, self.n_jobs = logistic, n_jobs
        self._row_weights = weights / weights.sum()
        self._mass = np.bincount(self.merged_into, self._row_weights)
        self.weights = _settled(self._mass)
        self.set_response(response)
        self.offset = None if offset is None else self._merged(offset)
        self.folds = int(fold.max()) + 1 if fold.max() > 0 else 0
        held_out = np.bincount(self.fold, self.weights)[: self.folds]
        self.training_mass = self.weights.sum() - np.append(held_out, 0.0)
        self.basis, self.allowed = self._choose_basis(knots, max_interactions)

    def set_response(self, response: Array) -> None:
        """Take a rows-by-outputs response for the original rows."""
        self.response = self._merged(response)

    def _merged(self, values: Array) -> Array:
        sums = group_sums(self.merged_into, values * self._row_weights[:, None], len(self.fold))
        return _settled(sums / self._mass[:, None])

    def merged_loss(self, response: Array) -> float:
        """The squared error among rows that were merged, which every loss here leaves out."""
        within = response[:, 0] - self.response[self.merged_into, 0]
        return 0.0 if self.logistic else float(self._row_weights @ within**2 / 2)

    def has_blind_fold(self) -> bool:
        """Whether the response is constant outside one fold, as it is with a single event.

        That fold's fit cannot err more by overfitting, while the others only gain by it.
        """
        folds = range(self.folds)
        return any(not np.ptp(self.response[self.fold != k], axis=0).any() for k in folds)

    def _choose_basis(self, knots: Knots, most: int) -> tuple[Basis, Array | None]:
        """The basis and, after screening, which of its functions each fit may use."""
        degrees = range(1, len(knots.ranks) + 1)
        if all(count_blocks(knots, degree) <= most for degree in degrees[1:]):
            return Basis(knots, [b for degree in degrees for b in all_blocks(knots, degree)]), None
        # Each fit screens on its own training rows, or the held-out loss would flatter it.
        kept: list[set[Block]] = []
        left = self.response - (0 if self.offset is None else mean_response(self.offset, True))
        for fit in range(self.folds + 1):
            weights = self.weights * (self.fold != fit) if fit < self.folds else self.weights
            chosen = screen(knots, self.bins, left, weights, most)
            kept.append({*all_blocks(knots, 1), *chosen})
        basis = Basis(knots, list(set().union(*kept)))
        sizes = np.diff([0, *basis.starts])
        allowed = [np.repeat([True, *(b in own for b in basis.blocks)], sizes) for own in kept]
        return basis, np.tile(allowed, self.response.shape[1])

    @cached_property
    def _chunks(self) -> list[tuple[slice, sparse.csr_array, sparse.csc_array]]:
        parts = [slice(start, start + CHUNK) for start in range(0, len(self.fold), CHUNK)]
        # Every entry is a one, so the chunks share theirs, which are two thirds of the memory.
        ones = np.ones(min(len(self.fold), CHUNK) * (len(self.basis.blocks) + 1))
        chunks = []
        for part in parts:
            matrix = self.basis.incidence(self.bins[:, part])
            transposed = matrix.T
            matrix.data = transposed.data = ones[: matrix.nnz]
            chunks.append((part, matrix, transposed))
        return chunks

    def linear_predictor(self, coefficients: Array) -> Array:
        """Rows by fits by outputs, for coefficients that are fits by (outputs x functions)."""
        table = self.basis.cell_values(coefficients.reshape(-1, self.basis.size).T)
        eta = np.concatenate([matrix @ table for _, matrix, _ in self._chunks])
        return eta.reshape(len(eta), len(coefficients), -1)

    def evaluate(self, coefficients: Array, fits: Array) -> Evaluation:
        """Loss and gradient of the numbered fits, which share one pass over the rows."""
        table = self.basis.cell_values(coefficients.reshape(-1, self.basis.size).T)

        def one_chunk(index: int) -> tuple[Array, Array, float]:
            part, matrix, transposed = self._chunks[index]
            response, weights = self.response[part, None], self.weights[part]
            eta = (matrix @ table).reshape(len(weights), len(fits), -1)
            if self.offset is not None:
                eta += self.offset[part, None]
            if self.logistic:
                mean, partition = _link(eta)
                residual = response - mean
                loss = partition - np.einsum("ifc,ic->if", eta, response[:, 0])
            else:
                residual = response - eta
                loss = 0.5 * residual[..., 0] ** 2
            residual *= weights[:, None, None]
            total, held_out = weights @ loss, 0.0
            edges = np.searchsorted(self.fold[part], np.arange(self.folds + 1))
            for column, fit in enumerate(fits):
                if fit < self.folds:
                    own = slice(edges[fit], edges[fit + 1])
                    left_out = weights[own] @ loss[own, column]
                    total[column] -= left_out
                    held_out += left_out
                    residual[own, column] = 0
            return transposed @ residual.reshape(len(weights), -1), total, held_out

        chunks = range(len(self._chunks))
        # Starting workers costs more than a pass over a few chunks.
        many = len(chunks) >= 8
        parts = fan_out(one_chunk, chunks, self.n_jobs) if many else [*map(one_chunk, chunks)]
        histogram, loss, held_out = (sum(terms[1:], terms[0]) for terms in zip(*parts, strict=True))
        descent = self.basis.inner_products(histogram).T.reshape(len(fits), -1)
        mass = self.training_mass[fits]
        return Evaluation(loss / mass, descent / mass[:, None], float(held_out))


def predict_linear(basis: Basis, coefficients: Array, features: Array) -> Array:
    """The linear predictor, rows by outputs, from coefficients that are outputs by functions."""
    table, bins = basis.cell_values(coefficients.T), basis.knots.bins(features)
    starts, used = range(0, max(len(features), 1), CHUNK), basis.blocks_used(coefficients)
    return np.concatenate([basis.incidence(bins[:, i : i + CHUNK], used) @ table for i in starts])
