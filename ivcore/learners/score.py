"""The conditional score of a continuous instrument: the gradient in z of log h(z | W).

Both models work on u = (z - mean(W)) / scale(W), decorrelated. The Gaussian score takes u to be
standard normal. The network learns the score of u by denoising, and so finds skew, several
humps, and a shape that changes with W.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.neural_network import MLPRegressor

from ivcore.arrays import Array

NOISE_LEVELS = (0.15, 0.3, 0.6)
_MOST_CONTEXT = 6
_ROUNDS, _BATCH, _DECAY = 6, 128, 60.0

Score = Callable[[Array, Array], Array]
"""From u and a context made of W to the score in u, each with a row a person."""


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
class Network:
    """A trained score: the Gaussian one plus what the network adds, times `gain`."""

    weights: list[Array]
    biases: list[Array]
    noise: float
    gain: Array

    def __call__(self, u: Array, context: Array) -> Array:
        # The context enters small, so that it takes evidence for the shape to depend on it.
        layer = np.hstack([u, 0.3 * context]).astype(np.float32)
        for weights, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
            layer = np.tanh(layer @ weights + bias)
        added = layer @ self.weights[-1] + self.biases[-1]
        return np.asarray((added - u / (1 + self.noise**2)) * self.gain)


def train_network(u: Array, context: Array, weights: Array, noise: float, seed: int) -> Network:
    """Denoising score matching: regress -e / noise on (u + noise * e, context), for normal e.

    That learns the score of the *noised* law, which is flatter than the true one. `gain` undoes
    the shrinkage: it is the scale that minimises the score-matching loss on the clean rows.
    """
    rng = np.random.default_rng(seed)
    model = MLPRegressor(
        hidden_layer_sizes=(32, 32),
        activation="tanh",
        alpha=_DECAY / len(u),
        batch_size=_BATCH,
        learning_rate_init=0.01,
        shuffle=False,
        random_state=seed,
    )
    history, count = [], _BATCH * int(np.clip(len(u) // 32, 8, 100))
    for _ in range(_ROUNDS):
        rows = np.repeat(rng.choice(len(u), count, p=weights / weights.sum()), 2)
        # Each draw comes with its mirror image, which cancels most of the target's noise.
        draws = rng.standard_normal((count, 1, u.shape[1])) * np.array([[1.0], [-1.0]])
        draws = draws.reshape(len(rows), -1)
        noised = u[rows] + noise * draws
        target = (-draws / noise + noised / (1 + noise**2)).astype(np.float32)
        inputs = np.hstack([noised, 0.3 * context[rows]]).astype(np.float32)
        for part in np.array_split(np.arange(len(rows)), 2):
            model.partial_fit(inputs[part], target[part] if u.shape[1] > 1 else target[part, 0])
            history.append([array.copy() for array in model.coefs_ + model.intercepts_])
    # The average of the later iterates is steadier than the last.
    layers = [np.mean(arrays, axis=0) for arrays in zip(*history[len(history) // 2 :], strict=True)]
    raw = Network(layers[:3], layers[3:], noise, np.ones(u.shape[1]))
    gain = -(weights @ divergence(raw, u, context)) / (weights @ raw(u, context) ** 2)
    return Network(raw.weights, raw.biases, noise, np.clip(gain, 0.5, 2.5))
