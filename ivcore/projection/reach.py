"""Whether the population's target is within reach, once sampling noise is allowed for.

It is within reach only if every stratum's clearly is. One stratum is enough to put it out of
reach, so the chance of saying that wrongly is shared between them (Bonferroni).
"""

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.estimate import critical_value
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Rule
from ivcore.estimation.variance import means_and_errors
from ivcore.projection import simplex
from ivcore.projection.result import SearchResult
from ivcore.projection.targets import Target, goal_means
from ivcore.projection.verdict import EXACT, ONE_POINT, cumulative_gap, noise

WITHIN, OUT, UNCLEAR = "within reach", "out of reach", "too close to tell"
_LEVEL = 0.95
_FAR_BY_PERSON = 0.3
"""More than a person's estimated law errs by, in total variation, unless rows are very few."""


def _intervals(fit: Fit, rules: list[Rule], level: float) -> Array:
    """Intervals for the treatment under each rule or, given none, under each arm.

    The axes are the low and high end, the rules, the strata and the treatment's responses. An arm
    that a stratum cannot have is NaN, and an unknown error gives an endless interval.
    """
    study = fit.study
    each_arm = np.eye(len(study.z.levels) + 1)[:-1]
    summary, weights = fit.summarise(rules, "cells") if rules else (fit.summary, each_arm)
    names = [f"treatment{suffix}" for suffix in study.a.suffixes]
    ends = [[[e.ci(level) for e in summary.by_stratum(w, n)] for n in names] for w in weights]
    low, high = np.transpose(ends, (3, 0, 2, 1))
    table = np.array([np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)])
    return table if rules else np.where(study.available.T[:, :, None], table, np.nan)


def _beyond(ends: Array, goal: Array) -> bool:
    """Whether any goal lies below all of its intervals, or above them all."""
    return bool(((goal < np.nanmin(ends[0], axis=0)) | (goal > np.nanmax(ends[1], axis=0))).any())


def _clustered_noise(fit: Fit, rule: Rule) -> Array:
    """By stratum: one over the root of the number of people who would tell the mean as well."""
    study, a = fit.study, fit.study.a
    commonest = int(np.bincount(a.values, study.w).argmax()) if a.levels else 0
    values = a.values == commonest if a.levels else a.values
    variances = study.stratum_means((values - study.stratum_means(values)[study.groups.codes]) ** 2)
    errors = [e.se for e in fit.by_stratum(f"treatment{a.suffixes[commonest]}", rule)]
    return ratio(np.array(errors), np.sqrt(variances))


def _misshapen(fit: Fit, rule: Rule, target: Array, closest: Array) -> bool:
    """Whether the closest histogram differs from the target by more than chance.

    It takes Kolmogorov's test at 1%, and a test of each value's share, which sees a moved heap.
    """
    spread = noise(fit, rule)
    if fit.study.units.grouped:
        spread = np.fmax(spread, _clustered_noise(fit, rule))
    bound = np.sqrt(np.log(2 * len(spread) / 0.01) / 2) * spread
    # The target counts as noisy too, since it may be today's histogram, moved.
    errors = np.sqrt(np.maximum(target + closest, 0)) * spread[:, None] + spread[:, None] ** 2
    each = critical_value(1 - (1 - _LEVEL) / target.size) * errors
    return bool(
        (cumulative_gap(fit, target, closest) > np.maximum(bound, ONE_POINT)).any()
        or (np.abs(target - closest) > np.maximum(each, 2 * ONE_POINT)).any()
    )


def _beyond_some_people(fit: Fit, goal: Array) -> bool:
    """Whether those whom no arm is predicted to bring to the target do fall short, in every arm.

    The predictions are cross-fitted and untargeted, so the rows tested did not choose themselves.
    """
    study, split = fit.study, fit.discrete.splits[0]
    regression, allowed = split.regressions[0], study.available[study.groups.codes]
    columns, tests = regression.response.columns, 2 * goal.shape[1]
    critical = critical_value(1 - (1 - _LEVEL) / tests, df=study.units.count - 1)
    for k, (name, j) in enumerate(columns.items()):
        wanted = goal[study.groups.codes, k, None] - regression.response.centre
        predicted = np.column_stack([regression.at(z)[:, j] for z in range(allowed.shape[1])])
        # An arm that a person cannot have is scored as the first that they can.
        arms = np.where(allowed, np.arange(allowed.shape[1]), allowed.argmax(axis=1)[:, None])
        scores = np.take_along_axis(split.influence[name], arms, axis=1) - wanted
        for sign in (-1, 1):
            short = ((sign * (predicted - wanted) > 0) | ~allowed).all(axis=1, keepdims=True)
            means, errors = means_and_errors(study, [sign * scores * short])
            if (means > critical * errors + EXACT).all():
                return True
    return False


def _has_room(fit: Fit, rule: Rule, target: Array) -> bool:
    """With three or more levels: whether targets that differ by sampling noise are reached too."""
    study, count = fit.study, target.shape[1]
    by_level = [fit.by_stratum(f"treatment{suffix}", rule) for suffix in study.a.suffixes]
    errors = np.transpose([[estimate.se for estimate in by_stratum] for by_stratum in by_level])
    if np.isnan(errors).any():
        return False
    # The corners lie outside the confidence ellipse, so that the faces between them about touch it.
    steps = critical_value(_LEVEL) * np.sqrt(count - 1) * errors
    for level, sign in np.ndindex(count, 2):
        others = np.where(np.arange(count) == level, 0, target)
        direction = np.eye(count)[level] - ratio(others, others.sum(axis=1, keepdims=True))
        moved = target + (2 * sign - 1) * steps[:, [level]] * direction
        operator, ones = fit.discrete.operator, np.ones(moved.shape)
        rules = simplex.least_squares(
            operator, moved, ones, study.arm_shares, study.available, True
        )
        if np.abs(simplex.implied(rules.rules, operator) - moved).max() > 100 * EXACT:
            return False
    return True


def reach(
    fit: Fit, asked: Target, search: SearchResult, reached: bool, target: Array, closest: Array
) -> str:
    """The verdict: `WITHIN`, `OUT` or `UNCLEAR`.

    `target` and `closest` are strata by points, and `reached` is about these data alone.
    """
    study, rule, extremes = fit.study, search.policy, list(search.extremes)
    goal = goal_means(asked, study)
    if not reached:
        tried: list[Rule] = [rule, *extremes] if extremes else []
        # One shift serves all strata, so it is not enough that each has a shift of its own.
        tried = tried[:1] if study.a.levels else tried
        out = _beyond(_intervals(fit, tried, 1 - (1 - _LEVEL) / goal.size), goal)
        if study.a.kind != "binary":
            out = out or _misshapen(fit, rule, target, closest)
        if search.personal_gaps:
            far = search.personal_gaps[1] > _FAR_BY_PERSON + 2 * noise(fit, rule)
            out = out or bool(far.any())
            if not out and fit.settings.folds > 1:
                out = _beyond_some_people(fit, goal)
        return OUT if out else UNCLEAR
    low, high = _intervals(fit, extremes, _LEVEL)
    within = (np.nanmin(high, axis=0) <= goal) & (goal <= np.nanmax(low, axis=0))
    if study.a.kind == "discrete":
        within &= bool(study.z.levels) and _has_room(fit, rule, target)
    return WITHIN if within.all() and not fit.engine.rule_warnings(rule) else UNCLEAR
