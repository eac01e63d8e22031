"""The learners that lean on other libraries: a GLM, boosted trees, cell means, or a user's."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from ivcore.arrays import Array, group_sums
from ivcore.deferred import genmod, sklearn
from ivcore.learners.hal.basis import Knots
from ivcore.learners.task import Predictor, Task, constant


def glm(task: Task) -> Predictor:
    """Main terms, by least squares, logistic regression or, beyond two classes, multinomial."""
    weights = task.weights / task.weights.sum()
    centre = weights @ task.features
    spread = np.sqrt(weights @ (task.features - centre) ** 2)
    spread[np.ptp(task.features, axis=0) == 0] = np.inf
    standard = replace(task, features=(task.features - centre) / spread)
    if task.response.shape[1] > 2:
        # The ridge is too slight to bias, and keeps separated or collinear data solvable.
        model = sklearn.linear_model.LogisticRegression(
            C=1e5 / len(weights), solver="newton-cholesky", tol=1e-8
        )
        predictor = estimator(model, replace(standard, weights=weights * len(weights)))
    else:
        predictor = _one_response(standard.features, task.response[:, -1], weights, task.classes)
    return partial(_predict_standardised, predictor, centre, spread)


def _predict_standardised(
    predictor: Predictor, centre: Array, spread: Array, features: Array
) -> Array:
    return predictor((features - centre) / spread)


def _one_response(features: Array, response: Array, weights: Array, logistic: bool) -> Predictor:
    mean, count = float(weights @ response), features.shape[1]
    offset, unit = (0.0, 1.0) if logistic else (mean, float(np.ptp(response)))
    # Two almost weightless rows a column keep separated or collinear data solvable.
    rows = np.vstack([features, np.eye(count), -np.eye(count)])
    model = genmod.generalized_linear_model.GLM(
        (np.append(response, np.full(2 * count, mean)) - offset) / unit,
        np.column_stack([np.ones(len(rows)), rows]),
        family=genmod.families.Binomial() if logistic else genmod.families.Gaussian(),
        var_weights=1000 * np.append(weights, np.full(2 * count, 1e-5 if logistic else 1e-7)),
    )
    with np.errstate(over="ignore"):
        slopes = model.fit(maxiter=50 if logistic else 1, wls_method="qr").params
    if logistic:
        return partial(_predict_logistic, slopes)
    return partial(_predict_linear, slopes, offset, unit)


def _predict_logistic(slopes: Array, features: Array) -> Array:
    """The chances of the first class and of the second. `slopes` start with the intercept."""
    logits = np.clip(slopes[0] + features @ slopes[1:, None], -30, 30)
    return np.asarray(expit(np.hstack([-logits, logits])))


def _predict_linear(slopes: Array, offset: float, unit: float, features: Array) -> Array:
    return np.asarray(offset + unit * (slopes[0] + features @ slopes[1:, None]))


def saturated(task: Task) -> Predictor:
    """The mean of the rows with the same features; the overall mean where there were none."""
    cells, seen = pd.MultiIndex.from_arrays(list(task.features.T)).factorize()
    sums = group_sums(cells, task.response * task.weights[:, None], len(seen))
    means = np.vstack([sums / np.bincount(cells, task.weights)[:, None], task.mean()])
    return partial(_predict_cell_means, seen, means)


def _predict_cell_means(seen: pd.MultiIndex, means: Array, features: Array) -> Array:
    """A cell that was not `seen` has the position -1, where `means` holds the overall mean."""
    return np.asarray(means[seen.get_indexer(pd.MultiIndex.from_arrays(list(features.T)))])


def boosting(task: Task) -> Predictor:
    """Shallow boosted trees. A fifth of the clusters choose how many, and then all rows train."""
    kind = (
        sklearn.ensemble.HistGradientBoostingClassifier
        if task.classes
        else sklearn.ensemble.HistGradientBoostingRegressor
    )
    leaf = int(np.clip(len(task.fold) // 20, 2, 20))
    trees = partial(kind, max_depth=4, min_samples_leaf=leaf, random_state=task.seed)
    offset = 0.0 if task.classes else float(task.mean()[0])
    unit = 1.0 if task.classes else float(np.sqrt(task.risk(task.mean())))
    # With weights, scikit-learn's own binning takes ten times as long as growing the trees.
    knots = Knots.at_quantiles(task.features, task.weights, [254])
    response = ((task.response - offset) / unit).astype(np.float32)
    scaled = replace(task, features=knots.bins(task.features).T, response=response)
    watched, labels, rounds = task.refolded().fold == 0, _labels(scaled), 30
    needed = len(np.unique(labels)) if task.classes else 2
    if watched.sum() >= 10 and len(np.unique(labels[~watched])) >= needed:
        trial = trees(max_iter=300, early_stopping=True, n_iter_no_change=8).fit(
            scaled.features[~watched],
            labels[~watched],
            task.weights[~watched] if np.ptp(task.weights) > 0 else None,
            X_val=scaled.features[watched],
            y_val=labels[watched],
            sample_weight_val=task.weights[watched],
        )
        rounds = int(np.argmax(trial.validation_score_))
    if rounds == 0:
        return constant(task.mean())
    predictor = estimator(trees(max_iter=rounds, early_stopping=False), scaled)
    return partial(_predict_binned, predictor, knots, offset, unit)


def _predict_binned(
    predictor: Predictor, knots: Knots, offset: float, unit: float, features: Array
) -> Array:
    return offset + unit * predictor(knots.bins(features).T)


def _labels(task: Task) -> Array:
    return task.response.argmax(axis=1) if task.classes else task.response[:, 0]


def estimator(template: Any, task: Task) -> Predictor:
    """A copy of a scikit-learn estimator. A regressor asked for classes fits their indicators."""
    if task.classes and not sklearn.base.is_classifier(template):
        columns = [replace(task, response=r[:, None], classes=False) for r in task.response.T[1:]]
        return partial(_predict_indicators, [estimator(template, column) for column in columns])
    model = sklearn.base.clone(template)
    unseeded = [
        k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
    ]
    model.set_params(**dict.fromkeys(unseeded, task.seed))
    from ivcore.learners.weighting import fit_weighted  # it imports scikit-learn at once

    fit_weighted(model, task.features, _labels(task), task.weights, task.cluster)
    if not task.classes:
        return partial(_predict_amount, model)
    return partial(_predict_classes, model, task.response.shape[1])


def _predict_indicators(predictors: list[Predictor], features: Array) -> Array:
    """The chance of each class, from a regression for each but the first."""
    rest = np.clip(np.hstack([predictor(features) for predictor in predictors]), 0, 1)
    every = np.column_stack([np.maximum(1 - rest.sum(axis=1), 0), rest])
    return np.asarray(every / every.sum(axis=1, keepdims=True))


def _predict_amount(model: Any, features: Array) -> Array:
    return np.reshape(model.predict(features), (-1, 1))


def _predict_classes(model: Any, classes: int, features: Array) -> Array:
    """The chance of each class, which is zero for one that the model never saw."""
    return np.asarray(model.predict_proba(features) @ np.eye(classes)[model.classes_])
