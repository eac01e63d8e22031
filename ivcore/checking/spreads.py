"""The two spreads that limit a hidden cause's bias: of the outcome's residual, and of the weights.

Leaving a covariate out changes both, and by how much is that covariate's strength.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError, quoted
from ivcore.estimation.cell_summary import Split
from ivcore.estimation.fit import Fit
from ivcore.estimation.nuisances import regress
from ivcore.notices import Phrase, column_names
from ivcore.parallel import fan_out, single_threaded
from ivcore.study.strata import make_strata
from ivcore.study.study import Study

_LEAST_KEPT = 0.5


@dataclass(frozen=True, eq=False)
class Spreads:
    """Each row's part in the two spreads, on one split of the rows into folds.

    Attributes:
        squared_residuals: by row: (Y - Q)^2, whose mean is sigma^2.
        debiased: rows by arms: 2 / h - 1{Z = z} / h^2. Its mean is that of one over the true h,
            less a squared error. Under poor overlap that error can take it below zero.
        inverses: the same, but with 1 / h itself in each cell where the error takes over half.
    """

    squared_residuals: Array
    debiased: Array
    inverses: Array

    @classmethod
    def of(cls, study: Study, split: Split) -> Self:
        propensity, codes = split.propensity, study.groups.codes
        plain = ratio(np.ones(1), np.maximum(propensity.h, propensity.floor[codes]))
        debiased = 2 * plain - study.z.indicators() * plain**2
        failed = study.stratum_means(debiased) < _LEAST_KEPT * study.stratum_means(plain)
        inverses = np.where(failed[codes], plain, debiased)
        return cls(split.residuals["outcome"] ** 2, debiased, inverses)


def spreads(fit: Fit) -> list[Spreads]:
    return [Spreads.of(fit.study, split) for split in fit.discrete.splits]


def adjusted_for(study: Study) -> list[Any]:
    """The covariates and strata that the regressions see. Blocks are not among them."""
    return list(dict.fromkeys(term.source for term in study.design.terms))


def _without(study: Study, columns: Sequence[Any]) -> Study:
    """The same rows, blocks and units, as if these columns had never been measured."""
    known = adjusted_for(study)
    if not columns:
        raise InputError("Name a covariate to compare a hidden cause with.")
    for name in columns:
        if name not in known:
            others = "This study has none."
            if known:
                others = Phrase("Choose among ", column_names(known), ".")
            raise InputError(
                Phrase(f"{quoted(name)} is not one of the covariates adjusted for. ", others)
            )
    reduced, terms = copy(study), study.design.terms
    kept = [j for j, term in enumerate(terms) if term.source not in columns]
    reduced.design = replace(
        study.design, terms=tuple(terms[j] for j in kept), matrix=study.design.matrix[:, kept]
    )
    reduced.covariates = [name for name in study.covariates if name not in columns]
    reduced.strata = [name for name in study.strata if name not in columns]
    if reduced.strata != study.strata:
        cuts: dict[Any, Any] = {name: study.groups.cuts.get(name) for name in reduced.strata}
        remaining = [study.selection.columns[name] for name in reduced.strata]
        reduced.groups = make_strata(remaining, cuts, study.w, study.copies)
        sizes = reduced.cell_sums(study.w)
        reduced.arm_shares = sizes / sizes.sum(axis=1, keepdims=True)
    return reduced


def spreads_without(fit: Fit, columns: Sequence[Any]) -> list[Spreads]:
    """The spreads when Q and h are fitted again on the same folds, without some covariates."""
    study, settings, reduced = _without(fit.study, columns), fit.settings, []
    for nuisances in fit.nuisances:
        full, task = nuisances.regressions, replace(nuisances.task, n_jobs=1)
        names = [name for name in ("outcome", "instrument") if name in full]
        jobs = [(study, settings, name, task, full[name].response) for name in names]
        with single_threaded():
            refitted = fan_out(lambda job: regress(*job), jobs, nuisances.task.n_jobs)
            again = replace(nuisances, regressions=dict(zip(names, refitted, strict=True)))
            reduced.append(Spreads.of(study, Split(study, again, settings.fluctuation)))
    return reduced


def likely_strongest(study: Study) -> list[Any]:
    """The covariates, by how much each adds to linear fits of both the outcome and the arm."""
    assert study.y is not None
    columns = np.column_stack([study.design.matrix, study.z.indicators()[:, 1:], study.y.values])
    blocks, terms = study.blocking, len(study.design.terms)
    centred = columns - (blocks.means(columns) if blocks else np.average(columns, 0, study.w))
    products = (centred.T * study.w) @ centred
    sizes = np.sqrt(products.diagonal())
    # The ridge lets covariates that repeat each other be inverted. Each then adds nothing.
    correlations = ratio(products, np.outer(sizes, sizes)) + 1e-8 * np.eye(len(sizes))
    of_outcome, of_arms = np.linalg.inv(correlations), np.linalg.inv(correlations[:-1, :-1])

    def partial(precision: Array, its_terms: list[int], response: int) -> float:
        between = precision[its_terms, response]
        explained = between @ np.linalg.solve(precision[np.ix_(its_terms, its_terms)], between)
        return float(explained / precision[response, response])

    def strength(name: Any) -> float:
        its_terms = [j for j, term in enumerate(study.design.terms) if term.source == name]
        arms = sum(partial(of_arms, its_terms, z) for z in range(terms, len(of_arms)))
        return partial(of_outcome, its_terms, -1) * arms

    return sorted(adjusted_for(study), key=strength, reverse=True)
