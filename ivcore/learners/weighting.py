"""Getting a study's weights to a scikit-learn estimator, and to every estimator inside it."""

from collections.abc import Iterator
from contextlib import suppress
from inspect import getfullargspec, signature, unwrap
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.ensemble import (
    AdaBoostClassifier,
    AdaBoostRegressor,
    BaggingClassifier,
    BaggingRegressor,
)
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.model_selection import (
    GroupKFold,
    GroupShuffleSplit,
    LeaveOneGroupOut,
    StratifiedGroupKFold,
)
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from ivcore.arrays import Array
from ivcore.errors import InputError

_BOOSTERS = (AdaBoostClassifier, AdaBoostRegressor)
_GROUP_SPLITTERS = (GroupKFold, GroupShuffleSplit, LeaveOneGroupOut, StratifiedGroupKFold)
# These draw or reweight their members' rows themselves.
_RESAMPLERS = (*_BOOSTERS, BaggingClassifier, BaggingRegressor)


def fit_weighted(model: Any, features: Array, labels: Array, weights: Array, groups: Array) -> None:
    """Fit `model` in place, or refuse if a part of it would ignore weights that differ."""
    last, prefix = model, ""
    while isinstance(last, Pipeline):
        prefix, last = f"{prefix}{last.steps[-1][0]}__", last.steps[-1][1]
    members = _members(last)
    extra = {"sample_weight": weights} if np.ptp(weights) > 0 else {}
    by_group = isinstance(getattr(last, "cv", None), _GROUP_SPLITTERS)
    if by_group or has_fit_parameter(last, "groups"):
        extra["groups"] = groups
    # A meta-estimator routes weights to the members that ask for them. AdaBoost cannot ask, and is
    # handed them in the older way, which reaches only one level down.
    has_booster = any(isinstance(part, _BOOSTERS) for part in members)
    older_way = has_booster and not any(map(_members, members))
    routed = bool("sample_weight" in extra and members and not older_way)
    with config_context(enable_metadata_routing=routed):
        if routed:
            _ask_for_weights(model)
        elif "sample_weight" in extra:
            for part in (last, *members):
                _check_takes_weights(part)
        if not routed:
            extra = {prefix + name: value for name, value in extra.items()}
        try:
            model.fit(features, labels, **extra)
        except (NotImplementedError, UnsetMetadataPassedError) as error:
            raise InputError(
                f"{type(last).__name__} cannot hand the study's weights to all its parts "
                f"({str(error)[:150]}). Choose another learner."
            ) from error


def _ask_for_weights(model: Any) -> None:
    if hasattr(model, "predict"):
        _check_takes_weights(model)
    # A step that only transforms is left unweighted, as it is in a plain pipeline.
    for method in ("fit", "score"):
        if ask := getattr(model, f"set_{method}_request", None):
            with suppress(TypeError):  # this method has no weights of its own to ask for
                ask(sample_weight=hasattr(model, "predict"))
    scoring = model.get_params(deep=False).get("scoring")
    if isinstance(scoring, list | tuple | set):
        scoring = {name: name for name in scoring}
    if isinstance(scoring, dict):
        model.scoring = {name: _weighted_scorer(scorer) for name, scorer in scoring.items()}
    elif callable(scoring) or scoring in get_scorer_names():
        model.scoring = _weighted_scorer(scoring)
    for member in _members(model):
        _ask_for_weights(member)


def _weighted_scorer(scoring: Any) -> Any:
    scorer = get_scorer(scoring)
    # A search takes a scorer's failure for a tie, and goes on with its first candidate.
    metric = getattr(scorer, "_score_func", None)
    if metric is None or "sample_weight" not in signature(metric).parameters:
        raise InputError(
            "The study has weights, which this `scoring` would ignore. Give a scorer, by its name "
            "or from make_scorer, whose metric takes sample_weight."
        )
    return scorer.set_score_request(sample_weight=True)


def _members(model: Any) -> list[Any]:
    """The estimators that `model` fits, among them those that a search may put in."""

    def within(given: Any) -> Iterator[Any]:
        if hasattr(given, "get_params") and hasattr(given, "fit") and not isinstance(given, type):
            yield given
        elif isinstance(given, list | tuple | dict):
            for part in given.values() if isinstance(given, dict) else given:
                yield from within(part)

    return [] if isinstance(model, _RESAMPLERS) else list(within(model.get_params(deep=False)))


def _check_takes_weights(model: Any) -> None:
    hands_on = _members(model) and getfullargspec(unwrap(model.fit)).varkw
    if not (hands_on or has_fit_parameter(model, "sample_weight")):
        raise InputError(
            f"The study has weights, but {type(model).__name__} takes no sample_weight. "
            "Choose a learner that does."
        )
