"""An estimate with its standard error."""

from dataclasses import dataclass
from functools import lru_cache

from scipy import stats

from ivcore.errors import InputError, number, whole_number


@lru_cache(maxsize=256)
def critical_value(level: float, rank: int = 1) -> float:
    """Standard errors each side: the normal quantile, or Scheffe's over `rank` dimensions."""
    if not 0 < number(level, "The confidence level", 0, 1) < 1:
        raise InputError(f"The confidence level must lie strictly between 0 and 1, not {level}.")
    return float(stats.chi2.ppf(level, whole_number(rank, "rank", 1)) ** 0.5)


@dataclass(frozen=True, repr=False)
class Estimate:
    """A value and its standard error.

    Attributes:
        value, se: the estimate, and its standard error.
        untargeted: the G-computation value before targeting, where there is one.
        warnings: what is doubtful about it, in words.
    """

    value: float
    se: float
    untargeted: float | None = None
    warnings: tuple[str, ...] = ()

    def ci(self, level: float = 0.95, rank: int = 1) -> tuple[float, float]:
        """The confidence interval.

        Args:
            level: the confidence level.
            rank: with `fit.rank`, it holds for today and all stratum rules at once (Scheffe).

        Returns:
            Its lower and upper end.
        """
        half_width = critical_value(level, rank) * self.se
        return self.value - half_width, self.value + half_width

    def __repr__(self) -> str:
        low, high = self.ci()
        warned = f", {len(self.warnings)} in .warnings" if self.warnings else ""
        return (
            f"Estimate({self.value:.6g}, se={self.se:.3g}, 95% CI {low:.6g} to {high:.6g}{warned})"
        )
