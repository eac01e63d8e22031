"""An estimate beside its truth, and the plain estimators that the lessons set against TMLE."""

from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from ivcore.estimation.estimate import Estimate


@dataclass(frozen=True)
class Readout:
    """An estimate beside its truth.

    `limit` is where the estimate would settle in an endless sample, if that can differ.
    """

    truth: float
    value: float
    interval: tuple[float, float] | None = None
    limit: float | None = None

    @classmethod
    def of(cls, truth: float, estimate: Estimate, limit: float | None = None) -> Self:
        return cls(truth, estimate.value, estimate.ci(), limit)

    @property
    def verdict(self) -> str:
        """One of "biased", "covers", "misses" (by chance), or "unbiased" with no interval."""
        if self.limit is not None and abs(self.limit - self.truth) > 1e-9:
            return "biased"
        if self.interval is None:
            return "unbiased"
        low, high = self.interval
        return "covers" if low - 1e-9 <= self.truth <= high + 1e-9 else "misses"


@dataclass(frozen=True)
class Frame:
    """A lesson at one position of its slider: its readings, and what else its picture needs."""

    readings: dict[str, Readout]
    drawing: dict[str, Any] = field(default_factory=dict)


def mean(values: pd.Series) -> Estimate:
    return Estimate(float(values.mean()), float(values.sem()))


def less(first: Estimate, second: Estimate) -> Estimate:
    """The difference of two independent estimates."""
    return Estimate(first.value - second.value, (first.se**2 + second.se**2) ** 0.5)


def gap(values: pd.Series, by: pd.Series) -> Estimate:
    """The mean where `by` is 1, less that where it is 0."""
    return less(mean(values[by == 1]), mean(values[by == 0]))


def wald(sample: pd.DataFrame) -> Estimate:
    """The gap in Y over the gap in A, by Z. Its error is that of the gap in Y - ratio * A."""
    z, a, y = sample["Z"], sample["A"], sample["Y"]
    first_stage = gap(a, z).value
    ratio = gap(y, z).value / first_stage
    return Estimate(ratio, gap(y - ratio * a, z).se / abs(first_stage))
