"""How close a rule came to its target in these data, and whether that counts as reaching it."""

from dataclasses import dataclass

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Natural, Rule
from ivcore.notices import Column, Notice
from ivcore.projection.result import SearchResult
from ivcore.projection.targets import (
    TOLERATED_TAIL,
    ShiftedTarget,
    Target,
    UptakeTarget,
    target_means,
)
from ivcore.study.checks import stratum_names

EXACT = 1e-6
_SEARCHED = 5e-4
"""A shift is found by a search that stops short of exact. This much is written as 0.0%."""
ONE_POINT = 0.01
_WIDEST = 0.1
_SLIGHT = 0.01
_KOLMOGOROV = 1.63
"""The 99% point of the largest gap between a cumulative histogram and its law, times root n."""


@dataclass(frozen=True)
class Verdict:
    """How close a rule came. The fields are those of `Projection`."""

    distance: float
    distance_today: float
    reached: bool
    warnings: list[str]


def total_variation(target: Array, reached: Array) -> Array:
    """For each row, the share of people whose treatment is not as the target has it."""
    return np.asarray(np.clip(1 - np.minimum(target, reached).sum(axis=1), 0, 1))


def judge(fit: Fit, asked: Target, search: SearchResult, target: Array, closest: Array) -> Verdict:
    """Measure how far the `closest` masses are from the `target`, and whether they reach it.

    Both are strata by points. Every stratum must pass, since a mean would hide a small one.
    """
    study, policy = fit.study, search.policy
    share = study.stratum_shares
    by_stratum = (total_variation(target, g) for g in (fit.engine.treatment_law.today, closest))
    before, after = search.personal_gaps or by_stratum
    astray = np.zeros(len(share), bool)
    if not isinstance(asked, UptakeTarget):
        now, then = (fit.implied(rule)["uptake"].to_numpy() for rule in (Natural(), policy))
        move, wish = then - now, target_means(asked, study) - now
        slight = _SLIGHT * study.a.values.std()
        astray = (move * wish < 0) & (np.minimum(np.abs(move), np.abs(wish)) > slight)
        # A histogram never equals its target, so allow the sampling noise of its cumulative sums.
        allowed = np.clip(_KOLMOGOROV * noise(fit, policy), ONE_POINT, _WIDEST)
        passed = (cumulative_gap(fit, target, closest) <= allowed) & ~astray
        if isinstance(asked, ShiftedTarget):
            # A small shift hides in the noise, so the mean must also move by about as much.
            by = asked.amounts(study)
            passed &= (by == 0) | (np.abs(move - by) <= np.abs(by) / 4)
        if search.personal_gaps:
            passed &= after <= _WIDEST
    elif search.least_gaps is None:
        passed = after <= (EXACT if study.z.levels else _SEARCHED)
    else:
        # A smooth rule never lands exactly, and noise may be a long way for a rare treatment. So
        # the target must be in nearly everybody's reach, and the rule must land within noise.
        passed = search.least_gaps <= np.clip(before / 10, 100 * EXACT, ONE_POINT / 4)
        passed &= after <= np.clip(noise(fit, policy), ONE_POINT, _WIDEST)
    reached, distance, today = bool(passed.all()), float(share @ after), float(share @ before)
    warnings: list[str] = []
    if (beyond := 1 - share @ target.sum(axis=1)) > TOLERATED_TAIL:
        warnings.append(
            Notice(
                "target_beyond_range",
                f"{beyond:.0%} of the target lies beyond the observed range of ",
                Column(study.a.name),
                ", where no rule leads. The rule is fitted to the rest alone.",
            )
        )
    if study.a.kind != "binary" and not reached and distance > 0.9 * today:
        warnings.append(
            Notice(
                "no_nearer_than_today",
                "No rule gets much nearer to the target than today is, so which one comes out "
                "closest depends on the loss and on chance.",
            )
        )
    if astray.any():
        warnings.append(
            Notice(
                "average_moves_away",
                "This rule moves the average of ",
                Column(study.a.name),
                " away from the target's for ",
                stratum_names(study, astray),
                ". It is closest in shape, which is not the average.",
            )
        )
    return Verdict(distance, today, reached, warnings)


def noise(fit: Fit, policy: Rule) -> Array:
    """By stratum: one over the root of the effective sample size under the rule."""
    codes = fit.study.groups.codes
    weights = fit.study.w * fit.engine.density_ratio(policy, fit.settings.targeting)
    squares = np.bincount(codes, weights**2 / fit.study.copies)
    return np.asarray(np.sqrt(squares) / np.bincount(codes, weights))


def cumulative_gap(fit: Fit, target: Array, closest: Array) -> Array:
    """By stratum: Kolmogorov's distance between the two histograms."""
    bins, gaps = fit.engine.treatment_law.bins, closest - target
    gaps = gaps if bins is None else gaps[:, np.argsort(bins.middles)]
    return np.asarray(np.abs(np.cumsum(gaps, axis=1)).max(axis=1))
