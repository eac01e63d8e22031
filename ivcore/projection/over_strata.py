"""The closest rule by stratum."""

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.estimation.doubts import stratum_names
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByStratum
from ivcore.projection import simplex, ties
from ivcore.projection.population import population_estimate
from ivcore.projection.result import Search
from ivcore.projection.targets import Target, drawn_once, reachable_part, target_masses


def search_strata(fit: Fit, asked: Target, loss: str, weighted: bool, draw: bool) -> Search:
    study, engine, law = fit.study, fit._arms, fit._law
    share, allowed, operator = engine.summary.table[:, 0], engine.available, law.by_arm
    target = target_masses(asked, study, law.bins, law.today, np.arange(len(share)))
    start = simplex.onto_simplex(engine.natural, allowed)
    said: list[str] = []
    if loss == "l2":
        measure = law.today if weighted else np.ones(target.shape)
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

    def by_arm(table: Array) -> pd.DataFrame:
        return pd.DataFrame(table, study.groups.index, pd.Index(study.z.levels, name=study.z.name))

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
