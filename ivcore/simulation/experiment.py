"""Repeat a study on many samples from a world, and see whether the intervals cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from ivcore.display import Display, Displayed
from ivcore.errors import InputError, one_of, whole_number
from ivcore.estimation.estimate import Estimate, critical_value
from ivcore.estimation.fit import Fit, fit
from ivcore.estimation.rules import Natural
from ivcore.estimation.settings import check_jobs
from ivcore.parallel import Progress, silent
from ivcore.simulation.worlds import World

ESTIMATORS = {
    "default": "TMLE, default settings",
    "glm": "TMLE, linear models",
    "no_design": "TMLE, ignoring the design",
    "paper": "TMLE as in the paper",
    "plug_in": "Linear plug-in, not targeted",
}
QUANTITIES = {
    "outcome": ("value", "se"),
    "change": ("change", "change_se"),
    "uptake": ("uptake", "uptake_se"),
}
"""What each run estimates, with the columns of `Simulation.runs` that hold it and its error."""
_SHAPE = ("df", "trials", "angle", "twist")
_SHAPES = [f"{of}_{part}" for of in QUANTITIES for part in _SHAPE]
_COLUMNS = ["n", "estimator", "run", *chain(*QUANTITIES.values()), "warned", *_SHAPES]
_BATCH = 10


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Displayed):
    """The estimates from many samples of one world, as `simulate` returns them.

    Attributes:
        world: the one that was sampled.
        runs: a row for each size, estimator and run: its `value` and `se`, the `change` from today
            and the `uptake` with their errors, and whether it `warned`. A sample too small to
            analyse has no value, and counts as `failed`. Last come each estimate's `df`,
            `trials` and the two parts of its `skew`, as in "outcome_df".
    """

    world: World
    runs: pd.DataFrame

    def intervals(self, level: float = 0.95, of: str = "outcome") -> tuple[pd.Series, pd.Series]:
        """Each run's confidence interval.

        Args:
            level, of: as for `summary`.

        Returns:
            The lower ends, and the upper ones.
        """
        critical_value(level)
        names = [*QUANTITIES[one_of(of, "`of`", QUANTITIES)], *(f"{of}_{k}" for k in _SHAPE)]
        numbers = self.runs.reindex(columns=names).fillna({names[2]: np.inf}).to_numpy(float)
        estimates = (
            Estimate(
                value,
                se,
                df=df,
                trials=None if np.isnan(trials) else trials,
                skew=None if np.isnan(twist) else (angle, twist),
            )
            for value, se, df, trials, angle, twist in numbers.tolist()
        )
        ends = pd.DataFrame([estimate.ci(level) for estimate in estimates], self.runs.index)
        return ends[0], ends[1]

    def summary(self, level: float = 0.95, of: str = "outcome") -> pd.DataFrame:
        """How each estimator did.

        Args:
            level: the confidence level of the intervals.
            of: the rule's "outcome", its "change" from today, or its "uptake".

        Returns:
            By size and estimator: mean, bias, sd, mean se and coverage, with simulation errors.
        """
        value, se = (self.runs[name] for name in QUANTITIES[one_of(of, "`of`", QUANTITIES)])
        truth = self.world.truth if of == "outcome" else getattr(self.world, of)
        runs = self.runs.assign(value=value, se=se, error=value - truth)
        low, high = self.intervals(level, of)
        covered = (low <= truth) & (high >= truth)
        groups = runs.assign(covered=covered.astype(float).where(runs["se"].notna())).groupby(
            ["n", "estimator"], sort=False
        )
        count, sd = groups["value"].count(), groups["value"].std()
        coverage = groups["covered"].mean()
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
        return f"Simulation of {self.world.name!r}, truth {self.world.truth:.6g}"

    def _display(self) -> Display:
        return Display(repr(self), tables={"": self.summary()})


def _fit(world: World, n: int, seed: int, estimator: str) -> Fit:
    if estimator == "paper":
        study = world.study(n, seed, known_h=world.known_h)
        return fit(study, "glm", 1, seed, targeting="pooled", fluctuation="linear", n_jobs=1)
    if estimator == "glm":
        return fit(world.study(n, seed), "glm", seed=seed, n_jobs=1)
    ignored = {"blocks": None, "cluster": None} if estimator == "no_design" else {}
    return fit(world.study(n, seed, **ignored), seed=seed, n_jobs=1)


def _estimates(world: World, n: int, seed: int, estimator: str) -> list[Estimate]:
    """An estimate for each of `QUANTITIES`, or none where the sample cannot be analysed."""
    try:
        fitted, rule = _fit(world, n, seed, estimator), world.rule
        return [fitted.tmle(rule), fitted.contrast(rule, Natural()), fitted.uptake(rule)]
    except InputError:
        return []


def _batch(
    world: World, n: int, estimators: Sequence[str], runs: range, seed: int
) -> list[tuple[Any, ...]]:
    # The plug-in is where the paper's estimator starts, so one fit serves both.
    kinds = {name: "paper" if name == "plug_in" else name for name in estimators}
    rows = []
    for run in runs:
        # Each run has its own seed, so the numbers do not depend on who computes it.
        run_seed = int(np.random.SeedSequence([seed, n, run]).generate_state(1)[0])
        by_kind = {kind: _estimates(world, n, run_seed, kind) for kind in set(kinds.values())}
        for name, kind in kinds.items():
            rows.append((n, name, run, *_cells(by_kind[kind], name)))
    return rows


def _cells(estimates: list[Estimate], estimator: str) -> list[Any]:
    """One run's row of `Simulation.runs`, from its `value` on."""
    values: list[Any] = [np.nan] * (2 * len(QUANTITIES))
    shapes = [np.nan] * len(_SHAPES)
    if not estimates:
        return [*values, True, *shapes]
    if estimator == "plug_in":
        values = [number for e in estimates for number in (e.untargeted, np.nan)]
    else:
        values = [number for e in estimates for number in (e.value, e.se)]
    if estimator not in ("paper", "plug_in"):  # the paper's intervals are normal ones
        shapes = [number for estimate in estimates for number in _shape(estimate)]
    return [*values, bool(estimates[0].warnings), *shapes]


def _shape(estimate: Estimate) -> tuple[float, ...]:
    """What an interval needs beside the value and its error, in the order of `_SHAPE`."""
    angle, twist = estimate.skew or (np.nan, np.nan)
    return estimate.df, estimate.trials or np.nan, angle, twist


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
        estimators: any of "default"; "glm"; "no_design" (the default, but not told of the world's
            blocks or clusters); "paper" (a linear outcome model, no cross-fitting, one linear
            fluctuation, and the known h where there is one); and "plug_in" (that linear model,
            not targeted, with no interval).
        runs: samples of each size.
        seed: drives every sample and fit.
        n_jobs: processes; -1 is every core. The numbers do not depend on it.
        client: a `dask.distributed.Client`, to run on its cluster. Needs the `dask` extra.
        progress: as for `fit`.

    Returns:
        Every run's estimates, and their `summary`.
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
    if client is not None and not hasattr(client, "scheduler_info"):
        raise InputError(f"`client` must be a dask.distributed.Client, but it is {client!r}.")
    if not sizes or not names:
        raise InputError("Choose at least one sample size and one estimator.")
    batches = [
        (n, range(at, min(at + _BATCH, runs))) for n in sizes for at in range(0, runs, _BATCH)
    ]
    jobs = (delayed(_batch)(world, n, names, batch, seed) for n, batch in batches)
    rows: list[tuple[Any, ...]] = []
    progress(0.0, "Starting the workers")
    with parallel_config(
        **({"backend": "loky"} if client is None else {"backend": "dask", "client": client})
    ):
        # A number, as in `fan_out`: joblib parses its default in a way that is not thread-safe.
        pool = Parallel(n_jobs, return_as="generator", pre_dispatch=2 * effective_n_jobs(n_jobs))
        for done, batch_rows in enumerate(pool(jobs), 1):
            rows += batch_rows
            progress(
                done / len(batches), f"{len(rows) // len(names):,} of {runs * len(sizes):,} samples"
            )
    return Simulation(world, pd.DataFrame(rows, columns=_COLUMNS))
