"""What can be said about a study's fitness before anything is fitted."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, agreeing, counted, joined, listed, quoted
from ivcore.limits import FEWEST_ROWS
from ivcore.notices import Phrase
from ivcore.study.attrition import uneven_shares
from ivcore.study.balance import design_warnings
from ivcore.study.blocks import Blocks
from ivcore.study.columns import NO_ANSWER, coded, is_text, likely_missing_codes, plain
from ivcore.study.counts import weights_look_like_counts
from ivcore.study.heaps import hard_edges, heaping

if TYPE_CHECKING:
    from ivcore.study.study import Study

THIN = 30
FEW_UNITS = 12
FEW_EVENTS = 10


def cell_names(study: "Study", mask: Array, counts: Array | None = None) -> Phrase:
    """The (stratum, arm) cells of a mask, for a message."""
    return study.groups.cell_names(study.z, mask, counts)


def stratum_names(study: "Study", mask: Array) -> Phrase:
    """The strata of a mask, for a message."""
    return study.groups.names(mask)


def study_warnings(study: "Study") -> list[str]:
    warnings = _about_columns(study) + _about_missing_values(study) + design_warnings(study)
    if study.z.kind == study.a.kind == "binary" and np.array_equal(study.z.values, study.a.values):
        warnings.append(
            f"The treatment {quoted(study.a.name)} is the same as the encouragement "
            f"{quoted(study.z.name)} in every row, so the results only compare the treated with "
            "the untreated. Unless everybody did comply, check that one is the offer and the other "
            "what people did."
        )
    if study.units.grouped and study.units.count < FEW_UNITS:
        warnings.append(
            f"There are only {study.units.count} {study.units.name}. The intervals are widened for "
            f"that, but with fewer than {FEW_UNITS} they are only approximate."
        )
    if not study.z.levels:
        heaped = heaping(study)
        return warnings + ([heaped] if heaped else hard_edges(study)) + _without_errors(study)
    counts = study.cell_counts
    if (counts == 0).any():
        warnings.append(
            f"No row{'' if study.observed.all() else ' with an outcome'} has "
            f"{cell_names(study, counts == 0)}. The data cannot say what would happen there "
            "(positivity), so no rule may send anyone there."
        )
    if (thin := (counts > 0) & (counts < THIN)).any():
        warnings.append(
            f"Few rows have {cell_names(study, thin, counts)}. Estimates that lean on such thin "
            "cells are unsteady, and their intervals only approximate."
            + " Use fewer strata, or merge the small ones on Data (`prepare`)."
            * bool(study.strata)
        )
    if (rare := rare_cells(study) & ~thin).any():
        assert study.y is not None
        warnings.append(
            f"The outcome {quoted(study.y.name)} is rare or nearly universal: fewer than "
            f"{FEW_EVENTS} rows differ from the rest at {cell_names(study, rare)}. Intervals that "
            "lean on so few events tend to be too narrow."
        )
    return warnings + _without_errors(study)


def _without_errors(study: "Study") -> list[str]:
    lone, one = study.lone, f"only {study.units.one}"
    if study.z.levels and lone.arms.any():
        arms = listed(np.array(study.z.levels, object)[lone.arms])
        return [
            f"The arm {arms} of {quoted(study.z.name)} has {one}, and it takes two to measure "
            "chance. So a rule that uses it has no standard error or interval."
        ]
    cells = lone.cells & ~lone.strata[:, None]
    places = [stratum_names(study, lone.strata), cell_names(study, cells) if cells.any() else ""]
    return [
        f"There is {one} for {'; '.join(filter(None, places))}, and it takes two to measure "
        "chance. So results for such a stratum have no standard error or interval. Merge strata "
        "on Data (`prepare`), or set one aside (`set_aside`)."
    ] * any(places)


def set_aside(study: "Study", blocks: Blocks, kept: Array) -> str:
    """The warning for blocks that give no comparison, or an error if too little else is left."""
    count, people = len(np.unique(blocks.codes[~kept])), round(study.copies[~kept].sum())
    lack = agreeing(count, "lacks", "lack") + " an arm"
    if not study.z.levels:
        lack = agreeing(count, "has", "have") + " one amount only"
    lack += " with an outcome" * (not study.observed.all() or study.outcome in study.dropped)
    if study.n - people < FEWEST_ROWS:
        raise InputError(
            f"{count:,} of the {len(blocks):,} {blocks.name} {lack}, which leaves too few rows to "
            "compare. If the encouragement was given to whole groups, name them as the clusters, "
            "and not as blocks."
        )
    they_say, their = agreeing(count, "it says", "they say"), agreeing(count, "its", "their")
    return (
        f"{count:,} of the {len(blocks):,} {blocks.name} {lack}, so {they_say} nothing about the "
        f"encouragement, and {their} {counted(people, 'row')} {agreeing(people, 'was', 'were')} "
        "set aside. The results are about the "
        f"{1 - np.average(~kept, weights=study.w):.1%} of people in the other blocks."
    )


def block_notes(study: "Study") -> list[str]:
    if (blocks := study.blocking) is None:
        return []
    compared = f"People are compared within the {len(blocks):,} {blocks.name}."
    if study.units.grouped:
        return [f"{compared} The intervals take the {study.units.name} as the independent units."]
    return [
        f"{compared} The intervals are about these blocks. To speak of others like them, name the "
        "blocks as the clusters too."
    ]


def rare_cells(study: "Study") -> Array:
    """The cells where a binary outcome has few events, or few non-events."""
    counts = study.cell_counts
    if study.y is None or not study.y.levels:
        return np.zeros(counts.shape, bool)
    events = study.cell_sums(study.copies * (study.y.values == 1))
    return np.asarray((counts > 0) & (np.minimum(events, counts - events) < FEW_EVENTS))


def _about_columns(study: "Study") -> list[str]:
    warnings, imputed = [], []
    for name, column in study.selection.columns.items():
        if name in (study.cluster, study.counts, *study.blocks):
            continue
        if codes := suspect_codes(study, name):
            warnings.append(
                f"Column {quoted(name)} holds {listed(codes)}, unlike its other values. If that "
                'stands for "no answer", mark it as missing; it is now taken at face value.'
            )
        elif name in {*study.instruments, study.treatment, study.outcome} - {*study.positive}:
            warnings += _stray_third_value(column)
        if is_text(column):
            levels = pd.Series(coded(column)[1])
            if (alike := levels[levels.str.lower().duplicated(keep=False)]).size:
                warnings.append(
                    f"Column {quoted(name)} holds {listed(alike)}, which differ only in case and "
                    "are taken as different values. If they are one, merge them under Prepare "
                    "columns (`prepare`)."
                )
        if name in study.covariates and column.isna().any():
            imputed.append(f"{quoted(name)} in {column.isna().sum():,}")
    warnings += [
        f"Column {quoted(name)} is used as an amount, but its "
        f"{study.selection.columns[name].nunique():,} whole numbers look like labels, such as a "
        "site's or a judge's. If they are, the results may be wrong: name it as blocks (`blocks`) "
        "or as labels (`categorical`). If not, say that it is an amount (`continuous`)."
        for name in study.possible_codes
    ]
    if weights_look_like_counts(study):
        warnings.append(
            f"Does {quoted(study.weights)} count identical people? It is used as survey weights, "
            f"so the intervals are those of {study.n:,} people. If it does, name it as the counts "
            "(`counts`)."
        )
    if imputed:
        warnings.append(
            f"Rows with a missing covariate were kept ({joined(imputed, 20)}): the value is filled "
            "in, and an indicator marks it. That is safe if the instrument was assigned without "
            "regard to the missing value."
        )
    return warnings


def suspect_codes(study: "Study", name: Any) -> list[Any]:
    """The values of a column that probably mean "no answer", by their look or by their label."""
    column = study.selection.columns[name]
    labelled = [
        plain(code)
        for code, label in study.value_labels.get(name, {}).items()
        if NO_ANSWER.fullmatch(str(label)) and (column == code).any()
    ]
    return list(dict.fromkeys([*likely_missing_codes(column), *labelled]))


def _stray_third_value(column: pd.Series) -> list[str]:
    """One slip of the hand turns a two-valued column into arms or an amount."""
    counts = column.value_counts()
    strays = counts[counts > 0].iloc[2:]
    if strays.empty or strays.sum() > min(3, counts.iloc[1] / 10):
        return []
    return [
        f"Column {quoted(column.name)} has two values but for {listed(strays.index)}, in "
        f"{strays.sum()} of its rows, so it is not taken as binary. If that is a slip, mark it as "
        "missing, or merge it with another under Prepare columns (`prepare`)."
    ]


def _about_missing_values(study: "Study") -> list[str]:
    warnings = []
    if not study.observed.all():
        warnings.append(
            f"The outcome is missing in {study.copies @ ~study.observed:,.0f} of {study.n:,} "
            "rows. The others are weighted to stand for them, which assumes that, given the "
            "instrument and the covariates, being missing is unrelated to the outcome."
        )
    if shares := uneven_shares(study.response_by_arm):
        advice = " Dropping those rows can bias the result: try weighting for them."
        warnings.append(
            f"The outcome is missing more often in some arms than others ({shares})."
            + (advice if study.observed.all() else "")
        )
    if shares := uneven_shares(study.dropped_by_arm):
        warnings.append(
            f"More rows were dropped from some arms than others ({shares}) for a missing value "
            "other than the outcome, which can bias the result. If an empty cell means "
            '"not treated", fill it in under Prepare columns (`prepare`).'
        )
    return warnings


def cell_table(study: "Study") -> pd.DataFrame:
    """Rows in each stratum and arm."""
    counts = study.cell_sums(study.copies).astype(int)
    names = [f"{study.z.name} = {level}" for level in study.z.levels]
    return pd.DataFrame(counts, index=list(study.groups.labels), columns=names)
