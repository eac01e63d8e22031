"""The learners that lean on other libraries: a GLM, boosted trees, cell means, the user's own."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from ivcore.arrays import Array, group_sums
from ivcore.errors import InputError
from ivcore.learners.task import Predictor, Task


def glm(task: Task) -> Predictor:
    """Main terms, by least squares or logistic regression. Classes are peeled off one by one."""
    if not task.classes:
        line = _one_glm(task.features, task.response[:, 0], task.weights, logistic=False)
        return lambda features: line(features)[:, None]
    steps: list[Predictor] = []
    for k in range(task.response.shape[1] - 1):
        left = task.response[:, k:].any(axis=1)
        left = left if left.any() else ~left
        steps.append(
            _one_glm(task.features[left], task.response[left, k], task.weights[left], True)
        )

    def predict(features: Array) -> Array:
        chances = np.column_stack([*(step(features) for step in steps), np.ones(len(features))])
        reached = np.cumprod(1 - chances[:, :-1], axis=1)
        chances[:, 1:] *= reached
        return chances

    return predict


def _one_glm(features: Array, response: Array, weights: Array, logistic: bool) -> Predictor:
    # Importing statsmodels takes a second that the default learner need not pay.
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    weights = weights / weights.sum()
    mean, centre = weights @ response, weights @ features
    if np.ptp(response) == 0:
        return lambda new: np.full(len(new), response[0])
    spread = np.where(
        np.ptp(features, axis=0) > 0, np.sqrt(weights @ (features - centre) ** 2), np.inf
    )
    offset, unit = (0.0, 1.0) if logistic else (mean, np.ptp(response))

    def design(new: Array) -> Array:
        return np.column_stack([np.ones(len(new)), (new - centre) / spread])

    # Two almost weightless rows a column keep separated or collinear data solvable.
    count = features.shape[1]
    anchors = np.column_stack([np.ones(2 * count), np.vstack([np.eye(count), -np.eye(count)])])
    model = GLM(
        (np.append(response, np.full(2 * count, mean)) - offset) / unit,
        np.vstack([design(features), anchors]),
        family=families.Binomial() if logistic else families.Gaussian(),
        var_weights=1000 * np.append(weights, np.full(2 * count, 1e-5 if logistic else 1e-7)),
    )
    with np.errstate(over="ignore"):
        slopes = model.fit(maxiter=50 if logistic else 1, wls_method="qr").params
    if logistic:
        return lambda new: 1 / (1 + np.exp(-np.clip(design(new) @ slopes, -30, 30)))
    return lambda new: offset + unit * (design(new) @ slopes)


def saturated(task: Task) -> Predictor:
    """The mean of the rows with the same features; the overall mean where there were none."""
    cells, seen = pd.MultiIndex.from_arrays(list(task.features.T)).factorize()
    sums = group_sums(cells, task.response * task.weights[:, None], len(seen))
    means = np.vstack([sums / np.bincount(cells, task.weights)[:, None], task.mean()])
    return lambda new: means[seen.get_indexer(pd.MultiIndex.from_arrays(list(new.T)))]


def boosting(task: Task) -> Predictor:
    """Shallow boosted trees, stopped early on a fifth of the clusters."""
    kind = HistGradientBoostingClassifier if task.classes else HistGradientBoostingRegressor
    settings = {"max_depth": 4, "min_samples_leaf": int(np.clip(len(task.fold) // 20, 2, 20))}
    unit = 1.0 if task.classes else float(task.response.std())
    offset = 0.0 if task.classes else float(task.response.mean())
    task = replace(task, response=((task.response - offset) / unit).astype(np.float32))
    watched = task.refolded().fold == 0
    labels = _labels(task)
    rest = labels[~watched]
    if watched.sum() < 10 or len(np.unique(rest)) < (len(np.unique(labels)) if task.classes else 2):
        predictor = estimator(kind(max_iter=30, early_stopping=False, **settings), task)
    else:
        predictor = estimator(
            kind(max_iter=300, early_stopping=True, n_iter_no_change=8, **settings),
            task.rows(~watched),
            X_val=task.features[watched],
            y_val=labels[watched],
            sample_weight_val=task.weights[watched],
        )
    return lambda features: offset + unit * predictor(features)


def _labels(task: Task) -> Array:
    return task.response.argmax(axis=1) if task.classes else task.response[:, 0]


def estimator(template: Any, task: Task, **extra: Any) -> Predictor:
    """A copy of a scikit-learn estimator. A regressor asked for classes fits their indicators."""
    if task.classes and not is_classifier(template):
        columns = [replace(task, response=r[:, None], classes=False) for r in task.response.T[1:]]
        parts = [estimator(template, column) for column in columns]

        def shares(features: Array) -> Array:
            rest = np.clip(np.hstack([part(features) for part in parts]), 0, 1)
            every = np.column_stack([np.maximum(1 - rest.sum(axis=1), 0), rest])
            return np.asarray(every / every.sum(axis=1, keepdims=True))

        return shares
    model = clone(template)
    unseeded = [
        k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
    ]
    model.set_params(**dict.fromkeys(unseeded, task.seed))
    last, prefix = model, ""
    while isinstance(last, Pipeline):
        prefix, last = f"{prefix}{last.steps[-1][0]}__", last.steps[-1][1]
    if np.ptp(task.weights) > 0:
        if not has_fit_parameter(last, "sample_weight"):
            raise InputError(
                f"The study has weights, but {type(last).__name__} takes no sample_weight. "
                "Choose a learner that does."
            )
        extra[f"{prefix}sample_weight"] = task.weights
    if has_fit_parameter(last, "groups"):
        extra[f"{prefix}groups"] = task.cluster
    model.fit(task.features, _labels(task), **extra)
    if not task.classes:
        return lambda features: np.reshape(model.predict(features), (-1, 1))
    places = np.eye(task.response.shape[1])[model.classes_]
    return lambda features: model.predict_proba(features) @ places
