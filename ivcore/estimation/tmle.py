"""The TMLE of a response's mean under a rule: section 5 of Meixide and van der Laan.

Every estimate runs through `tmle`, whatever the rule and the kind of instrument.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ivcore.arrays import Array
from ivcore.estimation.nuisances import Regression
from ivcore.estimation.propensity import Propensity
from ivcore.estimation.small_samples import with_leverage
from ivcore.study.study import Study

Intercepts = Literal["pooled", "stratum", "cell"]
"""The fluctuation fits one intercept in all (the paper's), or one for each stratum or cell."""


class Targeted(NamedTuple):
    """A TMLE, row by row. The estimate is the mean of `plug_in`, and equally of `influence`.

    Attributes:
        influence: the efficient influence curve, before the estimate is subtracted from it. It
            includes the correction for leverage, which matters only with few rows or clusters.
        untargeted: by stratum: the mean of the plug-in before the fluctuation (G-computation).
    """

    plug_in: Array
    influence: Array
    untargeted: Array


def tmle(study: Study, q: Regression, rule: "Intervention", fluctuation: str) -> Targeted:
    """Target the cross-fitted Q(z, W) = E[Y | Z = z, W]. Y is the outcome or the treatment."""
    observed_z, strata, y = study.z.values, study.groups.codes, q.response
    if (rule.kept == 1).all() and y.observed.all():  # today, which needs no model
        return Targeted(y.values, with_leverage(study, y.values, 0), study.stratum_means(y.values))

    def intercept(z: Any) -> Array:
        """Which one each row gets, were its instrument z."""
        if rule.intercepts == "cell":
            return strata * len(study.z.levels) + z
        return strata * (rule.intercepts == "stratum")

    # The clever covariate H = h*(Z | W) / h(Z | W): the rule's chance over the propensity.
    clever_covariate = rule.density_ratio * q.missingness_weight

    # The fluctuation: logit Q* = logit Q + e, where e makes H (Y - Q*) average zero.
    count = len(study.groups) * max(len(study.z.levels), 1)
    weights = study.w * clever_covariate
    update = y.fluctuate(q.fitted, weights, intercept(observed_z), count, fluctuation)
    q_star = update(q.fitted, intercept(observed_z))

    # The plug-in: the sum over z of h*(z | W) Q*(z, W).
    plug_in = untargeted = rule.kept[:, None] * q_star
    for z, chance in zip(rule.values, rule.chances.T, strict=True):
        if chance.any():
            initial = q.at(z)
            plug_in = plug_in + chance[:, None] * update(initial, intercept(z))
            untargeted = untargeted + chance[:, None] * initial

    # The influence curve: H (Y - Q*) + the plug-in.
    correction = clever_covariate[:, None] * (y.values - q_star)
    leverage = (rule.leverage * q.missingness_weight * y.observed)[:, None] * (y.values - q_star)
    if rule.depends_on_propensity:
        # Estimating h adds (h*/h) (Q* - the plug-in), from Kennedy (2019). A second fluctuation
        # makes that average zero too, so that the estimate stays within the range of Y.
        weights = study.w * rule.density_ratio
        plug_in = y.fluctuate(plug_in, weights, strata, count, fluctuation, q_star)(plug_in, strata)
        correction += rule.density_ratio[:, None] * (q_star - plug_in)
    influence = with_leverage(study, correction + plug_in, leverage)
    return Targeted(plug_in, influence, study.stratum_means(untargeted))


def target_all(
    study: Study, regressions: list[Regression], rule: "Intervention", fluctuation: str
) -> dict[str, Targeted]:
    """`tmle` of each response by name: "outcome", and "treatment" or each "treatment[level]"."""
    by_name = {}
    for q in regressions:
        targeted = tmle(study, q, rule, fluctuation)
        for name, j in q.response.columns.items():
            by_name[name] = Targeted(*(part[:, j] for part in targeted))
    return by_name


@dataclass(frozen=True, eq=False)
class Intervention:
    """What a rule does to each row's instrument, on one split of the rows into folds.

    Attributes:
        values: what the instrument may be set to: each arm, or each row's shifted amount.
        chances: rows by values: the chance of being set to each.
        kept: by row: the remaining chance, that the instrument stays as it was.
        density_ratio: by row: h*(Z | W) / h(Z | W).
        depends_on_propensity: whether `chances` were computed from h.
        leverage: by row: what the correction for leverage adds to `density_ratio`.
    """

    values: Sequence[Any]
    chances: Array
    kept: Array
    density_ratio: Array
    intercepts: Intercepts
    depends_on_propensity: bool = False
    leverage: Array | float = 0.0


def drawn(study: Study, propensity: Propensity, chances: Array, per: Intercepts) -> Intervention:
    """From rows by arms, then today: each arm is drawn with its chance, or else today's is kept."""
    fresh, kept = chances[:, :-1], chances[:, -1]
    # The paper's own estimator, pooled and with h known, takes 1 / h as it is.
    as_published = per == "pooled" and study.h is not None
    inverse_propensity = 1 / study.at_arm(propensity.h) if as_published else propensity.inverse
    density_ratio = study.at_arm(fresh) * inverse_propensity + kept
    leverage = 0.0 if as_published else (density_ratio - kept) * (propensity.inflation - 1)
    arms = range(len(study.z.levels))
    return Intervention(arms, fresh, kept, density_ratio, per, leverage=leverage)
