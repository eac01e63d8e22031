"""The table of what each arm does to the treatment, by stratum."""

from itertools import combinations

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.estimation.cell_summary import CellSummary
from ivcore.study.study import Study

WEAK = 10.0
"""The customary first-stage F below which an instrument is called weak."""


def band_table(study: Study, summary: CellSummary) -> pd.DataFrame:
    """The table that `Fit.bands` describes."""
    two = len(study.z.levels) == 2
    arms = ["0", "1"] if two else [f"[{level}]" for level in study.z.levels]
    table = {"n": study.stratum_sizes, "share": study.stratum_shares}
    today = {f"h{arm}": h for arm, h in zip(arms, study.arm_shares.T, strict=True)}
    table |= {"h": today["h1"]} if two else today
    strength = np.zeros(len(study.groups))
    measurable = study.available & ~study.lone.cells
    for suffix in study.a.suffixes:
        means, gradients = summary.arm_means(f"treatment{suffix}")
        means = means + summary.centres[f"treatment{suffix}"]
        errors = np.where(measurable, summary.moments.se(gradients), np.nan)
        table |= {f"g{arm}{suffix}": g for arm, g in zip(arms, means.T, strict=True)}
        table[f"lower{suffix}"] = np.fmin.reduce(means, axis=1)
        table[f"upper{suffix}"] = np.fmax.reduce(means, axis=1)
        table |= {f"se{arm}{suffix}": se for arm, se in zip(arms, errors.T, strict=True)}
        strength = np.fmax(
            strength, _strength(summary, np.where(measurable, means, np.nan), gradients)
        )
    table["strength"] = np.where(measurable.sum(axis=1) > 1, strength, np.nan)
    return pd.DataFrame(table, index=study.groups.index)


def _strength(summary: CellSummary, means: Array, gradients: Array) -> Array:
    """The largest squared t statistic between two arms: with two, the first-stage F."""
    squares = []
    for a, b in combinations(range(means.shape[1]), 2):
        gap, se = means[:, a] - means[:, b], summary.moments.se(gradients[:, a] - gradients[:, b])
        squares.append(np.where(np.abs(gap) > 0, ratio(gap, se, np.inf) ** 2, 0.0))
    return np.asarray(np.max(squares, axis=0))
