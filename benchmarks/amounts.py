"""Shifts and tilts of an amount: python -m benchmarks.amounts [PART] [--runs N]."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.random import Generator
from scipy import special

import ivcore as iv
from benchmarks.validation import Rows, run_parts
from ivcore.arrays import Array
from ivcore.estimation.rules import Rule

ROWS, POPULATION = 800, 2_000_000
SHIFTS = (0.01, 0.1, 0.5)
TILTS = (-0.5, 0.1, 0.5)
ROLES: dict[str, Any] = {"instrument": "z", "treatment": "a", "outcome": "y", "covariates": ["w"]}


def _straight(z: Array, w: Array) -> Array:
    return np.asarray(0.5 * z + 0.3 * w)


def _curved(z: Array, w: Array) -> Array:
    return np.asarray(2 * special.expit(3 * z + 0.5 * w))


def _normal(rng: Generator, w: Array) -> Array:
    return np.asarray(0.5 * w + rng.normal(size=len(w)))


def _skewed(rng: Generator, w: Array) -> Array:
    return np.asarray(0.5 * w + rng.gamma(4, 0.5, len(w)) - 2)


def _third_at_zero(rng: Generator, w: Array) -> Array:
    paid = rng.random(len(w)) < special.expit(0.78 + 0.8 * w)
    return np.asarray(paid * rng.gamma(3, 0.5 * np.exp(0.15 * w)))


@dataclass(frozen=True)
class AmountWorld:
    """A = uptake(Z, W) + U + noise and Y = A + W + U + noise.

    Attributes:
        together: how many rows share each W and Z.
        shared: whether they share U too.
        named: whether they are named as a cluster.
    """

    amount: Callable[[Generator, Array], Array]
    uptake: Callable[[Array, Array], Array]
    together: int = 1
    shared: bool = False
    named: bool = False

    def table(self, rows: int, seed: int) -> pd.DataFrame:
        rng, group = np.random.default_rng(seed), np.arange(rows) // self.together
        w = rng.normal(size=group[-1] + 1)
        z, w = self.amount(rng, w)[group], w[group]
        u = 0.5 * rng.normal(size=rows)[group if self.shared else slice(None)]
        a = self.uptake(z, w) + u + 0.5 * rng.normal(size=rows)
        y = a + w + u + 0.5 * rng.normal(size=rows)
        return pd.DataFrame({"group": group, "w": w, "z": z, "a": a, "y": y})

    def study(self, rows: int, seed: int, cut: bool = False) -> iv.Study:
        cluster, breaks = "group" if self.named else None, {"z": "auto"} if cut else None
        return iv.Study(self.table(rows, seed), cluster=cluster, breaks=breaks, **ROLES)


@cache
def _population(amount: Callable[[Generator, Array], Array]) -> tuple[Array, Array]:
    """Z and W, at 1,000 quantiles of W with as many people each."""
    w = np.repeat(special.ndtri((np.arange(1000) + 0.5) / 1000), POPULATION // 1000)
    return amount(np.random.default_rng(10**6), w), w


WORLDS = {
    "normal, straight": AmountWorld(_normal, _straight),
    "normal, curved": AmountWorld(_normal, _curved),
    "skewed, curved": AmountWorld(_skewed, _curved),
    "pairs": AmountWorld(_normal, _straight, 2),
    "pairs that share U": AmountWorld(_normal, _straight, 2, shared=True),
    "pairs that share U, named as clusters": AmountWorld(_normal, _straight, 2, True, True),
}
HEAPED = AmountWorld(_third_at_zero, lambda z, w: _curved(z - 1, w))


def tilted_truth(world: AmountWorld, cuts: Array, amounts: Array, delta: float) -> float:
    """E[Y] under a tilt of these arms with these mean amounts."""
    z, w = (x.reshape(1000, -1) for x in _population(world.amount))
    multiplier = np.exp(delta * amounts)[np.searchsorted(cuts, z, "right")]
    return float(np.average(world.uptake(z, w), axis=1, weights=multiplier).mean())


def _judged(fit: iv.Fit, rule: Rule, truth: float, today: float) -> list[float]:
    outcome, change = fit.tmle(rule), fit.contrast(rule, iv.Natural())
    (low, high), (least, most) = outcome.ci(), change.ci()
    error = change.value - truth + today
    return [
        low <= truth <= high,
        least <= truth - today <= most,
        error,
        change.se,
        bool(change.warnings),
    ]


def _summary(found: Array) -> dict[str, object]:
    outcome, change, error, se, warned = found.T
    return {
        "runs": len(found),
        "covers outcome": f"{outcome.mean():.1%}",
        "covers change": f"{change.mean():.1%}",
        "change: bias / sd": f"{error.mean() / error.std():+.2f}",
        "mean se / sd": f"{se.mean() / error.std():.2f}",
        "warns": f"{warned.mean():.0%}",
    }


def _shift_run(name: str, truths: dict[float, float], seed: int) -> list[list[float]]:
    fit = iv.fit(WORLDS[name].study(ROWS, seed), seed=seed, n_jobs=1)
    return [_judged(fit, iv.Shift(b), truth, truths[0]) for b, truth in truths.items() if b]


def shifts(runs: int, n_jobs: int) -> Rows:
    rows: Rows = []
    for name, world in WORLDS.items():
        z, w = _population(world.amount)
        truths = {b: world.uptake(z + b, w).mean() for b in z.std() * np.array([0, *SHIFTS])}
        found = np.array(
            Parallel(n_jobs)(delayed(_shift_run)(name, truths, r) for r in range(runs))
        )
        rows += [
            {"world": name, "shift, in sd": size} | _summary(found[:, k])
            for k, size in enumerate(SHIFTS)
        ]
    return rows


def _tilt_run(seed: int) -> list[list[float]]:
    study = HEAPED.study(ROWS, seed, cut=True)
    fit, amounts = iv.fit(study, seed=seed, n_jobs=1), study.arm_amounts
    assert amounts is not None
    today, *truths = (tilted_truth(HEAPED, study.cuts["z"], amounts, d) for d in (0, *TILTS))
    return [_judged(fit, iv.Tilt(d), truth, today) for d, truth in zip(TILTS, truths, strict=True)]


def tilts(runs: int, n_jobs: int) -> Rows:
    found = np.array(Parallel(n_jobs)(delayed(_tilt_run)(run) for run in range(runs)))
    return [{"delta": delta} | _summary(found[:, k]) for k, delta in enumerate(TILTS)]


if __name__ == "__main__":
    run_parts(__doc__, {"shifts": (shifts, 400), "tilts": (tilts, 1_000)})
