"""How a study's numbers are written, so that one quantity reads the same everywhere."""

import math
from dataclasses import dataclass
from typing import Self

from ivcore.estimation.estimate import Confidence, Estimate
from ui.analysis.names import affixes


@dataclass(frozen=True)
class Units:
    """How one quantity's numbers are written. A share is a percentage, and changes in points.

    An amount is multiplied by `factor`, and written in `unit`. Negative `decimals` round to tens
    and so on.
    """

    percent: bool
    decimals: int
    unit: str = ""
    factor: int = 1

    @classmethod
    def resolving(
        cls, se: float, percent: bool, digits: int = 2, unit: str = "", factor: int = 1
    ) -> Self:
        """Units with enough decimals to show `digits` digits of a standard error."""
        size = se * (100 if percent else 1)
        decimals = digits - 1 - math.floor(math.log10(size)) if size > 0 else 2
        decimals = min(max(decimals, int(percent)), 18)
        return cls(percent, decimals - round(math.log10(factor)), unit, factor)

    @property
    def scale(self) -> float:
        return 100.0 if self.percent else self.factor

    @property
    def prefix(self) -> str:
        return affixes(self.unit)[0]

    @property
    def suffix(self) -> str:
        return "%" if self.percent else affixes(self.unit)[1]

    def shows(self, value: float) -> bool:
        """Whether it would be written as anything but zero."""
        return round(value * self.scale, self.decimals) != 0

    def bare(self, value: float, signed: bool = False) -> str:
        """The number with any sign and currency, but no unit after it."""
        if math.isnan(value):
            return "not known"
        if math.isinf(value):
            return "∞" if value > 0 else "-∞"
        size = round(abs(float(value)) * self.scale, self.decimals)
        sign = ""
        if size and value < 0:
            sign = "-"
        elif size and signed:
            sign = "+"
        return f"{sign}{self.prefix}{size:,.{max(self.decimals, 0)}f}"

    def level(self, value: float) -> str:
        return self.bare(value) + (self.suffix if math.isfinite(value) else "")

    def change(self, value: float) -> str:
        suffix = " points" if self.suffix == "%" else self.suffix
        return self.bare(value, signed=True) + (suffix if math.isfinite(value) else "")

    def interval(self, low: float, high: float, change: bool = False) -> str:
        """Such as "2 to 5". A unit in words is left to the value that it follows."""
        if math.isnan(low):
            return "no interval"
        if self.suffix == "%" and not change:
            return f"{self.level(low)} to {self.level(high)}"
        return f"{self.bare(low, change)} to {self.bare(high, change)}"

    def spanned(self, value: float, low: float, high: float, change: bool = False) -> str:
        """The value, with its interval in brackets."""
        text = self.change(value) if change else self.level(value)
        if math.isnan(value) or (change and value == low == high == 0):
            return text
        return f"{text} ({self.interval(low, high, change)})"

    def estimate(self, estimate: Estimate, confidence: Confidence, change: bool = False) -> str:
        return self.spanned(estimate.value, *estimate.ci(*confidence), change)


def with_article(interval: str) -> str:
    """Such as "a 95% interval", or "an 80% interval"."""
    return f"an {interval}" if interval[0] == "8" else f"a {interval}"


SHARE = Units(percent=True, decimals=1)
