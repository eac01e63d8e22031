"""A study with several outcomes, for the tests of each layer."""

import numpy as np
import pandas as pd

from ui.analysis.choices import Fitting, Roles
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace

QUICK = Fitting(learner="glm", folds=2)


def people(n=480, seed=0):
    """`before` is a sound placebo, and `tainted` one that goes with the offer."""
    rng = np.random.default_rng(seed)
    w, south, z = rng.normal(size=n).round(3), rng.integers(2, size=n), rng.integers(2, size=n)
    a = (rng.random(n) < 0.15 + 0.65 * z) * 1
    noise = rng.normal(size=(7, n))
    pay, debt = 3 * a + w + noise[0], 3 * a - w + noise[1]
    return pd.DataFrame(
        {
            **{"w": w, "south": south, "site": np.arange(n) // 12, "z": z, "a": a},
            **{"dose": 0.3 * w + a + noise[2], "pay": pay, "debt": debt},
            "health": np.where(a + noise[3] > 0.5, "well", "poorly"),
            "gappy": np.where((w > 0.3) & (rng.random(n) < 0.5), np.nan, pay + noise[4]),
            "southern": np.where(south == 1, debt + pay, np.nan),
            **{"before": w + noise[5], "tainted": z + noise[6], "flat": 1.0},
        }
    )


def source(table=None):
    table = people() if table is None else table
    return Source.of_file(File("people.csv", table.to_csv(index=False).encode()))


def roles(**changes):
    given = {"treatment": "a", "outcome": "pay", "covariates": ["w"], "strata": ["south"]}
    return Roles.of("z", **given).but(**changes)


def opened(data=None, **changes):
    return Workspace.start(data or source(), roles(**changes), QUICK)
