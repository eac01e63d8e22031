"""The preparation steps: their time as the rows grow, and the bias of a judge's leniency.

python -m benchmarks.preparing [speed] [judges]
"""

import sys
import time
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ivcore as iv
from benchmarks.results import publish
from tests.preparing.judges import EFFECT, courts

SIZES = (10_000, 100_000, 1_000_000)
STEPS: dict[str, dict[str, Any]] = {
    "merge": {"column": "town", "groups": {"near": ["town 1", "town 2"]}},
    "one_of": {"column": "town", "positive": ["town 1", "town 2"]},
    "fill": {"column": "x", "value": 0},
    "threshold": {"column": "x", "at": 1},
    "logarithm": {"column": "x"},
    "difference": {"columns": ["x", "y"]},
    "ratio": {"columns": ["x", "y"]},
    "equal": {"columns": ["town", "birthplace"]},
    "days": {"column": "date", "since": "2000-01-01"},
    "four_arms": {"columns": ["letter", "call"]},
    "leave_one_out": {"column": "call", "by": "judge", "within": ["town"], "undefined": "missing"},
}
JOINS = {"join, by a number": "id", "join, by text": "reference"}


def _people(rows: int) -> pd.DataFrame:
    rng, towns = np.random.default_rng(0), [f"town {k}" for k in range(50)]
    dates = pd.date_range("2000-01-01", periods=3000).strftime("%Y-%m-%d")
    table = pd.DataFrame(
        {"id": rng.permutation(rows), "judge": rng.integers(rows // 50, size=rows)}
    )
    return table.assign(
        reference="P" + table["id"].astype(str),
        **{name: rng.choice(towns, rows) for name in ("town", "birthplace")},
        **{name: rng.lognormal(size=rows) for name in "xy"},
        **{name: rng.integers(2, size=rows) for name in ("letter", "call")},
        date=rng.choice(dates.to_numpy(), rows),
    )


def _seconds(table: pd.DataFrame, step: dict[str, Any], others: dict[str, pd.DataFrame]) -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        iv.prepare(table, [step], others=others)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def speed() -> None:
    steps = {kind: {"kind": kind, "name": "new"} | fields for kind, fields in STEPS.items()}
    steps |= {k: {"kind": "join", "other": on, "on": on, "to": on} for k, on in JOINS.items()}
    times = []
    for table in map(_people, SIZES):
        others = {on: table[[on, "x"]].sample(frac=0.9, random_state=0) for on in JOINS.values()}
        times.append([_seconds(table, step, others) for step in steps.values()])
    rows = [
        {"step": name}
        | {f"{n:,} rows": f"{1000 * t:,.1f} ms" for n, t in zip(SIZES, seconds, strict=True)}
        | {"times as long": ", ".join(f"{more / less:.1f}" for less, more in pairwise(seconds))}
        for name, *seconds in zip(steps, *times, strict=True)
    ]
    publish("performance.md", "preparing", rows)


def _estimates(seed: int, judges: int, sittings: int) -> list[tuple[float, bool]]:
    table, results = courts(seed, 6000, judges, sittings), []
    for within in (["sitting"], []):
        step = {"name": "z", "column": "jailed", "by": "judge", "undefined": "missing"}
        prepared = iv.prepare(table, [step | {"kind": "leave_one_out", "within": within}])
        study = iv.Study(prepared, "z", "jailed", "score", blocks="sitting", cluster="judge")
        estimate = iv.classical(iv.fit(study, learner="glm", score="gaussian")).two_stage
        assert estimate is not None
        low, high = estimate.ci()
        results.append((estimate.value - EFFECT, low <= EFFECT <= high))
    return results


def judges(runs: int = 1000) -> None:
    rows = []
    for count, sittings in ((100, 20), (600, 600)):
        work = (delayed(_estimates)(seed, count, sittings) for seed in range(runs))
        results = np.array(Parallel(-1)(work))
        for k, mean in enumerate(("within the blocks", "plain")):
            errors, covers = results[:, k].T
            rows.append(
                {
                    "world": f"{count} judges, {sittings} blocks",
                    "leniency": mean,
                    "runs": f"{runs:,}",
                }
                | {"bias": f"{errors.mean():+.3f}", "sd": f"{errors.std():.3f}"}
                | {"covers": f"{covers.mean():.1%}"}
            )
    publish("validation.md", "judges", rows)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "judges"]:
        {"speed": speed, "judges": judges}[part]()
