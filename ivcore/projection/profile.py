"""The treatment that a rule implies in groups of people: the paper's section 5.1."""

import numpy as np

from ivcore.arrays import Array, group_sums, ratio
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Rule
from ivcore.estimation.variance import means_and_errors


def implied_by_group(fit: Fit, rule: Rule, name: str, groups: Array) -> list[Estimate]:
    """The mean of a response in each group, which must be defined by covariates and not be empty.

    It is the mean of the influence curve there, so it holds even if the learner missed the groups.
    """
    study, count = fit.study, int(groups.max()) + 1
    curves = fit.engine.curves(rule, name).T
    sizes = np.bincount(groups, study.w, count)
    means = ratio(group_sums(groups, curves * study.w[:, None], count), sizes[:, None])
    units, estimates = study.units.count_in(groups, count, np.ones(study.size)), []
    for k in range(count):
        errors = (curves - means[k]) * (groups == k)[:, None] * study.size / sizes[k] + means[k]
        (value,), (se,) = means_and_errors(study, errors.T[:, :, None])
        se = se * np.sqrt(units[k] / (units[k] - 1)) if units[k] > 1 else np.nan
        value += fit.engine.centres[name]
        estimates.append(Estimate(float(value), float(se), df=max(float(units[k]) - 1, 1)))
    return estimates
