"""One rule, stratum by stratum."""

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.rules import Natural, Rule, checked_moves, moves_by_stratum
from ivcore.estimation.tilt import average_amounts
from ivcore.policy.costs import arm_shares
from ivcore.policy.valuing import AnyRule, evaluate, policy_of
from ivcore.study.study import Study


def has_average(study: Study) -> bool:
    """Whether the arms were cut from an amount, so that a rule gives an average amount."""
    return study.amounts is not None and study.z.name in study.cuts


def _mean_shifts(study: Study, rule: Rule) -> Array:
    """What a rule adds to each instrument column on average, as strata by columns."""
    # Measured from one member, the mean of equal shifts is exactly that shift.
    first = moves_by_stratum(rule, study)
    others = checked_moves(rule, study) - first[study.groups.codes]
    return np.asarray(first + study.stratum_means(others))


def _encouragement(fit: Fit, rule: Rule) -> dict[str, Array]:
    """The columns that say what each stratum is given, today and under the rule."""
    study = fit.study
    if not study.z.levels:
        shifts = zip(study.instruments, _mean_shifts(study, rule).T, strict=True)
        return {f"shift[{column}]": shift for column, shift in shifts}
    today, ruled = arm_shares(fit, Natural()), arm_shares(fit, rule)
    columns = {}
    if len(study.z.levels) == 2:
        columns["h"], columns["h_star"] = today[:, 1], ruled[:, 1]
    else:
        for z, arm in enumerate(study.z.levels):
            columns[f"h[{arm}]"], columns[f"h_star[{arm}]"] = today[:, z], ruled[:, z]
    if has_average(study):
        columns["average"] = average_amounts(fit, Natural())
        columns["average_star"] = average_amounts(fit, rule)
    return columns


def _outcomes(fit: Fit, *rules: AnyRule) -> list[Estimate]:
    """Each stratum's outcome under one rule, or under the first of two less the second.

    A single stratum is the whole population, and so has the value that `evaluate` gives.
    """
    if len(fit.study.groups) == 1:
        return [evaluate(fit, *rules, targeting="cells")]
    return fit.by_stratum("outcome", *(policy_of(fit, given) for given in rules))


def breakdown(
    fit: Fit, rule: AnyRule, baseline: AnyRule | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """What a rule gives each stratum, and what that does there.

    A rule that the rows chose is corrected only as a whole. So each of several strata has the
    outcome that the rule would have if it had been fixed in advance.

    Args:
        fit: a fitted study.
        rule: as for `evaluate`.
        baseline: the rule that changes are from. The default is today.
        level: the confidence level of each interval.

    Returns:
        By stratum: its size `n`; the share encouraged today, `h`, and by the rule, `h_star` (with
        more arms, `h[arm]` and `h_star[arm]`); where the arms were cut from an amount, its
        `average` and `average_star`; and for an amount that is whole, the mean `shift[column]`.
        Then come `uptake`, `outcome` and `change`, each with its error and interval, named as in
        `compare`.
    """
    check_fit(fit, "breakdown")
    critical_value(level)  # which refuses a level that is none
    study, policy = fit.study, policy_of(fit, rule)
    columns = {"n": study.stratum_sizes, **_encouragement(fit, policy)}

    def add(names: list[str], estimates: list[Estimate]) -> None:
        rows = [(estimate.value, estimate.se, *estimate.ci(level)) for estimate in estimates]
        columns.update(zip(names, np.transpose(rows), strict=True))

    for suffix in study.a.suffixes:
        names = [stem + suffix for stem in ("uptake", "uptake_se", "uptake_low", "uptake_high")]
        add(names, fit.by_stratum(f"treatment{suffix}", policy))
    if study.y is not None:
        add(["outcome", "se", "low", "high"], _outcomes(fit, rule))
        changes = _outcomes(fit, rule, Natural() if baseline is None else baseline)
        add(["change", "change_se", "change_low", "change_high"], changes)
    return pd.DataFrame(columns, study.groups.index)
