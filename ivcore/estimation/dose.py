"""Uptake and outcome against an instrument that is an amount."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.display import Display, Displayed
from ivcore.errors import InputError, quoted
from ivcore.estimation.fit import Fit, check_fit
from ivcore.estimation.fit import fit as fit_study
from ivcore.estimation.rules import ByStratum, Rule
from ivcore.estimation.warnings import SCARCE_ARM, scarcity_warnings
from ivcore.notices import Column, Phrase, column_names, kind_of
from ivcore.study.auto_cuts import suggested_breaks
from ivcore.study.study import Study

_PEOPLE_A_RANGE, _FEWEST_RANGES, _MOST_RANGES = 120, 3, 7


@dataclass(frozen=True, eq=False)
class DoseResponse(Displayed):
    """What would happen if everyone were given an amount from one range, for each range.

    Attributes:
        instrument: the column whose amounts they are.
        table: by range: its mean `amount`, the `share` of people in it today, and the `uptake`
            and `outcome`, each with an interval such as `uptake_low` to `uptake_high`. For a
            categorical treatment, `uptake[level]` takes the place of `uptake`.
        warnings: what is doubtful about these numbers, beyond the fit's own warnings. They name
            a range as an arm of `instrument`, by its key in the index of `table`.
    """

    instrument: Any
    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"DoseResponse({self.instrument!r}, {len(self.table)} ranges, "
            f"{len(self.warnings)} in .warnings)"
        )

    def _display(self) -> Display:
        title = f"If everyone were given an amount of {quoted(self.instrument)} from one range"
        return Display(title, tables={"": self.table}, warnings=self.warnings)


def dose_response(fit: Fit, instrument: Any = None, *, level: float = 0.95) -> DoseResponse:
    """Uptake and outcome at each range of an amount, adjusted for covariates and blocks.

    An amount that is not in arms yet is cut into ranges, and fitted again with the same settings.

    Args:
        fit: of a study whose instrument is an amount, cut into arms or not.
        instrument: which column, if there are several. The others are adjusted for.
        level: of the intervals, each of which holds on its own.

    Returns:
        A row for each range, and the warnings that go with them.
    """
    check_fit(fit, "dose_response")
    study = fit.study
    name = study.instruments[0] if instrument is None else instrument
    if name not in study.instruments:
        raise InputError(
            Phrase(Column(name), " is no instrument. Choose ", column_names(study.instruments), ".")
        )
    if study.z.levels and study.arm_amounts is None:
        raise InputError(
            Phrase("A dose is an amount, and the arms of ", Column(name), " are not amounts.")
        )
    ranged = fit
    if not (study.z.levels and study.available.all()):
        ranged = fit_study(_in_ranges(study, name), **vars(fit.settings))
    in_ranges, ranges = ranged.study, ranged.study.z.levels
    rules = [_everyone_in(in_ranges, arm) for arm in ranges]
    shares = in_ranges.stratum_shares @ in_ranges.arm_shares
    table = pd.DataFrame(
        {"amount": in_ranges.arm_amounts, "share": shares}, pd.Index(ranges, name=name)
    )
    summary, weights = ranged.summarise(rules, "cells")
    responses = {f"uptake{suffix}": f"treatment{suffix}" for suffix in in_ranges.a.suffixes}
    if in_ranges.y is not None:
        responses["outcome"] = "outcome"
    for column, response in responses.items():
        estimates = [summary.overall(each, response, ()) for each in weights]
        ends = [[e.value, *e.ci(level)] for e in estimates]
        table[[column, f"{column}_low", f"{column}_high"]] = np.array(ends)
    return DoseResponse(name, table.sort_values("amount"), _added_warnings(fit, ranged, rules))


def _everyone_in(study: Study, arm: Any) -> Rule:
    shares = {level: float(level == arm) for level in study.z.levels}
    return ByStratum(dict.fromkeys(study.groups.keys, shares))


def _added_warnings(fit: Fit, ranged: Fit, rules: list[Rule]) -> tuple[str, ...]:
    """The warnings of the fit in ranges that `fit` lacks, with no advice to try another rule."""
    warnings: list[str] = []
    for warning in ranged.warnings_for(rules):
        if warning in fit.warnings:
            continue
        if kind_of(warning) == SCARCE_ARM:
            warnings += scarcity_warnings(ranged.study, ranged.discrete.splits, advise=False)
        else:
            warnings.append(warning)
    return tuple(warnings)


def _in_ranges(study: Study, name: Any) -> Study:
    """The same people, with one instrument in arms, and with strata as mere covariates."""
    table = pd.DataFrame({k: v.reset_index(drop=True) for k, v in study.selection.columns.items()})
    if study.counts is not None:
        table[study.counts] = study.copies
    cuts: Any = study.cuts.get(name)
    if not study.z.levels:
        cuts = suggested_breaks(
            study.z.values[:, study.instruments.index(name)],
            study.copies,
            study.blocking.codes if study.blocking else None,
            int(np.clip(study.n // _PEOPLE_A_RANGE, _FEWEST_RANGES, _MOST_RANGES)),
        )
    others = [column for column in study.instruments if column != name]
    covariates = list(dict.fromkeys(study.covariates + study.strata + others))
    labels = {term.source for term in study.design.terms if term.kind == "level"}
    return Study(
        table,
        name,
        study.treatment,
        study.outcome,
        [column for column in covariates if column not in study.blocks],
        weights=study.weights,
        cluster=study.cluster,
        instrument_kind=study.z.kind if cuts is None else None,
        treatment_kind=study.a.kind,
        positive={k: v for k, v in study.positive.items() if k not in covariates},
        breaks=None if cuts is None else {name: list(cuts)},
        categorical=[c for c in covariates if c in labels or c in study.categorical],
        continuous=[c for c in study.continuous + others if c not in labels | {name}],
        missing_outcome=study.missing_outcome,
        blocks=study.blocking.columns if study.blocking else None,
        counts=study.counts,
    )
