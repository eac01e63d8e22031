"""Repeat a study on many samples from a world, and see whether the intervals cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, parallel_config

from ivcore.errors import InputError, one_of, whole_number
from ivcore.estimation.estimate import multiplier
from ivcore.estimation.fit import fit
from ivcore.estimation.settings import check_jobs
from ivcore.parallel import Progress, silent
from ivcore.simulation.worlds import World

ESTIMATORS = {
    "default": "TMLE, default settings",
    "glm": "TMLE, linear models",
    "paper": "TMLE as in the paper",
    "plug_in": "Linear plug-in, not targeted",
}
_BATCH = 10


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`runs` has a row for each size, estimator and run: its `value`, `se`, and if it `warned`.

    A sample too small to analyse has no value, and counts as `failed`.
    """

    world: World
    runs: pd.DataFrame

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """By size and estimator: mean, bias, sd, mean se and coverage, with simulation errors."""
        runs = self.runs.assign(error=self.runs["value"] - self.world.truth)
        covered = runs["error"].abs() <= multiplier(level) * runs["se"]
        groups = runs.assign(covered=covered.astype(float).where(runs["se"].notna())).groupby(
            ["n", "estimator"], sort=False
        )
        count, sd, coverage = (
            groups["value"].count(),
            groups["value"].std(),
            groups["covered"].mean(),
        )
        return pd.DataFrame(
            {
                "mean": groups["value"].mean(),
                "bias": groups["error"].mean(),
                "bias_error": sd / count**0.5,
                "sd": sd,
                "sd_error": sd / (2 * count) ** 0.5,
                "se": groups["se"].mean(),
                "coverage": coverage,
                "coverage_error": (coverage * (1 - coverage) / count) ** 0.5,
                "warned": groups["warned"].mean(),
                "failed": groups.size() - count,
            }
        )

    def __repr__(self) -> str:
        return f"Simulation of {self.world.name!r}, truth {self.world.truth:.6g}\n{self.summary()}"


def _batch(
    world: World, n: int, estimators: Sequence[str], runs: range, seed: int
) -> list[tuple[Any, ...]]:
    rows = []
    for run in runs:
        # Each run has its own seed, so the numbers do not depend on who computes it.
        own = int(np.random.SeedSequence([seed, n, run]).generate_state(1)[0])
        fits = {}
        for name in estimators:
            kind = "paper" if name == "plug_in" else name
            try:
                if kind not in fits and kind == "paper":
                    study = world.study(n, own, known_h=world.known_h)
                    fits[kind] = fit(
                        study, "glm", 1, own, targeting="pooled", fluctuation="linear", n_jobs=1
                    )
                elif kind not in fits:
                    fits[kind] = fit(
                        world.study(n, own),
                        "hal" if kind == "default" else kind,
                        seed=own,
                        n_jobs=1,
                    )
                found = fits[kind].tmle(world.rule)
            except InputError:
                rows.append((n, name, run, np.nan, np.nan, True))
                continue
            pair = (found.untargeted, np.nan) if name == "plug_in" else (found.value, found.se)
            rows.append((n, name, run, *pair, bool(found.warnings)))
    return rows


def simulate(
    world: World,
    sizes: Sequence[int] = (500,),
    estimators: Sequence[str] = ("default",),
    runs: int = 200,
    seed: int = 0,
    *,
    n_jobs: int = -1,
    client: Any = None,
    progress: Progress = silent,
) -> Simulation:
    """Estimate the world's rule on fresh samples.

    Args:
        world: from `ivcore.world`.
        sizes: the sample sizes.
        estimators: any of "default"; "glm"; "paper" (a linear outcome model, no cross-fitting,
            one linear fluctuation, and the known h where there is one); and "plug_in" (that
            linear model, not targeted, with no interval).
        runs: samples of each size.
        seed: drives every sample and fit.
        n_jobs: processes; -1 is every core. The numbers do not depend on it.
        client: a `dask.distributed.Client`, to run on its cluster. Needs the `dask` extra.
        progress: as for `fit`.
    """
    if not isinstance(world, World):
        raise InputError(f"`simulate` takes a world from ivcore.world, not {world!r}.")
    sizes = [
        whole_number(n, "Each sample size", 20, 1_000_000)
        for n in dict.fromkeys(np.atleast_1d(sizes))
    ]
    names = [estimators] if isinstance(estimators, str) else list(dict.fromkeys(estimators))
    names = [one_of(name, "Each estimator", ESTIMATORS) for name in names]
    whole_number(runs, "runs", 2, 100_000)
    whole_number(seed, "seed", 0)
    check_jobs(n_jobs)
    if not sizes or not names:
        raise InputError("Choose at least one sample size and one estimator.")
    batches = [
        (n, range(at, min(at + _BATCH, runs))) for n in sizes for at in range(0, runs, _BATCH)
    ]
    jobs = (delayed(_batch)(world, n, names, own, seed) for n, own in batches)
    rows: list[tuple[Any, ...]] = []
    progress(0.0, "Starting the workers")
    with parallel_config(
        **({"backend": "loky"} if client is None else {"backend": "dask", "client": client})
    ):
        for done, found in enumerate(Parallel(n_jobs, return_as="generator")(jobs), 1):
            rows += found
            progress(
                done / len(batches), f"{len(rows) // len(names):,} of {runs * len(sizes):,} samples"
            )
    return Simulation(
        world, pd.DataFrame(rows, columns=["n", "estimator", "run", "value", "se", "warned"])
    )
