"""The propensity h(z | W) of an instrument with arms, as the estimates use it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation import within_blocks
from ivcore.estimation.nuisances import Nuisances
from ivcore.estimation.positivity import in_gap, least_chance
from ivcore.estimation.small_samples import residual_inflation
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Propensity:
    """Each row's chance of each arm today, and the weights that come from it.

    It is known, or the observed share in a lottery or a block, or cross-fitted on one split.

    Attributes:
        h: rows by arms, before any floor.
        scarce: rows by arms: where people like this one hardly ever get the arm.
        floor: strata by arms: the least h that a weight may divide by. Only a fitted h has one.
        inverse: by row: 1 / h(Z | W) with h floored, then renormalised so that the weights of
            each (stratum, arm) cell sum to the size of its stratum.
        inflation: by row: the leverage correction of a residual that has this weight.
    """

    h: Array
    scarce: Array
    floor: Array
    inverse: Array
    inflation: Array

    @classmethod
    def of(cls, study: Study, nuisances: Nuisances) -> Self:
        codes, floor = study.groups.codes, least_chance(study.arm_shares)
        regression = nuisances.regressions.get("instrument")
        fitted = None if regression is None else regression.fitted
        if study.h is not None:
            h, by_design = study.h, True
        elif study.blocking is not None:
            h, by_design = within_blocks.chances(study, fitted)
        elif fitted is None:
            h, by_design = study.arm_shares[codes], True
        else:
            h, by_design = np.maximum(fitted, 1e-12) * (study.arm_shares > 0)[codes], False
            h /= h.sum(axis=1, keepdims=True)
        scarce = h < floor[codes]
        if by_design:
            floor = np.zeros(floor.shape)
        else:
            gaps = [in_gap(study, codes, h[:, z], study.z.values == z) for z in range(h.shape[1])]
            scarce |= np.column_stack(gaps)
        inverse = 1 / study.at_arm(np.maximum(h, floor[codes]))
        sizes = study.cell_sums(study.w).sum(axis=1, keepdims=True)
        inverse *= ratio(sizes, study.cell_sums(study.w * inverse)).ravel()[study.cells]
        inflation = residual_inflation(study, study.w * inverse * nuisances.missingness_weight)
        return cls(h, scarce, floor, inverse, inflation)


def normalised(study: Study, density_ratio: Array) -> Array:
    """The ratio, scaled to average one in each stratum, as the true ratio h*/h does."""
    return np.asarray(density_ratio / study.stratum_means(density_ratio)[study.groups.codes])
