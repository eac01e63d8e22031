"""The learned score of an instrument beside the true one: `python -m benchmarks.score`."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

import ivcore as iv
from benchmarks.results import publish
from benchmarks.speed import timed
from ivcore.arrays import Array
from ivcore.estimation.instrument_law import learn_law
from ivcore.learners.task import Task
from ivcore.parallel import single_threaded

SAMPLES = 5


def _two_columns(rng: Generator, w: Array) -> tuple[Array, Array]:
    noise = rng.normal(size=w.shape)
    return w ** [1, 2] + noise, -noise


def _skewed(rng: Generator, w: Array) -> tuple[Array, Array]:
    noise = rng.gumbel(size=(len(w), 1))
    return w[:, :1] + noise, np.exp(-noise) - 1


def _two_humped(rng: Generator, w: Array) -> tuple[Array, Array]:
    hump, sd = 1.5, 0.6
    noise = rng.normal(rng.choice([-hump, hump], (len(w), 1)), sd)
    return w[:, :1] + noise, (hump * np.tanh(hump * noise / sd**2) - noise) / sd**2


def _uneven(rng: Generator, w: Array) -> tuple[Array, Array]:
    noise, sd = rng.normal(size=(len(w), 1)), np.exp(0.4 * w[:, 1:])
    return w[:, :1] + sd * noise, -noise / sd


INSTRUMENTS: dict[str, Callable[[Generator, Array], tuple[Array, Array]]] = {
    "two normal columns": _two_columns,
    "skewed": _skewed,
    "two-humped": _two_humped,
    "normal, spread varies": _uneven,
}
"""From two covariates to an instrument and its true score."""


def scores(instrument: str, n: int, kind: str, seed: int) -> tuple[Array, Array, str]:
    """Each row's score from the folds that did not see it, its true score, and the model chosen."""
    rng = np.random.default_rng(seed)
    covariates, rows = rng.uniform(-2, 2, (n, 2)), np.arange(n)
    z, truth = INSTRUMENTS[instrument](rng, covariates)
    with single_threaded():
        law = learn_law(Task(covariates, z, False, np.ones(n), rows, rows % 5, 5, seed), kind)
    return law.score(), truth, law.chosen


def r_squared(found: Array, truth: Array) -> float:
    return float(1 - ((found - truth) ** 2).sum() / ((truth - truth.mean(axis=0)) ** 2).sum())


def table() -> Iterator[dict[str, object]]:
    for instrument in INSTRUMENTS:
        for n in (2_000, 200):
            row: dict[str, object] = {"instrument": instrument, "rows": f"{n:,}"}
            for kind, title in (("network", "network"), ("gaussian", "Gaussian")):
                fits = [r_squared(*scores(instrument, n, kind, s)[:2]) for s in range(SAMPLES)]
                row[f"{title}: mean R² (least)"] = f"{np.mean(fits):.3f} ({min(fits):.3f})"
            yield row


def speed() -> Iterator[dict[str, object]]:
    for name in ("price", "two_instruments"):
        world = iv.world(name)
        amounts, rows = world.study(2_000), world.sample(2_000)
        first = amounts.instruments[0]
        rows[first] = rows[first] > rows[first].median()
        arms = iv.Study(rows, **world.roles | {"instrument": first})
        slow, fast = (timed(partial(iv.fit, study, n_jobs=1), 5) for study in (amounts, arms))
        yield {
            "world": f"`{name}`",
            "an amount (s)": f"{slow:.2f}",
            "two arms (s)": f"{fast:.2f}",
            "times as long": f"{slow / fast:.1f}",
        }


if __name__ == "__main__":
    publish("performance.md", "score", table())
    publish("performance.md", "amount-speed", speed())
