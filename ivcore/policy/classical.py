"""The classical IV answers, beside ours."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, quoted
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.policy.bounds import Bounds, balke_pearl
from ivcore.policy.two_stage import WEAK_OVERALL, two_stage
from ivcore.study.checks import stratum_names
from ivcore.study.study import Study

Intervals = tuple[tuple[float, float], ...]

_NAMES = ("outcome", "treatment")
_TWO_ARMS = "The LATE, the Wald ratios and the Balke-Pearl bounds need an instrument with two arms."


@dataclass(frozen=True, eq=False)
class Classical:
    """What `classical` returns. Each part is None where the study does not suit it.

    Attributes:
        late: the effect of the treatment on compliers, adjusted for the covariates.
        late_set: its Anderson-Rubin confidence set, valid for a weak instrument: one interval,
            two rays, or the whole line.
        wald: by stratum: `effect` of encouragement, `first_stage`, their ratio `wald`, its `se`,
            and the first-stage F, `strength`. Under 10, that `se` cannot be trusted.
            `attrs["df"]` has its degrees of freedom.
        two_stage: two-stage least squares, linear in the covariates, with fixed effects for the
            blocks and the strata, and robust or clustered errors.
        bounds: on the average effect of a binary treatment on a binary outcome.
        absent: for each part that is None, by its name, the reason.
    """

    late: Estimate | None
    late_set: Intervals | None
    wald: pd.DataFrame | None
    two_stage: Estimate | None
    bounds: Bounds | None
    absent: dict[str, str] = field(default_factory=dict)


def classical(fit: Fit, level: float = 0.95) -> Classical:
    """The classical IV answers, which are about the treatment itself.

    Args:
        fit: a fitted study with an outcome, and a binary or continuous treatment.
        level: the confidence level of the Anderson-Rubin set.

    Returns:
        The LATE, Wald ratios, 2SLS and Balke-Pearl bounds, as far as the study suits them.
    """
    check_fit(fit, "classical")
    check_outcome(fit.study)
    study = fit.study
    critical_value(level)
    if study.a.kind == "discrete":
        raise InputError(
            f"These methods need a binary or continuous treatment, and {quoted(study.a.name)} has "
            "categories."
        )
    parts: dict[str, Any] = dict.fromkeys(["late", "late_set", "wald", "bounds"], _TWO_ARMS)
    if study.z.kind == "binary":
        parts |= _with_two_arms(fit, level)
    parts["two_stage"] = two_stage(study)
    absent = {name: part for name, part in parts.items() if isinstance(part, str)}
    return Classical(**(parts | dict.fromkeys(absent)), absent=absent)


def _with_two_arms(fit: Fit, level: float) -> dict[str, Any]:
    """Each part of `Classical` by name, or the reason why there is none."""
    study, summary, moments = fit.study, fit.summary, fit.summary.moments
    assert study.y is not None
    (q, q_gradient), (g, g_gradient) = map(summary.arm_means, _NAMES)
    effect, first = q[:, 1] - q[:, 0], g[:, 1] - g[:, 0]
    # Rounding must not turn an instrument that moves nobody into a huge ratio.
    nothing = 1e-10 * float(np.ptp(study.a.values))
    first[np.abs(first) < nothing] = 0
    wald = ratio(effect, first, np.nan)
    first_gradient = g_gradient[:, 1] - g_gradient[:, 0]
    gradient = q_gradient[:, 1] - q_gradient[:, 0] - np.nan_to_num(wald)[:, None] * first_gradient
    unknown = np.where(study.lone.cells.any(axis=1), np.nan, 1)
    se = unknown * ratio(moments.se(gradient), np.abs(first), np.nan)
    table = pd.DataFrame(
        {"effect": effect, "first_stage": first, "wald": wald, "se": se}, study.groups.index
    ).assign(strength=fit.bands()["strength"])
    table.attrs["df"] = moments.freedom.degrees(gradient).tolist()
    parts: dict[str, Any] = {"wald": table}

    both, warnings = np.asarray(study.available.all(axis=1)), list(fit.warnings)
    one_arm = f"The data show only one arm for {stratum_names(study, ~both)}"
    if not (study.a.levels and study.y.levels):
        parts["bounds"] = "The Balke-Pearl bounds need a binary treatment and a binary outcome."
    elif not both.all():
        parts["bounds"] = f"{one_arm}, and the Balke-Pearl bounds are about everybody."
    else:
        parts["bounds"] = balke_pearl(fit)
    if not both.any():
        return parts | dict.fromkeys(["late", "late_set"], "No stratum has both arms to compare.")
    if not both.all():
        warnings.append(
            f"{one_arm}, so the LATE sets those {study.stratum_sizes[~both].sum():,} rows aside, "
            "and is about the compliers of the other strata."
        )
    weights = both[:, None] * np.array([-1.0, 1, 0])
    loadings = np.array([summary.loadings(weights, name).ravel() for name in _NAMES])
    effects, covariance = loadings @ moments.mean, moments.covariance(loadings)
    value = float(effects[0] / effects[1]) if abs(effects[1]) > nothing else 0.0
    warnings += _defiance(study, first, unknown * moments.se(first_gradient))
    if effects[1] ** 2 < WEAK * covariance[1, 1]:
        warnings.append(WEAK_OVERALL + " The Anderson-Rubin set stays valid.")
    gap = moments.estimate(value, loadings[0] - value * loadings[1], tuple(warnings))
    lone = study.lone.arms.any()
    parts["late_set"] = anderson_rubin(effects, covariance, critical_value(level, df=gap.df))
    if lone:
        parts["late_set"] = f"An arm has only {study.units.one}, so there is no interval."
    if abs(effects[1]) <= nothing:
        return parts | {"late": "The encouragement changes nobody's treatment, so no LATE exists."}
    return parts | {"late": replace(gap, se=np.nan if lone else gap.se / abs(float(effects[1])))}


def _defiance(study: Study, first: Array, se: Array) -> list[str]:
    """First stages of both signs show that monotonicity fails."""
    clear = np.abs(first) > critical_value(1 - 0.05 / len(first)) * se
    up, down = clear & (first > 0), clear & (first < 0)
    if not (up.any() and down.any()):
        return []
    return [
        f"Encouragement raises {quoted(study.a.name)} for {stratum_names(study, up)} but lowers "
        f"it for {stratum_names(study, down)}. So there are defiers, and this ratio is not an "
        "average of anybody's effects. Use the Wald ratio of each stratum."
    ]


def anderson_rubin(effects: Array, covariance: Array, critical: float) -> Intervals:
    """The t for which (effect on Y) - t (effect on A) is within `critical` standard errors of 0."""
    form = np.outer(effects, effects) - critical**2 * covariance
    a, b, c = float(form[1, 1]), float(form[0, 1]), float(form[0, 0])
    discriminant = b * b - a * c
    if a == 0 or (a < 0 and discriminant <= 0):
        return ((-np.inf, np.inf),)
    low, high = sorted((b + sign * max(discriminant, 0) ** 0.5) / a for sign in (-1, 1))
    return ((low, high),) if a > 0 else ((-np.inf, low), (high, np.inf))
