"""What the fit of one outcome can take from that of another, with no change to any number."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ivcore.estimation.nuisances import Nuisances, Regression
from ivcore.study.study import Study


def _inputs(study: Study) -> list[Any]:
    """All that the folds, and the fits of the treatment and the instrument, read of a study."""
    units, blocks = study.units, study.blocking
    return [
        *(study.z.values, study.a.values, study.design.matrix, study.groups.codes),
        *(study.w, study.copies, study.h, blocks and blocks.codes),
        *(units.codes, units.copies, units.folds, units.large, units.large_arms),
    ]


def _design(study: Study) -> tuple[Any, ...]:
    return (
        *(study.instruments, study.z.levels, study.treatment, study.a.levels),
        *(study.covariates, study.strata, list(study.groups.cuts)),
        *(study.lottery, study.counts, study.units.grouped),
    )


def same_rows(first: Study, second: Study) -> bool:
    """Whether two studies differ in nothing but their outcomes.

    The values themselves are compared, since missing outcomes can change blocks and units too.
    """
    alike = map(np.array_equal, _inputs(first), _inputs(second))
    return _design(first) == _design(second) and all(alike)


def shared_regressions(
    study: Study, alike: Sequence[tuple[Study, Sequence[Nuisances]]]
) -> dict[tuple[int, str], Regression]:
    """The regressions that `study` can reuse from fits of the `same_rows`, by repeat and name."""
    shared: dict[tuple[int, str], Regression] = {}
    for other, splits in alike:
        names = {"treatment", "instrument"}
        names |= {"missingness"} if np.array_equal(other.observed, study.observed) else set()
        for repeat, split in enumerate(splits):
            shared |= {(repeat, name): q for name, q in split.regressions.items() if name in names}
    return shared
