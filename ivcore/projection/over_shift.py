"""The closest shift of a continuous instrument: the supplement's two-stage risk minimisation."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, stats
from scipy.optimize import least_squares
from sklearn.linear_model import PoissonRegressor
from sklearn.mixture import GaussianMixture

from ivcore.arrays import Array, weighted_quantiles
from ivcore.errors import InputError
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Shift
from ivcore.estimation.shifts import Shifts
from ivcore.learners.hal.learner import hal
from ivcore.learners.location import additive_terms, cross_fit_mean, cross_fit_scale
from ivcore.learners.task import Task
from ivcore.parallel import Progress
from ivcore.projection.result import Search, distance
from ivcore.projection.targets import (
    NormalTarget,
    ShiftedTarget,
    Target,
    UptakeTarget,
    target_masses,
)

_FARTHEST = 2.5


@dataclass(frozen=True, eq=False)
class _Treatment:
    """g(A | W) and g*(A | W) at each row's own A, and terms in (A, W) that average zero given W."""

    natural: Array
    wanted: Array
    terms: Array
    normalise: Callable[[Array, Array], Array]
    """From the inner regression's fit and slopes to a ratio that averages one given W."""


def _continuous(fit: Fit, task: Task, target: NormalTarget | ShiftedTarget) -> _Treatment:
    """A = mean(W) + scale(W) e, with the law of e a normal mixture whose size BIC chooses."""
    study, a = fit.study, fit.study.a.values
    residual = a - cross_fit_mean(replace(task, response=a[:, None]))
    scale = cross_fit_scale(replace(task, response=residual[:, None]))
    scale = scale * np.sqrt(np.average((residual / scale) ** 2, weights=study.w))
    e, count = residual / scale, min(study.n, 3_000)
    sample = weighted_quantiles(e, study.w, (np.arange(count) + 0.5) / count)[:, None]
    mixtures = [
        GaussianMixture(k, reg_covar=0.01, random_state=0).fit(sample) for k in (1, 2, 3, 4)
    ]
    mixture = min(mixtures, key=lambda m: m.bic(sample))

    def density(values: Array) -> Array:
        return np.asarray(np.exp(mixture.score_samples(values[:, None])) / scale)

    if isinstance(target, ShiftedTarget):
        wanted = density(
            e - study.groups.numbers(target.by, "The target's shift")[study.groups.codes] / scale
        )
    else:
        wanted = stats.norm.pdf(
            a, *(values[study.groups.codes] for values in target.parameters(study))
        )
    terms = additive_terms(e[:, None], study.w, knots=2)[:, 1:]
    return _Treatment(
        density(e), wanted, terms - study.w @ terms / study.n, lambda fitted, _: fitted
    )


def _categorical(fit: Fit, task: Task, target: UptakeTarget) -> _Treatment:
    study, levels = fit.study, fit.study.a.indicators()
    task = replace(task, response=levels, classes=True)
    varies = study.design.terms
    chances = (
        hal(task).predict(task.features, task.fold)
        if varies
        else np.tile(task.mean(), (study.n, 1))
    )
    wanted = study.groups.shares(target.p, study.a.levels, "The target")[study.groups.codes]

    def normalise(fitted: Array, slopes: Array) -> Array:
        odds = np.exp(np.append(0, slopes))
        return np.asarray(levels @ odds / (chances @ odds))

    own = (chances * levels).sum(axis=1)
    return _Treatment(own, (wanted * levels).sum(axis=1), (levels - chances)[:, 1:], normalise)


def _effective_directions(score: Array, terms: Array, weights: Array, clusters: int) -> Array:
    """Columns by directions: the shifts at right angles to all that leave the treatment alone.

    A small shift b changes the law of A by b' E[psi | A, W], so the idle shifts are those along
    which the score has no detectable correlation with the treatment.
    """
    root = np.sqrt(weights)[:, None]
    explained = (root * terms) @ np.linalg.lstsq(root * terms, root * score)[0]
    shares, directions = linalg.eigh(explained.T @ explained, (score.T * weights) @ score)
    idle = shares < max(
        stats.chi2.isf(1e-3, terms.shape[1] * score.shape[1]) / clusters, 0.02 * shares[-1]
    )
    return np.asarray(
        linalg.null_space(directions[:, idle].T) if idle.any() else np.eye(len(shares))
    )


def search_shift(fit: Fit, asked: Target, progress: Progress) -> Search:
    study, engine = fit.study, fit._engine
    assert isinstance(engine, Shifts)
    law, w = engine.law(), study.w
    progress(0.0, "Estimating today's treatment distribution")
    if isinstance(asked, UptakeTarget):
        treatment = _categorical(fit, engine.tasks[0], asked)
    else:
        treatment = _continuous(fit, engine.tasks[0], asked)
    directions = _effective_directions(law.score(), treatment.terms, w, study.clusters)
    if not directions.size:
        raise InputError(
            "No shift of the instrument detectably moves the treatment, so none comes closer to "
            "the target than today does."
        )
    # Search in units of the instrument's spread given W.
    in_u = np.median(1 / law.scale, axis=0)[:, None] * law.whiten
    directions = directions / np.linalg.norm(directions.T @ in_u, axis=1)
    unit, risks = float(np.sqrt(np.average(treatment.natural**2, weights=w))), []

    def residuals(point: Array) -> Array:
        progress(min(0.3 + 0.02 * len(risks), 0.95), "Searching over shifts")
        weight = engine.normalised(
            law.shift_ratio(np.broadcast_to(directions @ point, law.u.shape))
        )
        inner = PoissonRegressor(alpha=1e-6, solver="newton-cholesky", tol=1e-9).fit(
            treatment.terms, weight, w
        )
        implied = treatment.natural * treatment.normalise(
            inner.predict(treatment.terms), inner.coef_
        )
        gaps = (treatment.wanted - implied) * np.sqrt(w / study.n)
        risks.append(float(gaps @ gaps))
        return np.asarray(gaps / unit)

    def slopes(point: Array) -> Array:
        moves = np.eye(len(point)) * 0.01
        return np.column_stack(
            [(residuals(point + m) - residuals(point - m)) / 0.02 for m in moves]
        )

    # The risk is flat far from the target, so start from the best of a coarse look.
    count = directions.shape[1]
    starts = [
        np.zeros(count),
        *(reach * axis for axis in np.eye(count) for reach in (-1.5, -0.6, 0.6, 1.5)),
    ]
    start = min(starts, key=lambda point: float(np.linalg.norm(residuals(point))))
    found = least_squares(
        residuals,
        start + 1e-3,
        slopes,
        (-_FARTHEST, _FARTHEST),
        "dogbox",
        xtol=1e-4,
        ftol=1e-7,
        max_nfev=30,
    )
    beta = directions @ found.x
    policy = Shift(tuple(beta.tolist()) if len(beta) > 1 else float(beta[0]))

    said = []
    if count < len(beta):
        said.append(
            "Several shifts imply the same treatment distribution, since the columns can offset "
            "one another. This is the shortest of them, in the columns' own units."
        )
    if found.active_mask.any():
        said.append(
            f"The search stopped at its limit of {_FARTHEST} standard deviations of the instrument."
        )
    bins = fit._law.bins
    if bins is not None and len(bins.atoms):
        said.append(
            "The treatment is heaped, and this search smooths the heaps over, so it is approximate."
        )
    target = target_masses(asked, study, bins, fit._law.today, np.arange(len(study.groups)))
    closest, share = fit.distribution(policy).to_numpy(), np.bincount(study.groups.codes, w)
    return Search(
        policy,
        target,
        closest,
        np.minimum.accumulate(risks),
        bool(found.success),
        (distance(target, fit._law.today, share), distance(target, closest, share)),
        said,
    )
