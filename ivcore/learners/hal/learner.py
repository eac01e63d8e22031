"""HAL as a nuisance learner."""

from dataclasses import replace

import numpy as np

from ivcore.arrays import Array
from ivcore.learners.hal.estimators import predict_linear
from ivcore.learners.hal.problem import Problem, mean_response
from ivcore.learners.hal.solver import cross_validate, solve_all_rows
from ivcore.learners.task import Model, Predictor, Task, constant

KNOTS = (50, 15)
MOST_INTERACTIONS = 45


def hal(task: Task) -> Model:
    """Cross-fit, letting the same folds choose the penalty.

    One number is thus tuned on all rows, and in return one pass down the penalties replaces a
    nested cross-validation, which would cost as many times more as there are folds.
    """
    crossed = len(np.unique(task.fold)) > 1
    inner = task if crossed else task.refolded()
    present, fold = np.unique(inner.fold, return_inverse=True)
    if len(present) < 2 or not np.ptp(task.response, axis=0).any():
        return Model([constant(task.mean())] * task.folds)
    offset, unit = 0.0, 1.0
    if not task.classes:
        offset = float(task.mean()[0])
        unit = float(np.sqrt(task.risk(task.mean())))
    response = (task.response - offset) / unit
    problem = Problem(
        task.features,
        response[:, 1:] if response.shape[1] == 2 else response,
        task.weights,
        fold,
        logistic=task.classes,
        n_knots=KNOTS,
        max_interactions=MOST_INTERACTIONS,
        n_jobs=task.n_jobs,
    )
    basis, logistic = problem.basis, task.classes

    def predictor(coefficients: Array) -> Predictor:
        def predict(features: Array) -> Array:
            eta = predict_linear(basis, coefficients.reshape(-1, basis.size), features)
            mean = offset + unit * mean_response(eta, logistic)
            return np.hstack([1 - mean, mean]) if logistic and mean.shape[1] == 1 else mean

        return predict

    path = cross_validate(problem, task.progress)
    model = Model([], screened=problem.allowed is not None)
    if not crossed:
        whole = solve_all_rows(problem, path.penalty, 1e-3, path.coefficients[:1])
        return replace(model, predictors=[predictor(whole.coefficients)] * task.folds)
    # A fold with no training row of its own was seen by no fit, so any of them will serve it.
    own = np.minimum(np.searchsorted(present, np.arange(task.folds)), len(present) - 1)
    return replace(model, predictors=[predictor(path.coefficients[k]) for k in own])
