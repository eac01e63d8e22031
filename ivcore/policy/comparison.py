"""Several rules side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, quoted
from ivcore.estimation.estimate import Confidence, critical_value
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.largest_t import pointwise_level
from ivcore.estimation.rules import Natural, Rule
from ivcore.estimation.tilt import average_amounts
from ivcore.notices import Column, ForPython, Notice, Phrase, RuleName, first_few, kind_of
from ivcore.policy.breakdown import has_average
from ivcore.policy.chosen import BestRule
from ivcore.policy.costs import Prices, arm_shares, spend
from ivcore.policy.valuing import (
    AnyRule,
    Chosen,
    evaluate,
    is_corrected,
    outcome_covariance,
    policy_of,
    search_of,
)

_SEARCHED = ("searched", "explored")


def joint_rank(fit: Fit, rules: list[Rule], simultaneous: str) -> int:
    """How many dimensions Scheffe's intervals must cover, for "searched" or "explored" rules."""
    weights = [rule.cell_weights(fit.study) for rule in rules]
    # Today is one dimension if all strata keep as much of it, and otherwise one in each.
    uneven = sum(table is not None and np.ptp(table[:, -1]) > 0 for table in weights)
    more = max(int((fit.study.available.sum(axis=1) > 1).sum()) - 1, 0)
    more = more if simultaneous == "explored" else min(more, uneven)
    return int(fit.rank + more + sum(table is None for table in weights))


def _confidence(
    fit: Fit, rules: Mapping[str, AnyRule], baseline: str, level: float, joint: bool | str
) -> Confidence:
    """The level and rank at which to take each interval, so that they hold as `joint` asks."""
    critical_value(level)  # which refuses a level that is none
    if not joint or fit.study.y is None:
        return Confidence(level)
    policies = [policy_of(fit, given) for given in rules.values()]
    if isinstance(joint, str):
        return Confidence(level, joint_rank(fit, policies, joint))
    # Whatever the baseline, a change from today is what gets quoted.
    baselines = [k for k, name in enumerate(rules) if name == baseline or policies[k] == Natural()]
    each = np.eye(len(rules))
    combinations = np.vstack([each, *(each - each[place] for place in baselines)])
    covariance = combinations @ outcome_covariance(fit, list(rules.values())) @ combinations.T
    return Confidence(pointwise_level(covariance, level))


def _cost(fit: Fit, given: AnyRule, prices: Prices, cost: Any, treatment_cost: Any) -> float:
    """A rule's cost per person. `prices` are those that the last two arguments give.

    A budget favours the groups whose uptake came out low, so its rule costs what its own totals
    say. A rule that an earlier fit chose costs that, plus what it spends beyond the new rule.
    """
    as_fixed, search = spend(fit, policy_of(fit, given), prices), search_of(given)
    if not isinstance(search, BestRule):
        return as_fixed
    if search.plan.scores.terms.prices.reference != prices.reference:
        return as_fixed
    if isinstance(given, Chosen) and not is_corrected(given):
        return as_fixed
    totals = search.totals(cost=cost, treatment_cost=treatment_cost)
    beyond = as_fixed - spend(fit, search.policy, prices)
    return float(totals.loc["cost", "value"] + beyond)


def compare(
    fit: Fit,
    rules: Mapping[str, AnyRule],
    baseline: str | None = None,
    *,
    level: float = 0.95,
    simultaneous: bool | str = False,
    cost: Any = None,
    treatment_cost: Any = 0.0,
    reference: Any = None,
    detailed: bool = False,
) -> pd.DataFrame:
    """Several rules side by side.

    Args:
        fit: a fitted study.
        rules: {name: rule}. Each is valued by `evaluate`. So give what `best_rule`, `find_rule` or
            `project` returned, and not its `policy`, which the rows that chose it would flatter.
        baseline: the name of the rule that differences are from. The default is the first.
        level: the confidence level.
        simultaneous: True makes the intervals of all the outcomes and differences hold together, by
            their largest |t|, if the rules were fixed before the outcomes were seen. If today is
            among the rules, the changes from it are covered too. With "searched" they hold however
            the `ByStratum` rules were picked (Scheffe), and with "explored" however those and the
            `FromToday` rules were.
        cost, treatment_cost, reference: as for `best_rule`.
        detailed: adds `uptake_low` and `uptake_high`, and the `average` amount that each rule gives
            where the arms were cut from one.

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
        raise InputError(
            Phrase(
                "There is no rule to compare. Give at least one",
                ForPython(", as {name: rule}"),
                ".",
            )
        )
    if simultaneous not in (False, True, *_SEARCHED):
        raise InputError(
            Phrase(
                ForPython("`simultaneous`", "The kind of interval"),
                " must be False, True or 'searched' (or 'explored'), but it is "
                f"{quoted(simultaneous)}.",
            )
        )
    baseline = next(iter(rules)) if baseline is None else baseline
    if baseline not in rules:
        raise InputError(
            Phrase(
                "The baseline ",
                RuleName(baseline),
                " is not among the rules: ",
                first_few(map(RuleName, rules)),
                ".",
            )
        )
    study, policies = fit.study, {name: policy_of(fit, given) for name, given in rules.items()}
    confidence = _confidence(fit, rules, baseline, level, simultaneous)
    prices = Prices.of(study, cost, treatment_cost, reference) if study.z.levels else None
    priced = cost is not None or study.groups.numbers(treatment_cost, "The treatment cost").any()
    if priced and prices is None:
        raise InputError(
            Phrase(
                "Costs need an instrument with arms, but ",
                Column(study.z.name),
                " is continuous. Leave them out, or cut it into arms.",
            )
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
            if detailed:
                row[f"uptake_low{suffix}"], row[f"uptake_high{suffix}"] = uptake.ci(level)
        if detailed and has_average(study):
            row["average"] = float(average_amounts(fit, rule) @ study.stratum_shares)
        if prices is not None and priced:
            row["cost"] = _cost(fit, given, prices, cost, treatment_cost)
        if study.y is not None:
            outcome, difference = evaluate(fit, given), evaluate(fit, given, rules[baseline])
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
        Notice(kind_of(warning), RuleName(name), ": ", warning)
        for name, rule in policies.items()
        for warning in fit.engine.rule_warnings(rule)
    )
    return table
