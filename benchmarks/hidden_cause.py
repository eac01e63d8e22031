"""Bounds under a hidden cause of known strength: python -m benchmarks.hidden_cause [--runs N].

A coin u moves the chance of an offer and the outcome, and is not given to the study. The true
effects and both shares are worked out on a grid of the covariate, apart from the package.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit

import ivcore as iv
from benchmarks.validation import Rows, run_parts
from ivcore.arrays import Array

_GRID = (np.arange(200) + 0.5) / 100 - 1
_VILLAGE = 10
RULES: dict[str, tuple[iv.Rule, iv.Rule]] = {
    "everybody less nobody": (iv.ByStratum(1), iv.ByStratum(0)),
    "80% afresh, less today": (iv.ByStratum(0.8), iv.Natural()),
    "raised to 80%, less today": (iv.FromToday(0.8), iv.Natural()),
}


@dataclass(frozen=True)
class World:
    """Arrays go by x, u and z. With `worst`, u moves the outcome just as it moves the weights."""

    contrast: str
    worst: bool
    rows: int = 2_000
    clustered: bool = False
    pull: float = 0.6

    @property
    def chances(self) -> Array:
        offered = expit(0.8 * _GRID[:, None] + self.pull * np.array([-1, 1]))
        return np.stack([1 - offered, offered], axis=-1)

    def _weights(self, d: Array) -> tuple[Array, Array]:
        """h*/h given u, and not given it."""
        return d / self.chances, d / self.chances.mean(axis=1, keepdims=True)

    @property
    def means(self) -> Array:
        arm, u = np.array([0, 1]), np.array([-1, 1])[:, None]
        measured = _GRID[:, None, None] + 0.5 * arm
        if not self.worst:
            return np.asarray(measured + 0.4 * u * (1 + arm))
        d = {"e": [-1, 1], "8": [0.2, 0.8], "r": [0, 1]}[self.contrast[0]]
        long, short = self._weights(np.array(d))
        return np.asarray(measured - 0.8 * (long - short))

    def truth(self, weights: Array) -> tuple[float, float, float, float]:
        """For weights on the arms and today: the truth, the bias, and the two shares."""
        mass, means, d = self.chances / (2 * len(_GRID)), self.means, weights[:2]
        seen = (mass * means).sum(axis=1, keepdims=True) / mass.sum(axis=1, keepdims=True)
        hidden, (long, short) = (mass * (means - seen) ** 2).sum(), self._weights(d)
        return (
            float(means.mean(axis=(0, 1)) @ d + weights[2] * (mass * means).sum()),
            float((seen - means).mean(axis=(0, 1)) @ d),
            float(hidden / (hidden + 1)),
            float(1 - (mass * short**2).sum() / (mass * long**2).sum()),
        )

    def study(self, seed: int) -> iv.Study:
        """A village shares x, u, its arm and a third of the noise, whose variance is one."""
        rng, size = np.random.default_rng(seed), _VILLAGE if self.clustered else 1
        unit, count = np.arange(self.rows) // size, self.rows // size
        x, u = rng.integers(len(_GRID), size=count), rng.integers(2, size=count)
        z = (rng.random(count) < self.chances[x, u, 1]).astype(int)
        shared = self.means[x, u, z] + rng.normal(0, (1 / 3) ** 0.5, count)
        table = pd.DataFrame({"x": _GRID[x][unit], "z": z[unit], "unit": unit})
        table["a"] = (rng.random(self.rows) < 0.2 + 0.5 * table["z"]).astype(int)
        table["y"] = shared[unit] + rng.normal(0, (2 / 3) ** 0.5, self.rows)
        return iv.Study(table, "z", "a", "y", ["x"], cluster="unit" if self.clustered else None)

    def run(self, seed: int, learner: str = "hal") -> dict[str, Any]:
        fit = iv.fit(self.study(seed), learner, seed=seed, n_jobs=1)
        rules = RULES[self.contrast]
        weights = fit.summarise(list(rules))[1][:, 0]
        truth, bias, *shares = self.truth(weights[0] - weights[1])
        found = iv.sensitivity(fit, *rules)
        lower, upper = found.bounds(*shares)
        (low, _), (_, high), (start, end) = lower.ci(), upper.ci(), found.estimate.ci()
        nearer = upper if bias < 0 else lower
        return {
            "shares": "{:.0%}, {:.0%}".format(*shares),
            "plain": start <= truth <= end,
            "covers": low <= truth <= high,
            "bounds": (upper.value - lower.value) / 2 / abs(bias),
            "interval": (high - low) / 2 / abs(bias),
            "nearer": nearer.value - truth,
            "se": nearer.se,
        }


WORLDS = [
    *(World(name, False) for name in list(RULES)[::2]),
    *(World(name, True) for name in RULES),
    *(World(name, True, clustered=True) for name in list(RULES)[::2]),
    World("everybody less nobody", True, 10_000),
]


def coverage(runs: int, n_jobs: int) -> Rows:
    rows: Rows = []
    for world in WORLDS:
        found = pd.DataFrame(Parallel(n_jobs)(delayed(world.run)(seed) for seed in range(runs)))
        rows.append(
            {
                "hidden cause": "the worst" if world.worst else "additive",
                "contrast": world.contrast,
                "rows": f"{world.rows:,}"
                + (f" in clusters of {_VILLAGE}" if world.clustered else ""),
                "shares": found["shares"][0],
                "plain interval covers": f"{found['plain'].mean():.1%}",
                "bounds' interval covers": f"{found['covers'].mean():.1%}",
                "bound ÷ bias": f"{found['bounds'].mean():.2f}",
                "interval ÷ bias": f"{found['interval'].mean():.2f}",
                "se ÷ sd": f"{found['se'].mean() / found['nearer'].std():.2f}",
            }
        )
    return rows


if __name__ == "__main__":
    run_parts(__doc__, {"hidden-cause": (coverage, 500)})
