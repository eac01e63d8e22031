"""What a fit should warn of."""

import numpy as np
from scipy import stats

from ivcore.arrays import Array, distinct_rows, group_sums, ratio
from ivcore.errors import quoted
from ivcore.estimation.arms import Arms
from ivcore.estimation.bands import WEAK
from ivcore.estimation.nuisances import LEAST_OBSERVED, Nuisances, finest_groups
from ivcore.estimation.positivity import in_gap
from ivcore.estimation.shifts import Shifts
from ivcore.study.checks import FEW_CLUSTERS, FEW_EVENTS, THIN, cell_names
from ivcore.study.study import Study

_NEGLIGIBLE = 0.002
_COARSE = 50


def stratum_names(study: Study, mask: Array) -> str:
    labels = [study.groups.labels[s] for s in np.flatnonzero(mask)]
    return "; ".join(labels[:5]) + (f"; and {len(labels) - 5} more" if len(labels) > 5 else "")


def arm_doubts(engine: Arms, strength: Array) -> list[str]:
    study, said = engine.study, []
    counts = study.cell_sums(study.observed)
    if (weak := strength < WEAK).any():
        said.append(
            f"The instrument is weak for {stratum_names(study, weak)} (first-stage F under "
            f"{WEAK:g}): it barely moves {quoted(study.a.name)}. A rule's outcome is still "
            "estimated validly, but the reachable range is narrow and the rule needed for a given "
            "uptake is very uncertain."
        )
    if (scarce := engine.available & (engine.truncated > _NEGLIGIBLE)).any():
        said.append(
            f"Given their covariates, up to {engine.truncated[scarce].max():.1%} of people have "
            f"almost no chance of {cell_names(study, scarce)} (poor positivity). Rules that "
            "send them there rest on extrapolation and may be biased."
        )
    weights = study.w * engine.splits[0].inverse * engine.splits[0].nuisances.stand_in
    effective = ratio(study.cell_sums(weights) ** 2, study.cell_sums(weights**2))
    if (uneven := (counts >= THIN) & (effective < np.maximum(THIN * 0.8, counts / 10))).any():
        said.append(
            "A few heavily weighted rows decide the result for "
            f"{cell_names(study, uneven, effective)}; the effective sample size is in brackets."
        )
    if study.h is not None:
        if (barred := ~engine.available & (counts > 0)).any():
            said.append(
                f"By the known h, some people had no chance of {cell_names(study, barred)} "
                "(positivity), so no stratum rule may send anyone there."
            )
        if (off := _contradicted(study)).any():
            said.append(
                f"The known h is far from the share that in fact has {cell_names(study, off)}. "
                "Check it: a wrong h can bias every result."
            )
    return said


def _contradicted(study: Study) -> Array:
    """The cells whose share of their stratum is too far from the known h to be chance."""
    assert study.h is not None
    gaps = (study.z.indicators() - study.h) * study.w[:, None]
    unit, first = _units(study, study.groups.codes)
    sums, stratum = group_sums(unit, gaps, len(first)), study.groups.codes[first]
    total, squares = (group_sums(stratum, own, len(study.groups)) for own in (sums, sums**2))
    return np.asarray(np.abs(total) > stats.norm.isf(5e-4 / len(total)) * np.sqrt(squares) + 1e-9)


def _units(study: Study, group: Array) -> tuple[Array, Array]:
    """The part of each cluster that lies in each group: every row's part, and a row of each."""
    return distinct_rows([group, study.cluster_codes], study.n)


def _few_clusters(study: Study) -> Array:
    """For each of the finest groups, whether its many rows come from only a few clusters."""
    group = finest_groups(study)
    size = len(study.groups) * max(len(study.z.levels), 1)
    if study.cluster is None:
        return np.zeros(size, bool)
    unit, first = _units(study, group)
    mass = np.bincount(unit, study.w * study.observed)
    total, squares = (np.bincount(group[first], own, size) for own in (mass, mass**2))
    many_rows = np.bincount(group, study.observed, size) >= THIN
    return np.asarray(many_rows & (ratio(total**2, squares) < THIN))


def cluster_doubts(study: Study) -> list[str]:
    """The study itself warns of few clusters in all. Enough of them can still be spread thin."""
    if study.clusters < FEW_CLUSTERS or not (few := _few_clusters(study)).any():
        return []
    where = (
        cell_names(study, few.reshape(len(study.groups), -1))
        if study.z.levels
        else stratum_names(study, few)
    )
    return [
        f"In effect, fewer than {THIN} clusters of {quoted(study.cluster)} decide the result for "
        f"{where}. Intervals that lean on so few tend to be too narrow."
    ]


def missingness_doubts(study: Study, nuisances: Nuisances) -> list[str]:
    if "missingness" not in nuisances.regressions:
        return []
    chance = nuisances.regressions["missingness"].fitted[:, 1]
    lost = (chance < LEAST_OBSERVED) | in_gap(study, finest_groups(study), chance, study.observed)
    if (share := np.average(lost, weights=study.w)) <= _NEGLIGIBLE:
        return []
    return [
        f"Given the instrument and their covariates, {share:.1%} of people have almost no chance "
        "of an observed outcome (poor positivity). Hardly a row can stand for them, so the "
        "results rest on extrapolation and may be biased."
    ]


def continuous_doubts(engine: Shifts) -> list[str]:
    study, said = engine.study, []
    counts = np.bincount(study.groups.codes, study.observed)
    if (thin := counts < THIN).any():
        said.append(
            f"Fewer than {THIN} rows speak for {stratum_names(study, thin)}. Estimates there are "
            "unsteady, and their intervals too narrow."
        )
    if study.y is not None and study.y.levels:
        events = np.bincount(study.groups.codes, study.y.values == 1)
        if (rare := ~thin & (np.minimum(events, counts - events) < FEW_EVENTS)).any():
            said.append(
                f"The outcome {quoted(study.y.name)} is rare or nearly universal: fewer than "
                f"{FEW_EVENTS} rows differ from the rest for {stratum_names(study, rare)}, so "
                "intervals tend to be too narrow."
            )
    said += [
        f"The instrument {quoted(study.instruments[j])} takes only {len(grid)} values. The data "
        "do not show what happens between them, so a shift that lands there is interpolated."
        for j, grid in engine.grids.items()
        if len(grid) <= _COARSE and not engine.heaped
    ]
    return said
