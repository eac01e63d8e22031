"""How a study's numbers are written, so that one quantity reads the same everywhere."""

import math
from dataclasses import dataclass
from typing import Self

from ivcore.estimation.estimate import Estimate


@dataclass(frozen=True)
class Units:
    """A share is written as a percentage, and its changes in points."""

    percent: bool
    decimals: int

    @classmethod
    def resolving(cls, se: float, percent: bool, digits: int = 2) -> Self:
        """With enough decimals to show `digits` digits of a standard error."""
        size = se * (100 if percent else 1)
        decimals = digits - 1 - math.floor(math.log10(size)) if size > 0 else 2
        return cls(percent, min(max(decimals, int(percent)), 18))

    @property
    def scale(self) -> float:
        return 100.0 if self.percent else 1.0

    def bare(self, value: float, signed: bool = False) -> str:
        if math.isnan(value):
            return "not known"
        if math.isinf(value):
            return "∞" if value > 0 else "-∞"
        digits = f"{abs(value) * self.scale:,.{self.decimals}f}"
        sign = "-" if value < 0 else "+" * signed
        return sign * bool(digits.strip("0.,")) + digits

    def level(self, value: float) -> str:
        return self.bare(value) + "%" * (self.percent and math.isfinite(value))

    def change(self, value: float) -> str:
        return self.bare(value, signed=True) + " points" * (self.percent and math.isfinite(value))

    def interval(self, value: float, margin: float, change: bool = False) -> str:
        if change:
            return f"{self.bare(value - margin, True)} to {self.bare(value + margin, True)}"
        return f"{self.level(value - margin)} to {self.level(value + margin)}"

    def estimate(self, estimate: Estimate, critical_value: float, change: bool = False) -> str:
        """The value, with `critical_value` standard errors on each side in brackets."""
        value = self.change(estimate.value) if change else self.level(estimate.value)
        if math.isnan(estimate.value) or (change and estimate.value == estimate.se == 0):
            return value
        return f"{value} ({self.interval(estimate.value, critical_value * estimate.se, change)})"


SHARE = Units(percent=True, decimals=1)
