"""Making any learner's predictions continuous in an amount.

A step function's change under a small shift is that of the few rows which cross a step, so it
is mostly noise, and where rows share values it is bias.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ivcore.arrays import Array, weighted_quantiles
from ivcore.learners.task import Model, Predictor, Task

_PIECES = (3, 6, 12, 24)
_MOST_ROWS = 20_000


def continuous_in(model: Model, task: Task, columns: int) -> Model:
    """The model, read at a few values of each of the first `columns` features, and joined up.

    The pieces are as few as predict within a standard error of the best number, on held-out rows.
    """
    options = []
    for pieces in _PIECES:
        shares = np.linspace(0, 1, pieces + 1)
        knots = [
            np.unique([x.min(), *weighted_quantiles(x, task.weights, shares[1:-1]), x.max()])
            for x in task.features.T[:columns]
        ]
        predictors: list[Predictor] = [partial(_joined, p, knots) for p in model.predictors]
        options.append(replace(model, predictors=predictors))
    stride = math.ceil(len(task.fold) / _MOST_ROWS)
    rows = task.rows(np.arange(len(task.fold)) % stride == 0)
    predictions = np.array([option.predict(rows.features, rows.fold) for option in options])
    losses = rows.weights * ((rows.response - predictions) ** 2).sum(axis=2)
    excess = losses - losses[losses.sum(axis=1).argmin()]
    as_good = excess.mean(axis=1) <= excess.std(axis=1) / len(rows.fold) ** 0.5
    return options[int(np.argmax(as_good))]


def _joined(predictor: Predictor, knots: list[Array], features: Array) -> Array:
    """The predictor's values at the knots, interpolated linearly on each simplex of their grid.

    That takes one prediction for each column and one more, and not one for each corner of a cell.
    Beyond the outermost knots it is the predictor's own extrapolation.
    """
    count, rows = len(knots), np.arange(len(features))
    below, above = features[:, :count].copy(), features[:, :count].copy()
    parts = np.zeros(below.shape)
    for j, at in enumerate(knots):
        inside = (features[:, j] > at[0]) & (features[:, j] < at[-1])
        place = np.searchsorted(at, features[inside, j], side="right")
        below[inside, j], above[inside, j] = at[place - 1], at[place]
        parts[inside, j] = (features[inside, j] - at[place - 1]) / np.diff(at)[place - 1]
    # Walk from the cell's lowest corner to its highest, first along the column that is farthest in.
    corners, order = np.tile(features, (count + 1, 1, 1)), np.argsort(-parts, axis=1)
    corners[:, :, :count] = below
    for step, j in enumerate(order.T, 1):
        corners[step:, rows, j] = above[rows, j]
    values = predictor(corners.reshape(-1, features.shape[1])).reshape(count + 1, len(rows), -1)
    rises = np.take_along_axis(parts, order, axis=1).T[:, :, None] * np.diff(values, axis=0)
    return np.asarray(values[0] + rises.sum(axis=0))
