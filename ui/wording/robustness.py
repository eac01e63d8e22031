"""The refits in words, for the page, the report, the workbook and the script."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ivcore.checking.refits import AS_FITTED, Answer, Variant, added_warnings, with_correction
from ivcore.errors import agreeing, counted, joined
from ivcore.estimation.estimate import Estimate
from ivcore.policy.valuing import evaluate, is_corrected
from ui.analysis.in_question import in_question
from ui.analysis.robustness import Refits, contrasted, question
from ui.wording.methods import LEARNERS
from ui.wording.words import Words, capital

_STRAYS = 1.0
"""In standard errors of the fit in use."""
_LESS_PRECISE = 1.5


def label(words: Words, variant: Variant) -> str:
    if variant.kind == "learner":
        return LEARNERS[variant.value]
    if variant.kind == "fit":
        return "The fit in use"
    if variant.kind == "unadjusted" and words.workspace.study.strata:
        return "No covariates but the strata"
    return capital(words.tell(variant.name))


@dataclass(frozen=True, eq=False)
class Robustness:
    """The `answers` that there are for the `wanted` variants. Nothing here fits."""

    words: Words
    wanted: list[Variant]
    answers: dict[Variant, Answer]

    @classmethod
    def of(cls, words: Words, wanted: list[Variant]) -> Self:
        workspace = words.workspace
        answers = Refits.of(workspace).answers(question(workspace), wanted)
        rules = [workspace.valued(saved) for saved in contrasted(workspace)]
        if any(map(is_corrected, rules)):
            value = evaluate(workspace.fit, *rules, targeting=workspace.analysis.targeting)
            answers = with_correction(answers, value)
        return cls(words, wanted, answers)

    @property
    def missing(self) -> list[Variant]:
        return [variant for variant in self.wanted if variant not in self.answers]

    @cached_property
    def is_change(self) -> bool:
        return question(self.words.workspace).baseline is not None

    @property
    def subject(self) -> str:
        """What is estimated, to go inside a sentence."""
        return in_question(self.words.workspace).subject if self.is_change else "today's outcome"

    @property
    def heading(self) -> str:
        return f"{self.words.outcome_name}, {'change' if self.is_change else 'today'}"

    def _estimates(self, *kinds: str) -> dict[Variant, Estimate]:
        pairs = self.answers.items()
        return {v: answer for v, answer in pairs if v.kind in kinds and not isinstance(answer, str)}

    @property
    def _fitted(self) -> Estimate:
        return self._estimates("fit")[AS_FITTED]

    def _written(self, estimate: Estimate) -> str:
        return self.words.outcome.estimate(estimate, self.words.pointwise, self.is_change)

    def _value(self, value: float) -> str:
        return (self.words.outcome.change if self.is_change else self.words.outcome.level)(value)

    def verdict(self) -> str:
        """One sentence on the learners and the seeds, which should all agree."""
        if not (others := self._estimates("learner", "seed")):
            return ""
        kinds = [variant.kind for variant in others]
        *first, last = (
            counted(kinds.count(kind), f"other {kind}") for kind in dict.fromkeys(kinds)
        )
        tried = f"{', '.join(['this fit', *first])} and {last}"
        values = [estimate.value for estimate in (self._fitted, *others.values())]
        low, high = self._value(min(values)), self._value(max(values))
        span = f"stays at {low}" if low == high else f"runs from {low} to {high}"
        return f"Over {tried}, {self.subject} {span}{self._judgement(others)}."

    def _judgement(self, others: dict[Variant, Estimate]) -> str:
        fitted, confidence = self._fitted, self.words.pointwise
        if math.isnan(fitted.se):
            return ", and there is no interval to judge that by"
        gaps = {variant: abs(estimate.value - fitted.value) for variant, estimate in others.items()}
        # A gap too small to be written is none, even beside an error of zero.
        strays = [v for v, gap in gaps.items() if gap > _STRAYS * fitted.se]
        strays = [v for v in strays if self.words.outcome.shows(gaps[v])]
        if not strays:
            return f", always within one standard error of the fit in use{self._finding(others)}"

        def is_vague(estimate: Estimate) -> bool:
            low, high = estimate.ci(*confidence)
            return estimate.se > _LESS_PRECISE * fitted.se and low <= fitted.value <= high

        if all(is_vague(others[variant]) for variant in strays):
            names = joined([f"“{label(self.words, variant)}”" for variant in strays])
            return (
                f": the fits agree to within one standard error, but for {names}, which "
                f"{agreeing(len(strays), 'is', 'are')} far less precise"
            )
        causes = " and the ".join(dict.fromkeys(variant.kind for variant in strays))
        advice = "so report that range"
        if any(variant.kind == "seed" for variant in strays):
            advice += ", and raise Repeats under More settings"
        return f": the {causes} can move it by more than a standard error, {advice}"

    def _finding(self, others: dict[Variant, Estimate]) -> str:
        if not self.is_change:
            return ""
        every = [self._fitted, *others.values()]
        clear = sum(estimate.excludes_zero(*self.words.pointwise) for estimate in every)
        if clear == len(every):
            return ", and every interval leaves out zero"
        if not clear:
            return ", and in every fit it could be chance"
        leave = agreeing(clear, "leaves", "leave")
        return f", but it is borderline: {clear} of the {len(every)} intervals {leave} out zero"

    def unadjusted(self) -> str:
        """The result with no covariates, which should agree only in a lottery."""
        if not (unadjusted := self._estimates("unadjusted")):
            return ""
        ((variant, estimate),), study = unadjusted.items(), self.words.workspace.study
        opening = f"With {label(self.words, variant).lower()} it is {self._written(estimate)}."
        if not study.lottery and study.h is None:
            return (
                f"{opening} That need not agree, as the encouragement is not declared a lottery: "
                "a gap is what the covariates account for, and the wider it is, the more the "
                "result rests on having adjusted for the right ones."
            )
        if not study.observed.all():
            return (
                f"{opening} That need not agree, as the covariates also decide who stands for the "
                "people whose outcome is missing."
            )
        low, high = estimate.ci(*self.words.pointwise)
        if self._fitted.value < low or self._fitted.value > high:
            return (
                f"{opening} In a lottery the two should agree better than that: check that no "
                "covariate was measured after the encouragement, or changed its chance."
            )
        return f"{opening} As it should in a lottery, that agrees to within its margin of error."

    def without(self) -> str:
        """The result without the dominant row, cluster or block."""
        for variant, answer in self.answers.items():
            if variant.kind != "without":
                continue
            opening = label(self.words, variant)
            if isinstance(answer, str):
                return f"{opening} there is no result. {self.words.tell(answer)}"
            result = f"{opening}, {self.subject} is {self._written(answer)}; with it,"
            if self.words.joint == self.words.pointwise:
                return f"{result} {self._written(self._fitted)}."
            # The page has a wider interval for the fit in use, and must not seem to have two.
            return (
                f"{result} {self._value(self._fitted.value)}. That interval is for one rule alone."
            )
        return ""

    def caption(self) -> str:
        fitting = self.words.workspace.analysis.fitting
        workspace = self.words.workspace
        caption = (
            f"Each refit changes one thing in the fit in use ({LEARNERS[fitting.learner]}, seed "
            f"{fitting.seed}), which stays as it is. Each {self.words.confidence} interval is for "
            "that fit alone, and the shaded one is that of the fit in use."
        )
        if is_corrected(workspace.valued(workspace.analysis.rule)):
            caption += (
                " These rows chose the rule. No refit chooses it again, and each takes the "
                "correction that the fit in use has for that."
            )
        return caption

    def warnings(self) -> list[str]:
        """The warnings that a refit has, and the fit in use has not."""
        return [
            f"{label(self.words, variant)}: {self.words.tell(text)}"
            for variant, text in added_warnings(self.answers)
        ]
