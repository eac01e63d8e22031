"""The closest rule by stratum."""

from itertools import combinations

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.errors import quoted
from ivcore.estimation.arms import Arms
from ivcore.estimation.bands import WEAK, treatment_suffixes
from ivcore.estimation.doubts import stratum_names
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByStratum
from ivcore.projection import simplex, ties
from ivcore.projection.blur import blurred, kernels
from ivcore.projection.population import population_estimate
from ivcore.projection.result import Search
from ivcore.projection.targets import Target, drawn_once, reachable_part, target_masses


def _lookalikes(engine: Arms, used: Array) -> list[str]:
    """Among three or more arms, a pair in use that the treatment's shares cannot tell apart."""
    study = engine.study
    if engine.arms < 3 or not study.a.levels:
        return []
    columns = [engine.arm_means(j) for j in range(len(treatment_suffixes(study)))]
    for a, b in combinations(range(engine.arms), 2):
        alike = used[:, a] | used[:, b]
        for means, gradients in columns:
            se = engine.summary.se(gradients[:, a] - gradients[:, b])
            alike &= (means[:, a] - means[:, b]) ** 2 <= WEAK * se**2
        if alike.any():
            return [
                f"The arms {quoted(study.z.levels[a])} and {quoted(study.z.levels[b])} do not "
                f"detectably differ in {quoted(study.a.name)} for {stratum_names(study, alike)}, "
                "so the rule's choice between them is largely chance."
            ]
    return []


def search_strata(fit: Fit, asked: Target, loss: str, weighted: bool, draw: bool) -> Search:
    study, engine, law = fit.study, fit._arms, fit._law
    share, allowed, kernel = engine.summary.table[:, 0], engine.available, kernels(fit)
    target = target_masses(asked, study, law.bins, law.today, np.arange(len(share)))
    target, operator, today = (blurred(own, kernel) for own in (target, law.by_arm, law.today))
    start = simplex.onto_simplex(engine.natural, allowed)
    said: list[str] = []
    if loss == "l2":
        measure = today if weighted else np.ones(target.shape)
        descent = simplex.least_squares(operator, target, measure, start, allowed)
    else:
        measure, said = reachable_part(study, target, operator.sum(axis=1) > 1e-12, share)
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
    tied = np.array([ties.leeway(*own) > 1e-7 for own in zip(rules, free, strict=True)])
    if study.y is not None:
        outcomes = np.nan_to_num(engine.arm_means(fit._outcome)[0])
        ends = [ties.extremes(*own) for own in zip(outcomes, rules, free, strict=True)]
        low, high = share @ np.array(ends) + engine.responses["outcome"].centre
        span = float(low), float(high)
        # With two treatment levels the losses have the same minimiser.
        if study.a.levels and not (tied.any() or draw) and (loss == "l2" or len(law.points) == 2):
            population = population_estimate(engine, target, rules, weighted, fit.settings.seed)
    if tied.any():
        outcomes_run = (
            f", and their outcomes run from {span[0]:.5g} to {span[1]:.5g}" if span else ""
        )
        said.append(
            f"Several rules come equally close for {stratum_names(study, tied)}{outcomes_run}. "
            "This is the one nearest to today's."
        )

    said += _lookalikes(engine, (rules > 0) & ~tied[:, None])

    strata, arms = study.groups.index, pd.Index(study.z.levels, name=study.z.name)

    def by_arm(table: Array) -> pd.DataFrame:
        return pd.DataFrame(table, strata, arms)

    return Search(
        ByStratum(study.groups.as_mapping(rules, study.z.levels)),
        {step: float(own @ share) for step, own in descent.objectives.items()},
        descent.converged,
        said,
        pd.concat({step: by_arm(own) for step, own in descent.path.items()}, names=["step"]),
        by_arm(simplex.unconstrained(operator, target, measure)) if loss == "l2" else None,
        span,
        population,
    )
