"""What a fit should warn of."""

import numpy as np

from ivcore.arrays import Array, group_sums, ratio
from ivcore.deferred import stats
from ivcore.estimation.bands import WEAK
from ivcore.estimation.cell_summary import Split
from ivcore.estimation.dominance import Dominant, by_arm, find_dominant
from ivcore.estimation.nuisances import LEAST_OBSERVED, Nuisances, finest_groups
from ivcore.estimation.positivity import in_gap
from ivcore.notices import Column, Notice
from ivcore.study.checks import FEW_EVENTS, FEW_UNITS, THIN, cell_names, stratum_names
from ivcore.study.study import Study

NEGLIGIBLE = 0.002
SCARCE_ARM = "scarce_arm"
_FEW_IN_CELL = 4
_MOST_SKEW = 0.2
"""The skewness of a mean up to which its normal interval holds (Cochran: n > 25 skewness^2)."""


def scarcity_warnings(study: Study, splits: list[Split], advise: bool = True) -> list[str]:
    """The warning of arms that some people hardly ever get, if there are any.

    With `advise`, it ends by saying which rules are not affected.
    """
    truncated = study.stratum_means(np.mean([s.propensity.scarce for s in splits], axis=0))
    if not (scarce := study.available & (truncated > NEGLIGIBLE)).any():
        return []
    advice = ""
    if advise:
        or_amount = " or to the average amount" if study.z.name in study.cuts else ""
        advice = f" A moderate change to today's odds{or_amount} does not send them there."
    return [
        Notice(
            SCARCE_ARM,
            f"Given their covariates, up to {truncated[scarce].max():.1%} of people have almost no "
            "chance of ",
            cell_names(study, scarce),
            " (poor positivity). Rules that send them there rest on extrapolation and may be "
            f"biased.{advice}",
        )
    ]


def arm_warnings(study: Study, splits: list[Split], strength: Array) -> list[str]:
    """The warnings that only an instrument with arms can get. `strength` is each stratum's F."""
    counts = study.cell_counts
    warnings: list[str] = []
    if (weak := strength < WEAK).any():
        warnings.append(
            Notice(
                "weak_instrument",
                "The instrument is weak for ",
                stratum_names(study, weak),
                f" (first-stage F under {WEAK:g}): it barely moves ",
                Column(study.a.name),
                ". A rule fixed in advance is still estimated validly, but the reachable range is "
                "narrow, and the rule needed for a given uptake is very uncertain and is flattered "
                "by the rows that chose it.",
            )
        )
    warnings += scarcity_warnings(study, splits)
    weights = study.w * splits[0].propensity.inverse * splits[0].nuisances.missingness_weight
    effective = ratio(study.cell_sums(weights) ** 2, study.cell_sums(weights**2 / study.copies))
    if (uneven := (counts >= THIN) & (effective < np.maximum(THIN * 0.8, counts / 10))).any():
        warnings.append(
            Notice(
                "heavy_weights",
                "A few heavily weighted rows decide the result for ",
                cell_names(study, uneven, effective),
                "; the effective sample size is in brackets.",
            )
        )
    if study.h is not None:
        warnings += _known_h_warnings(study)
    return warnings


def _known_h_warnings(study: Study) -> list[str]:
    warnings: list[str] = []
    if (barred := ~study.available & (study.cell_counts > 0)).any():
        warnings.append(
            Notice(
                "known_h_bars_arm",
                "By the known h, some people had no chance of ",
                cell_names(study, barred),
                " (positivity), so no stratum rule may send anyone there.",
            )
        )
    if (contradicted := _contradicted(study)).any():
        warnings.append(
            Notice(
                "known_h_contradicted",
                "The known h is far from the share that in fact has ",
                cell_names(study, contradicted),
                ". Check it: a wrong h can bias every result.",
            )
        )
    return warnings


def _contradicted(study: Study) -> Array:
    """The cells whose share of their stratum is too far from the known h to be chance."""
    assert study.h is not None
    gaps = (study.z.indicators() - study.h) * study.w[:, None]
    unit, first = study.units.parts(study.groups.codes)
    sums, stratum = group_sums(unit, gaps, len(first)), study.groups.codes[first]
    squares = sums**2 / study.units.copies[study.units.codes[first], None]
    total, squares = (group_sums(stratum, part, len(study.groups)) for part in (sums, squares))
    return np.asarray(np.abs(total) > stats.norm.isf(5e-4 / len(total)) * np.sqrt(squares) + 1e-9)


def shared_warnings(study: Study, nuisances: Nuisances, splits: list[Split]) -> list[str]:
    """The warnings that either kind of instrument can get. A continuous one has no `splits`."""
    warnings = _cluster_warnings(study) + _missingness_warnings(study, nuisances)
    dominant = find_dominant(study, nuisances, splits)
    if dominant:
        warnings.append(dominant.warning)
    return warnings + _skew_warnings(study, dominant)


def _cluster_warnings(study: Study) -> list[str]:
    """The warning of cells that rest on few clusters, in a study that has enough in all."""
    if not study.units.grouped or study.units.count < FEW_UNITS:
        return []
    group, size = finest_groups(study), study.lone.cells.size
    part, first = study.units.parts(group)
    mass = np.bincount(part, study.w * study.observed)
    total, squares = (np.bincount(group[first], sums, size) for sums in (mass, mass**2))
    many_rows = np.bincount(group, study.copies * study.observed, size) >= THIN
    few = many_rows & (ratio(total**2, squares) < _FEW_IN_CELL) & ~study.lone.cells.ravel()
    if not few.any():
        return []
    by_cell = few.reshape(len(study.groups), -1)
    where = cell_names(study, by_cell) if study.z.levels else stratum_names(study, few)
    return [
        Notice(
            "few_units_in_cell",
            f"In effect, fewer than {_FEW_IN_CELL} ",
            study.units.name,
            " decide the result for ",
            where,
            ". Intervals that lean on so few are wide, and only approximate.",
        )
    ]


def _missingness_warnings(study: Study, nuisances: Nuisances) -> list[str]:
    if "missingness" not in nuisances.regressions:
        return []
    chance = nuisances.regressions["missingness"].fitted[:, 1]
    lost = (chance < LEAST_OBSERVED) | in_gap(study, finest_groups(study), chance, study.observed)
    if (share := np.average(lost, weights=study.w)) <= NEGLIGIBLE:
        return []
    return [
        Notice(
            "outcome_seldom_observed",
            f"Given the instrument and their covariates, {share:.1%} of people have almost no "
            "chance of an observed outcome (poor positivity). Hardly a row can stand for them, so "
            "the results rest on extrapolation and may be biased.",
        )
    ]


def continuous_warnings(study: Study) -> list[str]:
    """The warnings of strata with few rows or few events, for a continuous instrument."""
    counts = np.bincount(study.groups.codes, study.copies * study.observed)
    warnings: list[str] = []
    if (thin := counts < THIN).any():
        warnings.append(
            Notice(
                "thin_strata",
                f"Fewer than {THIN} rows speak for ",
                stratum_names(study, thin),
                ". Estimates there are unsteady, and their intervals only approximate.",
            )
        )
    if study.y is not None and study.y.levels:
        events = np.bincount(study.groups.codes, study.copies * (study.y.values == 1))
        if (rare := ~thin & (np.minimum(events, counts - events) < FEW_EVENTS)).any():
            warnings.append(
                Notice(
                    "rare_outcome",
                    "The outcome ",
                    Column(study.y.name),
                    f" is rare or nearly universal: fewer than {FEW_EVENTS} rows differ from the "
                    "rest for ",
                    stratum_names(study, rare),
                    ", so intervals tend to be too narrow.",
                )
            )
    return warnings


def _skew_warnings(study: Study, dominant: Dominant | None) -> list[str]:
    """The warning of a skewed outcome, unless the skew is all due to the dominant unit."""
    if study.y is None or study.y.levels:
        return []
    if not _is_skewed(study, study.observed):
        return []
    if dominant and not _is_skewed(study, study.observed & ~dominant.rows):
        return []
    return [
        Notice(
            "skewed_outcome",
            "The outcome ",
            Column(study.y.name),
            " is very skewed for a sample of this size: a few extreme values decide its mean, so "
            "intervals miss more often than they say. Check that those values are real. A capped "
            "or logged outcome would be steadier, but answers another question.",
        )
    ]


def _is_skewed(study: Study, rows: Array) -> bool:
    """Whether these rows break Cochran's rule in some arm. Thin arms have another warning."""
    assert study.y is not None
    group, w, y = finest_groups(study), study.w * rows, np.where(rows, study.y.values, 0)
    errors = rows * (y - ratio(np.bincount(group, w * y), np.bincount(group, w))[group])
    # What a block's rows share is in their sum, yet does no harm.
    arms = by_arm(study, errors, study.units.grouped and study.blocking is None)
    return any(arm.units >= THIN and abs(arm.copies @ arm.errors**3) > _MOST_SKEW for arm in arms)
