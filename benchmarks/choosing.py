"""Whether chosen rules are valued honestly: python -m benchmarks.choosing [PART]."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import ivcore as iv
from benchmarks.choice_worlds import ALIKE, UNLIKE, Trial
from benchmarks.projections import Rows, publish_parts

RUNS = 500


def _covers(estimate: iv.Estimate, truth: float) -> bool:
    low, high = estimate.ci()
    return low - 1e-9 <= truth <= high + 1e-9


def runs(trial: Trial, seeds: range) -> Iterator[dict[str, object]]:
    """The truth is that of the rule that was shown, among 20,000 new people."""
    people = trial.people(np.random.default_rng(2**31), 20_000)
    for seed in seeds:
        fit = trial.fit(seed, n_jobs=1)
        for choose in (iv.best_rule, iv.find_rule):
            best = choose(fit, **trial.terms)
            gain, spend = trial.truth(fit.probabilities(best.policy, people).to_numpy(), people)
            yield {
                "by": choose.__name__,
                "claimed": best.advantage.ci()[0] > 0,
                "targets": best.groups.iloc[:, 2:].round(9).nunique().max() > 1,
                "covers": _covers(best.gain, gain),
                "gain": best.gain.value,
                "truth": gain,
                "overspent": (spend - best.spend) / trial.terms["budget"],
            }


def _runs_of(name: str) -> pd.DataFrame:
    return pd.DataFrame(runs((ALIKE | UNLIKE)[name], range(RUNS)))


def _table(worlds: dict[str, Trial]) -> Rows:
    rows: Rows = []
    with ProcessPoolExecutor() as pool:
        tables = list(pool.map(_runs_of, worlds))
    for name, table in zip(worlds, tables, strict=True):
        for by, own in table.groupby("by"):
            error = own["gain"] - own["truth"]
            rows.append(
                {
                    "world": name,
                    "chosen by": f"`{by}`",
                    "treats groups differently": f"{own['targets'].mean():.1%}",
                    "advantage claimed": f"{own['claimed'].mean():.1%}",
                    "`gain` covers": f"{own['covers'].mean():.1%}",
                    "true gain": f"{own['truth'].mean():.3f}",
                    "`gain` less that": f"{error.mean():+.3f} ± {error.sem():.3f}",
                    "true spend over `spend`": f"{own['overspent'].mean():+.1%}",
                }
            )
    return rows


def alike() -> Rows:
    return _table(ALIKE)


def unlike() -> Rows:
    return _table(UNLIKE)


if __name__ == "__main__":
    publish_parts(__doc__, alike, unlike)
