"""The treatment's whole distribution under a rule: over its levels, or over bins of an amount."""

from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.cell_summary import Split
from ivcore.estimation.fluctuation import Response
from ivcore.learners.density import Bins, arm_density
from ivcore.learners.location import relative_spread, smoothed
from ivcore.study.study import Study


class TreatmentLaw:
    """The treatment's distribution over `points`: its levels, or the middles of its `bins`."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.bins = None if study.a.levels else Bins.of(study.a.values, study.w)
        self.points: tuple[Any, ...] = (
            study.a.levels if self.bins is None else tuple(self.bins.middles.tolist())
        )
        self._codes = study.a.values if self.bins is None else self.bins.locate(study.a.values)
        self.today = self.reweighted(np.ones(study.size))

    def reweighted(self, weight: Array) -> Array:
        """The law as strata by points, with rows weighted by h*/h (the paper's Proposition 4)."""
        study, count = self._study, len(self.points)
        sums = np.bincount(
            study.groups.codes * count + self._codes, study.w * weight, len(study.groups) * count
        )
        table = sums.reshape(-1, count)
        return np.asarray(table / table.sum(axis=1, keepdims=True))

    def by_row(self, splits: list[Split], arm: int) -> Array:
        """p(a | Z = arm, W), rows by points, averaged over repeats."""
        study, response = self._study, splits[0].nuisances.regressions["treatment"].response
        means = [np.stack([s.predictions[k][:, arm] for k in response.columns], 1) for s in splits]
        if self.bins is None:
            return with_first_level(np.mean(means, axis=0))
        total, in_arm = np.zeros((study.size, len(self.bins))), study.z.values == arm
        covariates, amounts, weights = study.design.matrix, study.a.values, study.w * in_arm
        for split, centred in zip(splits, means, strict=True):
            fold, seed = split.nuisances.task.fold, split.nuisances.task.seed
            mean = centred[:, 0] + response.centre
            mean = smoothed(mean, covariates, amounts, weights, fold, seed)
            scale = relative_spread(covariates, amounts - mean, weights, fold, seed)
            total += arm_density(self.bins, amounts, mean, in_arm, study.w, fold, scale)
        return total / len(splits)

    def by_cell(self, splits: list[Split]) -> Array:
        """The standardised, targeted p(a | z, s), strata by arms by points."""
        study, codes, tables = self._study, self._study.groups.codes, []
        weights = study.w * np.mean([split.propensity.inverse for split in splits], axis=0)
        for arm in range(len(study.z.levels)):
            masses, rows = self.by_row(splits, arm), study.z.values == arm
            if self.bins is not None:
                bins = Response(np.eye(len(self.bins))[self._codes[rows]], True, rows[rows])
                update = bins.fluctuate(masses[rows], weights[rows], codes[rows], len(study.groups))
                masses = update(masses, codes)
            tables.append(study.stratum_means(masses))
        return np.asarray(np.stack(tables, axis=1) * study.available[:, :, None])


def with_first_level(shares: Array) -> Array:
    """The share at each level, from those reported: of two levels, only the second is."""
    return np.hstack([1 - shares, shares]) if shares.shape[1] == 1 else shares
