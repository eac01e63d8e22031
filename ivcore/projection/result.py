"""What a projection returns."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field

import pandas as pd

from ivcore.arrays import Array
from ivcore.display import Display, Displayed
from ivcore.estimation.estimate import Estimate, estimate_text
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import ByCovariates, ByStratum, Rule, Shift
from ivcore.projection.selection import SelectionEffect
from ivcore.projection.targets import Target


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What each way of searching hands to `project`."""

    policy: ByStratum | ByCovariates | Shift
    objectives: dict[int, float]
    """The objective at each step."""
    converged: bool
    risks: tuple[float, float]
    """What was minimised, with no penalty: today, and under the rule."""
    warnings: list[str] = field(default_factory=list)
    path: pd.DataFrame | None = None
    unconstrained: pd.DataFrame | None = None
    outcome_range: tuple[float, float] | None = None
    population_estimate: Estimate | None = None
    selection: SelectionEffect = field(default_factory=SelectionEffect)
    extremes: Sequence[Rule] = ()
    """Rules of the kind searched that take the treatment as far as any does."""
    personal_gaps: tuple[Array, Array] | None = None
    """By stratum: the mean of each person's own distance from the target, today and now."""
    least_gaps: Array | None = None
    """The same distance if each person had their own best rule. Not for KL on an amount."""


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Displayed):
    """The rule whose implied treatment distribution is closest to a target.

    Attributes:
        target, loss, over: what `project` was asked.
        policy: the rule found, which every method of `Fit` takes as fixed in advance. Give
            `evaluate` and `compare` the projection itself.
        estimate: the outcome under *that* rule. None without an outcome.
        change: that outcome less today's.
        selection_bias: how far `Fit.tmle(policy)` errs because the same rows chose the rule. It
            is taken off `estimate` and `change`, and is 0 where negligible.
        selection_variance: what taking it off adds to their variance.
        fit: the one that was searched.
        population_estimate: the outcome under the population's own closest rule, allowing for the
            search. None where no valid interval is built.
        outcome_range: the least and greatest outcome over all equally close rules by stratum,
            as `Fit.tmle` gives them.
        history: the `objective` by step. `converged` says whether it settled.
        distributions: by stratum and treatment value: `target`, `today` and `closest`.
        distance, distance_today: total variation from the target, under the rule and today,
            averaged over strata or, for a rule over covariates, over people.
        reached: whether every stratum is at its target: exactly for a categorical treatment by
            stratum, and otherwise as nearly as smoothing and sampling noise allow.
        verdict: "within reach", "out of reach" or "too close to tell", allowing for sampling noise.
        risk, risk_today: what was minimised, the squared gap or KL, under the rule and today.
        path, unconstrained: by stratum and arm: the rule at each step, and the least-squares
            solution with no regard for being a probability.
        warnings: what is doubtful about the fit or the search, in words.
    """

    target: Target
    loss: str
    over: str
    policy: ByStratum | ByCovariates | Shift
    estimate: Estimate | None
    population_estimate: Estimate | None
    outcome_range: tuple[float, float] | None
    history: pd.DataFrame
    converged: bool
    distributions: pd.DataFrame
    distance: float
    distance_today: float
    reached: bool
    path: pd.DataFrame | None
    unconstrained: pd.DataFrame | None
    warnings: tuple[str, ...]
    _: KW_ONLY
    verdict: str = "too close to tell"
    risk: float = float("nan")
    risk_today: float = float("nan")
    change: Estimate | None = None
    selection_bias: float = 0.0
    selection_variance: float = 0.0
    fit: Fit | None = None

    def __repr__(self) -> str:
        return (
            f"Projection({self.policy!r}, reached={self.reached}, verdict={self.verdict!r}, "
            f"distance={self.distance:.3g}, estimate={self.estimate!r})"
        )

    def _display(self) -> Display:
        facts = {
            "rule": repr(self.policy),
            "reached in these data": "yes" if self.reached else "no",
            "allowing for chance": self.verdict,
            "distance from the target": f"{self.distance:.3g} (today {self.distance_today:.3g})",
        }
        estimates = {
            "outcome": self.estimate,
            "change from today": self.change,
            "outcome of the population's rule": self.population_estimate,
        }
        for label, estimate in estimates.items():
            if estimate is not None:
                facts[label] = estimate_text(estimate)
        return Display(f"The closest rule to {self.target!r}", facts, warnings=self.warnings)
