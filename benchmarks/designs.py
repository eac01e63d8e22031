"""Coverage in real studies' designs: python -m benchmarks.designs [PART] [--runs N].

PART is coverage (the default), widths, which needs --pyfixest-python, or dask.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ivcore as iv
from benchmarks.design_worlds import DESIGNS
from benchmarks.results import ROOT, publish
from benchmarks.validation import Rows
from ivcore.arrays import Array

QUANTITIES = ("outcome", "change", "LATE", "uptake")
_DASK_RUNS = 20


def one_run(name: str, seed: int) -> Array:
    """Quantities by (error, whether the interval covers, its width). NaN if there is no estimate.

    An amount has no LATE, and 2SLS stands in for it.
    """
    design, numbers = DESIGNS[name], np.full((len(QUANTITIES), 3), np.nan)
    try:
        fit = iv.fit(design.study(seed), seed=seed, n_jobs=1)
    except iv.InputError:  # nobody took the treatment, or there is only one arm
        return numbers
    rule, answers = design.rule, iv.classical(fit)
    effect = answers.late if fit.study.z.levels else answers.two_stage
    estimates = fit.tmle(rule), fit.contrast(rule, iv.Natural()), effect, fit.uptake(rule)
    for row, estimate, quantity in zip(numbers, estimates, QUANTITIES, strict=True):
        if estimate is not None:
            truth, (low, high) = design.truths[quantity], estimate.ci()
            row[:] = estimate.value - truth, low <= truth <= high, high - low
    return numbers


def all_runs(name: str, runs: int, n_jobs: int) -> Array:
    return np.array(Parallel(n_jobs)(delayed(one_run)(name, seed) for seed in range(runs)))


def coverage(runs: int, n_jobs: int) -> Rows:
    rows: Rows = []
    for name, design in DESIGNS.items():
        errors, covered, _ = all_runs(name, runs, n_jobs).transpose(2, 1, 0)
        biases = np.nanmean(errors, axis=1) / np.nanstd(errors, axis=1)
        shares = zip(QUANTITIES, np.nanmean(covered, axis=1), strict=True)
        rows.append(
            {"design": design.title, "runs": f"{np.isfinite(errors[0]).sum():,}"}
            | {f"covers {quantity}": f"{share:.1%}" for quantity, share in shares}
            | {"largest bias, in sd": f"{np.abs(biases).max():.2f}"}
        )
        print(*rows[-1].values(), sep=" | ", flush=True)
    return rows


def widths(runs: int, n_jobs: int, python: str) -> Rows:
    rows: Rows = []
    for name, design in DESIGNS.items():
        if design.peer is None:
            continue
        with tempfile.TemporaryDirectory() as folder:
            path, samples = Path(folder) / "runs.csv", map(design.sample, range(runs))
            pd.concat(samples, keys=range(runs), names=["run", "row"]).to_csv(path)
            script = ROOT / "benchmarks" / "peers" / "pyfixest_widths.py"
            cluster = design.roles.get("cluster", "")
            command = [python, str(script), str(path), design.peer, cluster]
            theirs, version = json.loads(subprocess.check_output(command))
        ours = all_runs(name, runs, n_jobs)[:, QUANTITIES.index("LATE"), 2].mean()
        rows.append(
            {
                "design": design.title,
                "runs": runs,
                "ivcore": f"{ours:.3f}",
                f"pyfixest {version}": f"{np.mean(theirs):.3f}",
                "wider by": f"{ours / np.mean(theirs) - 1:+.1%}",
            }
        )
    return rows


def dask(runs: int) -> Rows:
    """The first runs of every design on worker processes, against the same in this one."""
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    names, seeds = zip(*((name, seed) for name in DESIGNS for seed in range(runs)), strict=True)
    with LocalCluster(n_workers=2, processes=True, **local) as cluster, Client(cluster) as client:
        there = np.array(client.gather(client.map(one_run, names, seeds)))
        workers = len(client.nthreads())
    here = np.array(list(map(one_run, names, seeds)))
    same = [np.array_equal(a, b, equal_nan=True) for a, b in zip(here, there, strict=True)]
    return [{"worker processes": workers, "runs": len(same), "identical to the bit": sum(same)}]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "part", nargs="?", choices=["coverage", "widths", "dask"], default="coverage"
    )
    parser.add_argument(
        "--runs", type=int, help="of each design, in place of the part's own number"
    )
    parser.add_argument("--jobs", type=int, default=-1, help="processes; -1 is every core")
    parser.add_argument("--pyfixest-python", help="an interpreter that has pyfixest")
    asked = parser.parse_args()
    if asked.part == "coverage":
        table = coverage(asked.runs or 1_000, asked.jobs)
    elif asked.part == "dask":
        table = dask(asked.runs or _DASK_RUNS)
    elif asked.pyfixest_python is None:
        parser.error("widths needs --pyfixest-python")
    else:
        table = widths(asked.runs or 100, asked.jobs, asked.pyfixest_python)
    publish("validation.md", f"designs-{asked.part}", table)
