"""An interval for the outcome under the true projection, which the estimated one only nears."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.deferred import stats
from ivcore.estimation.estimate import Estimate, critical_value, trials_for
from ivcore.estimation.fit import Fit
from ivcore.estimation.treatment_law import with_first_level
from ivcore.notices import ForPython, Notice
from ivcore.projection.simplex import least_squares

Aim = tuple[Array, Array]
"""By stratum: a target's masses, and the rule that is closest to them."""

_DRAWS = 2_000
_MOST_MOMENTS = 2_500
_CLEAR_OF_EDGE = 2.0
_CLEARLY_STRONG = 4.0
_BIAS_REVEALED = 2**0.5 - 1
"""At a kink the bias grows with the noise, and a resample has root two times the sample's."""


@dataclass(frozen=True, repr=False)
class Resampled(Estimate):
    """An estimate whose interval comes from resampling.

    `se` is set so that the 95% interval is value +/- t se. The draws may spread less.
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
        widening = critical_value(level, rank, self.df) / critical_value(level)
        ends = np.quantile(self.draws, [(1 - level) / 2, (1 + level) / 2])
        half_width = float(np.abs(ends - self.value).max())
        if (spread := float(self.draws.std())) > 0:
            half_width = max(
                half_width, float(stats.foldnorm.ppf(level, self.bias / spread)) * spread
            )
        low, high = self.value - widening * half_width, self.value + widening * half_width
        return (low, high) if self.trials is None else (max(low, 0.0), min(high, 1.0))


def population_estimate(fit: Fit, aims: Sequence[Aim], weighted: bool) -> Estimate | None:
    """The outcome for one aim or, of two, for the first less the second.

    It is for a categorical treatment and the rules of least squares.
    """
    study, moments, alone = fit.study, fit.summary.moments, len(aims) == 1
    centre = fit.engine.centres["outcome"] if alone else 0.0
    signed = list(zip((1, -1), aims, strict=False))
    weights = np.sum([sign * rules for sign, (_, rules) in signed], axis=0)
    loadings = fit.summary.loadings(np.column_stack([weights, np.zeros(len(weights))]), "outcome")
    value = float((loadings * moments.table).sum() + centre)
    if study.lone.arms.any():
        return None
    if study.a.kind == study.z.kind == "binary":
        terms = [
            sign * term for sign, aim in signed if (term := _delta_method(fit, *aim)) is not None
        ]
        if len(terms) == len(aims):
            estimate = moments.estimate(value, loadings.ravel() - np.sum(terms, axis=0))
            return _as_share(fit, estimate) if alone else estimate
    if len(moments.mean) > _MOST_MOMENTS:
        return None
    scale = moments.se(np.eye(len(moments.mean)))
    spread, axes = np.linalg.eigh(moments.covariance(np.diag(ratio(np.ones(1), scale))))
    noise = np.random.default_rng(fit.settings.seed).standard_normal((_DRAWS // 2, len(spread)))
    noise = np.vstack([noise, -noise])  # so that chance in the draws does not pass for bias
    root = axes * np.sqrt(np.maximum(spread, 0)) @ axes.T
    drawn = (moments.mean + noise @ root * scale).reshape(_DRAWS * len(weights), -1)
    places = fit.summary.places
    shares = drawn[:, [places[f"treatment{suffix}"] for suffix in study.a.suffixes]]
    shares = with_first_level(shares / np.maximum(drawn[:, :1, None], 1e-9))

    def project(target: Array, rules: Array) -> Array:
        return least_squares(
            shares[:, :, :-1].transpose(0, 2, 1),
            np.tile(target, (_DRAWS, 1)),
            np.maximum(shares[:, :, -1], 0) if weighted else np.ones(shares.shape[:2]),
            np.tile(rules, (_DRAWS, 1)),
            np.tile(study.available, (_DRAWS, 1)),
            rough=True,
        ).rules

    projected = np.sum([sign * project(*aim) for sign, aim in signed], axis=0)
    by_stratum = (projected * drawn[:, places["outcome"][:-1]]).sum(axis=1).reshape(_DRAWS, -1)
    drift = by_stratum.mean(axis=0) - (loadings * moments.table).sum(axis=1)
    # The strata that err most look farthest from a kink, so the drift understates just when it
    # matters. Allow for its noise, beyond the one stratum that the percentiles answer for.
    margin = np.linalg.norm(np.sort(np.abs(drift))[:-1])
    bias = (max(drift.clip(min=0).sum(), -drift.clip(max=0).sum()) + margin) / _BIAS_REVEALED
    draws = by_stratum.sum(axis=1) + centre
    subject = "outcome of the population's closest rule" if alone else "contrast of the targets"
    warnings = []
    if bias > draws.std():
        warnings.append(
            Notice(
                "population_estimate_biased",
                "Strata with a weak instrument, or a target near the edge of their reach, may bias "
                f"the {subject} by {bias:.2g}",
                ForPython("", ", in the file's own units"),
                ". Its interval allows for that.",
            )
        )
    estimate = Resampled(value, 0, None, tuple(warnings), draws, float(bias))
    se = (estimate.ci()[1] - value) / critical_value(0.95)
    estimate = replace(estimate, se=se, df=moments.estimate(value, loadings).df)
    return _as_share(fit, estimate) if alone else estimate


def _as_share(fit: Fit, estimate: Estimate) -> Estimate:
    if not fit.summary.is_share("outcome"):
        return estimate
    return replace(estimate, trials=trials_for(estimate.value, estimate.se, fit.study.units.count))


def _delta_method(fit: Fit, target: Array, rules: Array) -> Array | None:
    """The gradient of what errors in the uptake add to the outcome, by moving the rule.

    Inside the band h* = (g* - g0) / (g1 - g0), so an error in the uptake costs Wald(s) times it.
    The result is None near an edge or with a weak stratum, where that map is not smooth enough.
    """
    moments = fit.summary.moments
    g, gradients = fit.summary.arm_means("treatment")
    q = fit.summary.arm_means("outcome")[0]
    free = fit.study.available.all(axis=1)
    gap = g[:, 1] - g[:, 0]
    weak = np.abs(gap) <= _CLEARLY_STRONG * moments.se(gradients[:, 1] - gradients[:, 0])
    near = (np.abs(g - target[:, 1:]) < _CLEAR_OF_EDGE * moments.se(gradients)).any(axis=1)
    if (free & (weak | near)).any():
        return None
    inside = free & ((target[:, 1:] - g).prod(axis=1) < 0)
    wald = np.where(inside, ratio(q[:, 1] - q[:, 0], gap), 0)
    return np.asarray(np.einsum("s,sz,szd->d", moments.table[:, 0] * wald, rules, gradients))
