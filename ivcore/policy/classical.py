"""The classical IV answers, beside ours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, quoted
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.policy.bounds import Bounds, balke_pearl
from ivcore.study.checks import stratum_names
from ivcore.study.study import Study

Intervals = tuple[tuple[float, float], ...]

_WEAK_OVERALL = (
    f"The first stage is weak (F under {WEAK:g}), so this estimate may be biased and its interval "
    "may miss."
)


@dataclass(frozen=True, eq=False)
class Classical:
    """What `classical` returns. Each part is None where the study does not suit it.

    Attributes:
        late: the effect of the treatment on compliers, adjusted for the covariates.
        late_set: its Anderson-Rubin confidence set, valid for a weak instrument: one interval,
            two rays, or the whole line.
        wald: by stratum: `effect` of encouragement, `first_stage`, their ratio `wald`, its `se`,
            and the first-stage F, `strength`. Under 10, that `se` cannot be trusted.
        two_stage: two-stage least squares, linear in the covariates, with robust errors.
        bounds: on the average effect of a binary treatment on a binary outcome.
    """

    late: Estimate | None
    late_set: Intervals | None
    wald: pd.DataFrame | None
    two_stage: Estimate | None
    bounds: Bounds | None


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
    study, critical = fit.study, critical_value(level)
    if study.a.kind == "discrete":
        raise InputError(
            f"These methods need a binary or continuous treatment, and {quoted(study.a.name)} has "
            "categories."
        )
    if study.z.kind != "binary":
        return Classical(None, None, None, two_stage(study), None)
    summary, moments, names = fit.summary, fit.summary.moments, ("outcome", "treatment")
    (q, q_gradient), (g, g_gradient) = map(summary.arm_means, names)
    effect, first = q[:, 1] - q[:, 0], g[:, 1] - g[:, 0]
    # Rounding must not turn an instrument that moves nobody into a huge ratio.
    nothing = 1e-10 * float(np.ptp(study.a.values))
    first[np.abs(first) < nothing] = 0
    wald = ratio(effect, first, np.nan)
    first_gradient = g_gradient[:, 1] - g_gradient[:, 0]
    gradient = q_gradient[:, 1] - q_gradient[:, 0] - np.nan_to_num(wald)[:, None] * first_gradient
    se = ratio(moments.se(gradient), np.abs(first), np.nan)
    table = pd.DataFrame(
        {"effect": effect, "first_stage": first, "wald": wald, "se": se}, study.groups.index
    ).assign(strength=fit.bands()["strength"])
    if not study.available.all():
        return Classical(None, None, table, two_stage(study), None)
    loadings = np.array([summary.loadings(np.array([-1.0, 1, 0]), name).ravel() for name in names])
    effects, covariance = loadings @ moments.mean, moments.covariance(loadings)
    late = None
    if abs(effects[1]) > nothing:
        value = float(effects[0] / effects[1])
        error = float(moments.se(loadings[0] - value * loadings[1]) / abs(effects[1]))
        warnings = [*fit.warnings, *_defiance(study, first, moments.se(first_gradient))]
        if effects[1] ** 2 < WEAK * covariance[1, 1]:
            warnings.append(_WEAK_OVERALL + " The Anderson-Rubin set stays valid.")
        late = Estimate(value, error, warnings=tuple(warnings))
    assert study.y is not None
    bounds = balke_pearl(fit) if study.a.levels and study.y.levels else None
    return Classical(
        late, anderson_rubin(effects, covariance, critical), table, two_stage(study), bounds
    )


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


def _standardised(columns: Array) -> Array:
    """Those that vary. In their own units, large ones would fail the checks of rank."""
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    return np.asarray((columns - columns.mean(axis=0)) / columns.std(axis=0))


def two_stage(study: Study) -> Estimate | None:
    """On the rows with an outcome. None if the covariates leave the instrument no variation."""
    # Importing linearmodels takes seconds that the other pages need not pay.
    from linearmodels.iv import IV2SLS
    from linearmodels.iv.results import IVResults

    assert study.y is not None
    rows = study.observed
    # Where the design's h varies, the instrument is random only among people with the same h.
    covariates = np.hstack([study.design.matrix, *([] if study.h is None else [study.h])])[rows]
    exogenous = np.column_stack([np.ones(rows.sum()), _standardised(covariates)])
    _, triangle, order = linalg.qr(exogenous, mode="economic", pivoting=True)
    independent = order[: (np.abs(np.diag(triangle)) > 1e-8 * abs(triangle[0, 0])).sum()]
    instruments = study.z.indicators()[:, 1:] if study.z.levels else study.z.values
    instruments, treatment = _standardised(instruments[rows]), study.a.values[rows, None]
    if not (instruments.size and np.ptp(treatment)):
        return None
    try:
        model = IV2SLS(
            study.y.values[rows].astype(float),
            exogenous[:, np.sort(independent)],
            _standardised(treatment),
            instruments,
            weights=study.w[rows],
        )
        if study.cluster is None:
            result = model.fit(cov_type="robust")
        else:
            result = model.fit(cov_type="clustered", clusters=study.cluster_codes[rows])
        assert isinstance(result, IVResults)
        first = result.first_stage.individual["endog"]
    except (ValueError, np.linalg.LinAlgError):
        return None
    count = instruments.shape[1]
    slopes = first.params.to_numpy()[-count:]
    spread = first.cov.to_numpy()[-count:, -count:]
    weak = spread.any() and slopes @ np.linalg.pinv(spread) @ slopes < WEAK * count
    return Estimate(
        float(result.params.iloc[-1] / treatment.std()),
        float(result.std_errors.iloc[-1] / treatment.std()),
        warnings=(_WEAK_OVERALL,) * bool(weak),
    )
