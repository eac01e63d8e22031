"""The paper's Table 1 (Meixide and van der Laan, arXiv:2506.21501), beside a simulation of ours."""

import numpy as np
import pandas as pd

from ivcore.simulation.experiment import Simulation
from ui.teaching.plan import SimulationPlan

PUBLISHED_RUNS = 1_000
TABLE_1 = {
    100: (1.010, 0.803, 0.164, 0.869, 0.920),
    500: (1.018, 0.798, 0.075, 0.894, 0.949),
    1_000: (1.019, 0.799, 0.053, 0.916, 0.953),
    2_000: (1.019, 0.798, 0.038, 0.916, 0.960),
    10_000: (1.020, 0.797, 0.017, 0.923, 0.954),
}
"""As published, for each sample size, in the order of `COLUMNS`."""
COLUMNS = ("TMLE", "Linear plug-in", "Standard error", "90% coverage", "95% coverage")
PLAN = SimulationPlan(
    "toy", sizes=tuple(TABLE_1), estimators=("paper", "plug_in"), runs=PUBLISHED_RUNS
)
_ROUNDING = 0.0005


def beside_the_paper(simulation: Simulation) -> pd.DataFrame:
    """By size and column: `ours`, the `paper`'s, and their `gap` in simulation errors.

    The error is that of the difference, since the paper's figures are simulated too, and their
    rounding is forgiven. Empty unless the simulation has the paper's world, estimators and sizes.
    """
    rows = []
    suits = simulation.world.name == PLAN.name and set(PLAN.estimators) <= set(
        simulation.runs["estimator"]
    )
    at_90, at_95 = simulation.summary(0.9), simulation.summary()
    for n in sorted(set(simulation.runs["n"]) & set(TABLE_1)) if suits else ():
        runs = simulation.runs[simulation.runs["n"] == n].dropna(subset="value")
        tmle, plug_in = (runs[runs["estimator"] == name] for name in PLAN.estimators)
        draws = tmle["value"], plug_in["value"], tmle["se"]
        shares = np.array([table.loc[(n, "paper"), "coverage"] for table in (at_90, at_95)])
        theirs, count = np.array(TABLE_1[n]), len(tmle)
        pooled = (count * shares + PUBLISHED_RUNS * theirs[3:]) / (count + PUBLISHED_RUNS)
        ours = np.array([*(draw.mean() for draw in draws), *shares])
        spreads = np.array([*(draw.std() for draw in draws), *(pooled * (1 - pooled)) ** 0.5])
        errors = spreads * (1 / max(count, 1) + 1 / PUBLISHED_RUNS) ** 0.5
        gaps = np.maximum(np.abs(ours - theirs) - _ROUNDING, 0) / errors
        rows += [(n, *cells) for cells in zip(COLUMNS, ours, theirs, gaps, strict=True)]
    names = ["n", "column", "ours", "paper", "gap"]
    return pd.DataFrame(rows, columns=names).set_index(names[:2])
