"""HAL as a nuisance learner."""

from dataclasses import replace

import numpy as np

from ivcore.arrays import Array
from ivcore.learners.hal.problem import Problem, mean_response, predict_linear
from ivcore.learners.hal.solver import cross_validate, solve_all_rows
from ivcore.learners.line import fit_lines
from ivcore.learners.task import Model, Predictor, Task, constant

KNOTS = (50, 15)
MOST_INTERACTIONS = 45


def hal(task: Task, on_line: bool = True) -> Model:
    """Cross-fit HAL on top of linear main terms, letting the same folds choose both penalties.

    Alone, HAL's steps shrink a slope in h and in Q alike, and the two errors multiply into a bias.
    Two numbers are tuned on all rows, and in return one pass down the penalties replaces a
    nested cross-validation, which would cost as many times more as there are folds.
    """
    crossed = len(np.unique(task.fold)) > 1
    inner = task if crossed else task.refolded()
    present, fold = np.unique(inner.fold, return_inverse=True)
    if len(present) < 2 or not np.ptp(task.response, axis=0).any():
        return Model([constant(task.mean())] * task.folds)
    centre, unit, logistic = 0.0, 1.0, task.classes
    if not logistic:
        centre, unit = float(task.mean()[0]), float(np.sqrt(task.risk(task.mean())))
    inner = replace(task, response=(task.response - centre) / unit, fold=fold, folds=len(present))
    response = inner.response[:, 1:] if inner.response.shape[1] == 2 else inner.response
    lines: list[Predictor] = [constant(np.zeros(response.shape[1]))] * len(present)
    if on_line:
        lines = [*fit_lines(inner, crossed)] * (1 if crossed else len(present))
    offset = Model(lines).predict(task.features, fold)
    stepped = task.features.shape[1] - task.linear_only
    problem = Problem(
        task.features[:, :stepped],
        response if logistic else response - offset,
        task.weights,
        fold,
        logistic=logistic,
        offset=offset if logistic and on_line else None,
        n_knots=KNOTS,
        max_interactions=MOST_INTERACTIONS,
        n_jobs=task.n_jobs,
    )
    basis = problem.basis

    def predictor(coefficients: Array, line: Predictor) -> Predictor:
        def predict(features: Array) -> Array:
            steps = predict_linear(basis, coefficients.reshape(-1, basis.size), features)
            mean = centre + unit * mean_response(line(features) + steps, logistic)
            return np.hstack([1 - mean, mean]) if logistic and mean.shape[1] == 1 else mean

        return predict

    path = cross_validate(problem, task.progress)
    model = Model([], screened=problem.allowed is not None)
    if not crossed:
        whole = solve_all_rows(problem, path.penalty, 1e-3, path.coefficients[:1])
        return replace(model, predictors=[predictor(whole.coefficients, lines[0])] * task.folds)
    # A fold with no training row of its own was seen by no fit, so any of them will serve it.
    own = np.minimum(np.searchsorted(present, np.arange(task.folds)), len(present) - 1)
    return replace(model, predictors=[predictor(path.coefficients[k], lines[k]) for k in own])
