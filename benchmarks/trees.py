"""`find_rule` beside its peers, and its speed: python -m benchmarks.trees PYTHON [PART].

PYTHON is an interpreter that has EconML and pystreed.
"""

import argparse
import resource
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import ivcore as iv
from benchmarks.choice_worlds import SHAPES, Trial
from benchmarks.results import ROOT, publish
from ivcore.arrays import Array
from ivcore.parallel import single_threaded
from ivcore.policy.knapsack import Ladder
from ivcore.policy.trees import TreeSearch, pair_sums

Row = dict[str, object]
RUNS, BUDGET = 30, 0.3


def _peer(python: str, name: str, **arrays: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(source, **arrays)
        script = ROOT / "benchmarks" / "peers" / "policy_trees.py"
        subprocess.run([python, script, name, source, target], check=True)
        return dict(np.load(target))


def _spent(gains: Array, own: Array, new: Array) -> tuple[float, Array]:
    """The budget spent over a peer's leaves as over ours: its apparent gain, and new chances."""
    sums = [np.outer(np.bincount(own, v, 7) / len(own), [0, 1]) for v in (gains, 1 + 0 * gains)]
    ladder = Ladder.of(*sums)
    spend = ladder.worth_spending(BUDGET)
    return ladder.value(spend), ladder.at(spend)[new, 1]


def capture(python: str) -> Iterator[Row]:
    """The advantage over spending as much at random, as a share of the best that any rule has."""
    for name, shape in SHAPES.items():
        trial = Trial(shape, rows=10_000, strata=1, columns=10)
        people = trial.people(np.random.default_rng(2**31), 50_000)
        effects, runs, names = trial.by_arm(people)[:, 1], [], trial.covariates
        random = BUDGET * effects.mean()
        attainable = np.sort(effects)[-round(BUDGET * len(people)) :].sum() / len(people) - random
        for seed in range(RUNS):
            fit = trial.fit(seed, "hal")
            found = iv.find_rule(fit, BUDGET)
            chances = [fit.probabilities(found.policy, people)[1].to_numpy()]
            gains = np.diff(fit.discrete.splits[0].influence["outcome"][:, :2])[:, 0]
            x, prices = trial.sample(seed)[names], np.linspace(0, 0.5, 11)
            peer = _peer(python, "econml", x=x, new=people[names], gains=gains, prices=prices)
            for own, new in zip(peer["own"], peer["new"], strict=True):
                by_price = [_spent(gains, *leaves) for leaves in zip(own, new, strict=True)]
                chances.append(max(by_price, key=lambda tried: tried[0])[1])
            shares = [(p * (effects - effects.mean())).mean() / attainable for p in chances]
            runs.append([*shares, found.depth > 0])
        table, peer_name = pd.DataFrame(runs, dtype=float), f"EconML {peer['version']}"
        titles = "`find_rule`", f"{peer_name}, honest", f"{peer_name}, on all rows"
        yield {
            "the truth": name,
            "a tree held up": f"{table[3].mean():.0%}",
            **{t: f"{table[j].mean():.1%} ± {table[j].sem():.1%}" for j, t in enumerate(titles)},
        }


def search(python: str) -> Iterator[Row]:
    """From binned columns and rewards to the best tree, on one core."""
    for rows, columns in ((10_000, 10), (50_000, 20)):
        rng = np.random.default_rng(0)
        codes, below = rng.integers(32, size=(columns, rows)), np.tri(31, 32, dtype=bool)
        gains = 0.5 * ((codes[0] > 12) & (codes[1] < 18)) - 0.2 + 2 * rng.normal(size=rows)
        timings = []
        for _ in range(7):
            with single_threaded():
                start = perf_counter()
                table = pair_sums(codes, [32] * columns, np.array([np.ones(rows), gains]))
                searched = TreeSearch.of(table, [below] * columns, 0)
                tree = searched.best(np.array([[0.0, 1.0]]), 2)
                timings.append(perf_counter() - start)
        x = np.hstack([below[:, column].T for column in codes])
        peer = _peer(python, "pystreed", x=x, rewards=np.column_stack([0 * gains, gains]))
        yield {
            "rows, columns": f"{rows:,}, {columns}",
            "our optimum": f"{searched.sums(tree)[:, 1].clip(0).sum():.6f}",
            "theirs": f"{peer['reward']:.6f}",
            "ivcore (s)": f"{median(timings):.3f}",
            f"pystreed {peer['version']} (s)": f"{peer['seconds']:.2f}",
            "times faster": f"{peer['seconds'] / median(timings):.0f}",
        }


def _peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _timed(rows: int, columns: int) -> Row:
    trial = Trial(SHAPES["a tree"], rows=rows, strata=1, columns=columns)
    study, fits, finds = iv.Study(trial.sample(0), "Z", "A", "Y", trial.covariates), [], []
    peaks = []
    for _ in range(5 if rows < 100_000 else 1):
        start = perf_counter()
        fit = iv.fit(study)
        fits.append(perf_counter() - start)
        peaks.append(_peak())
        found = iv.find_rule(fit, BUDGET)
        _ = found.columns, found.splits
        finds.append(perf_counter() - start - fits[-1])
    return {
        "rows, columns": f"{rows:,}, {columns}",
        "`fit` (s)": f"{median(fits):.2f}",
        "`find_rule` (s)": f"{median(finds):.2f}",
        "ratio": f"{median(finds) / median(fits):.2f}",
        "peak memory after `fit` (GB)": f"{peaks[0]:.2f}",
        "after `find_rule`": f"{_peak():.2f}",
    }


def finding(python: str) -> Iterator[Row]:
    """Each size runs in a process of its own, so that the peak is its own."""
    for size in ((10_000, 10), (10_000, 20), (1_000_000, 10), (1_000_000, 20)):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            yield pool.submit(_timed, *size).result()


if __name__ == "__main__":
    parts = {"capture": (capture, "validation.md")}
    parts |= {part.__name__: (part, "performance.md") for part in (search, finding)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("part", nargs="?", choices=parts, help="the default is all of them")
    asked = parser.parse_args()
    for title in [asked.part] if asked.part else parts:
        publish(parts[title][1], title, parts[title][0](asked.python))
