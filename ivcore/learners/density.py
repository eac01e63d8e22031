"""The conditional law of a continuous treatment, as masses on bins, with no shape assumed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ivcore.arrays import Array, ratio, weighted_quantiles

_MOST_BINS = 40
_ATOM = 0.05
_ROWS_A_GROUP = 150
_MOST_GROUPS = 8


@dataclass(frozen=True, eq=False)
class Bins:
    """Ranges that cover the observed values, then a bin of no width for each heavy single value."""

    edges: Array
    atoms: Array
    middles: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Bins":
        distinct, inverse = np.unique(values, return_inverse=True)
        if len(distinct) <= min(_MOST_BINS, len(values) / 3) or len(distinct) < 4:
            gaps = np.diff(distinct) / 2
            edges = np.concatenate(
                [[distinct[0] - gaps[0]], distinct[:-1] + gaps, [distinct[-1] + gaps[-1]]]
            )
            return cls(edges, np.empty(0), distinct)
        heavy = (np.bincount(inverse, weights) >= _ATOM * weights.sum()) & (
            np.bincount(inverse) >= 5
        )
        rest = ~heavy[inverse]
        low, high = weighted_quantiles(values[rest], weights[rest], np.array([0.004, 0.996]))
        count = int(np.clip(3 * len(values) ** (1 / 3), 8, _MOST_BINS))
        if high == low:
            low, high = distinct[0], distinct[-1]
        edges = np.linspace(low, high, count + 1)
        if not (values % 1).any():  # whole numbers would otherwise fall unevenly between bins
            step = np.ceil((high - low) / count)
            edges = np.arange(low - 0.5, high + step, step)
        middles = np.concatenate([(edges[:-1] + edges[1:]) / 2, distinct[heavy]])
        # The end bins take the tails, but not the empty stretch out to a far atom.
        edges[0], edges[-1] = min(edges[0], values[rest].min()), max(edges[-1], values[rest].max())
        return cls(edges, distinct[heavy], middles)

    def __len__(self) -> int:
        return len(self.middles)

    @property
    def ranges(self) -> int:
        return len(self.edges) - 1

    def locate(self, values: Array) -> Array:
        codes = np.searchsorted(self.edges[1:-1], values, side="right")
        for k, atom in enumerate(self.atoms):
            codes[values == atom] = self.ranges + k
        return np.asarray(codes)

    def mover(self, by: float) -> Array:
        """The matrix that moves each bin's mass `by` an amount. What leaves the range is lost."""
        low, high = self.edges[:-1, None] + by, self.edges[1:, None] + by
        matrix = np.zeros((len(self), len(self)))
        matrix[: self.ranges, : self.ranges] = np.diff(
            np.clip((self.edges - low) / (high - low), 0, 1)
        )
        moved = self.atoms + by
        inside = (moved >= self.edges[0]) & (moved <= self.edges[-1]) | np.isin(moved, self.atoms)
        matrix[self.ranges + np.arange(len(moved)), self.locate(moved)] = inside
        return matrix


def arm_density(
    bins: Bins,
    values: Array,
    mean: Array,
    in_arm: Array,
    weights: Array,
    fold: Array,
    scale: Array | None = None,
) -> Array:
    """P(bin | Z = the arm, W) for every row, from the arm's rows in the other folds.

    `mean` is the cross-fitted E[A | the arm, W]. Rows with a like mean lend their residuals,
    smoothed, which gives skew and a spread that varies; they also lend their bin frequencies,
    which gives heaps and atoms. Held-out likelihood sets the blend of the two. A cross-fitted
    `scale` of the residuals, averaging about one, adds a spread that does not follow the mean.
    """
    codes, scale = bins.locate(values), np.ones(len(values)) if scale is None else scale
    residuals, finest = (values - mean) / scale, np.diff(bins.edges).min() / 20
    moved, fixed = np.zeros((2, len(values), len(bins)))
    for k in np.unique(fold):
        asked, donors = np.flatnonzero(fold == k), np.flatnonzero(in_arm & (fold != k))
        donors = donors if len(donors) else np.flatnonzero(in_arm)
        groups = int(np.clip(len(donors) // _ROWS_A_GROUP, 1, _MOST_GROUPS))
        cuts = np.unique(np.quantile(mean[donors], np.arange(1, groups) / groups))
        for g in range(len(cuts) + 1):
            rows, lenders = (r[np.searchsorted(cuts, mean[r]) == g] for r in (asked, donors))
            lenders = lenders if len(lenders) >= 20 else donors
            frequencies = (
                np.bincount(codes[lenders], weights[lenders], len(bins)) / weights[lenders].sum()
            )
            fixed[rows] = moved[rows] = frequencies
            lenders = lenders[codes[lenders] < bins.ranges]
            if len(lenders) > 1:
                edges = (bins.edges - mean[rows, None]) / scale[rows, None]
                masses = _residual_masses(residuals[lenders], weights[lenders], edges, finest)
                moved[rows, : bins.ranges] = masses * frequencies[: bins.ranges].sum()
    seen = np.flatnonzero(in_arm)
    blends = np.linspace(0, 0.95, 20)[:, None]
    likelihood = (1 - blends) * moved[seen, codes[seen]] + blends * fixed[seen, codes[seen]]
    blend = blends[np.argmax(np.log(likelihood + 1e-9) @ weights[seen]), 0]
    return np.asarray((1 - blend) * moved + blend * fixed)


def _residual_masses(residuals: Array, weights: Array, edges: Array, finest: float) -> Array:
    """A kernel estimate of the residuals' law, summed between each row of `edges`."""
    points = weighted_quantiles(residuals, weights, (np.arange(200) + 0.5) / 200)
    spread = max(min(points.std(), (points[150] - points[50]) / 1.35), finest)
    width = 0.5 * spread * len(residuals) ** -0.2
    grid = np.linspace(points[0] - 25 * spread, points[-1] + 25 * spread, 800)
    cdf = 0.99 * expit((grid[:, None] - points) / width).mean(axis=1)
    # A wide tail leaves nothing impossible, and keeps the likelier arm likelier far from both.
    cdf += 0.01 * expit((grid - points[100]) / spread)
    masses = np.diff(np.interp(edges, grid, cdf), axis=1) + 1e-13
    return ratio(masses, masses.sum(axis=1, keepdims=True))
