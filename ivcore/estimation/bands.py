"""The table of what each arm does to the treatment, by stratum."""

from itertools import combinations

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.estimation.arms import Arms
from ivcore.study.study import Study

WEAK = 10.0
"""The customary first-stage F below which an instrument is called weak."""


def treatment_suffixes(study: Study) -> list[str]:
    """What follows a column's name for each reported column of the treatment."""
    return [f"[{level}]" for level in study.a.levels] if study.a.kind == "discrete" else [""]


def band_table(engine: Arms) -> pd.DataFrame:
    study, two = engine.study, engine.arms == 2
    arms = ["0", "1"] if two else [f"[{level}]" for level in study.z.levels]
    table = {"n": np.bincount(study.groups.codes), "share": engine.summary.table[:, 0]}
    table |= (
        {"h": engine.natural[:, 1]}
        if two
        else {f"h{a}": h for a, h in zip(arms, engine.natural.T, strict=True)}
    )
    strength = np.zeros(len(study.groups))
    for column, suffix in enumerate(treatment_suffixes(study)):
        means, gradients = engine.arm_means(column)
        means = means + engine.responses["treatment"].centre
        errors = np.where(engine.available, engine.summary.se(gradients), np.nan)
        table |= {f"g{arm}{suffix}": g for arm, g in zip(arms, means.T, strict=True)}
        table[f"lower{suffix}"] = np.fmin.reduce(means, axis=1)
        table[f"upper{suffix}"] = np.fmax.reduce(means, axis=1)
        table |= {f"se{arm}{suffix}": se for arm, se in zip(arms, errors.T, strict=True)}
        strength = np.fmax(strength, _strength(engine, means, gradients))
    table["strength"] = np.where(engine.available.sum(axis=1) > 1, strength, np.nan)
    return pd.DataFrame(table, index=study.groups.index)


def _strength(engine: Arms, means: Array, gradients: Array) -> Array:
    """The largest squared t statistic between two arms: with two, the first-stage F."""
    found = []
    for a, b in combinations(range(engine.arms), 2):
        gap, se = means[:, a] - means[:, b], engine.summary.se(gradients[:, a] - gradients[:, b])
        found.append(np.where(np.abs(gap) > 0, ratio(gap, se, np.inf) ** 2, 0.0))
    return np.asarray(np.max(found, axis=0))
