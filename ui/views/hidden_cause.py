"""What a hidden cause could do to a result, in the user's words. Nothing here is escaped."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import pandas as pd

from ivcore.checking.sensitivity import Benchmark, Sensitivity, obstacle, sensitivity
from ivcore.checking.spreads import adjusted_for, likely_strongest, spreads_without
from ivcore.errors import InputError
from ivcore.study.study import Study
from ui.analysis import comparing
from ui.analysis.in_question import in_question
from ui.analysis.workspace import Workspace
from ui.views.downloads import explained, noted
from ui.wording.units import Units
from ui.wording.words import Words

STRENGTH = Units(percent=True, decimals=1)
MEANING = (
    "A hidden cause is something unmeasured that bears both on who was encouraged and on the "
    "outcome. Its strength is the share that it explains, in each, of what the covariates leave "
    "unexplained. The bounds take the worst case for that strength."
)
_MOST_BENCHMARKS, _CELLS_REFITTED = 5, 2_000_000
_FAR = 20
_NUMBERS = "two three four five six seven eight nine ten".split()  # noqa: SIM905
_PARTS = {0.1: "a tenth", 0.2: "a fifth", 0.25: "a quarter", 1 / 3: "a third", 0.5: "half"}
_PARTS |= {2 / 3: "two thirds", 0.75: "three quarters"}


def by_design(study: Study) -> str:
    """That the design leaves no room for a hidden cause. Empty if the user has not said so."""
    if not study.lottery and study.h is None:
        return ""
    how = "drawn by lottery" if study.lottery else "drawn with known chances"
    return (
        f"The encouragement was {how}, as stated, so the design settles this: nothing hidden "
        "decided who had it."
    ) + " Something hidden could still decide whose outcome is missing." * (
        study.outcome in study.dropped or not study.observed.all()
    )


def has_bounds(study: Study) -> bool:
    """Whether they are both needed and possible."""
    return study.y is not None and not obstacle(study) and not by_design(study)


def benchmark_columns(workspace: Workspace) -> list[Any]:
    """Those chosen or else the strongest few: the fewer, the longer that a fit takes."""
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
class Exposure:
    """One difference between two rules, and how it stands up to a hidden cause."""

    words: Words
    found: Sensitivity
    said: str = ""

    @classmethod
    def in_question(cls, words: Words) -> Self:
        workspace = words.workspace
        if why := obstacle(workspace.study):
            raise InputError(why)
        rule, baseline, said = in_question(workspace)
        if comparing.is_best(workspace, rule):
            found = sensitivity(workspace.fit, workspace.best(), workspace.rule(baseline))
            return cls(words, found, f"{said}, valued as on Decide")
        return cls(words, sensitivity(workspace.fit, *map(workspace.rule, (rule, baseline))), said)

    @property
    def strength(self) -> float:
        return self.words.workspace.analysis.hidden_cause.strength

    @cached_property
    def benchmarks(self) -> dict[Any, Benchmark]:
        """The strongest first."""
        workspace, each = self.words.workspace, {}
        for name in benchmark_columns(workspace):  # one refit serves every rule
            refit = partial(spreads_without, workspace.fit, [name])
            each[name] = self.found.against(workspace.remembered(("without", name), refit))
        return dict(sorted(each.items(), key=lambda pair: pair[1].multiple))

    @property
    def finding(self) -> str:
        better = (self.found.estimate.value > 0) == self.words.workspace.analysis.maximize
        return "gain" if better else "loss"

    @property
    def warnings(self) -> list[str]:
        return self.words.warnings(self.found.warnings)

    def verdict(self) -> str:
        """The one sentence."""
        found, words = self.found, self.words
        if math.isnan(found.estimate.se):
            return "This change has no interval, so chance alone may explain it."
        if not found.estimate.excludes_zero(*words.joint):
            return "Chance alone could explain this change, with no hidden cause at all."
        name, strongest = next(iter(self.benchmarks.items()), ("", None))
        # A large multiple of a covariate that hardly matters would reassure, and say nothing.
        if strongest is None or strongest.multiple > _FAR:
            return (
                f"To erase this {self.finding}, a hidden cause would have to explain "
                f"{STRENGTH.level(found.robustness_value)} of what is unexplained, both in who was "
                "encouraged and in the outcome."
            )
        strong = f"{as_strong(strongest.multiple)} {words.names.said(name)}"
        if strongest.multiple < 1.25:
            return f"A hidden cause {strong} could erase this {self.finding}."
        return f"A hidden cause would have to be {strong} to erase this {self.finding}."

    def thresholds(self) -> str:
        """The robustness values. Empty if chance could explain the change."""
        found = self.found
        if not (for_interval := found.interval_robustness_value(*self.words.joint)):
            return ""
        return (
            f"The bounds reach zero at a strength of {STRENGTH.level(found.robustness_value)} (the "
            f"robustness value), and their {self.words.interval} does at "
            f"{STRENGTH.level(for_interval)}."
        )

    def _range(self, outcome_share: float, instrument_share: float) -> list[float]:
        lower, upper = self.found.bounds(outcome_share, instrument_share)
        ends = lower.ci(*self.words.joint)[0], upper.ci(*self.words.joint)[1]
        return [lower.value, lower.se, upper.value, upper.se, *ends]

    def bounds(self) -> str:
        """At the chosen strength. Empty if that is zero."""
        if not self.strength:
            return ""
        lower, _, upper, _, low, high = self._range(self.strength, self.strength)
        units = self.words.outcome
        return (
            f"With a hidden cause of strength {STRENGTH.level(self.strength)}, the change could be "
            f"anywhere from {units.bare(lower, True)} to {units.change(upper)} "
            f"({self.words.interval} {units.interval(low, high, True)})."
        )

    def numbers(self) -> pd.DataFrame:
        """A row for no hidden cause, for the chosen strength, and for one like each benchmark."""
        found, title = self.found, self.words.names.said
        shares = [("None", 0.0, 0.0, math.nan)]
        shares += [("The chosen strength", self.strength, self.strength, math.nan)] * bool(
            self.strength
        )
        shares += [
            (f"As strong as {title(name)}", b.outcome_share, b.instrument_share, b.multiple)
            for name, b in self.benchmarks.items()
        ]
        edge = found.robustness_value
        shares += [("Just enough to erase it", edge, edge, math.nan)] * (0 < edge < 1)
        rows = [[y, z, multiple, *self._range(y, z)] for _, y, z, multiple in shares]
        columns = ["outcome_share", "instrument_share", "multiple", "lower", "lower_se", "upper"]
        columns += ["upper_se", "interval_from", "interval_to"]
        index = pd.Index([name for name, *_ in shares], name="hidden_cause")
        return pd.DataFrame(rows, index, columns)

    def download(self) -> pd.DataFrame:
        names, about = self.words.names, f"This is about {self.said}."
        about += f" The last two columns are the ends of the bounds' {self.words.interval}."
        return noted(
            names, explained(names, self.numbers()), about, caption="Bounds under a hidden cause"
        )

    def table(self) -> pd.DataFrame:
        numbers, units = self.numbers(), self.words.outcome

        def times(multiple: float) -> str:
            if math.isnan(multiple):
                return ""
            return f"over {_FAR}" if multiple > _FAR else f"{multiple:.2g}"

        def bounded(lower: float, upper: float) -> str:
            if lower == upper:
                return units.change(upper)
            return f"{units.bare(lower, True)} to {units.change(upper)}"

        shown = {
            "Explains of the outcome": map(STRENGTH.level, numbers["outcome_share"]),
            "Of the encouragement": map(STRENGTH.level, numbers["instrument_share"]),
            "Bounds on the change": map(bounded, numbers["lower"], numbers["upper"]),
            f"Their {self.words.interval}": map(
                partial(units.interval, change=True),
                numbers["interval_from"],
                numbers["interval_to"],
            ),
        }
        if self.benchmarks:
            shown["Times as strong, to erase it"] = map(times, numbers["multiple"])
        columns = {title: list(column) for title, column in shown.items()}
        return pd.DataFrame(columns, numbers.index.rename("Hidden cause"))
