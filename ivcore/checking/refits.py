"""The same contrast under other learners and seeds, with no covariates, and less an outlier."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from ivcore.errors import InputError, one_of, whole_number
from ivcore.estimation.cell_summary import CellSummary
from ivcore.estimation.discrete import summary_weights
from ivcore.estimation.dominance import Dominant, find_dominant
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.estimation.fit import fit as fit_study
from ivcore.estimation.rules import ByCovariates, Rule, check_suits
from ivcore.estimation.settings import Settings, check_jobs
from ivcore.learners.choice import LEARNERS
from ivcore.notices import ForPython, Notice, Phrase, kind_of, message_of
from ivcore.parallel import Progress, Tally, silent
from ivcore.policy.valuing import (
    AnyRule,
    as_fixed,
    corrected_like,
    evaluate,
    policy_of,
    targeting_for,
)
from ivcore.study.roles import names_of
from ivcore.study.study import Study

SEEDS = 4


class Variant(NamedTuple):
    """One change to make in a refit. `value` is the learner, the seed, or what is left out."""

    kind: Literal["fit", "learner", "seed", "unadjusted", "without"]
    value: Any = None

    @property
    def name(self) -> str:
        if self.kind == "fit":
            return "as fitted"
        if self.kind == "unadjusted":
            return "no covariates"
        if self.kind == "without":
            return Phrase("without ", self.value)
        return f"{self.kind} {self.value}"

    def settings(self, settings: Settings) -> Settings:
        changed = self.kind in ("learner", "seed")
        return replace(settings, **{self.kind: self.value}) if changed else settings


AS_FITTED = Variant("fit")


class Question(NamedTuple):
    """A rule's outcome, less that of `baseline` if there is one, with both taken as fixed."""

    rule: Rule
    baseline: Rule | None
    targeting: str

    @property
    def rules(self) -> list[Rule]:
        return [self.rule] if self.baseline is None else [self.rule, self.baseline]

    def of(self, fit: Fit) -> Estimate:
        return as_fixed(fit, self.rules, self.targeting)


Answer = Estimate | str
"""The estimate, or why there is none."""


def dominant(fit: Fit) -> Dominant | None:
    """The one row, cluster or block on which the fit leans, if there is one."""
    splits = fit.discrete.splits if fit.study.z.levels else []
    return find_dominant(fit.study, fit.nuisances[0], splits)


def variants(
    fit: Fit, learners: Sequence[str] | None = None, seeds: int = SEEDS, unadjusted: bool = True
) -> list[Variant]:
    """The variants to try, leaving out any that is the fit itself. See `robustness`."""
    study, settings = fit.study, fit.settings
    if learners is None:
        learners = [name for name in LEARNERS if study.z.levels or name != "saturated"]
    named = [one_of(name, "Each of the learners", LEARNERS) for name in names_of(learners)]
    count = whole_number(seeds, "The number of seeds", 0, 100)
    adjusted = set(study.covariates) - {*study.strata, *study.blocks}
    wanted = [Variant("learner", name) for name in named if name != settings.learner]
    wanted += [Variant("seed", settings.seed + step) for step in range(1, count + 1)]
    if unadjusted and adjusted:
        wanted.append(Variant("unadjusted"))
    if lead := dominant(fit):
        wanted.append(Variant("without", lead.name))
    return wanted


def _study(fit: Fit, variant: Variant) -> Study:
    if variant.kind == "without" and (lead := dominant(fit)):
        return fit.study.narrowed(without=lead.rows)
    return fit.study.narrowed(adjusted=False) if variant.kind == "unadjusted" else fit.study


@dataclass(eq=False)
class Refit:
    """What is kept of one variant's fit.

    Attributes:
        study: the variant's, or None if it could not be fitted; then `problem` says why.
        warnings: those of its fit.
        summary: its cell summary, which answers for every stratum rule.
        fit: the whole of it, which answers for any rule, but holds arrays by row.
        answered: the last question that needed the rows, with its answer.
    """

    study: Study | None = None
    problem: str = ""
    warnings: tuple[str, ...] = ()
    summary: CellSummary | None = None
    fit: Fit | None = field(default=None, repr=False)
    answered: tuple[Question, Answer] | None = None

    @classmethod
    def of(cls, fit: Fit, variant: Variant, n_jobs: int, progress: Progress) -> Self:
        try:
            settings = vars(variant.settings(fit.settings))
            again = fit_study(_study(fit, variant), **settings, n_jobs=n_jobs, progress=progress)
        except InputError as error:
            return cls(problem=message_of(error))
        summary = again.summary if again.study.z.levels else None
        return cls(again.study, "", again.warnings, summary, again)

    def answer(self, question: Question) -> Answer | None:
        """This refit's answer, or None if that needs the rows and they are no longer kept."""
        try:
            return self._answer(question)
        except InputError as error:
            return message_of(error)

    def _answer(self, question: Question) -> Answer | None:
        if (study := self.study) is None:
            return self.problem
        for rule in question.rules:
            _check_carries_over(rule, study)
        if self.summary is not None:
            weights = [summary_weights(study, rule, question.targeting) for rule in question.rules]
            if all(table is not None for table in weights):
                first, *others = np.array(weights)
                return self.summary.overall(first - sum(others), "outcome", self.warnings)
        last = self.answered  # read once, as a page and a job may both be asking
        if last is None or last[0] != question:
            if self.fit is None:
                return None
            self.answered = last = question, question.of(self.fit)
        return last[1]


def _check_carries_over(rule: Rule, study: Study) -> None:
    if isinstance(rule, ByCovariates) and not rule.was_found_for(study):
        raise InputError("The rule was learned from all the rows and covariates, and needs them.")
    check_suits(rule, study)


def refits(
    fit: Fit, wanted: dict[Variant, str], n_jobs: int, progress: Progress
) -> Iterator[tuple[Variant, Refit]]:
    """Fit the variants one at a time, so that each one's rows can be dropped before the next.

    `wanted` names them for `progress`.
    """
    tally = Tally(progress, len(wanted))
    for place, (variant, name) in enumerate(wanted.items()):
        report = tally.part(place, f"{name}, {place + 1} of {len(wanted)}")
        report(0, "")
        yield variant, Refit.of(fit, variant, n_jobs, report)
        report(1, "")


def _subject(warning: str) -> object:
    """What a warning is about, whatever its figures: its kind, and the things that it names."""
    if not isinstance(warning, Notice):
        return warning
    return warning.kind, [part for part in warning.parts if not isinstance(part, str | ForPython)]


def added_warnings(answers: dict[Variant, Answer]) -> Iterator[tuple[Variant, str]]:
    """Each refit's warnings about something that the fit itself does not warn of."""
    fitted = answers[AS_FITTED]
    assert isinstance(fitted, Estimate)
    known = [_subject(warning) for warning in fitted.warnings]
    for variant, answer in answers.items():
        if isinstance(answer, Estimate):
            for warning in answer.warnings:
                if _subject(warning) not in known:
                    yield variant, warning


def with_correction(answers: dict[Variant, Answer], value: Estimate) -> dict[Variant, Answer]:
    """The answers for a rule whose `value` in the fit itself allows for its having been chosen.

    Every refit values that same rule on the same rows, so each takes the same correction.
    """
    fixed = answers[AS_FITTED]
    assert isinstance(fixed, Estimate)
    return {
        variant: answer if isinstance(answer, str) else corrected_like(answer, fixed, value)
        for variant, answer in answers.items()
    }


def as_table(answers: dict[Variant, Answer], level: float) -> pd.DataFrame:
    """The table of `robustness`, in which each `problem` still has its parts.

    `AS_FITTED` must be among the answers.
    """
    rows, fitted = {}, answers[AS_FITTED]
    assert isinstance(fitted, Estimate)
    for variant, answer in answers.items():
        if isinstance(answer, str):
            rows[variant.name] = variant.kind, np.nan, np.nan, np.nan, np.nan
        else:
            rows[variant.name] = variant.kind, answer.value, answer.se, *answer.ci(level)
    columns = ["kind", "estimate", "se", "low", "high"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("variant")
    problems = {v.name: answer if isinstance(answer, str) else "" for v, answer in answers.items()}
    # A column of pandas' own strings would lose the parts of a message.
    table["problem"] = pd.Series(problems, dtype=object)
    added = [
        Notice(kind_of(warning), variant.name, ": ", warning)
        for variant, warning in added_warnings(answers)
    ]
    table.attrs["warnings"] = (*fitted.warnings, *added)
    return table


def robustness(
    fit: Fit,
    rule: AnyRule,
    baseline: AnyRule | None = None,
    *,
    learners: Sequence[str] | None = None,
    seeds: int = SEEDS,
    unadjusted: bool = True,
    level: float = 0.95,
    targeting: str | None = None,
    n_jobs: int = -1,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Fit the study again, changing one thing at a time, and give the same estimate from each fit.

    If a warning names a dominant row, cluster or block, one more fit leaves that out. Every fit
    keeps the study's cuts and strata, and takes no row that the study did not use.

    Args:
        fit: a fitted study. It is not changed.
        rule: whom to encourage, as for `evaluate`. One that the rows chose is not chosen again:
            each refit takes the correction that it has in this fit.
        baseline: a rule whose outcome is subtracted, such as `Natural()`.
        learners: the names of those to try. The default is all that suit the instrument.
        seeds: how many to try, counting up from the fit's own.
        unadjusted: whether to try with no covariates; the strata and named blocks stay. Unless
            the instrument is a lottery, this shows what adjusting does, and need not agree.
        level: the confidence level of each interval.
        targeting: as for `Fit.tmle`.
        n_jobs, progress: as for `fit`.

    Returns:
        A row for the fit itself and one for each variant. `kind` is "fit", "learner", "seed",
        "unadjusted" or "without". `estimate` comes with `se`, `low` and `high`; they are NaN where
        a variant cannot be fitted, and `problem` says why. `attrs["warnings"]` holds the fit's,
        and then those that a variant adds.
    """
    check_fit(fit, "robustness")
    check_outcome(fit.study)
    check_jobs(n_jobs)
    critical_value(level)  # so that a level that is none is refused before the work
    value = evaluate(fit, rule, baseline, targeting=targeting)
    question = Question(
        policy_of(fit, rule),
        None if baseline is None else policy_of(fit, baseline),
        targeting_for(fit, [rule] if baseline is None else [rule, baseline], targeting),
    )
    answers: dict[Variant, Answer] = {AS_FITTED: question.of(fit)}
    wanted = {variant: variant.name for variant in variants(fit, learners, seeds, unadjusted)}
    for variant, refit in refits(fit, wanted, n_jobs, progress):
        answer = refit.answer(question)
        assert answer is not None
        answers[variant], refit.fit = answer, None
    return as_table(with_correction(answers, value), level).astype({"problem": "str"})
