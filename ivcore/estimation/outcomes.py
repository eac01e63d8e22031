"""Further outcomes of one study."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import effective_n_jobs

from ivcore.errors import InputError, quoted
from ivcore.estimation.fit import Fit, check_fit, check_outcome, fit_after
from ivcore.estimation.settings import check_jobs
from ivcore.estimation.sharing import same_rows
from ivcore.notices import Column, Phrase, message_of
from ivcore.parallel import Progress, Tally, fan_out, silent
from ivcore.study.study import Study


@contextmanager
def blaming(outcome: Any, where: str = "here") -> Iterator[None]:
    """Make any `InputError` raised inside say which outcome it is about."""
    try:
        yield
    except InputError as error:
        refusal = f"Column {quoted(outcome)} cannot be an outcome {where}."
        raise InputError(Phrase(refusal, " ", message_of(error))) from error


def _check(fit: Fit, studies: Sequence[Study]) -> None:
    check_fit(fit, "fit_outcomes")
    if not isinstance(studies, list | tuple) or not all(isinstance(s, Study) for s in studies):
        raise InputError(
            "`fit_outcomes` takes a list of studies, one for each further outcome. Make each with "
            "ivcore.Study."
        )
    seen = []
    for study in (fit.study, *studies):
        check_outcome(study)
        if study.outcome in seen:
            raise InputError(
                Phrase("Two studies have the outcome ", Column(study.outcome), ". Give it once.")
            )
        seen.append(study.outcome)


def _waves(first: Study, studies: Sequence[Study]) -> tuple[list[int], list[int]]:
    """The positions of the studies to fit first, and of those that can reuse their work."""
    waiting = [
        place
        for place, study in enumerate(studies)
        if not same_rows(first, study) and any(same_rows(s, study) for s in studies[:place])
    ]
    return [place for place in range(len(studies)) if place not in waiting], waiting


def fit_outcomes(
    fit: Fit, studies: Sequence[Study], *, n_jobs: int = -1, progress: Progress = silent
) -> dict[Any, Fit]:
    """Fit further outcomes with the settings of `fit`, and repeat none of the work.

    Each result is what `ivcore.fit` gives for that study. Where two studies have the same rows and
    roles, the regressions of the treatment and of the instrument are fitted only once.

    Args:
        fit: the fit of the first outcome.
        studies: one for each further outcome, with its own missing values. If they drop different
            rows, give them the same cut points in `breaks`, or their strata may differ.
        n_jobs, progress: as for `ivcore.fit`.

    Returns:
        {outcome: its fit}, starting with `fit` itself.
    """
    _check(fit, studies)
    check_jobs(n_jobs)
    fits, tally = {fit.study.outcome: fit}, Tally(progress, len(studies))

    def run(inner_jobs: int, place: int) -> Fit:
        study = studies[place]
        report = tally.part(place, Phrase("Fitting the outcome ", Column(study.outcome)))
        with blaming(study.outcome):
            return fit_after(list(fits.values()), study, fit.settings, inner_jobs, report)

    for wave in filter(None, _waves(fit.study, studies)):
        inner_jobs = math.ceil(effective_n_jobs(n_jobs) / len(wave))
        fits |= {f.study.outcome: f for f in fan_out(partial(run, inner_jobs), wave, n_jobs)}
    return {study.outcome: fits[study.outcome] for study in (fit.study, *studies)}
