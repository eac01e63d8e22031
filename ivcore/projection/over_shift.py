"""The closest shift of a continuous instrument: the supplement's two-stage risk minimisation."""

from typing import Any

import numpy as np
from scipy import linalg

from ivcore.arrays import Array
from ivcore.deferred import optimize, stats
from ivcore.errors import InputError
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Shift
from ivcore.learners.location import additive_terms
from ivcore.notices import Column, Notice, Phrase
from ivcore.parallel import Progress
from ivcore.projection import shift_risks
from ivcore.projection.result import SearchResult
from ivcore.projection.shift_risks import Gaps
from ivcore.projection.targets import (
    ShiftedTarget,
    Target,
    UptakeTarget,
    target_masses,
    target_means,
)
from ivcore.projection.verdict import total_variation
from ivcore.study.study import Study

_FARTHEST = 2.5
_LOOKS = (-1.5, -0.6, 0.6, 1.5)
_MOST_STRATA_APART = 10
_ROWS_A_STRATUM = 200


def _by_stratum(study: Study, terms: Array) -> Array:
    """The terms centred and, if the rows allow, with a copy and an intercept for each stratum."""
    codes, count = study.groups.codes, len(study.groups)
    terms = terms - study.stratum_means(terms)[codes]
    if count > _MOST_STRATA_APART or np.bincount(codes).min() < _ROWS_A_STRATUM:
        return terms
    inside = np.eye(count)[codes]
    copies = (inside[:, :, None] * terms[:, None]).reshape(study.size, -1)
    return np.hstack([copies, (inside - study.stratum_shares)[:, 1:]])


def _effective_directions(score: Array, terms: Array, weights: Array, clusters: int) -> Array:
    """The directions in which a shift moves the treatment, as columns by directions.

    They are at right angles to all the shifts that leave it alone. A small shift b changes the law
    of A by b' E[psi | A, W], so the idle shifts are those along which the score has no detectable
    correlation with the treatment.
    """
    root = np.sqrt(weights)[:, None]
    explained = (root * terms) @ np.linalg.lstsq(root * terms, root * score)[0]
    shares, directions = linalg.eigh(explained.T @ explained, (score.T * weights) @ score)
    noise = stats.chi2.isf(1e-3, terms.shape[1] * score.shape[1]) / clusters
    idle = shares < max(noise, 0.02 * shares[-1])
    return np.asarray(
        linalg.null_space(directions[:, idle].T) if idle.any() else np.eye(len(shares))
    )


def _shift(directions: Array, point: Array) -> Shift:
    beta = (directions @ point).tolist()
    return Shift(tuple(beta) if len(beta) > 1 else beta[0])


def _descend(gaps: Gaps, directions: Array, progress: Progress) -> tuple[Any, Array]:
    """The least risk along the directions, and the least found so far at each evaluation."""
    axes, risks = np.eye(directions.shape[1]), list[float]()

    def residuals(point: Array) -> Array:
        progress(min(0.3 + 0.02 * len(risks), 0.95), "Searching over shifts")
        values = gaps(_shift(directions, point))
        risks.append(float(values @ values))
        return values

    def slopes(point: Array) -> Array:
        ends = [
            [gaps(_shift(directions, point + m * axis)) for m in (-0.01, 0.01)] for axis in axes
        ]
        return np.column_stack([(above - below) / 0.02 for below, above in ends])

    # The risk is flat far from the target, so start from the best of a coarse look.
    starts = [0 * axes[0], *(r * axis for axis in axes for r in _LOOKS)]
    start = min(starts, key=lambda point: float(np.linalg.norm(residuals(point))))
    unit = max(risks) ** 0.5  # so that when to stop does not depend on the treatment's units
    solution = optimize.least_squares(
        lambda point: residuals(point) / unit,
        start + 1e-3,
        lambda point: slopes(point) / unit,
        (-_FARTHEST, _FARTHEST),
        "dogbox",
        xtol=1e-4,
        ftol=1e-7,
        max_nfev=30,
    )
    return solution, np.minimum.accumulate(risks)


def _ran_away(fit: Fit, shift: Shift, wanted: Array, means: Gaps) -> bool:
    """Whether the shift is no nearer the target than today is, and its mean is clearly farther.

    The risk counts only the values that are common today, so where the target has little mass,
    emptying them in any direction looks like progress.
    """
    share, spread = fit.study.stratum_shares, fit.study.a.values.std()
    today, shifted = fit.engine.treatment_law.today, fit.engine.distribution(shift)
    before, after = (share @ total_variation(wanted, masses) for masses in (today, shifted))
    farther = np.linalg.norm(means(shift)) - np.linalg.norm(means(Shift(0)))
    return bool(after > 0.9 * before and farther > 0.05 * spread)


def search_shift(fit: Fit, asked: Target, progress: Progress) -> SearchResult:
    """Find the closest shift for everybody: the shortest, if several come equally close."""
    study, engine, bins = fit.study, fit.continuous, fit.engine.treatment_law.bins
    law, today = engine.law(), engine.treatment_law.today
    progress(0.0, "Estimating today's treatment distribution")
    wanted = target_masses(asked, study, bins, today, np.arange(len(study.groups)))
    gaps = shift_risks.share_gaps(fit, wanted)
    if bins is None:
        terms = _by_stratum(study, study.a.indicators()[:, 1:])
    else:
        e, scale = shift_risks.standardised_treatment(engine)
        terms = _by_stratum(study, additive_terms(e[:, None], study.w, knots=2)[:, 1:])
        # A heaped treatment has no density.
        if isinstance(asked, ShiftedTarget) and not len(bins.atoms):
            moves = asked.amounts(study)[study.groups.codes] / scale
            gaps = shift_risks.density_gaps(engine, e, moves, scale, terms)
    directions = _effective_directions(law.score(), terms, study.w, study.units.count)
    if not directions.size:
        raise InputError(
            Phrase(
                "No shift of ",
                Column(study.z.name),
                " detectably moves ",
                Column(study.a.name),
                ", so none can be said to come closer to the target than today does.",
            )
        )
    # Search in units of the instrument's spread given W.
    directions = directions / np.linalg.norm(directions.T @ law.typical_in_u, axis=1)
    solution, risks = _descend(gaps, directions, progress)

    warnings: list[str] = []
    if not isinstance(asked, UptakeTarget):
        means = shift_risks.mean_gaps(fit, target_means(asked, study))
        if _ran_away(fit, _shift(directions, solution.x), wanted, means):
            gaps = means
            solution, risks = _descend(gaps, directions, lambda _, step: progress(0.95, step))
            warnings.append(
                Notice(
                    "shift_matches_mean",
                    "No shift gives the treatment the target's shape, and least squares would lead "
                    "away from it. This shift brings the mean as near to the target's as it can.",
                )
            )
    if directions.shape[1] < len(directions):
        warnings.append(
            Notice(
                "tied_shifts",
                "Several shifts imply the same treatment distribution, since the columns can "
                "offset one another, and their outcomes may differ. This is the shortest of them, "
                "in the columns' own units.",
            )
        )
    if solution.active_mask.any():
        warnings.append(
            Notice(
                "shift_at_limit",
                f"The search stopped at its limit of {_FARTHEST} standard deviations of the "
                "instrument.",
            )
        )
    if len(study.groups) > 1:
        warnings.append(
            Notice(
                "one_shift_for_all_strata",
                "One shift serves all strata, so it is a compromise between their targets.",
            )
        )
    trace, closest = dict(enumerate(risks.tolist())), _shift(directions, solution.x)
    before, after = (float((gaps(shift) ** 2).sum()) for shift in (Shift(0), closest))
    extremes = [_shift(directions, r * axis) for axis in np.eye(len(solution.x)) for r in _LOOKS]
    success = bool(solution.success)
    return SearchResult(closest, trace, success, (before, after), warnings, extremes=extremes)
