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

TIMINGS, RUNS, ROWS = 15, 400, 1000
LEAKS = {"valid": 0, "off by 0.15": 0.15, "off by 0.3": 0.3}
"""How far the encouragement goes with the normal placebo, in that one's noise."""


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


def _seconds(table: pd.DataFrame, roles: dict[str, Any], outcomes: list[str]) -> list[float]:
    """Of one core: for the fits, and for those with the studies' checks before them."""
    start = time.process_time()
    first, *others = (iv.Study(table, outcome=name, **roles) for name in outcomes)
    checked = time.process_time()
    iv.fit_outcomes(iv.fit(first, n_jobs=1), others, n_jobs=1)
    end = time.process_time()
    return [end - checked, end - start]


def cost() -> None:
    rows = []
    for title, table, roles, outcomes in _real_studies():
        asked = [*([name] for name in outcomes), outcomes]
        rounds = [[_seconds(table, roles, names) for names in asked] for _ in range(TIMINGS)]
        (*alone, together), whole = np.median(rounds, axis=0).T
        rows.append(
            {
                "study": title,
                "rows": f"{len(table):,}",
                "each alone (s)": ", ".join(f"{seconds:.2f}" for seconds in alone),
                "all three (s)": f"{together:.2f}",
                "times the mean of one": f"{together / np.mean(alone):.2f}",
                "likewise, with `Study`": f"{whole[-1] / whole[:-1].mean():.2f}",
            }
        )
    publish("outcomes.md", "cost", rows)


def _world(design: str, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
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
    common = 0.5 * w
    if design in ("clusters", "blocks"):
        common = common + 0.3 * shared
    dose = z / 2 if design in ("three arms", "continuous") else z
    noise = rng.normal(size=ROWS)
    table = {
        "w": w,
        "s": rng.integers(2, size=ROWS),
        "group": group,
        "z": z * 1,
        "a": (rng.random(ROWS) < expit(2 * dose - 1)) * 1,
        **{name: common + leak * dose + noise for name, leak in LEAKS.items()},
        "binary": (rng.random(ROWS) < expit(common - 1)) * 1,
        "skewed": np.where(rng.random(ROWS) < 0.2, np.nan, common + rng.exponential(size=ROWS)),
    }
    return pd.DataFrame(table), roles


def _fails(design: str, seed: int) -> list[bool]:
    """Whether the check fails, with each of the `LEAKS`."""
    table, roles = _world(design, np.random.default_rng(seed))
    names = ["binary", "skewed", *LEAKS]
    first, *others = (iv.Study(table, "z", "a", name, **roles) for name in names)
    fitted = iv.fit(first, "glm", 2, seed, score="gaussian", n_jobs=1)
    binary, skewed, *normal = iv.fit_outcomes(fitted, others, n_jobs=1).values()
    return [iv.placebo_test([each, binary, skewed])["failed"].any() for each in normal]


def placebos() -> None:
    rows = []
    for design in ("continuous", "blocks", "clusters", "h depends on W", "three arms", "lottery"):
        rates = np.mean([_fails(design, seed) for seed in range(RUNS)], axis=0)
        rows.append(
            {"design": design, **dict(zip(LEAKS, map("{:.1%}".format, rates), strict=True))}
        )
        print(rows[-1], flush=True)
    publish("outcomes.md", "placebos", rows)


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {"cost": cost, "placebos": placebos}
    for part in sys.argv[1:] or parts:
        parts[part]()
