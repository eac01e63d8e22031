"""The value of a rule. This module alone knows how to allow for the rows having chosen it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.estimation.rules import Rule, check_suits
from ivcore.policy.chosen import BestRule
from ivcore.projection.result import Projection
from ivcore.projection.selection import Selection


@dataclass(frozen=True, eq=False)
class Chosen:
    """A rule that an earlier fit of these rows chose, to be valued on a new fit.

    The new fit's search may end in another rule. This one is still flattered by the rows, so its
    outcome is corrected by as much as that of the new one is.

    Args:
        policy: the rule.
        by: what the same call of `best_rule`, `find_rule` or `project` returns on the new fit.
    """

    policy: Rule
    by: BestRule | Projection

    def __post_init__(self) -> None:
        if not isinstance(self.by, BestRule | Projection):
            raise InputError(
                "`by` must be a result of best_rule, find_rule or project, not "
                f"{type(self.by).__name__}."
            )


AnyRule = Rule | BestRule | Projection | Chosen
"""A rule that was fixed in advance, or one together with the search that chose it."""


def _search(given: AnyRule) -> Rule | BestRule | Projection:
    return given.by if isinstance(given, Chosen) else given


def policy_of(fit: Fit, given: AnyRule) -> Rule:
    """The bare rule, once it is seen to suit the fit."""
    search = _search(given)
    if isinstance(search, BestRule | Projection):
        its_fit = search.plan.scores.fit if isinstance(search, BestRule) else search.fit
        if its_fit is not fit:
            raise InputError(
                "This result was found on another fit. Give its `policy` in its place."
            )
    rule: Rule = given.policy if isinstance(given, BestRule | Projection | Chosen) else given
    check_suits(rule, fit.study)
    return rule


def _ranked(rules: Sequence[AnyRule]) -> list[BestRule]:
    """The searches among them that put groups in order, and so were valued on held-out rows."""
    searches = map(_search, rules)
    return [search for search in searches if isinstance(search, BestRule) and search.plan.targets]


def _selection(given: AnyRule) -> Selection:
    search = _search(given)
    if isinstance(search, Projection):
        return Selection(search.selection_bias, search.selection_variance)
    return Selection()


def is_corrected(given: AnyRule) -> bool:
    """Whether its value differs from that of the same rule fixed in advance."""
    return bool(_ranked([given])) or _selection(given) != Selection()


def _curves(fit: Fit, given: AnyRule) -> Array:
    """The outcome's influence curve less its centre, as repeats by rows."""
    search = _search(given)
    if isinstance(search, BestRule):
        return search.plan.outcome_curves()
    return fit.engine.curves(policy_of(fit, search), "outcome")


def as_fixed(fit: Fit, rules: Sequence[AnyRule], targeting: str | None = None) -> Estimate:
    """The outcome of one rule, or of the first of two less the second, with no correction."""
    policies = [policy_of(fit, given) for given in rules]
    if len(policies) == 1:
        return fit.tmle(policies[0], targeting)
    return fit.contrast(policies[0], policies[1], targeting)


def _corrected(fit: Fit, searches: Sequence[AnyRule], fixed: Estimate) -> Estimate:
    """`fixed` is `as_fixed` of the searches' own rules."""
    estimate = fixed
    if ranked := _ranked(searches):
        curves = _curves(fit, searches[0])
        if len(searches) == 1:
            curves = curves + fit.engine.centres["outcome"]
        else:
            curves = curves - _curves(fit, searches[1])
        ranking = ranked[0].plan.ranking
        (held_out,), _ = ranking.estimates(curves[..., None], ranking.budget)
        estimate = replace(held_out, untargeted=fixed.untargeted, warnings=fixed.warnings)
    first, *others = map(_selection, searches)
    bias = first.bias - sum(other.bias for other in others)
    variance = first.variance + sum(other.variance for other in others)
    return Selection(bias, variance).removed_from(estimate)


def corrected_like(estimate: Estimate, fixed: Estimate, corrected: Estimate) -> Estimate:
    """`estimate`, less the bias and plus the variance that turn `fixed` into `corrected`."""
    if (estimate.value, estimate.se) == (fixed.value, fixed.se):
        return replace(corrected, warnings=estimate.warnings)
    if corrected == fixed:
        return estimate
    added = float(np.maximum(corrected.se**2 - fixed.se**2, 0))  # NaN if either has no error
    shifted = Selection(fixed.value - corrected.value, added).removed_from(estimate)
    return replace(shifted, df=min(estimate.df, corrected.df))


def evaluate(
    fit: Fit, rule: AnyRule, baseline: AnyRule | None = None, *, targeting: str | None = None
) -> Estimate:
    """The expected outcome under a rule, allowing for its having been chosen on these rows.

    For a rule that was fixed in advance this is `fit.tmle` or, with a baseline, `fit.contrast`.

    Args:
        fit: a fitted study.
        rule: a rule; or what `best_rule`, `find_rule` or `project` returned, which then has the
            value that it was found to have; or a `Chosen`.
        baseline: any of the same, whose outcome is subtracted.
        targeting: as for `Fit.tmle`.

    Returns:
        The estimate.
    """
    check_fit(fit, "evaluate")
    check_outcome(fit.study)
    rules = [rule] if baseline is None else [rule, baseline]
    estimate = as_fixed(fit, rules, targeting)
    searches = [_search(given) for given in rules]
    # Two rules from one search are flattered alike, so their difference is not.
    if not any(map(is_corrected, rules)) or (baseline is not None and searches[0] is searches[1]):
        return estimate
    plain = targeting is None and not any(isinstance(given, Chosen) for given in rules)
    fixed = estimate if plain else as_fixed(fit, searches)
    return corrected_like(estimate, fixed, _corrected(fit, searches, fixed))


def outcome_covariance(fit: Fit, rules: Sequence[AnyRule]) -> Array:
    """Of the rules' outcomes, as `evaluate` gives them."""
    if ranked := _ranked(rules):
        curves = np.stack([_curves(fit, given) for given in rules], axis=-1)
        covariance = ranked[0].plan.scores.estimates(curves)[1]
    else:
        summary, by_rule = fit.summarise([policy_of(fit, given) for given in rules])
        loadings = [summary.loadings(weights, "outcome").ravel() for weights in by_rule]
        covariance = summary.moments.covariance(np.array(loadings))
    return np.asarray(covariance + np.diag([_selection(given).variance for given in rules]))
