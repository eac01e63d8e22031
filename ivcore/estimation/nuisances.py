"""Cross-fitting the regressions that TMLE starts from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from ivcore.arrays import Array, distinct_rows, ratio
from ivcore.errors import InputError
from ivcore.estimation import within_blocks
from ivcore.estimation.fluctuation import Response
from ivcore.estimation.predictions import CachedByArm, Features, Predictions
from ivcore.estimation.settings import Settings
from ivcore.estimation.shared_values import kept_together
from ivcore.estimation.small_samples import FEW_FOR_FOLDS, shared_intercepts
from ivcore.learners.choice import learner_for, resolve
from ivcore.learners.folds import deal_folds
from ivcore.learners.interpolation import continuous_in
from ivcore.learners.task import Model, Task, constant
from ivcore.notices import Phrase, column_names
from ivcore.parallel import Progress, Tally, fan_out
from ivcore.study.study import Study

LEAST_OBSERVED = 0.02
TITLES = {
    "outcome": "the outcome, Q(z, W)",
    "treatment": "the treatment, g(z, W)",
    "instrument": "the instrument, h(z | W)",
    "missingness": "whether the outcome is observed",
}


@dataclass(frozen=True, eq=False)
class Regression:
    """A cross-fitted E[response | Z, W], or E[instrument | W].

    Attributes:
        at: the predictions with each row's instrument set to the given values.
        fitted: those at the observed instrument.
        risk, baseline: the held-out squared error, and that of the overall mean.
        missingness_weight: that of `Nuisances`, for the outcome.
    """

    response: Response
    at: Callable[[Any], Array]
    fitted: Array
    model: Model
    risk: float
    baseline: float
    missingness_weight: Array | float = 1.0


@dataclass(frozen=True, eq=False)
class Nuisances:
    """One split of the rows into folds, and what was fitted on it."""

    task: Task
    """The regression of the instrument on W, which holds the folds and the seed."""
    regressions: dict[str, Regression]
    missingness_weight: Array
    """For each row, 1 / P(outcome observed | Z, W), and 0 where it is missing."""

    @property
    def of_responses(self) -> list[Regression]:
        """The treatment's regression, then the outcome's if there is one."""
        return [q for name, q in self.regressions.items() if name in ("treatment", "outcome")]


def finest_groups(study: Study) -> Array:
    """Each row's (stratum, arm) cell, or with a continuous instrument its stratum."""
    return study.cells if study.z.levels else study.groups.codes


def _chance_needs_fitting(study: Study) -> bool:
    if not study.z.levels or study.h is not None or study.lottery:
        return False
    return study.blocking is None or bool(within_blocks.varying(study, study.design.matrix).size)


def cross_fit(
    study: Study,
    settings: Settings,
    n_jobs: int,
    progress: Progress,
    known: Mapping[tuple[int, str], Regression],
) -> list[Nuisances]:
    """Fit the regressions of every repeat in parallel, except those `known` by repeat and name."""
    if (most := study.units.most_folds) < settings.folds:
        lots = study.counts is not None and not study.units.grouped
        raise InputError(
            Phrase(
                f"There are {most} ",
                "lots of people" if lots else study.units.name,
                f" but {settings.folds} folds, and each fold needs one. Use at most {most} folds.",
            )
        )
    everyone = np.ones(study.size, bool)
    responses = {"treatment": Response.of("treatment", study.a, everyone)}
    if study.y is not None:
        responses["outcome"] = Response.of("outcome", study.y, study.observed)
    if _chance_needs_fitting(study):
        responses["instrument"] = Response.of("instrument", study.z, everyone)
    if not study.observed.all():
        responses["missingness"] = Response(np.eye(2)[study.observed.astype(int)], True, everyone)
    seeds = np.random.SeedSequence(settings.seed).generate_state(settings.repeats) // 2
    tasks, units, matrix = [], kept_together(study, settings.folds), study.design.matrix
    for seed in seeds.tolist():
        fold = deal_folds(units, finest_groups(study), settings.folds, np.random.default_rng(seed))
        on_w = Task(matrix, study.z.values, False, study.w, units, fold, settings.folds, seed)
        tasks.append(replace(on_w, n_jobs=n_jobs))
    jobs = [(r, name) for r in range(settings.repeats) for name in reversed(responses)]
    jobs = [job for job in jobs if job not in known]
    tally = Tally(progress, len(jobs))
    # Nuisances differ in cost, so each may borrow a second core when the others have finished.
    cores = effective_n_jobs(n_jobs)
    inner_jobs = math.ceil(cores / len(jobs)) + 1 if cores > 1 else 1

    def run(index: int) -> Regression:
        r, name = jobs[index]
        report = tally.part(index, f"Fitting {TITLES[name]}")
        report(0, "")
        task = replace(tasks[r], n_jobs=inner_jobs, progress=report)
        regression = regress(study, settings, name, task, responses[name])
        report(1, "")
        return regression

    fitted = dict(zip(jobs, fan_out(run, range(len(jobs)), n_jobs), strict=True)) | dict(known)
    splits = []
    for r, task in enumerate(tasks):
        regressions = {name: fitted[r, name] for name in responses}
        weight = _missingness_weight(study, regressions.get("missingness"))
        if study.y is not None:
            regressions["outcome"] = replace(regressions["outcome"], missingness_weight=weight)
        splits.append(Nuisances(task, regressions, weight))
    return splits


def baseline_features(study: Study, learner: object) -> Array:
    """W as the learner sees it. For cell means that is the number of the cell."""
    if not (isinstance(learner, str) and learner == "saturated"):
        return study.design.matrix
    if not study.z.levels:
        raise InputError("Cell means need an instrument with arms. Choose another learner.")
    extra = [
        name for name in study.covariates if name not in study.strata or name in study.groups.cuts
    ]
    columns = [j for j, term in enumerate(study.design.terms) if term.source in extra]
    codes = [np.unique(study.design.matrix[:, j], return_inverse=True)[1] for j in columns]
    cell, first = distinct_rows([study.groups.codes, *codes], study.size)
    if extra:
        arms_seen = np.bincount(cell[distinct_rows([cell, study.z.values], study.size)[1]])
        arms_known = (study.cell_sums(study.w) > 0).sum(axis=1)[study.groups.codes]
        if (lacking := study.copies @ (arms_seen[cell] < arms_known) / study.n) > 0.01:
            raise InputError(
                Phrase(
                    "The saturated learner takes a mean for each combination of ",
                    column_names(extra),
                    f", but there are {len(first):,}, and {lacking:.0%} of rows are in one that "
                    "lacks an arm. Choose another learner, or drop the covariates with many "
                    "values.",
                )
            )
    return cell[:, None].astype(float)


def regress(
    study: Study, settings: Settings, name: str, task: Task, response: Response
) -> Regression:
    """Cross-fit one regression: a single model for all arms, with the instrument as a feature.

    An arm where the response never varies (nobody treated without the offer) keeps its constant.
    """
    learner, arms = learner_for(settings.learner, name), len(study.z.levels)
    covariates, observed = baseline_features(study, learner), response.observed
    task = replace(task, response=response.values, classes=response.classes)
    if study.blocking is not None and covariates is study.design.matrix:
        means = within_blocks.block_means(study, covariates, logs=name == "instrument")
        covariates, task = np.hstack([covariates, means]), replace(task, linear_only=means.shape[1])

    # An amount enters as the distance from its block's mean, or steps in it would fit the blocks.
    centre = study.blocking.means(study.z.values) if study.blocking and not arms else 0
    features = Features(covariates, name != "instrument", arms, centre)
    arms_as_features = arms if features.with_instrument else 0

    constants = np.full((max(arms, 1), task.response.shape[1]), np.nan)
    trained = observed.copy()
    for arm in range(arms_as_features):
        seen = task.response[observed & (study.z.values == arm)]
        if len(seen) and not np.ptp(seen, axis=0).any():
            constants[arm] = seen[0]
            trained &= study.z.values != arm
    rows = trained if trained.any() else observed
    training = replace(task, features=features(study.z.values)).rows(rows)
    if trained.any() and training.features.size and np.ptp(training.features, axis=0).any():
        model = resolve(learner, task.classes)(training)
        if not arms and learner != "glm":  # which is smooth as it is
            model = continuous_in(model, training, len(study.instruments))
    else:
        model = Model([constant(training.mean())] * task.folds)

    # The members are compared on the rows that the whole is, where a constant arm adds no error.
    share = float(study.w[trained].sum() / study.w[observed].sum())
    model = replace(model, members={k: (risk * share, w) for k, (risk, w) in model.members.items()})

    at = Predictions(TITLES[name], model, features, task.fold, constants)
    seen_z, seen_task = study.z.values, task.rows(observed)
    initial = at.unadjusted(seen_z)
    risk = seen_task.risk(at.adjusted(seen_z, initial)[observed])
    baseline = seen_task.risk(seen_task.mean())
    if study.units.count < FEW_FOR_FOLDS and task.folds > 1:
        by_fold = [predictor(features(seen_z)) for predictor in model.predictors]
        cell = partial(_cells_at, study.groups.codes, arms_as_features)
        at = replace(at, steps=(shared_intercepts(study, task, by_fold, cell),))
    if study.units.large.any() and name in ("treatment", "outcome"):
        residuals = task.response - at.adjusted(seen_z, initial)
        by_block = within_blocks.intercepts(study, residuals, study.w * trained, task.classes)
        at = replace(at, steps=(*at.steps, by_block))
    fitted = at.adjusted(seen_z, initial)
    return Regression(response, CachedByArm(at) if arms else at, fitted, model, risk, baseline)


def _cells_at(strata: Array, arms: int, z: Array) -> Array:
    """Each row's (stratum, arm) cell if its instrument were `z`. With no arms, its stratum."""
    return strata * arms + z if arms else strata


def _missingness_weight(study: Study, missingness: Regression | None) -> Array:
    if missingness is None:
        return np.ones(study.size)
    inverse = study.observed / np.maximum(missingness.fitted[:, 1], LEAST_OBSERVED)
    groups = [finest_groups(study)]
    if study.blocking is not None:  # those with an outcome stand for their own block first
        arms = [study.z.values] if study.z.levels else []
        groups.insert(0, distinct_rows([study.blocking.codes, *arms], study.size)[0])
    for group in groups:
        inverse *= ratio(np.bincount(group, study.w), np.bincount(group, study.w * inverse))[group]
    return np.asarray(inverse)
