"""The cross-fitted mean and spread of an amount given W, smooth where the data allow."""

from dataclasses import replace
from functools import partial

import numpy as np

from ivcore.arrays import Array, ratio, weighted_quantiles
from ivcore.deferred import sklearn
from ivcore.learners.hal.learner import hal
from ivcore.learners.task import Predictor, Task, fold_by_fold
from ivcore.parallel import silent

_MOST_TERMS = 400
_MOST_KERNEL_ROWS = 10_000


def additive_terms(features: Array, weights: Array, knots: int = 4) -> Array:
    """Each column standardised and, if it has many values, its natural cubic spline terms."""
    terms = []
    curved = features.shape[1] * (knots + 1) <= _MOST_TERMS
    for column in features.T[np.ptp(features, axis=0) > 0]:
        x = (column - column.mean()) / column.std()
        terms.append(x)
        at = np.unique(weighted_quantiles(x, weights, np.linspace(0.025, 0.975, knots + 2)))
        if curved and len(at) > 3:
            cubes = [
                (np.maximum(x - k, 0) ** 3 - np.maximum(x - at[-1], 0) ** 3) / (at[-1] - k)
                for k in at[:-1]
            ]
            terms += [cube - cubes[-1] for cube in cubes[:-1]]
    return np.column_stack([np.ones(len(features)), *terms])


def _least_squares(task: Task) -> Predictor:
    # A rare level can be absent from these rows, and must not then share in the intercept.
    mean, centre = task.mean(), np.average(task.features, axis=0, weights=task.weights)
    centred = (task.features - centre) * (np.ptp(task.features, axis=0) > 0)
    weighted = centred.T * task.weights
    gram = weighted @ centred
    ridged = gram + 1e-9 * np.diag(np.diag(gram))
    slopes = np.linalg.lstsq(ridged, weighted @ (task.response - mean))[0]
    return partial(_predict_linear, mean, centre, slopes)


def _predict_linear(mean: Array, centre: Array, slopes: Array, features: Array) -> Array:
    return np.asarray(mean + (features - centre) @ slopes)


def cross_fit_mean(task: Task) -> Array:
    """A line or an additive spline, whichever does better on held-out rows, then HAL on the rest.

    A density divides by the residual spread, so the steps of HAL alone would be too coarse.
    """
    task = replace(task, progress=silent)
    options = [np.tile(task.mean(), (len(task.fold), 1))]
    if not task.features.size or not np.ptp(task.features, axis=0).any():
        return options[0][:, 0]
    for knots in (0, 2, 5):
        terms = additive_terms(task.features, task.weights, knots)
        splines = fold_by_fold(_least_squares)(replace(task, features=terms, n_jobs=1))
        options.append(splines.predict(terms, task.fold))
    smooth = min(options, key=task.risk)
    rest = replace(task, response=task.response - smooth)
    if not np.ptp(rest.response) > 0:
        return smooth[:, 0]
    rough = hal(rest, on_line=False).predict(task.features, task.fold)
    return np.asarray(min([smooth, smooth + rough], key=task.risk)[:, 0])


def cross_fit_scale(task: Task) -> Array:
    """The spread of residuals, up to a factor: constant unless W clearly bears on it."""
    size = replace(task, response=np.abs(task.response))
    typical = float(size.mean()[0])
    fitted = np.maximum(cross_fit_mean(size), 0.25 * typical)
    clear = size.risk(fitted[:, None]) < _clearly(task.weights) * size.risk(size.mean())
    if not clear:
        return np.full(len(fitted), typical)
    # Too small a spread costs far more than too large a one, which squared error does not see.
    options = [typical + share * (fitted - typical) for share in np.linspace(0, 1, 11)]

    def deviance(scale: Array) -> float:
        variance = np.average((task.response[:, 0] / scale) ** 2, weights=task.weights)
        return float(np.log(variance) + 2 * np.average(np.log(scale), weights=task.weights))

    return min(options, key=deviance)


def smoothed(
    mean: Array, features: Array, values: Array, weights: Array, fold: Array, seed: int
) -> Array:
    """A cross-fitted `mean`, blended with a kernel ridge fit as far as held-out rows favour that.

    In a small sample a step function errs by as much as a precise treatment varies, which would
    blur its density. Rows of no weight are predicted but not learned from.
    """
    varying = features[:, np.ptp(features, axis=0) > 0]
    folds = np.unique(fold[weights > 0])
    if not varying.size or len(values) > _MOST_KERNEL_ROWS or len(folds) < 2:
        return mean
    standard = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    weights = weights / weights.sum()
    centre, best, least = weights @ values, mean, weights @ (values - mean) ** 2
    for sharpness in (0.2, 1.0):
        kernel = sklearn.kernel_approximation.Nystroem(
            gamma=sharpness / varying.shape[1], n_components=min(80, len(values)), random_state=seed
        )
        terms = kernel.fit_transform(standard)
        for ridge in (1e-5, 1e-4, 1e-3):
            smooth = np.empty(len(values))
            for k in np.unique(fold):
                weighted = terms.T * (weights * (fold != k))
                gram = weighted @ terms + ridge * np.eye(len(weighted))
                smooth[fold == k] = centre + terms[fold == k] @ np.linalg.solve(
                    gram, weighted @ (values - centre)
                )
            gap = smooth - mean
            blend = mean + gap * np.clip(
                ratio(weights @ (gap * (values - mean)), weights @ gap**2), 0, 1
            )
            if (risk := weights @ (values - blend) ** 2) < least:
                best, least = blend, risk
    return best


def relative_spread(
    features: Array, residuals: Array, weights: Array, fold: Array, seed: int
) -> Array:
    """Each row's cross-fitted size of residual beside the average: one, unless W clearly bears.

    Rows of no weight are predicted but not learned from.
    """
    ones, typical = np.ones(len(residuals)), np.average(np.abs(residuals), weights=weights)
    if typical == 0:
        return ones
    size = np.abs(residuals) / typical
    fitted = np.maximum(smoothed(ones, features, size, weights, fold, seed), 0.25)
    clear = weights @ (size - fitted) ** 2 < _clearly(weights) * (weights @ (size - 1) ** 2)
    return fitted if clear else ones


def _clearly(weights: Array) -> float:
    """The share of a constant's held-out risk that a fit must get below to be believed."""
    return 1 - 4 / int(np.count_nonzero(weights)) - 0.005
