"""The closest rule by stratum."""

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, listed, quoted
from ivcore.estimation.doubts import stratum_names
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByStratum
from ivcore.projection import simplex, ties
from ivcore.projection.population import population_estimate
from ivcore.projection.result import Search, distance
from ivcore.projection.targets import Target, target_masses

# A smooth target always has some tail beyond a finite sample.
_TOLERATED_TAIL = 0.02


def reachable_part(
    fit: Fit, target: Array, reachable: Array, weights: Array
) -> tuple[Array, list[str]]:
    """The target on the points that some arm leads to, which is all that KL can speak of."""
    kept = target * reachable
    lost = float(np.average(1 - kept.sum(axis=1), weights=weights))
    continuous, treatment = fit._law.bins is not None, quoted(fit.study.a.name)
    if lost > (_TOLERATED_TAIL if continuous else 1e-9) or not kept.any(axis=1).all():
        levels = [fit._law.points[a] for a in np.flatnonzero((target > kept).any(axis=0))]
        where = "values" if continuous else f"the level {listed(levels)}"
        raise InputError(
            f"The target puts {lost:.1%} of people at {where} of {treatment} where no arm ever "
            "leads them, so the KL divergence is infinite for every rule. Use the least-squares "
            "loss (loss='l2'), which stays finite, or change the target."
        )
    said = (
        f"{lost:.1%} of the target lies where no row has {treatment}, and KL leaves that tail out."
    )
    return kept / kept.sum(axis=1, keepdims=True), [said] * (lost >= 5e-4)


def drawn_once(target: Array, seed: int) -> Array:
    """The paper's artificial sample: one treatment value for each row, as an indicator."""
    return np.asarray(np.random.default_rng(seed).multinomial(1, target).astype(float))


def search_strata(fit: Fit, asked: Target, loss: str, weighted: bool, draw: bool) -> Search:
    study, engine, law = fit.study, fit._arms, fit._law
    share, allowed, operator = engine.summary.table[:, 0], engine.available, law.by_arm
    if (stuck := ~allowed.any(axis=1)).any():
        raise InputError(
            f"No arm is open to everyone in {stratum_names(study, stuck)} (positivity)."
        )
    target = target_masses(asked, study, law.bins, law.today, np.arange(len(share)))
    start = simplex.onto_simplex(engine.natural, allowed)
    said: list[str] = []
    if loss == "l2":
        measure = law.today if weighted else np.ones(target.shape)
        descent = simplex.least_squares(operator, target, measure, start, allowed)
    else:
        measure, said = reachable_part(fit, target, operator.sum(axis=1) > 1e-12, share)
        if draw:
            measure = study.stratum_means(
                drawn_once(measure[study.groups.codes], fit.settings.seed)
            )
        descent = simplex.kullback_leibler(operator, measure, start, allowed)
    free = [ties.free_directions(*own) for own in zip(operator, measure > 0, allowed, strict=True)]
    rules = np.array(
        [ties.nearest_to(*own) for own in zip(start, descent.rules, free, strict=True)]
    )
    rules = np.where(rules < 1e-11, 0, rules)
    rules = ratio(rules, rules.sum(axis=1, keepdims=True))

    span, population = None, None
    if study.y is not None:
        outcomes = np.nan_to_num(engine.arm_means(fit._outcome)[0])
        ends = np.array(
            [ties.outcome_range(*own) for own in zip(outcomes, rules, free, strict=True)]
        )
        low, high = share @ ends + engine.responses["outcome"].centre
        span, tied = (float(low), float(high)), np.ptp(ends, axis=1) > 1e-8 * np.abs(outcomes).max()
        if tied.any():
            said.append(
                f"Several rules come equally close for {stratum_names(study, tied)}, and their "
                f"outcomes run from {low:.4g} to {high:.4g}. This is the one nearest to today's."
            )
        # With two treatment levels the losses have the same minimiser.
        elif study.a.levels and not draw and (loss == "l2" or study.a.kind == "binary"):
            population = population_estimate(engine, target, rules, weighted, fit.settings.seed)

    def by_arm(table: Array) -> pd.DataFrame:
        return pd.DataFrame(table, study.groups.index, pd.Index(study.z.levels, name=study.z.name))

    closest = simplex.implied(rules, operator)
    return Search(
        ByStratum(study.groups.as_mapping(rules, study.z.levels)),
        target,
        closest,
        descent.objectives @ share,
        descent.converged,
        (distance(target, law.today, share), distance(target, closest, share)),
        said,
        pd.concat(dict(enumerate(map(by_arm, descent.path))), names=["step"]),
        by_arm(simplex.unconstrained(operator, target, measure)) if loss == "l2" else None,
        span,
        population,
    )
