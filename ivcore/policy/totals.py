"""What a chosen rule comes to for a number of people: offers, treatments, cost and gain."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ivcore.arrays import Array, group_sums, ratio
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.estimation.rules import Rule, check_suits
from ivcore.policy.costs import arm_shares, priced_name
from ivcore.policy.online import Ranking
from ivcore.policy.scores import ADDED, GAIN, MASS, OFFERED, PAID, Scores

Totals = tuple[list[Estimate], Array]
"""The offers, added treatments, cost and gain a person, with their covariance."""


def _of_rule(scores: Scores, rule: Rule, repeat: int) -> Array:
    """The influence curves of any rule's offers, treatments, cost and gain, against nobody."""
    fit, study, prices = scores.fit, scores.study, scores.terms.prices
    split, targeted = fit.discrete.splits[repeat], fit.engine.targeted(rule, repeat, "cells")
    added, gain = (
        targeted[name].influence - split.influence[name][:, prices.reference]
        for name in (priced_name(study), "outcome")
    )
    shares = study.stratum_shares[:, None] * arm_shares(fit, rule)
    offers = np.full(study.size, 1 - shares[:, prices.reference].sum())
    cost = (shares * prices.offer).sum() + prices.treatment[study.groups.codes] * added
    return np.column_stack([offers, added, cost, gain])


def _of_mix(scores: Scores, groups: Array, mix: Array) -> Iterator[Array]:
    """For each repeat, the four curves of a rule that gives each group a mix, with uptake shrunk.

    The offers have no error, since a list fixes their number.
    """
    tally = scores.tally(groups).sum(axis=0)
    added, cost = scores.shrunk(ADDED, tally, tally), scores.group_costs(tally, tally)
    values = np.array(
        [(mix * by_group).sum() for by_group in (tally[:, OFFERED], added, cost, tally[:, GAIN])]
    )
    kinds = [ADDED, PAID, GAIN]
    means = np.vecdot(mix[:, None], tally[:, kinds]).sum(axis=0)
    for rows in scores.by_repeat:
        errors = np.vecdot(mix[groups, None], rows[:, kinds]) - means
        yield values + np.column_stack([np.zeros(len(rows)), errors])


def per_person(ranking: Ranking, budget: float, scores: Scores, baseline: Rule | None) -> Totals:
    """The totals per person in a population like the study's, less those of `baseline`.

    `scores` carry the prices.
    """
    if baseline is not None:
        check_suits(baseline, scores.study)

    def curves() -> Iterator[Array]:
        shown = _of_mix(scores, ranking.groups, ranking.mix(budget))
        for repeat, (ruled, honest) in enumerate(zip(shown, ranking.curves(budget), strict=True)):
            ruled[:, -1] = honest[:, 0]
            gaps = ruled if baseline is None else ruled - _of_rule(scores, baseline, repeat)
            beyond_rounding = np.abs(gaps).max(axis=0) > 1e-10 * np.abs(ruled).max(axis=0)
            yield np.where(beyond_rounding, gaps, 0)

    return ranking.estimates(curves(), budget)


def by_arm(scores: Scores, groups: Array) -> tuple[Scores, Array, Array]:
    """Scores whose options are whole arms, their tally, and each group's uptake for each arm."""
    study, reference = scores.study, scores.terms.prices.reference
    arms = np.eye(len(study.z.levels))
    options = np.where(study.available.T[..., None], arms[:, None], arms[reference])
    scores = Scores(scores.fit, replace(scores.terms, options=options))
    tally = scores.tally(groups).sum(axis=0)
    return scores, tally, ratio(scores.shrunk(ADDED, tally, tally), tally[:, OFFERED])


def _unexplained(ranking: Ranking, held: float) -> Iterator[Array]:
    """For each repeat, the curve that carries the error of having chosen, per offer.

    It is the honest gain's curve, less that of the shown rule with its groups' differences scaled
    by `held`.
    """
    scores, mix = ranking.scores, ranking.mix(ranking.budget)
    offers, even = (mix * ranking.tally[:, OFFERED]).sum(), (mix * ranking.tally[:, MASS]).sum(0)
    shown, honest = _of_mix(scores, ranking.groups, mix), ranking.curves(ranking.budget)
    for rows, apparent, true in zip(scores.by_repeat, shown, honest, strict=True):
        scaled = held * apparent[:, -1] + (1 - held) * rows[:, GAIN] @ even
        yield (true[:, 0] - scaled) * (1 / offers if offers > 0 else 0)


def for_others(
    ranking: Ranking, scores: Scores, groups: Array, strata: Array, chances: Array
) -> Totals:
    """The totals per person for other people, such as applicants.

    Each has one of the ranking's `groups`, one of the `strata`, and `chances` by arm. If they are
    like the study's people, the gain and its error are those of `per_person`.
    """
    scores, tally, uptake = by_arm(scores, ranking.groups)
    offers, prices = group_sums(groups, chances, len(tally)) / len(chances), scores.terms.prices
    held, even = ranking.held_share(), ratio(offers.sum(axis=0), scores.whole[OFFERED])

    def curves() -> Iterator[Array]:
        shown = _of_mix(scores, ranking.groups, ratio(offers, tally[:, OFFERED]))
        for rows, ruled, rest in zip(
            scores.by_repeat, shown, _unexplained(ranking, held), strict=True
        ):
            scaled = held * ruled[:, -1] + (1 - held) * rows[:, GAIN] @ even
            ruled[:, -1] = scaled + ruled[0, 0] * rest
            yield ruled

    (offered, added, cost, gain), covariance = ranking.estimates(curves(), ranking.budget)
    each = prices.offer[strata] + uptake[groups] * prices.treatment[strata, None]
    cost = replace(cost, value=float(np.vecdot(chances, each).mean()))
    return [offered, added, cost, gain], covariance


def _cost_per_unit(values: Array, covariance: Array, critical: float) -> list[float]:
    """Cost over gain, as a row of `table`.

    Its interval is Fieller's, which has no upper end if the gain may be nothing.
    """
    cost, gain = values
    if cost <= 0 or gain <= 0 or np.isnan(covariance).any():
        return [cost / gain if cost > 0 and gain > 0 else np.nan, np.nan, np.nan, np.nan]
    (c, b), (_, a) = np.outer(values, values) - critical**2 * covariance
    root = np.sqrt(max(b**2 - a * c, 0))
    low = c / (b + root) if c > 0 else 0.0
    return [cost / gain, np.nan, low, (b + root) / a if a > 0 else np.inf]


def table(
    totals: Totals, scores: Scores, people: float, money: bool, worth: float | None, level: float
) -> pd.DataFrame:
    """A row for each total, and for the two that follow from cost and gain."""
    (offers, added, cost, gain), sign = totals[0], scores.terms.sign
    estimates = {"offers": offers, "treatments": added, "cost": cost, "gain": gain}
    if scores.study.a.kind == "discrete":
        del estimates["treatments"]
    if not money:
        del estimates["cost"]
    rows = {k: people * np.array([e.value, e.se, *e.ci(level)]) for k, e in estimates.items()}
    if money:
        values = np.array([cost.value, sign * gain.value])
        covariance = totals[1][2:, 2:] * np.outer([1, sign], [1, sign])
        critical = critical_value(level, 1, gain.df)
        rows["cost_per_unit"] = np.array(_cost_per_unit(values, covariance, critical))
        if worth is not None:
            weights = np.array([-1, worth])
            se = np.sqrt(np.maximum(weights @ covariance @ weights, 0))
            net = Estimate(weights @ values, se, df=gain.df)
            rows["net_benefit"] = people * np.array([net.value, net.se, *net.ci(level)])
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "se", "low", "high"])
