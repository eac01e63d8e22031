"""The closest shift of a continuous instrument: the supplement's two-stage risk minimisation."""

from collections.abc import Callable
from dataclasses import replace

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
from ivcore.learners.location import additive_terms, cross_fit_mean, cross_fit_scale
from ivcore.parallel import Progress
from ivcore.projection.result import Search
from ivcore.projection.targets import NormalTarget, ShiftedTarget, Target, UptakeTarget

Gaps = Callable[[Shift], Array]
"""From a shift to numbers whose sum of squares is its risk."""

_FARTHEST = 2.5


def _continuous(engine: Shifts, target: NormalTarget | ShiftedTarget) -> tuple[Gaps, Array]:
    """The gaps g*(A | W) - g(A | W) E[h*/h | A, W] at each row, and the inner regression's terms.

    A = mean(W) + scale(W) e, with the law of e a normal mixture whose size BIC chooses.
    """
    study, task = engine.study, engine.tasks[0]
    a, w, codes = study.a.values, study.w, study.groups.codes
    residual = a - cross_fit_mean(replace(task, response=a[:, None]))
    scale = cross_fit_scale(replace(task, response=residual[:, None]))
    scale = scale * np.sqrt(np.average((residual / scale) ** 2, weights=w))
    e, count = residual / scale, min(study.n, 3_000)
    sample = weighted_quantiles(e, w, (np.arange(count) + 0.5) / count)[:, None]
    mixtures = [
        GaussianMixture(k, reg_covar=0.01, random_state=0).fit(sample) for k in (1, 2, 3, 4)
    ]
    mixture = min(mixtures, key=lambda m: m.bic(sample))

    def density(values: Array) -> Array:
        return np.asarray(np.exp(mixture.score_samples(values[:, None])) / scale)

    if isinstance(target, ShiftedTarget):
        wanted = density(e - target.amounts(study)[codes] / scale)
    else:
        wanted = stats.norm.pdf(a, *(values[codes] for values in target.parameters(study)))
    natural, terms = density(e), additive_terms(e[:, None], w, knots=2)[:, 1:]
    terms = terms - w @ terms / study.n

    def gaps(shift: Shift) -> Array:
        inner = PoissonRegressor(alpha=1e-6, solver="newton-cholesky", tol=1e-9)
        inner.fit(terms, engine.density_ratio(shift, 0), w)
        return np.asarray((wanted - natural * inner.predict(terms)) * np.sqrt(w / study.n))

    return gaps, terms


def _categorical(fit: Fit, target: UptakeTarget) -> tuple[Gaps, Array]:
    """The gaps in each stratum's shares, which is what the target names, and the levels' terms."""
    study = fit.study
    wanted = study.groups.shares(target.p, study.a.levels, "The target")
    root = np.sqrt(fit._law.today * np.bincount(study.groups.codes, study.w)[:, None] / study.n)
    levels = study.a.indicators()
    return (
        lambda shift: ((wanted - fit.distribution(shift).to_numpy()) * root).ravel(),
        (levels - study.stratum_means(levels)[study.groups.codes])[:, 1:],
    )


def _effective_directions(score: Array, terms: Array, weights: Array, clusters: int) -> Array:
    """Columns by directions: the shifts at right angles to all that leave the treatment alone.

    A small shift b changes the law of A by b' E[psi | A, W], so the idle shifts are those along
    which the score has no detectable correlation with the treatment.
    """
    root = np.sqrt(weights)[:, None]
    explained = (root * terms) @ np.linalg.lstsq(root * terms, root * score)[0]
    shares, directions = linalg.eigh(explained.T @ explained, (score.T * weights) @ score)
    noise = stats.chi2.isf(1e-3, terms.shape[1] * score.shape[1]) / clusters
    idle = shares < max(noise, 0.02 * shares[-1])
    return np.asarray(
        linalg.null_space(directions[:, idle].T) if idle.any() else np.eye(len(shares))
    )


def search_shift(fit: Fit, asked: Target, progress: Progress) -> Search:
    """One shift for everybody, and the shortest of those that come equally close."""
    study, engine = fit.study, fit._engine
    assert isinstance(engine, Shifts)
    law = engine.law()
    progress(0.0, "Estimating today's treatment distribution")
    gaps, terms = (
        _categorical(fit, asked) if isinstance(asked, UptakeTarget) else _continuous(engine, asked)
    )
    directions = _effective_directions(law.score(), terms, study.w, study.clusters)
    if not directions.size:
        raise InputError(
            "No shift of the instrument detectably moves the treatment, so none can be said to "
            "come closer to the target than today does."
        )
    # Search in units of the instrument's spread given W.
    in_u = np.median(1 / law.scale, axis=0)[:, None] * law.whiten
    directions = directions / np.linalg.norm(directions.T @ in_u, axis=1)
    count, risks = directions.shape[1], list[float]()

    def shift(point: Array) -> Shift:
        beta = (directions @ point).tolist()
        return Shift(tuple(beta) if len(beta) > 1 else beta[0])

    def residuals(point: Array) -> Array:
        progress(min(0.3 + 0.02 * len(risks), 0.95), "Searching over shifts")
        found = gaps(shift(point))
        risks.append(float(found @ found))
        return found

    def slopes(point: Array) -> Array:
        moves = np.eye(count) * 0.01
        return np.column_stack(
            [(gaps(shift(point + m)) - gaps(shift(point - m))) / 0.02 for m in moves]
        )

    # The risk is flat far from the target, so start from the best of a coarse look.
    starts = [
        np.zeros(count),
        *(r * axis for axis in np.eye(count) for r in (-1.5, -0.6, 0.6, 1.5)),
    ]
    start = min(starts, key=lambda point: float(np.linalg.norm(residuals(point))))
    unit = max(risks) ** 0.5  # so that when to stop does not depend on the treatment's units
    found = least_squares(
        lambda point: residuals(point) / unit,
        start + 1e-3,
        lambda point: slopes(point) / unit,
        (-_FARTHEST, _FARTHEST),
        "dogbox",
        xtol=1e-4,
        ftol=1e-7,
        max_nfev=30,
    )

    said = []
    if count < len(directions):
        said.append(
            "Several shifts imply the same treatment distribution, since the columns can offset "
            "one another. This is the shortest of them, in the columns' own units."
        )
    if found.active_mask.any():
        said.append(
            f"The search stopped at its limit of {_FARTHEST} standard deviations of the instrument."
        )
    if len(study.groups) > 1:
        said.append("One shift serves all strata, so it is a compromise between their targets.")
    if fit._law.bins is not None and len(fit._law.bins.atoms):
        said.append(
            "The treatment is heaped, and this search smooths the heaps over, so it is approximate."
        )
    trace = dict(enumerate(np.minimum.accumulate(risks).tolist()))
    return Search(shift(found.x), trace, bool(found.success), said)
