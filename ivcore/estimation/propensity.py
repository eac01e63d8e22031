"""The propensity h(z | W) of an instrument with arms, as the estimates use it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.nuisances import Nuisances
from ivcore.estimation.positivity import in_gap, least_chance
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class Propensity:
    """Known by design, or cross-fitted on one split of the rows into folds.

    Attributes:
        h: rows by arms, before any floor.
        scarce: rows by arms: where people like this one hardly ever get the arm.
        floor: strata by arms: the least h that a weight may divide by. A known h has none.
        inverse: by row: 1 / h(Z | W) with h floored, then renormalised so that the weights of
            each (stratum, arm) cell sum to the size of its stratum.
    """

    h: Array
    scarce: Array
    floor: Array
    inverse: Array

    @classmethod
    def of(cls, study: Study, nuisances: Nuisances) -> Self:
        codes, floor = study.groups.codes, least_chance(study.arm_shares)
        if study.h is None:
            h = np.maximum(nuisances.regressions["instrument"].fitted, 1e-12)
            h = h * (study.arm_shares > 0)[codes]
            h /= h.sum(axis=1, keepdims=True)
            gaps = [in_gap(study, codes, h[:, z], study.z.values == z) for z in range(h.shape[1])]
            scarce = (h < floor[codes]) | np.column_stack(gaps)
        else:
            h, scarce, floor = study.h, study.h < floor[codes], np.zeros(floor.shape)
        inverse = 1 / study.at_arm(np.maximum(h, floor[codes]))
        sizes = study.cell_sums(study.w).sum(axis=1, keepdims=True)
        inverse *= ratio(sizes, study.cell_sums(study.w * inverse)).ravel()[study.cells]
        return cls(h, scarce, floor, inverse)


def normalised(study: Study, density_ratio: Array) -> Array:
    """Scaled to average one in each stratum, as the true ratio h*/h does."""
    return np.asarray(density_ratio / study.stratum_means(density_ratio)[study.groups.codes])
