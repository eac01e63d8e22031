"""Coverage of rules that start from today: python -m benchmarks.from_today [--runs N].

In every world x raises the chance of an offer, what an offer does, and the outcome anyway. It is
no stratum, so keeping today's offers and drawing the same share afresh have different outcomes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import softmax

import ivcore as iv
from benchmarks.design_worlds import respond
from benchmarks.validation import Rows, run_parts
from ivcore.arrays import Array

_VILLAGE = 20


@dataclass(frozen=True)
class Setting:
    """x is uniform on (-1, 1), and two strata are equally common. `rules` are strata by arms."""

    title: str
    rules: dict[str, list[list[float]]]
    rows: int = 2_000
    clustered: bool = False

    @property
    def doses(self) -> Array:
        return np.linspace(0, 1, len(next(iter(self.rules.values()))[0]))

    def chances(self, s: Array, x: Array) -> Array:
        return np.asarray(softmax(np.outer(1.2 * x + 0.6 * s - 0.5, self.doses), axis=1))

    def uptakes(self, x: Array) -> Array:
        """Rows by arms. The outcome's mean is twice the uptake, since x averages zero."""
        return np.asarray(0.2 + np.outer(0.45 + 0.25 * x, self.doses))

    def study(self, seed: int) -> iv.Study:
        """Where there are villages, each shares its stratum, x, its arm and a shock."""
        rng, size = np.random.default_rng(seed), _VILLAGE if self.clustered else 1
        unit, count = np.arange(self.rows) // size, self.rows // size
        s, x = rng.integers(2, size=count), rng.uniform(-1, 1, count)
        z = rng.multinomial(1, self.chances(s, x)).argmax(axis=1)
        rest, uptake = x + rng.normal(0, 0.4, count), self.uptakes(x)[np.arange(count), z]
        table = respond(rng, z[unit], rest[unit], uptake[unit], 2, s=s[unit], x=x[unit], unit=unit)
        return iv.Study(table, "z", "a", "y", ["x"], ["s"], cluster="unit" if size > 1 else None)

    def population(self) -> tuple[Array, Array]:
        """By stratum: today's shares; and the uptake under each arm, and then today."""
        x, masses = np.polynomial.legendre.leggauss(30)
        h, uptakes = np.array([self.chances(np.full(30, s), x) for s in (0, 1)]), self.uptakes(x)
        by_rule = np.dstack([[uptakes, uptakes], (h * uptakes).sum(axis=2)])
        return masses @ h / 2, masses @ by_rule / 2


def true_uptake(wanted: Array, today: Array, uptakes: Array) -> float:
    """Of the rule that would reach the `wanted` shares, were today's shares `today`."""
    kept = (wanted / np.maximum(today, 1e-300)).min(axis=1, keepdims=True)
    return float(np.vecdot(np.hstack([wanted - kept * today, kept]), uptakes).mean())


_TWO = {
    "top up to 70%": [[0.3, 0.7]] * 2,
    "cut back to 20%": [[0.8, 0.2]] * 2,
    "to 45% and 50%, near today": [[0.55, 0.45], [0.5, 0.5]],
}
_THREE = {
    "more in the last arm": [[0.15, 0.25, 0.6]] * 2,
    "more in the first arm": [[0.6, 0.3, 0.1]] * 2,
}
SETTINGS = [
    Setting("two arms", _TWO),
    Setting("three arms", _THREE),
    Setting("100 villages", _TWO, clustered=True),
]


def one_run(setting: Setting, seed: int) -> list[dict[str, Any]]:
    study = setting.study(seed)
    fit, (shares, uptakes) = iv.fit(study, "glm", seed=seed, n_jobs=1), setting.population()
    today, records = uptakes[:, -1].mean(), []
    for name, table in setting.rules.items():
        wanted = np.array(table)
        rule = iv.FromToday(study.groups.as_mapping(wanted, study.z.levels))
        uptake, ideal = (true_uptake(wanted, h, uptakes) for h in (study.arm_shares, shares))
        change = fit.contrast(rule, iv.Natural())
        pairs = {
            "covers outcome": (fit.tmle(rule), 2 * uptake),
            "covers change": (change, 2 * (uptake - today)),
            "covers uptake": (fit.uptake(rule), uptake),
            "covers the change at exact shares": (change, 2 * (ideal - today)),
        }
        covered = {key: e.ci()[0] <= truth <= e.ci()[1] for key, (e, truth) in pairs.items()}
        records.append({"rule": name, "error": change.value - 2 * (uptake - today)} | covered)
    return records


def coverage(runs: int, n_jobs: int) -> Rows:
    rows: Rows = []
    for setting in SETTINGS:
        by_run = Parallel(n_jobs)(delayed(one_run)(setting, seed) for seed in range(runs))
        records = pd.DataFrame([record for run in by_run for record in run])
        for name, own in records.groupby("rule", sort=False):
            bias = own["error"].mean() / own["error"].std()
            rows.append(
                {"world": setting.title, "rule": name, "runs": f"{len(own):,}"}
                | {"bias of the change, in sd": f"{bias:+.2f}"}
                | {key: f"{own[key].mean():.1%}" for key in own.filter(like="covers")}
            )
    return rows


if __name__ == "__main__":
    run_parts(__doc__, {"from-today": (coverage, 1_000)})
