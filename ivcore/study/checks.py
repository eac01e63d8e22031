"""What can be said about a study's arms, cells and missing values before anything is fitted."""

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.notices import (
    MERGE_STRATA,
    PREPARE_COLUMNS,
    Column,
    Notice,
    Phrase,
    argument,
    join,
    level_names,
)
from ivcore.study.arranged_rows import ArrangedRows
from ivcore.study.attrition import uneven_shares
from ivcore.study.balance import design_warnings
from ivcore.study.coded_rows import CodedRows
from ivcore.study.heaps import hard_edges, heaping

THIN = 30
FEW_UNITS = 12
FEW_EVENTS = 10


def cell_names(study: CodedRows, mask: Array, counts: Array | None = None) -> Phrase:
    """The (stratum, arm) cells of a mask, for a message."""
    return study.groups.cell_names(study.z, mask, counts)


def stratum_names(study: CodedRows, mask: Array) -> Phrase:
    """The strata of a mask, for a message."""
    return study.groups.names(mask)


def study_warnings(study: ArrangedRows) -> list[Notice]:
    """What is doubtful about the study as a whole."""
    warnings = _about_missing_values(study) + design_warnings(study)
    if study.z.kind == study.a.kind == "binary" and np.array_equal(study.z.values, study.a.values):
        warnings.append(
            Notice(
                "treatment_is_instrument",
                "The treatment ",
                Column(study.a.name),
                " is the same as the encouragement ",
                Column(study.z.name),
                " in every row, so the results only compare the treated with the untreated. Unless "
                "everybody did comply, check that one is the offer and the other what people did.",
            )
        )
    if study.units.grouped and study.units.count < FEW_UNITS:
        warnings.append(
            Notice(
                "few_units",
                f"There are only {study.units.count} ",
                study.units.name,
                f". The intervals are widened for that, but with fewer than {FEW_UNITS} they are "
                "only approximate.",
            )
        )
    if study.z.levels:
        warnings += _about_cells(study)
    elif heaped := heaping(study):
        warnings.append(heaped)
    else:
        warnings += hard_edges(study)
    return warnings + _about_lone_units(study)


def _about_cells(study: CodedRows) -> list[Notice]:
    """Warnings of cells with no rows, few rows or few events."""
    warnings, counts = [], study.cell_counts
    if (counts == 0).any():
        warnings.append(
            Notice(
                "empty_cells",
                "No row has " if study.observed.all() else "No row with an outcome has ",
                cell_names(study, counts == 0),
                ". The data cannot say what would happen there (positivity), so no rule may send "
                "anyone there.",
            )
        )
    if (thin := (counts > 0) & (counts < THIN)).any():
        text = Phrase(
            "Few rows have ",
            cell_names(study, thin, counts),
            ". Estimates that lean on such thin cells are unsteady, and their intervals only "
            "approximate.",
        )
        if study.strata:
            text += Phrase(" Use fewer strata, or merge the small ones", MERGE_STRATA, ".")
        warnings.append(Notice("thin_cells", text))
    if (rare := rare_cells(study) & ~thin).any():
        warnings.append(
            Notice(
                "rare_outcome",
                "The outcome ",
                Column(study.outcome),
                f" is rare or nearly universal: fewer than {FEW_EVENTS} rows differ from the rest "
                "at ",
                cell_names(study, rare),
                ". Intervals that lean on so few events tend to be too narrow.",
            )
        )
    return warnings


def _about_lone_units(study: ArrangedRows) -> list[Notice]:
    """A warning if an arm, a stratum or a cell rests on one unit, and so has no standard error."""
    lone = study.lone
    if study.z.levels and lone.arms.any():
        return [
            Notice(
                "lone_arm",
                "The arm ",
                level_names(study.z.name, np.array(study.z.levels, object)[lone.arms]),
                " of ",
                Column(study.z.name),
                " has only ",
                study.units.one,
                ", and it takes two to measure chance. So a rule that uses it has no standard "
                "error or interval.",
            )
        ]
    places = []
    if lone.strata.any():
        places.append(stratum_names(study, lone.strata))
    if (cells := lone.cells & ~lone.strata[:, None]).any():
        places.append(cell_names(study, cells))
    if not places:
        return []
    return [
        Notice(
            "lone_stratum",
            "There is only ",
            study.units.one,
            " for ",
            join("; ", places),
            ", and it takes two to measure chance. So results for such a stratum have no standard "
            "error or interval. Merge strata",
            MERGE_STRATA,
            ", or set one aside",
            argument("set_aside"),
            ".",
        )
    ]


def block_notes(study: ArrangedRows) -> list[Notice]:
    """A note on how the blocks enter the comparison and the intervals, if there are any."""
    if (blocks := study.blocking) is None:
        return []
    text = Phrase(f"People are compared within the {len(blocks):,} ", blocks.name, ". ")
    if study.units.grouped:
        text += Phrase("The intervals take the ", study.units.name, " as the independent units.")
    else:
        text += (
            "The intervals are about these blocks. To speak of others like them, name the blocks "
            "as the clusters too."
        )
    return [Notice("compared_within_blocks", text)]


def rare_cells(study: CodedRows) -> Array:
    """The cells where a binary outcome has few events, or few non-events."""
    counts = study.cell_counts
    if study.y is None or not study.y.levels:
        return np.zeros(counts.shape, bool)
    events = study.cell_sums(study.copies * (study.y.values == 1))
    return np.asarray((counts > 0) & (np.minimum(events, counts - events) < FEW_EVENTS))


def _about_missing_values(study: CodedRows) -> list[Notice]:
    warnings = []
    if not study.observed.all():
        warnings.append(
            Notice(
                "missing_outcomes_weighted",
                f"The outcome is missing in {study.copies @ ~study.observed:,.0f} of {study.n:,} "
                "rows. The others are weighted to stand for them, which assumes that, given the "
                "instrument and the covariates, being missing is unrelated to the outcome.",
            )
        )
    if shares := uneven_shares(study.instruments[0], study.response_by_arm):
        text = Phrase("The outcome is missing more often in some arms than others (", shares, ").")
        if study.observed.all():
            text += " Dropping those rows can bias the result: try weighting for them."
        warnings.append(Notice("uneven_missing_outcomes", text))
    if shares := uneven_shares(study.instruments[0], study.dropped_by_arm):
        warnings.append(
            Notice(
                "uneven_dropped_rows",
                "More rows were dropped from some arms than others (",
                shares,
                ") for a missing value other than the outcome, which can bias the result. If an "
                'empty cell means "not treated", fill it in',
                PREPARE_COLUMNS,
                ".",
            )
        )
    return warnings


def cell_table(study: CodedRows) -> pd.DataFrame:
    """How many people are in each stratum and arm."""
    counts = study.cell_sums(study.copies).astype(int)
    names = [f"{study.z.name} = {level}" for level in study.z.levels]
    return pd.DataFrame(counts, index=list(study.groups.labels), columns=names)
