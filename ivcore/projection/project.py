"""The way in to every projection."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ivcore.arrays import Array, group_sums
from ivcore.deferred import load_learners
from ivcore.errors import InputError, one_of
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.rules import Natural
from ivcore.notices import Column, ForPython, Notice, Phrase
from ivcore.parallel import Progress, silent, single_threaded
from ivcore.projection.over_covariates import search_covariates
from ivcore.projection.over_shift import search_shift
from ivcore.projection.over_strata import check_open_arms, search_strata
from ivcore.projection.reach import reach
from ivcore.projection.result import Projection, SearchResult
from ivcore.projection.selection import NEGLIGIBLE
from ivcore.projection.targets import Target, check_target, target_masses
from ivcore.projection.verdict import judge

LOSSES = ("l2", "kl")
SPACES = ("strata", "covariates", "shift")


def _distributions(fit: Fit, **tables: Array) -> pd.DataFrame:
    """The table `Projection.distributions`. A heap at the very middle of a bin joins that bin."""
    groups, name = fit.study.groups, fit.study.a.name
    codes, points = pd.Index(fit.engine.treatment_law.points).factorize()
    rows = pd.DataFrame(0, groups.index, points.rename(name)).stack().index
    merged = {key: group_sums(codes, table.T, len(points)).T for key, table in tables.items()}
    return pd.DataFrame({key: table.ravel() for key, table in merged.items()}, rows)


def _outcomes(fit: Fit, search: SearchResult) -> tuple[Estimate | None, Estimate | None]:
    """The corrected outcome under the rule, and its change from today."""
    if fit.study.y is None:
        return None, None
    estimate, change = fit.tmle(search.policy), fit.contrast(search.policy, Natural())
    return search.selection.removed_from(estimate), search.selection.removed_from(change)


def _selection_warning(bias: float, se: float) -> Notice:
    direction = "overstate" if bias > 0 else "understate"
    return Notice(
        "selection_corrected",
        f"These rows chose the rule, so they {direction} its outcome by about "
        f"{abs(bias) / se:.1f} standard errors. The projection's estimate is corrected for that.",
        ForPython(" To keep that, give `evaluate` or `compare` the projection, not its `policy`."),
    )


def project(
    fit: Fit,
    target: Target,
    loss: str = "l2",
    over: str | None = None,
    *,
    weighted: bool = True,
    draw: bool = False,
    progress: Progress = silent,
) -> Projection:
    """Find the rule whose implied treatment distribution comes closest to `target`.

    Args:
        fit: a fitted study.
        target: an UptakeTarget, NormalTarget or ShiftedTarget.
        loss: "l2" (least squares) or "kl" (Kullback-Leibler).
        over: "strata", "covariates" (a HAL rule), or "shift" for a continuous instrument.
            The default is "strata" or "shift", whichever suits the instrument.
        weighted: weight the squared gaps by how common each treatment value is today, as the
            paper's risk does. False gives its Algorithm 2 as written.
        draw: for KL, use one artificial treatment a row, as the paper does, and not the average.
        progress: as for `fit`.

    Returns:
        The rule, how close it comes, and its outcome.
    """
    check_fit(fit, "project")
    study, arms = fit.study, bool(fit.study.z.levels)
    one_of(loss, "loss", LOSSES)
    over = ("strata" if arms else "shift") if over is None else one_of(over, "over", SPACES)
    check_target(target, study)
    if (over == "shift") == arms:
        use = "'strata' or 'covariates'" if arms else "'shift', or cut it into arms"
        raise InputError(
            Phrase(
                ForPython(f"over='{over}'", "This kind of rule"),
                f" does not suit the {study.z.kind} instrument ",
                Column(study.z.name),
                ".",
                ForPython(f" Use {use}."),
            )
        )
    if over == "shift" and (loss != "l2" or not weighted):
        raise InputError(
            Phrase(
                "A shift is found by weighted least squares alone.",
                ForPython(" Use loss='l2' and weighted=True."),
            )
        )
    if arms:
        check_open_arms(study)
    else:
        load_learners()
    with single_threaded():
        if over == "strata":
            search = search_strata(fit, target, loss, weighted, draw and loss == "kl")
        elif over == "covariates":
            search = search_covariates(fit, target, loss, weighted, draw, progress)
        else:
            search = search_shift(fit, target, progress)
    law, closest = fit.engine.treatment_law, fit.distribution(search.policy).to_numpy()
    wanted = target_masses(target, study, law.bins, law.today, np.arange(len(study.groups)))
    verdict = judge(fit, target, search, wanted, closest)
    warnings = [*fit.warnings_for([search.policy]), *search.warnings, *verdict.warnings]
    if not search.converged:
        warnings.append(
            Notice(
                "search_not_converged",
                "The search stopped before it converged, so a closer rule may exist.",
            )
        )
    estimate, change = _outcomes(fit, search)
    if estimate is not None and abs(bias := search.selection.bias) > NEGLIGIBLE * estimate.se:
        warnings.append(_selection_warning(bias, estimate.se))
    if (population := search.population_estimate) is not None:
        warnings += population.warnings
        population = replace(population, warnings=tuple(warnings))
    progress(1.0, "Done")
    return Projection(
        target,
        loss,
        over,
        search.policy,
        estimate,
        population,
        search.outcome_range,
        pd.DataFrame({"objective": search.objectives}).rename_axis("step"),
        search.converged,
        _distributions(fit, target=wanted, today=law.today, closest=closest),
        verdict.distance,
        verdict.distance_today,
        verdict.reached,
        search.path,
        search.unconstrained,
        tuple(warnings),
        verdict=reach(fit, target, search, verdict.reached, wanted, closest),
        risk=search.risks[1],
        risk_today=search.risks[0],
        change=change,
        selection_bias=search.selection.bias,
        selection_variance=search.selection.variance,
        fit=fit,
    )
