"""The closest rule by stratum."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError
from ivcore.estimation.bands import WEAK
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByStratum
from ivcore.notices import Column, Level, Notice, Phrase, argument
from ivcore.projection import simplex, ties
from ivcore.projection.blur import blurred, kernels
from ivcore.projection.population import population_estimate
from ivcore.projection.result import SearchResult
from ivcore.projection.selection import SelectionEffect, rough_rules, selection
from ivcore.projection.targets import Target, drawn_once, reachable_part, target_masses
from ivcore.study.checks import stratum_names
from ivcore.study.study import Study


def check_open_arms(study: Study) -> None:
    if (stuck := study.available.sum(axis=1) == 0).any():
        raise InputError(
            Phrase(
                "No arm is open to everyone in ",
                stratum_names(study, stuck),
                " (positivity). Merge strata, or filter it out.",
            )
        )


def _lookalikes(fit: Fit, used: Array) -> list[str]:
    """A warning if, of three or more arms, a pair in use gives the same treatment shares."""
    study, summary = fit.study, fit.summary
    if len(study.z.levels) < 3 or not study.a.levels:
        return []
    columns = [summary.arm_means(f"treatment{suffix}") for suffix in study.a.suffixes]
    for a, b in combinations(range(len(study.z.levels)), 2):
        alike = used[:, a] | used[:, b]
        for means, gradients in columns:
            se = summary.moments.se(gradients[:, a] - gradients[:, b])
            alike &= (means[:, a] - means[:, b]) ** 2 <= WEAK * se**2
        if alike.any():
            return [
                Notice(
                    "arms_look_alike",
                    "The arms ",
                    Level(study.z.name, study.z.levels[a]),
                    " and ",
                    Level(study.z.name, study.z.levels[b]),
                    " do not detectably differ in ",
                    Column(study.a.name),
                    " for ",
                    stratum_names(study, alike),
                    ", so the rule's choice between them is largely chance.",
                )
            ]
    return []


@dataclass(frozen=True, eq=False)
class Closest:
    """Each stratum's closest rule. All but the last two are by stratum.

    Attributes:
        kernel: what smoothed the `target` masses that were asked for, `today`'s and the `operator`.
        measure: the weights of the squared gaps or, for KL, the target that it can speak of.
        free: the directions in which a rule may move and stay as close.
        tied: whether it can in fact move.
    """

    rules: Array
    kernel: Array
    target: Array
    today: Array
    operator: Array
    measure: Array
    free: list[Array]
    tied: Array
    descent: simplex.Descent
    warnings: list[str]


def closest_rules(fit: Fit, asked: Target, loss: str, weighted: bool, draw: bool) -> Closest:
    study, law = fit.study, fit.engine.treatment_law
    share, allowed, kernel = study.stratum_shares, study.available, kernels(fit)
    target = target_masses(asked, study, law.bins, law.today, np.arange(len(share)))
    target, today = blurred(target, kernel), blurred(law.today, kernel)
    operator = blurred(fit.discrete.operator, kernel)
    start = simplex.onto_simplex(study.arm_shares, allowed)
    warnings: list[str] = []
    if loss == "l2":
        measure = today if weighted else np.ones(target.shape)
        descent = simplex.least_squares(operator, target, measure, start, allowed)
    else:
        measure, warnings = reachable_part(study, target, operator.sum(axis=1) > 1e-12, share)
        if draw:
            by_row = drawn_once(measure[study.groups.codes], fit.settings.seed)
            measure = study.stratum_means(by_row)
        descent = simplex.kullback_leibler(operator, measure, start, allowed)
    free = list(map(ties.free_directions, operator, measure > 0, allowed))
    rules = np.array(list(map(ties.nearest_to, start, descent.rules, free)))
    rules = np.where(rules < 1e-11, 0, rules)
    rules = ratio(rules, rules.sum(axis=1, keepdims=True))
    tied = np.array(list(map(ties.leeway, rules, free))) > 1e-7
    return Closest(rules, kernel, target, today, operator, measure, free, tied, descent, warnings)


def search_strata(fit: Fit, asked: Target, loss: str, weighted: bool, draw: bool) -> SearchResult:
    study, engine, law = fit.study, fit.discrete, fit.engine.treatment_law
    closest, share = closest_rules(fit, asked, loss, weighted, draw), study.stratum_shares
    rules, target, measure, tied = closest.rules, closest.target, closest.measure, closest.tied
    descent, warnings, kernel = closest.descent, closest.warnings, closest.kernel
    operator, today = closest.operator, closest.today
    policy = ByStratum(study.groups.as_mapping(rules, study.z.levels))

    def risk(masses: Array) -> float:
        if loss == "kl":
            return max(float(share @ simplex.divergence(measure, masses)), 0.0)
        return float(share @ (measure * (target - masses) ** 2).sum(axis=1))

    span, population, chosen = None, None, SelectionEffect()
    if study.y is not None:
        laws = np.concatenate([engine.operator, law.today[:, None]], axis=1)
        chosen = selection(fit, policy, rough_rules(fit, asked, loss, weighted, kernel), laws)
        outcomes = np.nan_to_num(fit.summary.arm_means("outcome")[0])
        ends = list(map(ties.extremes, outcomes, rules, closest.free))
        low, high = share @ np.array(ends) + engine.centres["outcome"]
        span = float(low), float(high)
        # With two treatment levels the losses have the same minimiser.
        if study.a.levels and not (tied.any() or draw) and (loss == "l2" or len(law.points) == 2):
            population = population_estimate(fit, [(target, rules)], weighted)
    if tied.any():
        spread = Phrase(", and their outcomes may differ", argument("outcome_range"))
        warnings.append(
            Notice(
                "tied_rules",
                "Several rules come equally close for ",
                stratum_names(study, tied),
                spread if span else "",
                ". This is the one nearest to today's.",
            )
        )
    warnings += _lookalikes(fit, (rules > 0) & ~tied[:, None])
    arms = pd.Index(study.z.levels, name=study.z.name)
    by_arm = partial(pd.DataFrame, index=study.groups.index, columns=arms)
    return SearchResult(
        policy,
        {step: float(risks @ share) for step, risks in descent.objectives.items()},
        descent.converged,
        (risk(today), risk(simplex.implied(rules, operator))),
        warnings,
        pd.concat({step: by_arm(h) for step, h in descent.path.items()}, names=["step"]),
        by_arm(simplex.unconstrained(operator, target, measure)) if loss == "l2" else None,
        span,
        population,
        chosen,
    )
