"""Coverage beyond the plain cases: python -m benchmarks.coverage [PART] [--runs N]."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.random import Generator
from scipy import special

import ivcore as iv
from benchmarks.validation import ROWS, Rows, accuracy, analysed, coverages, run_parts
from ivcore.arrays import Array
from ivcore.estimation.rules import Rule
from ivcore.simulation.generators import OREGON_POLICIES
from ivcore.simulation.worlds import World

OREGON_ROWS = 16_403
OREGON: dict[str, tuple[Rule, float, float]] = {
    "nobody wins": (iv.ByStratum(0), 57.49, 0.53),
    "policy 1": (iv.ByStratum(OREGON_POLICIES[0]), 58.81, 0.45),
    "the lottery as held": (iv.Natural(), 61.29, 0.38),
    "policy 2": (iv.ByStratum(OREGON_POLICIES[1]), 63.92, 0.44),
}
"""Each rule with the paper's estimate and standard error, in percent."""


def _each_run(one: Callable[[int], list[iv.Estimate]], runs: int, n_jobs: int) -> Array:
    """Estimates by (value, se) by runs."""
    found = Parallel(n_jobs)(delayed(one)(run) for run in range(runs))
    return np.transpose([[(e.value, e.se) for e in own] for own in found], (1, 2, 0))


def _lose_outcomes(table: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    lost = rng.random(len(table)) < special.expit(table["X"] + table["Z"] - 1.5)
    return table.assign(Y=table["Y"].mask(lost))


def _add_skew(table: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    return table.assign(Y=table["Y"] + rng.lognormal(0, 2, len(table)) - np.exp(2))


def _spoil_overlap(table: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Of a randomised sample keep half, so that P(Z = 1 | X) = expit(3 X) and X keeps its law."""
    return table[rng.random(len(table)) < special.expit(3 * table["X"] * (2 * table["Z"] - 1))]


def _altered(change: Callable[[pd.DataFrame, Generator], pd.DataFrame], **roles: str) -> World:
    """The "custom" world, with each sample changed in a way that leaves the truth alone."""
    world = iv.world("custom")
    return replace(
        world,
        roles=world.roles | roles,
        draw=lambda rng, n, ruled: change(world.draw(rng, n, ruled), rng),
    )


def missing(runs: int, n_jobs: int) -> Rows:
    rows: Rows = []
    for way in ("weight", "drop"):
        world = _altered(_lose_outcomes, missing_outcome=way)
        found = iv.simulate(world, [ROWS], runs=runs, n_jobs=n_jobs)
        rows.append(
            {"`missing_outcome`": f'`"{way}"`', "runs": analysed(found)}
            | accuracy(found.summary().iloc[0])
            | coverages(found)
        )
    return rows


def strain(runs: int, n_jobs: int) -> Rows:
    cases = {
        "thin cells: `toy`, 100 rows": (iv.world("toy"), 100),
        "few clusters: `clustered`, 20 villages": (iv.world("clustered"), 200),
        "few events: `rare`, 300 rows": (iv.world("rare"), 300),
        "a skewed outcome, 1,000 rows": (_altered(_add_skew), 1_000),
        "poor overlap, about 1,000 rows": (_altered(_spoil_overlap), 2_000),
    }
    rows: Rows = []
    for name, (world, n) in cases.items():
        found = iv.simulate(world, [n], runs=runs, n_jobs=n_jobs)
        own = found.runs.dropna(subset="value")
        low, high = (ends[own.index] for ends in found.intervals())
        missed = (low > world.truth) | (high < world.truth)
        rows.append(
            {
                "case": name,
                "runs": analysed(found),
                "covers outcome": f"{1 - missed.mean():.1%}",
                "warns": f"{own['warned'].mean():.0%}",
                "misses with no warning": f"{(missed & ~own['warned']).mean():.1%}",
            }
        )
    return rows


def _oregon_run(seed: int) -> list[iv.Estimate]:
    fit = iv.fit(iv.world("oregon").study(OREGON_ROWS, seed), seed=seed, n_jobs=1)
    return [fit.tmle(rule) for rule, _, _ in OREGON.values()]


def oregon(runs: int, n_jobs: int) -> Rows:
    found = 100 * _each_run(_oregon_run, runs, n_jobs)
    return [
        {
            "rule": name,
            "runs": runs,
            "mean estimate": f"{values.mean():.2f} ± {values.std(ddof=1) / runs**0.5:.2f}",
            "paper": value,
            "mean se": f"{errors.mean():.2f}",
            "paper's se": se,
        }
        for (name, (_, value, se)), (values, errors) in zip(OREGON.items(), found, strict=True)
    ]


if __name__ == "__main__":
    run_parts(
        __doc__,
        {
            "missing": (missing, 500),
            "strain": (strain, 100),
            "oregon": (oregon, 20),
        },
    )
