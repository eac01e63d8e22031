"""Bias and coverage in simulated worlds: python -m benchmarks.validation [PART] [--runs N]."""

import argparse
from collections.abc import Callable, Mapping

import pandas as pd

import ivcore as iv
from benchmarks.results import publish
from ivcore.simulation.experiment import QUANTITIES, Simulation
from ui.teaching.table_one import TABLE_1, beside_the_paper

Rows = list[dict[str, object]]
Part = tuple[Callable[[int, int], Rows], int]
"""From the runs and the number of processes to a table; and the runs that it takes by default."""

WORLDS = ("toy", "nonlinear", "weak", "clustered", "rare")
ROWS = 2_000


def accuracy(row: pd.Series) -> dict[str, object]:
    """From a row of `Simulation.summary`."""
    return {
        "bias": f"{row['bias']:+.4f} ± {row['bias_error']:.4f}",
        "sd": f"{row['sd']:.4f}",
        "mean se": f"{row['se']:.4f}",
    }


def coverages(found: Simulation) -> dict[str, object]:
    return {f"covers {of}": f"{found.summary(of=of)['coverage'].item():.1%}" for of in QUANTITIES}


def analysed(found: Simulation) -> str:
    return f"{found.runs['value'].count():,}"


def defaults(runs: int, n_jobs: int) -> Rows:
    rows: Rows = []
    for name in WORLDS:
        world = iv.world(name)
        found = iv.simulate(world, [ROWS], runs=runs, n_jobs=n_jobs)
        summary = found.summary().iloc[0]
        rows.append(
            {"world": f"`{name}`", "runs": analysed(found), "truth": f"{world.truth:.4f}"}
            | accuracy(summary)
            | coverages(found)
            | {"warns": f"{summary['warned']:.0%}"}
        )
    return rows


def table_1(runs: int, n_jobs: int) -> Rows:
    found = iv.simulate(iv.world("toy"), list(TABLE_1), ["paper", "plug_in"], runs, n_jobs=n_jobs)
    table, failed = beside_the_paper(found), found.summary()["failed"]
    return [
        {"n": f"{n:,}", "runs": f"{runs - failed[n, 'paper']:,.0f}"}
        | {name: f"{own['ours']:.3f} ({own['paper']:.3f})" for name, own in table.loc[n].iterrows()}
        | {"largest gap": f"{table.loc[n, 'gap'].max():.1f}"}
        for n in TABLE_1
    ]


def run_parts(description: str | None, parts: Mapping[str, Part]) -> None:
    """Publish the table of the part named on the command line, or of every part."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("part", nargs="?", choices=list(parts))
    parser.add_argument("--runs", type=int, help="in place of the part's own number")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; -1 is every core")
    asked = parser.parse_args()
    for name in [asked.part] if asked.part else parts:
        table, runs = parts[name]
        publish("validation.md", name, table(asked.runs or runs, asked.jobs))


if __name__ == "__main__":
    run_parts(__doc__, {"defaults": (defaults, 1_000), "table-1": (table_1, 1_000)})
