"""An estimate with its standard error."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ivcore.display import Display, Displayed
from ivcore.errors import InputError, number, whole_number

_TURNS = 120
Skew = tuple[float, float]


def critical_value(level: float, rank: int = 1, df: Any = math.inf) -> Any:
    """The half-width in standard errors: Student's, or Scheffe's in `rank` dimensions."""
    if not 0 < number(level, "The confidence level", 0, 1) < 1:
        raise InputError(f"The confidence level must lie strictly between 0 and 1, not {level}.")
    normal = special.chdtri(whole_number(rank, "rank", 1), 1 - level)
    student = rank * special.fdtri(rank, np.minimum(df, 1e9), level)
    return np.sqrt(np.where(np.greater(df, 1e9), normal, student)).tolist()


class Confidence(NamedTuple):
    """The arguments of `Estimate.ci`."""

    level: float
    rank: int = 1


def _range_of_product(reach: float, angle: float, twist: float) -> tuple[float, float]:
    """The least and the greatest of reach (u cos(angle) + v sin(angle)) + twist u v.

    They are over the circle u^2 + v^2 = 1, searched at `_TURNS` points.
    """
    turns = np.linspace(0, 2 * np.pi, _TURNS, endpoint=False)
    errors = reach * np.cos(turns) + twist * np.sin(2 * (turns + angle)) / 2
    return float(errors.min()), float(errors.max())


@dataclass(frozen=True, repr=False)
class Estimate(Displayed):
    """A value and its standard error.

    Attributes:
        value, se: the estimate, and its standard error. That is NaN where it cannot be estimated,
            and a warning says why.
        untargeted: the G-computation value before targeting, where there is one.
        warnings: what is doubtful about it, in words.
        df: the degrees of freedom of `se`.
        trials: for a share, the number of independent people who would tell as much about it.
        skew: (angle, twist), for a change from today, which is an effect times a change in a
            share. If the effect is u standard errors off and the share v, the estimate is off by
            se * (u cos(angle) + v sin(angle)) + twist * u * v. `ci` gives the range of that
            over u^2 + v^2 = c^2, where c is the critical value. For independent factors,
            tan(angle) is the share's part of `se` over the effect's, and twist is the product of
            their standard errors.
    """

    value: float
    se: float
    untargeted: float | None = None
    warnings: tuple[str, ...] = ()
    df: float = field(default=math.inf, kw_only=True)
    trials: float | None = field(default=None, kw_only=True)
    skew: Skew | None = field(default=None, kw_only=True)

    def ci(self, level: float = 0.95, rank: int = 1) -> tuple[float, float]:
        """The confidence interval: Student's or, for a share, Wilson's, which stays in [0, 1].

        That of a change from today is not quite symmetric, the less so the fewer the clusters.

        Args:
            level: the confidence level.
            rank: with `fit.rank`, it holds for today and all stratum rules at once (Scheffe).

        Returns:
            Its lower and upper end.
        """
        critical = critical_value(level, rank, self.df)
        if self.skew is not None:
            angle, twist = self.skew
            down, up = _range_of_product(critical * self.se, angle, critical**2 * twist)
            return self.value + down, self.value + up
        if self.trials is None or math.isnan(self.se):
            return self.value - critical * self.se, self.value + critical * self.se
        share, pull = min(max(self.value, 0), 1), critical**2 / self.trials
        half_width = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
        low, high = ((share + pull / 2 + sign * half_width) / (1 + pull) for sign in (-1, 1))
        return max(low, 0.0), min(high, 1.0)

    def excludes_zero(self, level: float = 0.95, rank: int = 1) -> bool:
        """Whether chance can hardly explain the estimate.

        Args:
            level, rank: as for `ci`.

        Returns:
            Whether there is an interval, and it lies on one side of zero.
        """
        low, high = self.ci(level, rank)
        return low > 0 or high < 0

    def __repr__(self) -> str:
        low, high = self.ci()
        warned = f", {len(self.warnings)} in .warnings" if self.warnings else ""
        return (
            f"Estimate({self.value:.6g}, se={self.se:.3g}, 95% CI {low:.6g} to {high:.6g}{warned})"
        )

    def _display(self) -> Display:
        return Display(f"Estimate: {estimate_text(self)}", warnings=self.warnings)


def estimate_text(estimate: Estimate) -> str:
    """An estimate with its error and interval on one line, for the facts of a `Display`."""
    if math.isnan(estimate.se):
        return f"{estimate.value:.6g} (no standard error)"
    low, high = estimate.ci()
    return f"{estimate.value:.6g} (se {estimate.se:.3g}, 95% CI {low:.6g} to {high:.6g})"


def trials_for(share: float, se: float, units: float) -> float:
    """The effective sample size of a share, share * (1 - share) / se^2, for `Estimate.trials`.

    At a share of 0 or 1 the error says nothing, so it is the number of `units` behind the share.
    """
    if (variance := share * (1 - share)) < 1e-12:
        return units
    return variance / se**2 if se > 0 else math.inf
