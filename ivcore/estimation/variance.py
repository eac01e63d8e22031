"""Means and covariance of influence curves by stratum: where weights and clusters count."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ivcore.arrays import Array, group_sums
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.small_samples import Freedom
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Moments:
    """The estimates m[s, j] = E[1{S = s} D_j], flattened, with their joint covariance.

    D_j is an uncentred influence curve, and column 0 of each stratum is its share of the
    population. The covariance is `second + factors' diag(signs) factors`: sparse, since a row
    touches one stratum, plus a few dense terms for the centring and for the spread between
    repeated splits.
    """

    mean: Array
    second: sparse.csr_array
    factors: Array
    signs: Array
    strata: int
    freedom: Freedom

    @classmethod
    def of(cls, study: Study, splits: Iterable[Array]) -> "Moments":
        """The moments of a rows-by-curves array for each repeat of the cross-fitting.

        The influence of cluster c is the sum over its rows of w_i (D_i - m).
        """
        n, strata, codes = study.size, len(study.groups), study.groups.codes
        # Identical people each add their own square, and not the square of their sum.
        units, apart = study.units, np.sqrt(study.units.copies)
        to_clusters = sparse.csr_array((study.w / apart[units.codes], (units.codes, np.arange(n))))
        sizes = to_clusters.sum(axis=1)
        root = np.linalg.norm(sizes)
        scale = np.sqrt(units.count / (units.count - 1)) / n
        means, seconds, added, removed = [], [], [], []
        for curves in splits:
            width = curves.shape[1] + 1
            places = codes[:, None] * width + np.arange(width)
            values = np.column_stack([np.ones(n), curves])
            by_row = (values.ravel(), places.ravel(), np.arange(n + 1) * width)
            sums = to_clusters @ sparse.csr_array(by_row, (n, strata * width))
            means.append(apart @ sums / n)
            if len(means) == 1:
                freedom = Freedom.of(study, values, codes, strata)
            seconds.append(sums.T @ sums * scale**2)
            removed.append(sums.T @ sizes / root * scale)
            added.append(means[-1] * root * scale - removed[-1])
        mean, count = np.mean(means, axis=0), len(means)
        if count > 1:
            added += [estimates - mean for estimates in means]
        second = sparse.csr_array(sum(seconds[1:], seconds[0]) / count)
        signs = np.repeat([1.0, -1.0], [len(added), len(removed)]) / count
        return cls(mean, second, np.array(added + removed), signs, strata, freedom)

    @property
    def table(self) -> Array:
        """The means, strata by columns."""
        return self.mean.reshape(self.strata, -1)

    def with_means(self, loadings: Array) -> Array:
        """The covariance of each combination in the rows of `loadings` with each of the means."""
        low = loadings @ self.factors.T * self.signs
        return np.asarray((self.second @ loadings.T).T + low @ self.factors)

    def covariance(self, loadings: Array) -> Array:
        """The covariance of the combinations in the rows of `loadings`."""
        return np.asarray(self.with_means(loadings) @ loadings.T)

    def se(self, loadings: Array) -> Array:
        """The standard errors of the combinations along the last axis of `loadings`."""
        flat = loadings.reshape(-1, len(self.mean))
        variance = np.vecdot(self.with_means(flat), flat)
        return np.asarray(np.sqrt(np.maximum(variance, 0)).reshape(loadings.shape[:-1]))

    def estimate(self, value: float, gradient: Array, warnings: tuple[str, ...] = ()) -> Estimate:
        """A smooth function of the means, with the error that its gradient gives it."""
        se, df = self.se(gradient.ravel()), self.freedom.degrees(gradient.ravel())
        return Estimate(float(value), float(se), warnings=warnings, df=float(df))

    def within(self, loadings: Array) -> tuple[Array, Array]:
        """The combination `loadings` as a mean in each stratum, and a row of gradient for each."""
        share = self.table[:, 0]
        values = (loadings * self.table).sum(axis=1) / share
        slopes = loadings / share[:, None]
        slopes[:, 0] -= values / share
        gradient = np.zeros((self.strata, *loadings.shape))
        gradient[np.arange(self.strata), np.arange(self.strata)] = slopes
        return values, gradient.reshape(self.strata, -1)


def means_and_errors(study: Study, splits: Iterable[Array]) -> tuple[Array, Array]:
    """Each curve's overall mean and standard error, as from `Moments` but with far less work."""
    units, means, variances = study.units, [], []
    for curves in splits:
        means.append(study.w @ curves / study.size)
        sums = study.w[:, None] * (curves - means[-1])
        sums = group_sums(units.codes, sums, len(units.copies)) if units.grouped else sums
        variances.append((1 / units.copies) @ sums**2 * units.count / (units.count - 1))
    variance = np.mean(variances, axis=0) / study.size**2 + np.var(means, axis=0)
    return np.mean(means, axis=0), np.sqrt(variance)
