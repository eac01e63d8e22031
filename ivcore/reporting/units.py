"""How a study's numbers are written, so that one quantity reads the same everywhere."""

import math
from dataclasses import dataclass
from typing import Self

from ivcore.estimation.estimate import Confidence, Estimate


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

    def interval(self, low: float, high: float, change: bool = False) -> str:
        if math.isnan(low):
            return "no interval"
        if change:
            return f"{self.bare(low, True)} to {self.bare(high, True)}"
        return f"{self.level(low)} to {self.level(high)}"

    def spanned(self, value: float, low: float, high: float, change: bool = False) -> str:
        """The value, with its interval in brackets."""
        text = self.change(value) if change else self.level(value)
        if math.isnan(value) or (change and value == low == high == 0):
            return text
        return f"{text} ({self.interval(low, high, change)})"

    def estimate(self, estimate: Estimate, confidence: Confidence, change: bool = False) -> str:
        return self.spanned(estimate.value, *estimate.ci(*confidence), change)


SHARE = Units(percent=True, decimals=1)
