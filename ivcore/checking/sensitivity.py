"""How far a hidden cause of both the encouragement and the outcome could move an estimate.

After Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long story short".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.checking.spreads import Spreads, spreads, spreads_without
from ivcore.deferred import optimize
from ivcore.display import Display, Displayed
from ivcore.errors import InputError, number
from ivcore.estimation.estimate import Estimate, estimate_text, trials_for
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.estimation.variance import Moments
from ivcore.notices import Column, Notice, Phrase
from ivcore.policy.valuing import AnyRule, evaluate, policy_of
from ivcore.study.roles import names_of
from ivcore.study.study import Study

POOR_OVERLAP = Notice(
    "rough_bounds",
    "Some people had an arm that was very unlikely for their like (poor positivity), so the "
    "spread of the weights could not be corrected for errors in those chances. The bounds use the "
    "chances as fitted, and are rough.",
)


def confounding(outcome_share: Any, instrument_share: Any) -> Any:
    """The k for which the bias is at most k sigma nu."""
    return np.sqrt(outcome_share * instrument_share / (1 - instrument_share))


def equal_shares(k: float) -> float:
    """The share that gives this `confounding`, if the two are equal."""
    return 2 / (1 + math.sqrt(1 + 4 / k**2)) if k > 0 else 0.0


@dataclass(frozen=True)
class Benchmark(Displayed):
    """How strong a measured covariate is, on the scale of a hidden cause.

    Attributes:
        outcome_share, instrument_share: as `Sensitivity.bounds` takes them.
        multiple: how many times as strong, in both shares, a hidden cause would have to be to
            bring the estimate to zero. It is infinite if either share is zero.
    """

    outcome_share: float
    instrument_share: float
    multiple: float

    def _display(self) -> Display:
        facts = {
            "outcome share": f"{self.outcome_share:.6g}",
            "instrument share": f"{self.instrument_share:.6g}",
            "multiple that would erase the estimate": f"{self.multiple:.6g}",
        }
        return Display("A covariate's strength, on the scale of a hidden cause", facts)


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Displayed):
    """How far a hidden cause could move an estimate. `sensitivity` returns it.

    Attributes:
        estimate: the rule's outcome or its difference from the baseline, if nothing is hidden.
        warnings: what is doubtful about the fit or the bounds, in words.

    `scale` is sigma nu, with its error `scale_se` and that error's `correlation` with the
    estimate's. They, `fit`, `squared_weights` and `against` serve the rest of the package, and may
    change between releases.
    """

    estimate: Estimate
    warnings: tuple[str, ...]
    scale: float = field(kw_only=True)
    scale_se: float = field(kw_only=True)
    correlation: float = field(kw_only=True)
    fit: Fit = field(kw_only=True)
    squared_weights: list[Array] = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Sensitivity({self.estimate!r}, robustness_value={self.robustness_value:.3g})"

    def _display(self) -> Display:
        facts = {
            "estimate, if nothing is hidden": estimate_text(self.estimate),
            "robustness value": f"{self.robustness_value:.3g}",
            "that of the 95% interval": f"{self.interval_robustness_value():.3g}",
        }
        warnings = (*self.warnings, *self.estimate.warnings)
        return Display("Sensitivity to a hidden cause", facts, warnings=warnings)

    def _bound(self, k: float) -> Estimate:
        """The upper bound or, with a negative k, the lower."""
        estimate, added = self.estimate, k * self.scale_se
        variance = estimate.se**2 + 2 * self.correlation * estimate.se * added + added**2
        value, se, trials = estimate.value + k * self.scale, math.sqrt(abs(variance)), None
        if estimate.trials is not None:
            value = min(max(value, 0.0), 1.0)
            trials = trials_for(value, se, estimate.trials)
        return replace(estimate, value=value, se=se, untargeted=None, trials=trials)

    def bounds(self, outcome_share: float, instrument_share: float) -> tuple[Estimate, Estimate]:
        """The least and the most that the truth could be, given a hidden cause this strong.

        Args:
            outcome_share: the share that it explains of the outcome's variance which the arm and
                the covariates leave.
            instrument_share: the share that it adds to the mean square of the weights h*/h. With
                two arms, that is near the share it explains of what is left of the arm's variance.

        Returns:
            The lower and the upper bound. Their interval runs from the start of the lower one's
            `ci` to the end of the upper one's.
        """
        of_outcome = number(outcome_share, "The outcome share", 0, 1)
        if (of_instrument := number(instrument_share, "The instrument share", 0, 1)) == 1:
            raise InputError("The instrument share must be under 1, or there are no bounds.")
        k = float(confounding(of_outcome, of_instrument))
        return self._bound(-k), self._bound(k)

    @property
    def _erasing(self) -> float:
        """The `confounding` that could bring the estimate to zero."""
        size = abs(self.estimate.value)
        if self.scale:
            return size / self.scale
        return math.inf if size else 0.0

    @property
    def robustness_value(self) -> float:
        """The least that both shares must be for the bounds to reach zero."""
        return equal_shares(self._erasing)

    def interval_robustness_value(self, level: float = 0.95, rank: int = 1) -> float:
        """The least that both shares must be for the bounds' interval to reach zero.

        Args:
            level, rank: as for `Estimate.ci`.

        Returns:
            A share, which is zero if chance alone could explain the estimate.
        """
        if not self.estimate.excludes_zero(level, rank):
            return 0.0
        sign = math.copysign(1, self.estimate.value)

        def margin(k: float) -> float:
            return min(sign * end for end in self._bound(-sign * k).ci(level, rank))

        most = self._erasing
        reached = math.isfinite(most) and margin(most) < 0
        return equal_shares(optimize.brentq(margin, 0, most) if reached else most)

    def benchmark(self, covariates: Any) -> Benchmark:
        """How strong a measured covariate is. This fits the outcome and h again without it.

        Args:
            covariates: a covariate or stratum column, or a list of them to be taken as one.

        Returns:
            Its two shares, and how many times as strong a hidden cause would have to be.
        """
        return self.against(spreads_without(self.fit, names_of(covariates)))

    def against(self, reduced: Sequence[Spreads]) -> Benchmark:
        """The result of `benchmark`, given the spreads without the covariate."""

        def means(by_repeat: Sequence[Spreads]) -> Array:
            rows = np.mean(list(map(_squares, by_repeat, self.squared_weights)), axis=0)
            return np.asarray(np.average(rows, 0, self.fit.study.w))

        (variance, square), (more, less) = means(spreads(self.fit)), means(reduced)
        gains = ratio(np.array([more - variance, square - less]), np.array([variance, less]))
        of_outcome, of_instrument = np.where(gains > 1e-9, gains, 0).clip(0, [1, 0.99]).tolist()
        if not (k := self._erasing):
            return Benchmark(of_outcome, of_instrument, 0.0)
        if not of_outcome * of_instrument or math.isinf(k):
            return Benchmark(of_outcome, of_instrument, math.inf)
        root = math.sqrt(of_instrument**2 + 4 * of_outcome * of_instrument / k**2)
        # Once it explains all of the outcome, only its hold on the instrument can grow.
        multiple = max(2 / (of_instrument + root), k**2 / (1 + k**2) / of_instrument)
        return Benchmark(of_outcome, of_instrument, multiple)


def _squares(spread: Spreads, squared_weights: Array) -> Array:
    """By row, the two terms whose means are sigma^2 and nu^2."""
    return np.column_stack([spread.squared_residuals, np.vecdot(squared_weights, spread.inverses)])


def obstacle(study: Study) -> str | None:
    """Why a study with an outcome has no bounds, if it has none."""
    if not study.z.levels:
        return Phrase(
            "Bounds for a hidden cause need an instrument with arms, and do not apply to shifts "
            "of an amount such as ",
            Column(study.z.name),
            ". Cut it into arms to have them.",
        )
    if not study.observed.all():
        return (
            "Bounds for a hidden cause do not apply where missing outcomes are weighted for, as "
            "it could also decide who is missing. Drop those rows to have bounds for the rest."
        )
    return None


def sensitivity(fit: Fit, rule: AnyRule, baseline: AnyRule | None = None) -> Sensitivity:
    """How far a hidden cause of both the encouragement and the outcome could move an estimate.

    Args:
        fit: a fitted study with arms and an outcome, in which no missing outcome is weighted for.
        rule: whom to encourage, as for `evaluate`.
        baseline: a rule whose outcome is subtracted, such as `Natural()`.

    Returns:
        The bounds for a hidden cause of any strength, and the strength that would erase the result.
    """
    check_fit(fit, "sensitivity")
    check_outcome(study := fit.study)
    if why := obstacle(study):
        raise InputError(why)
    given = [rule] if baseline is None else [rule, baseline]
    rules, engine = [policy_of(fit, each) for each in given], fit.discrete
    estimate = evaluate(fit, rule, baseline)
    ruled, *others = (engine.curves(each, "outcome") for each in rules)
    influence = ruled - sum(others)
    curves, squared_weights, uncorrected = [], [], 0.0
    for repeat, spread in enumerate(spreads(fit)):
        # Whoever keeps today's arm is left out, since what happens to them is seen without bias.
        chances = [engine.intervention(each, repeat, "cells").chances for each in rules]
        squared_weights.append((chances[0] - sum(chances[1:])) ** 2)
        squares = _squares(spread, squared_weights[-1])
        curves.append(np.column_stack([influence[repeat], squares]))
        uncorrected += np.average(np.vecdot(squared_weights[-1], spread.debiased), weights=study.w)
    moments = Moments.of(study, curves)
    variance, square = moments.table.sum(axis=0)[2:].clip(0)
    scale = math.sqrt(variance * square)
    of_scale = ratio(np.array([0, 0, square, variance]), np.array(2 * scale))
    covariance = moments.covariance(np.tile([[0, 1, 0, 0], of_scale], moments.strata))
    errors = np.sqrt(covariance.diagonal().clip(0))
    warnings = fit.warnings
    if uncorrected / len(curves) < 0.8 * square:
        warnings += (POOR_OVERLAP,)
    return Sensitivity(
        estimate,
        warnings,
        scale=scale,
        scale_se=float(errors[1]),
        correlation=float(ratio(covariance[0, 1:], errors.prod())[0]),
        fit=fit,
        squared_weights=squared_weights,
    )
