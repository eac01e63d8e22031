"""An interval for the outcome under the true projection, which the estimated one only nears."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import stats

from ivcore.arrays import Array, ratio
from ivcore.estimation.arms import Arms
from ivcore.estimation.estimate import Estimate, multiplier
from ivcore.projection.simplex import least_squares

_DRAWS = 2_000
_MOST_MOMENTS = 2_500
_CLEAR_OF_EDGE = 2.0
_CLEARLY_STRONG = 4.0
_BIAS_REVEALED = 2**0.5 - 1
"""At a kink the bias grows with the noise, and a resample has root two times the sample's."""


@dataclass(frozen=True, repr=False)
class Resampled(Estimate):
    """An estimate whose interval comes from resampling.

    `se` is set so that value +/- 1.96 se is the 95% interval. The draws may spread less.
    """

    draws: Array = field(default_factory=lambda: np.empty(0), compare=False)
    bias: float = 0.0
    """How far the value may be off on average."""

    def ci(self, level: float = 0.95, rank: int = 1) -> tuple[float, float]:
        """The percentile interval, made symmetric on its longer side.

        At a band's edge the estimate is biased, and each resample repeats that bias, so the
        percentile interval alone leans away from the truth. Over many strata the biases add up
        while the noise averages out, so the interval also holds a normal error of mean `bias`.
        """
        widening = multiplier(level, rank) / multiplier(level)
        ends = np.quantile(self.draws, [(1 - level) / 2, (1 + level) / 2])
        reach = float(np.abs(ends - self.value).max())
        if (spread := float(self.draws.std())) > 0:
            reach = max(reach, float(stats.foldnorm.ppf(level, self.bias / spread)) * spread)
        return self.value - widening * reach, self.value + widening * reach


def population_estimate(
    engine: Arms, target: Array, rules: Array, weighted: bool, seed: int
) -> Estimate | None:
    """For a categorical treatment and the rules of least squares, where those are unique."""
    summary, columns = engine.summary, engine.responses["treatment"].values.shape[1]
    outcome = 1 if columns == 2 else columns
    slots = np.column_stack([rules, np.zeros(len(rules))])
    loadings = engine.loadings(slots, outcome)
    value = summary.total(loadings)[0] + engine.responses["outcome"].centre
    if (
        columns == 2
        and engine.arms == 2
        and (se := _delta_method(engine, target, rules, loadings)) is not None
    ):
        return Estimate(value, se)
    if len(summary.mean) > _MOST_MOMENTS:
        return None
    scale = summary.se(np.eye(len(summary.mean)))
    spread, axes = np.linalg.eigh(summary.covariance(np.diag(ratio(np.ones(1), scale))))
    noise = np.random.default_rng(seed).standard_normal((_DRAWS // 2, len(spread)))
    noise = np.vstack([noise, -noise])  # so that chance in the draws does not pass for bias
    root = axes * np.sqrt(np.maximum(spread, 0)) @ axes.T
    drawn = (summary.mean + noise @ root * scale).reshape(_DRAWS * len(rules), -1)
    cells = drawn[:, 1:].reshape(len(drawn), outcome + 1, engine.arms + 1)
    shares = cells[:, :outcome] / np.maximum(drawn[:, :1, None], 1e-9)
    shares = np.concatenate([1 - shares, shares], axis=1) if columns == 2 else shares
    found = least_squares(
        shares[:, :, :-1].transpose(0, 2, 1),
        np.tile(target, (_DRAWS, 1)),
        np.maximum(shares[:, :, -1], 0) if weighted else np.ones((len(drawn), columns)),
        np.tile(rules, (_DRAWS, 1)),
        np.tile(engine.available, (_DRAWS, 1)),
        rough=True,
    ).rules
    by_stratum = (found * cells[:, outcome, :-1]).sum(axis=1).reshape(_DRAWS, -1)
    drift = by_stratum.mean(axis=0) - (loadings * summary.table).sum(axis=1)
    bias = max(drift.clip(min=0).sum(), -drift.clip(max=0).sum()) / _BIAS_REVEALED
    draws = by_stratum.sum(axis=1) + engine.responses["outcome"].centre
    said = (
        "Strata with a weak instrument, or a target near the edge of their reach, may bias the "
        f"outcome of the population's closest rule by {bias:.2g}. Its interval allows for that."
    )
    estimate = Resampled(value, 0, None, (said,) * bool(bias > draws.std()), draws, float(bias))
    return replace(estimate, se=(estimate.ci()[1] - value) / multiplier(0.95))


def _delta_method(engine: Arms, target: Array, rules: Array, loadings: Array) -> float | None:
    """Inside the band h* = (g* - g0) / (g1 - g0), so an error in the uptake costs Wald(s) times it.

    None near an edge or with a weak stratum, where the map is not smooth enough for that.
    """
    summary = engine.summary
    g, gradients = engine.arm_means(0)
    q = engine.arm_means(1)[0]
    free = engine.available.all(axis=1)
    gap = g[:, 1] - g[:, 0]
    weak = np.abs(gap) <= _CLEARLY_STRONG * summary.se(gradients[:, 1] - gradients[:, 0])
    near = (np.abs(g - target[:, 1:]) < _CLEAR_OF_EDGE * summary.se(gradients)).any(axis=1)
    if (free & (weak | near)).any():
        return None
    inside = free & ((target[:, 1:] - g).prod(axis=1) < 0)
    wald = np.where(inside, ratio(q[:, 1] - q[:, 0], gap), 0)
    correction = np.einsum("s,sz,szd->d", summary.table[:, 0] * wald, rules, gradients)
    return float(summary.se(loadings.ravel() - correction))
