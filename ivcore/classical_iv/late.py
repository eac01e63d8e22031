"""The LATE: one effect over another, and a confidence set that holds if the second is weak."""

from dataclasses import dataclass, replace

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.estimation.variance import Moments

Intervals = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Stages:
    """The two effects whose ratio is the LATE.

    Attributes:
        effects: the reduced form, and then the first stage.
        gradients: those of the effects, in `moments`.
        nothing: the size up to which a first stage is only rounding.
        level: that of the Anderson-Rubin set.
    """

    moments: Moments
    effects: Array
    gradients: Array
    nothing: float
    level: float
    warnings: tuple[str, ...]

    def late(self, direct_effect: float = 0.0) -> tuple[Estimate | None, Intervals]:
        """The LATE, or None if nobody is moved; and its Anderson-Rubin set, which always exists."""
        effects, gradients = self.effects - [direct_effect, 0], self.gradients
        exists = abs(effects[1]) > self.nothing
        value = float(effects[0] / effects[1]) if exists else 0.0
        gap = self.moments.estimate(value, gradients[0] - value * gradients[1], self.warnings)
        critical = critical_value(self.level, df=gap.df)
        pieces = anderson_rubin(effects, self.moments.covariance(gradients), critical)
        return replace(gap, se=gap.se / abs(float(effects[1]))) if exists else None, pieces


def anderson_rubin(effects: Array, covariance: Array, critical: float) -> Intervals:
    """The t for which (effect on Y) - t (effect on A) is within `critical` standard errors of 0."""
    form = np.outer(effects, effects) - critical**2 * covariance
    a, b, c = float(form[1, 1]), float(form[0, 1]), float(form[0, 0])
    discriminant = b * b - a * c
    if a == 0 or (a < 0 and discriminant <= 0):
        return ((-np.inf, np.inf),)
    low, high = sorted((b + sign * max(discriminant, 0) ** 0.5) / a for sign in (-1, 1))
    return ((low, high),) if a > 0 else ((-np.inf, low), (high, np.inf))
