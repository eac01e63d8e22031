"""Finding the learner that a user asks for, and the ensemble of the built-in ones."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from joblib import wrap_non_picklable_objects

from ivcore.arrays import Array
from ivcore.deferred import load_learners, optimize, sklearn
from ivcore.errors import InputError, listed, one_of
from ivcore.learners import simple
from ivcore.learners.hal.learner import hal
from ivcore.learners.task import Learner, Model, Predictor, Task, fold_by_fold
from ivcore.parallel import Tally


def _picklable_hal(task: Task) -> Model:
    """HAL, whose predictors are closures. The standard pickle takes them in joblib's wrapper."""
    model = hal(task)
    return replace(model, predictors=[wrap_non_picklable_objects(p) for p in model.predictors])


_MEMBERS: dict[str, Learner] = {
    "glm": fold_by_fold(simple.glm),
    "hal": _picklable_hal,
    "boosting": fold_by_fold(simple.boosting),
}


def ensemble(task: Task) -> Model:
    """The convex combination of GLM, HAL and boosting with the least held-out squared error."""
    validated = task if task.folds > 1 else task.refolded()
    rounds = [validated] if task.folds > 1 else [validated, task]
    tally = Tally(task.progress, len(rounds) * len(_MEMBERS))
    fitted = [
        [
            member(replace(round_task, progress=tally.part(r * len(_MEMBERS) + m)))
            for m, member in enumerate(_MEMBERS.values())
        ]
        for r, round_task in enumerate(rounds)
    ]
    held_out = [model.predict(task.features, validated.fold) for model in fitted[0]]
    root = np.sqrt(task.weights)[:, None]
    errors = np.column_stack([((p - task.response) * root).ravel() for p in held_out])
    # The least |errors @ w| on the simplex is, up to scale, this non-negative least squares.
    triangle = np.linalg.qr(errors / max(np.linalg.norm(errors), 1e-300), mode="r")
    shares = optimize.nnls(
        np.vstack([triangle, np.ones(len(held_out))]), np.eye(len(triangle) + 1)[-1]
    )[0]
    shares /= shares.sum()

    used = [(share, model) for share, model in zip(shares, fitted[-1], strict=True) if share]
    blends: list[Predictor] = [
        partial(_blended, [(share, model.predictors[k]) for share, model in used])
        for k in range(task.folds)
    ]
    members = {
        name: (task.risk(predicted), float(share))
        for name, predicted, share in zip(_MEMBERS, held_out, shares, strict=True)
    }
    screened = any(model.screened for model in fitted[-1])
    return Model(blends, screened, members)


def _blended(members: list[tuple[float, Predictor]], features: Array) -> Array:
    return np.sum([share * predictor(features) for share, predictor in members], axis=0)


LEARNERS: dict[str, Learner] = {
    "hal": _MEMBERS["hal"],
    "glm": _MEMBERS["glm"],
    "boosting": _MEMBERS["boosting"],
    "saturated": fold_by_fold(simple.saturated),
    "ensemble": ensemble,
}
NUISANCES = ("outcome", "treatment", "instrument", "missingness")


def learner_for(asked: Any, nuisance: str) -> Any:
    """The part of `asked` that concerns one nuisance."""
    if not isinstance(asked, dict):
        return asked
    if unknown := [key for key in asked if key not in NUISANCES]:
        raise InputError(f"`learner` names {listed(unknown)}. Its keys are {listed(NUISANCES)}.")
    return asked.get(nuisance, "hal")


def resolve(asked: Any, classes: bool) -> Learner:
    """A name, a scikit-learn estimator, or a regressor and a classifier, as a learner."""
    if not (isinstance(asked, str) and asked in ("hal", "saturated")):
        load_learners()
    if isinstance(asked, str):
        return LEARNERS[one_of(asked, "learner", LEARNERS)]
    offered = list(asked) if isinstance(asked, list | tuple) else [asked]
    if not offered or any(isinstance(e, type) or not hasattr(e, "get_params") for e in offered):
        raise InputError(
            f"learner must be one of {listed(LEARNERS)}, a scikit-learn estimator, or a "
            f"(regressor, classifier) pair, but it is {asked!r}."
        )
    regressors = [e for e in offered if not sklearn.base.is_classifier(e)]
    classifiers = [
        e for e in offered if sklearn.base.is_classifier(e) and hasattr(e, "predict_proba")
    ]
    fitting = classifiers + regressors if classes else regressors
    if not fitting:
        need = "a classifier with predict_proba" if classes else "a regressor, to fit an amount"
        raise InputError(f"This study needs {need}. Give learner=(regressor, classifier).")
    return fold_by_fold(partial(simple.estimator, fitting[0]))
