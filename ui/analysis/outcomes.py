"""From roles with several outcomes to a study and a fit for each."""

import numpy as np
import pandas as pd

from ivcore.errors import InputError, quoted
from ivcore.estimation.fit import Fit, fit
from ivcore.estimation.outcomes import blaming, fit_outcomes
from ivcore.estimation.rules import Natural
from ivcore.notices import Notice, Phrase, column_names
from ivcore.parallel import Progress
from ivcore.preparing.step import ColumnStep
from ivcore.study.heaps import why_cut
from ivcore.study.study import Study
from ui.analysis.choices import Fitting, Roles
from ui.analysis.cutting import study_of
from ui.analysis.source import Source


def forms_of(source: Source, roles: Roles, placebo: str) -> list[str]:
    """The covariates and strata that are the placebo, or were prepared from what it was."""
    made_from = {s.name: s.sources for s in source.origin.steps if isinstance(s, ColumnStep)}
    while len(made_from.get(placebo, ())) == 1:
        placebo = made_from[placebo][0]

    def holds_it(name: str) -> bool:
        return name == placebo or any(map(holds_it, made_from.get(name, ())))

    return [name for name in dict.fromkeys(roles.covariates + roles.strata) if holds_it(name)]


def roles_for(source: Source, roles: Roles, column: str) -> Roles:
    """The roles with `column` as the outcome. A placebo does not adjust for itself, in any form."""
    turned = roles.turned_to(column)
    if column not in roles.placebos:
        return turned
    forms = forms_of(source, roles, column)
    if set(forms) & set(roles.strata) and (roles.set_aside or isinstance(roles.known_h, list)):
        raise InputError(
            "The strata go by it, and so do the known chances or the rows that are set aside. "
            "Choose another placebo."
        )
    return turned.but(
        covariates=[name for name in turned.covariates if name not in forms],
        strata=[name for name in turned.strata if name not in forms],
        breaks={name: cuts for name, cuts in turned.breaks.items() if name not in forms},
        categorical=[name for name in turned.categorical if name not in forms],
        continuous=[name for name in turned.continuous if name not in forms or name == column],
    )


def _check(roles: Roles) -> None:
    if roles.outcome is None:
        raise InputError("Further outcomes and placebos need a first outcome. Choose one.")
    if both := [name for name in roles.placebos if name in (roles.outcome, *roles.outcomes)]:
        raise InputError(
            f"Column {quoted(both[0])} is both an outcome and a placebo. Give it one role."
        )


def _further(source: Source, roles: Roles) -> list[Study]:
    studies = []
    for column in roles.further:
        gaps = column in source.table and source.table[column].isna().any(axis=None)
        with blaming(column, "on the rows that have it" if gaps else "here"):
            studies.append(Study(source.table, **roles_for(source, roles, column).arguments()))
    return studies


def _with_cuts_of(first: Study, others: list[Study], roles: Roles) -> Roles:
    """The roles with the first outcome's cuts fixed, where another's gaps would move them."""
    fixed: dict[str, list[float] | None] = {}
    for other in others:
        for name in (*other.strata, *other.instruments[:1]):
            cuts = first.cuts.get(name)
            if not np.array_equal(first.cuts.get(name, []), other.cuts.get(name, [])):
                fixed[name] = None if cuts is None else cuts.tolist()
        if not (first.z.levels or other.z.levels) and why_cut(other):
            fixed[other.instruments[0]] = None
    return roles.but(breaks=roles.breaks | fixed)


def studies_of(
    source: Source, roles: Roles, first: Study | None = None
) -> tuple[Roles, list[Study]]:
    """A study for the outcome, which may be given as `first`, and for each of `roles.further`.

    The roles come back such that any of the outcomes could have been the first.
    """
    if first is None:
        roles, first = study_of(source.table, roles)
    if not (roles.outcomes or roles.placebos):
        return roles, [first]
    _check(roles)
    roles = roles.turned_to(roles.outcome)
    others = _further(source, roles)
    if (fixed := _with_cuts_of(first, others, roles)) == roles:
        return roles, [first, *others]
    return fixed, [Study(source.table, **fixed.arguments()), *_further(source, fixed)]


def fit_all(studies: list[Study], fitting: Fitting, progress: Progress) -> list[Fit]:
    """Fit each study. Every page measures from today's rule, so each fit must identify it."""
    share = 2 / (len(studies) + 1)  # a further outcome is about half the work
    first = fit(
        studies[0], **fitting.model_dump(), progress=lambda done, step: progress(share * done, step)
    )
    first.implied(Natural())
    if len(studies) == 1:
        return [first]
    fits = fit_outcomes(
        first, studies[1:], progress=lambda done, step: progress(share + (1 - share) * done, step)
    )
    for outcome, fitted in fits.items():
        with blaming(outcome):
            fitted.implied(Natural())
    return list(fits.values())


def placebo_warnings(source: Source, roles: Roles, tests: pd.DataFrame) -> list[str]:
    """One warning for all the placebos that failed, if any did."""
    failed = list(tests.index[tests["failed"]].unique("placebo"))
    if not failed:
        return []
    it, p = "it" if len(failed) == 1 else "them", tests["p_value"].min()
    finding = Phrase(
        "A placebo check failed: the encouragement seems to change ",
        column_names(failed),
        f", which came before it ({'p < 0.001' if p < 0.001 else f'p = {p:.3f}'}). ",
    )
    if all(forms_of(source, roles, name) for name in failed):
        consequence = (
            f"The results adjust for {it}, but are biased if those encouraged also differ in ways "
            "that were not measured."
        )
    else:
        consequence = (
            "So it may not be as good as random, and every result may be biased. On Data, check "
            "how it was given, and add what failed to the covariates."
        )
    return [Notice("placebo_failed", finding, consequence)]
