"""What a hidden cause could do to a result, in the user's words. Nothing here is escaped."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

from ivcore.checking.sensitivity import Benchmark, Sensitivity, obstacle, sensitivity
from ivcore.checking.spreads import adjusted_for, likely_strongest, spreads_without
from ivcore.study.study import Study
from ui.analysis.in_question import in_question
from ui.analysis.workspace import Workspace
from ui.wording.units import Units
from ui.wording.words import Words

STRENGTH = Units(percent=True, decimals=1)
MEANING = (
    "A hidden cause is something unmeasured that bears both on who was encouraged and on the "
    "outcome. Its strength is the share that it explains, in each, of what the covariates leave "
    "unexplained. The bounds take the worst case for that strength."
)
_MOST_BENCHMARKS, _CELLS_REFITTED = 5, 2_000_000
FAR = 20
_NUMBERS = "two three four five six seven eight nine ten".split()  # noqa: SIM905
_PARTS = {0.1: "a tenth", 0.2: "a fifth", 0.25: "a quarter", 1 / 3: "a third", 0.5: "half"}
_PARTS |= {2 / 3: "two thirds", 0.75: "three quarters"}


def by_design(study: Study) -> str:
    """That the design leaves no room for a hidden cause. Empty if the user has not said so."""
    if not study.lottery and study.h is None:
        return ""
    how = "drawn by lottery" if study.lottery else "drawn with known chances"
    sentence = (
        f"The encouragement was {how}, as stated, so the design settles this: nothing hidden "
        "decided who had it."
    )
    if study.outcome in study.dropped or not study.observed.all():
        sentence += " Something hidden could still decide whose outcome is missing."
    return sentence


def has_bounds(study: Study) -> bool:
    """Whether bounds for a hidden cause are both needed and possible."""
    return study.y is not None and not obstacle(study) and not by_design(study)


def benchmark_columns(workspace: Workspace) -> list[Any]:
    """The covariates to compare a cause with. Unless chosen, as many as can be fitted quickly."""
    study, chosen = workspace.study, workspace.analysis.hidden_cause.benchmarks
    if chosen is not None:
        return [name for name in chosen if name in adjusted_for(study)]
    cells = max(study.design.matrix.size * workspace.fit.settings.repeats, 1)
    count = min(max(_CELLS_REFITTED // cells, 1), _MOST_BENCHMARKS)
    return workspace.remembered("strongest", partial(likely_strongest, study))[:count]


def as_strong(multiple: float) -> str:
    """Such as "about three times as strong as"."""
    if multiple < 0.075:
        return "under a tenth as strong as"
    if multiple < 0.875:
        part = min(_PARTS, key=lambda part: abs(math.log(part / multiple)))
        return f"about {_PARTS[part]} as strong as"
    if multiple < 1.25:
        return "about as strong as"
    if multiple < 1.75:
        return "about one and a half times as strong as"
    whole = round(multiple)
    times = "twice" if whole == 2 else f"{_NUMBERS[whole - 2] if whole <= 10 else whole} times"
    return f"about {times} as strong as"


@dataclass(frozen=True, eq=False)
class HiddenCauseWords:
    """One difference between two rules, and how it stands up to a hidden cause.

    `subject` names that difference, to follow "about".
    """

    words: Words
    result: Sensitivity
    subject: str = ""

    @classmethod
    def in_question(cls, words: Words) -> Self:
        workspace = words.workspace
        rule, baseline, subject = in_question(workspace)
        result = sensitivity(workspace.fit, workspace.valued(rule), workspace.valued(baseline))
        return cls(words, result, subject)

    @property
    def strength(self) -> float:
        return self.words.workspace.analysis.hidden_cause.strength

    @cached_property
    def benchmarks(self) -> dict[Any, Benchmark]:
        """How strong each of those covariates is, the strongest first."""
        workspace, each = self.words.workspace, {}
        for name in benchmark_columns(workspace):  # one refit serves every rule
            refit = partial(spreads_without, workspace.fit, [name])
            each[name] = self.result.against(workspace.remembered(("without", name), refit))
        return dict(sorted(each.items(), key=lambda pair: pair[1].multiple))

    @property
    def finding(self) -> str:
        better = (self.result.estimate.value > 0) == self.words.workspace.analysis.maximize
        return "gain" if better else "loss"

    @property
    def warnings(self) -> list[str]:
        return self.words.warnings(self.result.warnings)

    def verdict(self) -> str:
        """One sentence on how strong a hidden cause would have to be."""
        result, words = self.result, self.words
        if math.isnan(result.estimate.se):
            return "This change has no interval, so chance alone may explain it."
        if not result.estimate.excludes_zero(*words.joint):
            return "Chance alone could explain this change, with no hidden cause at all."
        name, strongest = next(iter(self.benchmarks.items()), ("", None))
        # A large multiple of a covariate that hardly matters would reassure, and say nothing.
        if strongest is None or strongest.multiple > FAR:
            return (
                f"To erase this {self.finding}, a hidden cause would have to explain "
                f"{STRENGTH.level(result.robustness_value)} of what is unexplained, both in who "
                "was encouraged and in the outcome."
            )
        strong = f"{as_strong(strongest.multiple)} {words.names.quoted(name)}"
        if strongest.multiple < 1.25:
            return f"A hidden cause {strong} could erase this {self.finding}."
        return f"A hidden cause would have to be {strong} to erase this {self.finding}."

    def thresholds(self) -> str:
        """The robustness values. Empty if chance could explain the change."""
        result = self.result
        if not (for_interval := result.interval_robustness_value(*self.words.joint)):
            return ""
        return (
            f"The bounds reach zero at a strength of {STRENGTH.level(result.robustness_value)} "
            f"(the robustness value), and their {self.words.interval} does at "
            f"{STRENGTH.level(for_interval)}."
        )

    def bounds(self) -> str:
        """The bounds at the chosen strength. Empty if that is zero."""
        if not self.strength:
            return ""
        lower, upper = self.result.bounds(self.strength, self.strength)
        low, high = lower.ci(*self.words.joint)[0], upper.ci(*self.words.joint)[1]
        units = self.words.outcome
        return (
            f"With a hidden cause of strength {STRENGTH.level(self.strength)}, the change could be "
            f"anywhere from {units.bare(lower.value, True)} to {units.change(upper.value)} "
            f"({self.words.interval} {units.interval(low, high, True)})."
        )
