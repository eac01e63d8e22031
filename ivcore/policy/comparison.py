"""Several rules side by side."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, listed, quoted
from ivcore.estimation.estimate import Confidence, Estimate, critical_value
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.largest_t import pointwise_level
from ivcore.estimation.rules import Natural, Rule
from ivcore.policy.chosen import BestRule, policy_of
from ivcore.policy.costs import Prices, arm_shares, spend

_SEARCHED = ("searched", "explored")


def joint_rank(fit: Fit, rules: list[Rule], simultaneous: str) -> int:
    """How many dimensions Scheffe's intervals must cover, for "searched" or "explored" rules."""
    weights = [rule.cell_weights(fit.study) for rule in rules]
    # Today is one dimension if all strata keep as much of it, and otherwise one in each.
    uneven = sum(own is not None and np.ptp(own[:, -1]) > 0 for own in weights)
    more = max(int((fit.study.available.sum(axis=1) > 1).sum()) - 1, 0)
    more = more if simultaneous == "explored" else min(more, uneven)
    return int(fit.rank + more + sum(own is None for own in weights))


def _chosen(rules: Iterable[Rule | BestRule]) -> list[BestRule]:
    """Those that the rows picked, and which therefore have curves of their own."""
    return [given for given in rules if isinstance(given, BestRule) and given.plan.targets]


def _curves(fit: Fit, given: Rule | BestRule) -> Array:
    """The outcome's influence curve less its centre, as repeats by rows."""
    if isinstance(given, BestRule):
        return given.plan.outcome_curves()
    return fit.engine.curves(given, "outcome")


def _covariance(fit: Fit, rules: list[Rule | BestRule], baselines: list[int]) -> Array:
    """Of the rules' outcomes, and their differences from those in the places `baselines`."""
    each = np.eye(len(rules))
    combinations = np.vstack([each, *(each - each[place] for place in baselines)])
    if chosen := _chosen(rules):
        curves = np.stack([_curves(fit, given) for given in rules], axis=-1)
        covariance = chosen[0].plan.scores.estimates(curves)[1]
        return np.asarray(combinations @ covariance @ combinations.T)
    summary, by_rule = fit.summarise([policy_of(fit, given) for given in rules])
    loadings = np.array([summary.loadings(weights, "outcome").ravel() for weights in by_rule])
    return summary.moments.covariance(combinations @ loadings)


def _confidence(
    fit: Fit, rules: Mapping[str, Rule | BestRule], baseline: str, level: float, joint: bool | str
) -> Confidence:
    critical_value(level)  # which refuses a level that is none
    if not joint or fit.study.y is None:
        return Confidence(level)
    policies = [policy_of(fit, given) for given in rules.values()]
    if isinstance(joint, str):
        return Confidence(level, joint_rank(fit, policies, joint))
    # Whatever the baseline, a change from today is what gets quoted.
    baselines = [k for k, name in enumerate(rules) if name == baseline or policies[k] == Natural()]
    return Confidence(pointwise_level(_covariance(fit, list(rules.values()), baselines), level))


def outcomes(fit: Fit, *pair: Rule | BestRule) -> list[Estimate]:
    """The outcome of the first of two, and its difference from the second."""
    chosen = _chosen(pair)
    rule, baseline = (policy_of(fit, given) for given in pair)
    if not chosen:
        return [fit.tmle(rule), fit.contrast(rule, baseline)]
    own, other = (_curves(fit, given) for given in pair)
    both = np.stack([own + fit.engine.centres["outcome"], own - other], axis=-1)
    plan = chosen[0].plan
    outcome, difference = plan.ranking.estimates(both, plan.ranking.budget)[0]
    return [outcome if pair[0] in chosen else fit.tmle(rule), difference]


def compare(
    fit: Fit,
    rules: Mapping[str, Rule | BestRule],
    baseline: str | None = None,
    *,
    level: float = 0.95,
    simultaneous: bool | str = False,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    reference: Any = None,
) -> pd.DataFrame:
    """Several rules side by side.

    Args:
        fit: a fitted study.
        rules: {name: rule}. What `best_rule` or `find_rule` returned may stand for its `policy`,
            which then has the outcome and cost that it was found to have, and not flattered ones.
        baseline: the name of the rule that differences are from. The default is the first.
        level: the confidence level.
        simultaneous: True makes the intervals of all the outcomes and differences hold together, by
            their largest |t|, if the rules were fixed before the outcomes were seen. If today is
            among the rules, the changes from it are covered too. With "searched" they hold however
            the `ByStratum` rules were picked (Scheffe), and with "explored" however those and the
            `FromToday` rules were.
        cost, treatment_cost, reference: as for `best_rule`.

    Returns:
        A row for each rule. The columns are the share `encouraged`, `uptake` and `uptake_se`,
        `cost` per person if prices are given, `outcome` with `se`, `low` and `high`, and the paired
        `difference` with `difference_se`, `difference_low` and `difference_high`.
        `attrs["uptake_intervals"]` holds, by rule, an interval for each `uptake` column.
        `attrs["confidence"]` holds the arguments of `Estimate.ci` that gave the other intervals.
        `attrs["warnings"]` holds what is doubtful about the fit or any rule.
    """
    check_fit(fit, "compare")
    if not isinstance(rules, Mapping) or not rules:
        raise InputError("There is no rule to compare. Give at least one, as {name: rule}.")
    if simultaneous not in (False, True, *_SEARCHED):
        raise InputError(
            f"`simultaneous` must be False, True or 'searched' (or 'explored'), but it is "
            f"{quoted(simultaneous)}."
        )
    baseline = next(iter(rules)) if baseline is None else baseline
    if baseline not in rules:
        raise InputError(
            f"The baseline {quoted(baseline)} is not among the rules: {listed(rules)}."
        )
    study, policies = fit.study, {name: policy_of(fit, given) for name, given in rules.items()}
    confidence = _confidence(fit, rules, baseline, level, simultaneous)
    prices = Prices.of(study, cost, treatment_cost, reference) if study.z.levels else None
    priced = cost is not None or study.groups.numbers(treatment_cost, "The treatment cost").any()
    if priced and prices is None:
        raise InputError(
            f"Costs need an instrument with arms, but {quoted(study.z.name)} is continuous. "
            "Leave them out, or cut it into arms."
        )
    rows, intervals = {}, {}
    for name, rule in policies.items():
        given, row = rules[name], dict[str, float]()
        treatment_levels = study.a.levels if study.a.kind == "discrete" else [None]
        uptakes = [fit.uptake(rule, value) for value in treatment_levels]
        if prices is not None:
            unoffered = arm_shares(fit, rule)[:, prices.reference]
            row["encouraged"] = 1 - float(np.average(unoffered, weights=study.stratum_shares))
        for suffix, uptake in zip(study.a.suffixes, uptakes, strict=True):
            row |= {f"uptake{suffix}": uptake.value, f"uptake_se{suffix}": uptake.se}
        if prices is not None and priced:
            row["cost"] = spend(fit, rule, prices)
            if (
                isinstance(given, BestRule)
                and given.plan.scores.terms.prices.reference == prices.reference
            ):
                totals = given.totals(cost=cost, treatment_cost=treatment_cost)
                row["cost"] = totals.loc["cost", "value"]
        if study.y is not None:
            outcome, difference = outcomes(fit, given, rules[baseline])
            for title, prefix, estimate in (
                ("outcome", "", outcome),
                ("difference", "difference_", difference),
            ):
                low, high = estimate.ci(*confidence)
                names = title, f"{prefix}se", f"{prefix}low", f"{prefix}high"
                row |= zip(names, (estimate.value, estimate.se, low, high), strict=True)
        intervals[name] = [uptake.ci(level) for uptake in uptakes]
        rows[name] = row
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule")
    table.attrs["uptake_intervals"] = intervals
    table.attrs["confidence"] = tuple(confidence)
    table.attrs["warnings"] = fit.warnings + tuple(
        f"{quoted(name)}: {warning}"
        for name, rule in policies.items()
        for warning in fit.engine.rule_warnings(rule)
    )
    return table
