"""The conditional score of a continuous instrument: the gradient in z of log h(z | W).

Both models work on u = (z - mean(W)) / scale(W), decorrelated. The Gaussian score takes u to be
standard normal. The network learns the score of u by denoising, and so finds skew, several
humps, and a shape that changes with W. Its hidden units are fixed, so the score-matching loss is
quadratic in the rest, and every fold and penalty is solved exactly from one pass over the rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product
from typing import Self

import numpy as np

from ivcore.arrays import Array

NOISE_LEVELS = (0.1, 0.2, 0.4, 0.7)
_PENALTIES = (0.1, 0.5, 3.0, 20.0, 200.0)
_CONTEXT_PENALTIES = (30.0, np.inf)
_ROWS_IN_TAIL = 5
_TEMPERATURE = 14.0
_MOST_CONTEXT, _MOST_PAIRED = 6, 4
_FEWEST_POINTS, _MOST_ROWS, _CHUNK = 6_000, 100_000, 20_000
_FINE = [(centre, 0.5) for centre in np.arange(-3, 3.1, 0.5)]
_BROAD = [(centre, 1.0) for centre in (-2.0, -1.0, 0.0, 1.0, 2.0)]
_STRAIGHT = [(0.0, 10.0)]

Score = Callable[[Array, Array], Array]
"""A function from u and a context made of W to the score in u. Each has a row for a person."""


def gaussian_score(u: Array, context: Array) -> Array:
    return -u


def divergence(score: Score, u: Array, context: Array, step: float = 0.05) -> Array:
    """The score's derivative in each of its own coordinates, rows by columns."""
    moves = np.eye(u.shape[1]) * step
    slopes = [
        score(u + m, context)[:, j] - score(u - m, context)[:, j] for j, m in enumerate(moves)
    ]
    return np.column_stack(slopes) / (2 * step)


def matching_loss(score: Score, u: Array, context: Array) -> Array:
    """|psi|^2 + 2 div psi by row: on average, the squared error plus a constant (Hyvarinen)."""
    return np.asarray((score(u, context) ** 2 + 2 * divergence(score, u, context)).sum(axis=1))


def context_columns(covariates: Array, u: Array) -> Array:
    """The few covariates, standardised, that bear most on the spread and skew of u."""
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    standard = np.clip((varying - varying.mean(axis=0)) / varying.std(axis=0), -4, 4)
    shape = np.hstack([np.abs(u), np.sign(u)])
    bearing = np.abs(standard.T @ (shape - shape.mean(axis=0))).max(axis=1, initial=0)
    return np.asarray(standard[:, np.sort(np.argsort(-bearing)[:_MOST_CONTEXT])])


@dataclass(frozen=True, eq=False)
class Layer:
    """The hidden layer. A unit adds to the score, along its direction a, a multiple of

    width * tanh((a'u - centre) / width), times one column of the context or, for source 0, times 1.
    """

    directions: Array
    centres: Array
    widths: Array
    sources: Array

    @classmethod
    def of(cls, columns: int, contexts: int) -> Self:
        axes = np.eye(columns)
        pairs = product(combinations(axes[:_MOST_PAIRED], 2), (1, -1))
        diagonals = [(a + sign * b) / np.sqrt(2) for (a, b), sign in pairs]
        units = [
            *product(axes, _FINE + _BROAD + _STRAIGHT, [0]),
            *product(diagonals, _BROAD, [0]),
            *product(axes, _BROAD, range(1, contexts + 1)),
        ]
        directions, places, sources = map(np.array, zip(*units, strict=True))
        return cls(directions, places[:, 0], places[:, 1], sources)

    def __call__(self, u: Array, context: Array) -> tuple[Array, Array]:
        """Rows by units: each one's value, and its slope along its direction."""
        levels = np.tanh(((u @ self.directions.T - self.centres) / self.widths).astype(np.float32))
        sizes = np.column_stack([np.ones(len(u)), context])[:, self.sources]
        return sizes * self.widths * levels, sizes * (1 - levels**2)

    def moments(self, u: Array, context: Array, weights: Array) -> Array:
        """G, with b as a last row, such that the summed matching loss is c'Gc + 2 b'c.

        c holds a coefficient for each unit and, last, for u itself.
        """
        values, slopes = self(u, context)
        weighted = values.T * weights
        gram = weighted @ values * (self.directions @ self.directions.T)
        with_u = np.vecdot(weighted @ u, self.directions)
        last = [
            [*with_u, weights @ (u**2).sum(axis=1)],
            [*weights @ slopes, weights.sum() * u.shape[1]],
        ]
        return np.vstack([np.column_stack([gram, with_u]), last])


@dataclass(frozen=True, eq=False)
class Network:
    """A trained score. `coefficients` are those of the units and, last, of u itself.

    Beyond `ends` too few rows show it, so it stays as it is there. Were it to go on growing, as
    the normal law's does, one row in a long tail would get nearly all of a shift's weight.
    """

    units: Layer
    coefficients: Array
    ends: Array

    def __call__(self, u: Array, context: Array) -> Array:
        u = u.clip(*self.ends)
        outputs = self.coefficients[:-1, None] * self.units.directions
        parts = (slice(start, start + _CHUNK) for start in range(0, max(len(u), 1), _CHUNK))
        added = [self.units(u[rows], context[rows])[0] @ outputs for rows in parts]
        return np.asarray(np.concatenate(added) + self.coefficients[-1] * u)


def train_networks(
    u: Array, context: Array, weights: Array, fold: Array, seed: int
) -> list[Network]:
    """For each fold, a network trained without it, by denoising score matching.

    That learns the score of u plus normal noise, which is flatter than the true one. A gain undoes
    the shrinkage: it is the scale that minimises the matching loss on the clean rows. The noise
    levels and penalties are averaged, each by how well it does on held-out rows.
    """
    rng, units = np.random.default_rng(seed), Layer.of(u.shape[1], context.shape[1])
    used = rng.random(len(u)) < _MOST_ROWS / len(u)
    held = [np.flatnonzero(used & (fold == k)) for k in range(int(fold.max()) + 1)]
    weights = weights * weights[used].sum() / (weights[used] ** 2).sum()  # as so many rows
    copies = math.ceil(_FEWEST_POINTS / (2 * len(u)))

    def noised(rows: Array, noise: float) -> Array:
        # Each draw comes with its mirror image, which cancels most of its error.
        draws = noise * rng.standard_normal((copies * len(rows), u.shape[1]))
        rows = np.tile(rows, 2 * copies)
        points = u[rows] + np.vstack([draws, -draws])
        return units.moments(points, context[rows], weights[rows] / (2 * copies))

    clean = np.array([units.moments(u[rows], context[rows], weights[rows]) for rows in held])
    candidates = []
    for noise in NOISE_LEVELS:
        by_fold = np.array([noised(rows, noise) for rows in held])
        for plain, varying in product(_PENALTIES, _CONTEXT_PENALTIES):
            penalties = np.where(units.sources > 0, varying, plain)
            raw = _least_loss(by_fold.sum(axis=0) - by_fold, penalties, -1 / (1 + noise**2))
            square, slope = _loss_terms(clean.sum(axis=0) - clean, raw)
            candidates.append(raw * np.clip(-slope / square, 0.5, 2.5)[:, None])
    losses = np.array([[1, 2] @ np.sum(_loss_terms(clean, c), axis=1) for c in candidates])
    shares = np.exp((losses.min() - losses) / _TEMPERATURE)
    tail = min(_ROWS_IN_TAIL / len(u), 0.01)
    ends = np.quantile(u, [tail, 1 - tail], axis=0)
    return [Network(units, c, ends) for c in np.average(candidates, axis=0, weights=shares)]


def _least_loss(moments: Array, penalties: Array, gaussian: float) -> Array:
    """Folds by coefficients: the ridge solution, with that of u itself held at `gaussian`."""
    free = np.flatnonzero(np.isfinite(penalties))
    gram = moments[:, free][:, :, free] + np.diag(penalties[free])
    pull = moments[:, -1, free] + gaussian * moments[:, -2, free]
    coefficients = np.zeros((len(moments), len(penalties) + 1))
    coefficients[:, free] = -np.linalg.solve(gram, pull[..., None])[..., 0]
    coefficients[:, -1] = gaussian
    return coefficients


def _loss_terms(moments: Array, coefficients: Array) -> tuple[Array, Array]:
    """The two terms of the matching loss, c'Gc and b'c, for each fold."""
    products = (moments @ coefficients[..., None])[..., 0]
    return np.vecdot(products[:, :-1], coefficients), products[:, -1]
