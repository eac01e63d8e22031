"""The value of a rule. This module alone knows how to allow for the rows having chosen it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ivcore.arrays import Array
from ivcore.display import Display, Displayed
from ivcore.errors import InputError, one_of
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.estimation.rules import Rule, check_suits
from ivcore.estimation.settings import TARGETINGS
from ivcore.notices import ForPython, Phrase
from ivcore.policy.chosen import BestRule
from ivcore.policy.scores import Scores
from ivcore.policy.spending_plan import SpendingPlan
from ivcore.policy.totals import Totals
from ivcore.projection.result import Projection
from ivcore.projection.selection import SelectionEffect


@dataclass(frozen=True, eq=False)
class Chosen(Displayed):
    """A rule that an earlier fit of these rows chose, to be valued on a new fit.

    The new fit's search may end in another rule. This one is still flattered by the rows, so its
    outcome is corrected by as much as that of the new one is. A tree is corrected like the new
    fit's best tree, even if that did not hold up. A budget's rule that treats everybody alike is
    not corrected.

    Args:
        policy: the rule.
        by: what the same call of `best_rule`, `find_rule` or `project` returns on the new fit.
    """

    policy: Rule
    by: BestRule | Projection

    def __post_init__(self) -> None:
        if not isinstance(self.policy, Rule):
            raise InputError(
                Phrase(
                    ForPython("`policy`", "What was chosen"),
                    f" must be a rule, not {type(self.policy).__name__}.",
                    ForPython(" Give the earlier result's `policy`."),
                )
            )
        if not isinstance(self.by, BestRule | Projection):
            raise InputError(
                Phrase(
                    ForPython("`by`", "The search"),
                    " must be a result of best_rule, find_rule or project, not "
                    f"{type(self.by).__name__}.",
                )
            )

    def _display(self) -> Display:
        facts = {"rule": repr(self.policy), "the new fit's search": repr(self.by)}
        return Display("A rule that an earlier fit chose", facts, warnings=self.by.warnings)


AnyRule = Rule | BestRule | Projection | Chosen
"""A rule that was fixed in advance, or one together with the search that chose it."""


def search_of(given: AnyRule) -> BestRule | Projection | None:
    """The result of the search that chose a rule, or None if it was fixed in advance."""
    if isinstance(given, Chosen):
        return given.by
    return given if isinstance(given, BestRule | Projection) else None


def _bare(given: AnyRule) -> Rule:
    rule: Rule = given.policy if isinstance(given, BestRule | Projection | Chosen) else given
    return rule


def policy_of(fit: Fit, given: AnyRule) -> Rule:
    """The bare rule, after checking that it and any search behind it belong to the fit."""
    if (search := search_of(given)) is not None:
        its_fit = search.plan.scores.fit if isinstance(search, BestRule) else search.fit
        if its_fit is not fit:
            raise InputError(
                Phrase(
                    "This result was found on another fit, or a copy. Search again on this one",
                    ForPython(
                        " and give `Chosen(policy, new_result)`; or, if the rows are other "
                        "people, give its `policy` in its place"
                    ),
                    ".",
                )
            )
    check_suits(_bare(given), fit.study)
    return _bare(given)


class _Correction(NamedTuple):
    """How a rule's outcome is corrected: by as much as that of `measured_on` is.

    Attributes:
        measured_on: the rule that this fit's search ended in.
        plan: if a budget's search put groups in order, the plan whose held-out rows value it.
        effect: if a projection found it, the bias that is taken off.
    """

    measured_on: Rule
    plan: SpendingPlan | None = None
    effect: SelectionEffect = SelectionEffect()

    @property
    def is_needed(self) -> bool:
        return self.plan is not None or self.effect != SelectionEffect()


def _correction(given: AnyRule) -> _Correction:
    rule, search = _bare(given), search_of(given)
    if isinstance(search, Projection):
        effect = SelectionEffect(search.selection_bias, search.selection_variance)
        return _Correction(search.policy, effect=effect)
    if search is None:
        return _Correction(rule)
    plan: SpendingPlan = search.plan
    if rule != search.policy:
        if plan.treats_alike(rule):
            return _Correction(rule)
        plan = plan.rejected or plan
    return _Correction(plan.policy, plan) if plan.targets else _Correction(rule)


def is_corrected(given: AnyRule) -> bool:
    """Whether a rule's value differs from that of the same rule fixed in advance."""
    return _correction(given).is_needed


def targeting_for(fit: Fit, rules: Sequence[AnyRule], targeting: str | None) -> str:
    """The targeting with which to value these rules. A budget's rule is always valued by cells."""
    asked = fit.settings.targeting if targeting is None else targeting
    one_of(asked, "targeting", TARGETINGS)
    for_a_budget = any(isinstance(search_of(given), BestRule) for given in rules)
    return "cells" if for_a_budget else asked


def as_fixed(fit: Fit, rules: Sequence[Rule], targeting: str) -> Estimate:
    """The outcome of one rule, or of the first of two less the second, with no correction."""
    if len(rules) == 1:
        return fit.tmle(rules[0], targeting)
    return fit.contrast(rules[0], rules[1], targeting)


def _curves(fit: Fit, correction: _Correction) -> Array:
    """The influence curve of the outcome of `measured_on`, less its centre, as repeats by rows."""
    if correction.plan is not None:
        return correction.plan.outcome_curves()
    return fit.engine.curves(correction.measured_on, "outcome")


def _kept_curves(fit: Fit, rule: Rule, correction: _Correction) -> Array:
    """As `_curves`, for a rule that may differ from the one that its correction is measured on."""
    curves = _curves(fit, correction)
    if not correction.is_needed or rule == correction.measured_on:
        return curves
    searched = fit.engine.curves(correction.measured_on, "outcome")
    return np.asarray(curves + fit.engine.curves(rule, "outcome") - searched)


def _corrected(
    fit: Fit, rules: Sequence[Rule], corrections: Sequence[_Correction], fixed: Estimate
) -> Estimate:
    """The corrected form of `fixed`, which is `as_fixed` of these rules."""
    estimate = fixed
    if plans := [correction.plan for correction in corrections if correction.plan is not None]:
        curves = _kept_curves(fit, rules[0], corrections[0])
        if len(rules) == 1:
            curves = curves + fit.engine.centres["outcome"]
        else:
            curves = curves - _kept_curves(fit, rules[1], corrections[1])
        # All plans of one fit hold out the same rows, so any gives the degrees of freedom.
        ranking = plans[0].ranking
        (held_out,), _ = ranking.estimates(curves[..., None], ranking.budget)
        estimate = replace(held_out, untargeted=fixed.untargeted, warnings=fixed.warnings)
    first, *others = (correction.effect for correction in corrections)
    bias = first.bias - sum(other.bias for other in others)
    variance = first.variance + sum(other.variance for other in others)
    return SelectionEffect(bias, variance).removed_from(estimate)


def corrected_like(estimate: Estimate, fixed: Estimate, corrected: Estimate) -> Estimate:
    """`estimate`, less the bias and plus the variance that turn `fixed` into `corrected`."""
    if corrected == fixed:
        return estimate
    if np.array_equal([estimate.value, estimate.se], [fixed.value, fixed.se], equal_nan=True):
        return replace(corrected, warnings=estimate.warnings)
    added = float(np.maximum(corrected.se**2 - fixed.se**2, 0))  # NaN if either has no error
    shifted = SelectionEffect(fixed.value - corrected.value, added).removed_from(estimate)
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
        targeting: as for `Fit.tmle`. It is always "cells" if either rule is for a budget, since
            that is how `best_rule` and `find_rule` value theirs.

    Returns:
        The estimate.
    """
    check_fit(fit, "evaluate")
    check_outcome(fit.study)
    rules = [rule] if baseline is None else [rule, baseline]
    policies = [policy_of(fit, given) for given in rules]
    targeting = targeting_for(fit, rules, targeting)
    estimate = as_fixed(fit, policies, targeting)
    corrections = [_correction(given) for given in rules]
    if not any(correction.is_needed for correction in corrections):
        return estimate
    # Two rules from one search are flattered alike, so their difference is not.
    if baseline is not None and corrections[0] == corrections[1]:
        return estimate
    return _corrected(fit, policies, corrections, estimate)


def totals_against(best: BestRule, scores: Scores, baseline: AnyRule) -> Totals:
    """The totals a person of a budget's rule, less those of a rule that a search chose.

    The gain is the one that `evaluate` gives. Another budget's rule has the treatments and the
    cost of its own totals.
    """
    fit, plan = scores.fit, best.plan
    estimates, covariance = plan.per_person(plan.ranking.budget, scores, policy_of(fit, baseline))
    search = search_of(baseline)
    if isinstance(search, BestRule) and is_corrected(baseline):
        # These are how far its own totals are from those of the same rule fixed in advance.
        theirs = search.plan
        if theirs.scores.terms.prices.reference == scores.terms.prices.reference:
            priced = Scores(fit, replace(theirs.scores.terms, prices=scores.terms.prices))
            gaps, _ = theirs.per_person(theirs.ranking.budget, priced, search.policy)
            estimates = [
                replace(estimate, value=estimate.value - gap.value)
                for estimate, gap in zip(estimates, gaps, strict=True)
            ]
    gain = evaluate(fit, best, baseline)
    scale = np.ones(len(estimates))
    if covariance[-1, -1] > 0:
        scale[-1] = gain.se / np.sqrt(covariance[-1, -1])
    return [*estimates[:-1], gain], covariance * np.outer(scale, scale)


def outcome_covariance(fit: Fit, rules: Sequence[AnyRule]) -> Array:
    """The covariance of the rules' corrected outcomes, for intervals that hold together."""
    policies = [policy_of(fit, given) for given in rules]
    corrections = [_correction(given) for given in rules]
    if plans := [correction.plan for correction in corrections if correction.plan is not None]:
        pairs = zip(policies, corrections, strict=True)
        curves = np.stack([_kept_curves(fit, *pair) for pair in pairs], axis=-1)
        covariance = plans[0].scores.estimates(curves)[1]
    else:
        summary, by_rule = fit.summarise(policies)
        loadings = [summary.loadings(weights, "outcome").ravel() for weights in by_rule]
        covariance = summary.moments.covariance(np.array(loadings))
    # Rules from one projection share the error of its correction.
    for i, correction in enumerate(corrections):
        if correction.effect.variance:
            shared = [other == correction for other in corrections]
            covariance[i, shared] += correction.effect.variance
    return covariance
