"""Moving people between arms that are amounts, towards the larger or the smaller."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ivcore.arrays import Array
from ivcore.deferred import optimize
from ivcore.errors import InputError
from ivcore.estimation.rules import Reweighting, Rule, Wording, checked
from ivcore.notices import Column, ForPython, Phrase
from ivcore.study.study import Study

if TYPE_CHECKING:
    from ivcore.estimation.fit import Fit

_LARGEST_LOG = 600.0
_SLIDER_SDS = 2.5


@dataclass(frozen=True)
class Tilt(Reweighting):
    """Multiply each person's chance of each arm by exp(delta * the arm's mean amount).

    It sends nobody to an amount that their like never get, so heaps and bounds do it no harm.
    For a normal instrument in many arms, it shifts the mean by delta times the variance.

    Args:
        delta: for each unit of the instrument: one number, or {stratum: number}. Zero is today.
    """

    delta: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", checked(self.delta, "The tilt"))

    def suits(self, study: Study) -> bool:
        if study.arm_amounts is not None:
            return True
        if study.z.levels:
            advice = ForPython(" Use ByStratum or Incremental.")
        else:
            breaks = f"breaks={{{study.instruments[0]!r}: 'auto'}}"
            advice = ForPython(f" Cut it into arms, with {breaks}.", " Cut it into arms.")
        raise InputError(
            Phrase(
                "A tilt needs arms that are amounts, and ",
                Column(study.z.name),
                " has none.",
                advice,
            )
        )

    def deltas(self, study: Study) -> Array:
        """Each stratum's delta."""
        return study.groups.numbers(self.delta, "The tilt")

    def multipliers(self, study: Study) -> Array:
        assert study.arm_amounts is not None
        logs = self.deltas(study)[:, None] * study.arm_amounts
        if (span := np.ptp(logs, axis=1).max()) > _LARGEST_LOG:
            raise InputError(
                Phrase(
                    f"This tilt multiplies one arm's chance by exp({span:,.0f}) against another's. "
                    "It counts for each unit of ",
                    Column(study.z.name),
                    ", so give a smaller one.",
                )
            )
        return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True))[study.groups.codes])

    def worded(self, study: Study, wording: Wording) -> str:
        deltas = [f"{delta:+.4g}" for delta in self.deltas(study)]
        by = wording.by_stratum(deltas, "a different number")
        return f"each person's chances of each amount of {wording.instruments[0]} tilted by {by}"


def average_amounts(fit: "Fit", rule: Rule) -> Array:
    """By stratum: the mean of the instrument under a rule, where its arms are amounts."""
    assert fit.study.amounts is not None
    return fit.study.stratum_means(fit.discrete.density_ratio(rule) * fit.study.amounts)


def _steepest(study: Study) -> float:
    """A tilt at which nearly everybody is in the outermost arm that is open to them."""
    assert study.arm_amounts is not None
    return float(_LARGEST_LOG / 20 / np.ptp(study.arm_amounts))


def amount_limits(fit: "Fit") -> Array:
    """Strata by two: the least and the greatest average that a slider should offer."""
    study = fit.study
    assert study.amounts is not None
    delta = min(_SLIDER_SDS / np.sqrt(np.cov(study.amounts, aweights=study.w)), _steepest(study))
    return np.column_stack([average_amounts(fit, Tilt(float(d))) for d in (-delta, delta)])


def tilt_to(fit: "Fit", average: Any) -> Tilt:
    """The tilt that comes nearest to an average amount: one in all, or a list by stratum."""
    study, steepest, untilted = fit.study, _steepest(fit.study), average_amounts(fit, Tilt(0))

    def solved(weights: Array, wanted: float) -> float:
        def gap(share: float) -> float:
            return float(weights @ average_amounts(fit, Tilt(share * steepest)) - wanted)

        assert study.arm_amounts is not None
        tolerance, today = 1e-9 * np.ptp(study.arm_amounts), float(weights @ untilted - wanted)
        if abs(today) <= tolerance:
            return 0.0
        end = -float(np.sign(today))
        farthest = gap(end)
        if abs(farthest - today) <= tolerance:
            return 0.0  # these people all have one arm
        share = end if farthest * today > 0 else optimize.brentq(gap, 0, end, xtol=1e-9)
        return float(f"{share * steepest:.6g}")

    if np.ndim(average) == 0:
        return Tilt(solved(study.stratum_shares, average))
    deltas = map(solved, np.eye(len(study.groups)), average)
    return Tilt(dict(zip(study.groups.keys, deltas, strict=True)))
