"""What further outcomes cost, and how often the placebo check fails.

`python -m benchmarks.outcomes [cost] [placebos]` runs some or all of the parts.
"""

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import ivcore as iv
from benchmarks.results import REFERENCE_DATA, publish

TIMINGS, RUNS, ROWS = 7, 400, 1000
PLACEBOS = ["p1", "p2", "p3"]


def _real_studies() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any], list[str]]]:
    covariates = ["age", "inc", "educ", "fsize", "marr", "twoearn", "db", "pira", "hown"]
    yield (
        "401(k) eligibility, h estimated",
        iv.read_table(REFERENCE_DATA / "pension.rda"),
        {"instrument": "e401", "treatment": "p401", "covariates": covariates, "strata": ["inc"]},
        ["net_tfa", "tw", "net_nifa"],
    )
    jtpa = iv.read_table(REFERENCE_DATA / "jtpa.dta")
    covariates = ["age", "prevearn", "married", "hsorged", "black", "hispanic", "wkless13", "afdc"]
    roles = {"instrument": "assignmt", "treatment": "training", "covariates": covariates}
    yield (
        "JTPA, a lottery",
        jtpa.assign(worked=(jtpa["earnings"] > 0) * 1, logged=np.log1p(jtpa["earnings"])),
        roles | {"strata": ["sex"], "lottery": True},
        ["earnings", "worked", "logged"],
    )


def _seconds(table: pd.DataFrame, roles: dict[str, Any], outcomes: list[str]) -> float:
    """Of one core, from the table to the fits."""
    start = time.process_time()
    first, *others = (iv.Study(table, outcome=name, **roles) for name in outcomes)
    iv.fit_outcomes(iv.fit(first, n_jobs=1), others, n_jobs=1)
    return time.process_time() - start


def cost() -> None:
    rows = []
    for title, table, roles, outcomes in _real_studies():
        asked = [*([name] for name in outcomes), outcomes]
        rounds = [[_seconds(table, roles, names) for names in asked] for _ in range(TIMINGS)]
        *alone, together = np.median(rounds, axis=0)
        rows.append(
            {
                "study": title,
                "rows": f"{len(table):,}",
                "each alone (s)": ", ".join(f"{seconds:.2f}" for seconds in alone),
                "all three (s)": f"{together:.2f}",
                "times the first": f"{together / alone[0]:.2f}",
                "times their mean": f"{together / np.mean(alone):.2f}",
            }
        )
    publish("outcomes.md", "cost", rows)


def _world(design: str, leak: float, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """`leak` is how far the encouragement goes with the first placebo, in that one's noise."""
    group = np.arange(ROWS) // (20 if design == "clusters" else 25)
    w, shared = rng.normal(size=ROWS), rng.normal(size=ROWS)[group]
    roles: dict[str, Any] = {"covariates": ["w"], "strata": ["s"], "lottery": True}
    z: Any = rng.random(ROWS) < 0.5
    if design == "clusters":
        z, roles["cluster"] = z[group], "group"
    elif design == "blocks":
        z, roles["blocks"] = rng.random(ROWS) < expit(shared), "group"
    elif design == "three arms":
        z = rng.integers(3, size=ROWS)
        roles["instrument_kind"] = "discrete"
    elif design == "h depends on W":
        z, roles["lottery"] = rng.random(ROWS) < expit(0.7 * w), False
    elif design == "continuous":
        z, roles["lottery"] = 0.5 * w + rng.normal(size=ROWS), False
    common = 0.5 * w + 0.3 * shared * (design in ("clusters", "blocks"))
    dose = z / 2 if design in ("three arms", "continuous") else z
    table = {
        "w": w,
        "s": rng.integers(2, size=ROWS),
        "group": group,
        "z": z * 1,
        "a": (rng.random(ROWS) < expit(2 * dose - 1)) * 1,
        "p1": common + leak * dose + rng.normal(size=ROWS),
        "p2": (rng.random(ROWS) < expit(common - 1)) * 1,
        "p3": np.where(rng.random(ROWS) < 0.2, np.nan, common + rng.exponential(size=ROWS)),
    }
    return pd.DataFrame(table), roles


def _fails(design: str, leak: float, seed: int) -> bool:
    table, roles = _world(design, leak, np.random.default_rng(seed))
    first, *others = (iv.Study(table, "z", "a", name, **roles) for name in PLACEBOS)
    fitted = iv.fit(first, "glm", seed=seed, score="gaussian", n_jobs=1)
    fits = iv.fit_outcomes(fitted, others, n_jobs=1)
    return bool(iv.placebo_test(list(fits.values()))["failed"].any())


def placebos() -> None:
    rows = []
    for design in ("lottery", "h depends on W", "clusters", "blocks", "three arms", "continuous"):
        row = {"design": design}
        for title, leak, runs in (("valid", 0, RUNS), ("0.15", 0.15, 100), ("0.3", 0.3, 100)):
            row[title] = f"{np.mean([_fails(design, leak, seed) for seed in range(runs)]):.1%}"
        rows.append(row)
        print(row, flush=True)
    publish("outcomes.md", "placebos", rows)


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {"cost": cost, "placebos": placebos}
    for part in sys.argv[1:] or parts:
        parts[part]()
