"""A workspace's refits: which contrast they are about, and what is kept of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from ivcore.checking.refits import (
    AS_FITTED,
    Answer,
    Question,
    Refit,
    Variant,
    refits,
    variants,
)
from ivcore.estimation.fit import Fit
from ivcore.parallel import Progress
from ui.analysis.in_question import extremes_compared, in_question
from ui.analysis.rules import SavedNatural, SavedRule
from ui.analysis.workspace import Workspace

MOST_KEPT_ROWS = 20_000
"""The most rows times repeats at which refits keep their predictions for every row."""


def contrasted(workspace: Workspace) -> list[SavedRule]:
    """The rule and its baseline that are `in_question` or, if there is no change, today alone."""
    if workspace.analysis.rule == SavedNatural() and not extremes_compared(workspace):
        return [SavedNatural()]
    rule, baseline, _ = in_question(workspace)
    return [rule, baseline]


def question(workspace: Workspace) -> Question:
    """What each refit is asked."""
    rule, *baseline = map(workspace.rule, contrasted(workspace))
    targeting = workspace.targeting_for(workspace.analysis.rule)
    return Question(rule, baseline[0] if baseline else None, targeting)


@dataclass(frozen=True, eq=False)
class Refits:
    """The refits of one fit. `done` fills as they end, so stopping loses only the one in hand."""

    fit: Fit
    variants: list[Variant]
    done: dict[Variant, Refit]

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        fit = workspace.fit
        return workspace.remembered("refits", lambda: cls(fit, variants(fit), {}))

    @property
    def without(self) -> list[Variant]:
        return [variant for variant in self.variants if variant.kind == "without"]

    def answers(self, asked: Question, among: list[Variant]) -> dict[Variant, Answer]:
        """The fit's own answer, and those of the refits that need no new fit to give one."""
        answers = {v: self.done[v].answer(asked) for v in among if v in self.done}
        known = {variant: answer for variant, answer in answers.items() if answer is not None}
        return {AS_FITTED: asked.of(self.fit)} | known

    def run(
        self,
        asked: Question,
        among: list[Variant],
        progress: Progress,
        name: Callable[[Variant], str] = lambda variant: variant.name,
    ) -> None:
        """Fit those that have no answer yet. `name` is for `progress`."""
        answered = self.answers(asked, among)
        wanted = {variant: name(variant) for variant in among if variant not in answered}
        small = self.fit.study.size * self.fit.settings.repeats <= MOST_KEPT_ROWS
        for variant, refit in refits(self.fit, wanted, -1, progress):
            refit.answer(asked)
            # Whoever asks about a shift or a tilt will try others, and no summary answers those.
            if not (small and refit.answered):
                refit.fit = None
            self.done[variant] = refit


def asked_for(workspace: Workspace) -> list[Variant]:
    """The variants that the analysis records."""
    analysis = workspace.analysis
    if workspace.study.y is None or not (analysis.robustness or analysis.without_dominant):
        return []
    held = Refits.of(workspace)
    return held.variants if analysis.robustness else held.without


def repeat_refits(workspace: Workspace, progress: Progress) -> None:
    """Run the refits that an analysis records, once it has been opened again."""
    if among := asked_for(workspace):
        Refits.of(workspace).run(question(workspace), among, progress)
