"""Joint intervals, and the warning about a dominant row: python -m benchmarks.robustness [PART]."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ivcore as iv
from benchmarks.budgets import trial
from benchmarks.design_worlds import DESIGNS
from benchmarks.results import publish
from benchmarks.validation import Rows
from ivcore.arrays import Array
from ivcore.checking.refits import dominant
from ivcore.policy.valuing import policy_of

Case = tuple[iv.Fit, dict[str, iv.Rule | iv.BestRule], Array]
"""A fit, some rules of which the first is the baseline, and their true outcomes."""


@dataclass(frozen=True)
class Lottery:
    """Equal strata and arms. Any offer adds `effects` to an outcome whose mean is `base` without.

    With a `base` the outcome is a yes or a no.
    """

    effects: tuple[float, ...]
    rows: int = 2_000
    arms: int = 2
    village: int = 1
    base: float = 0.0
    weighted: bool = False
    chosen: bool = False

    def __call__(self, seed: int) -> Case:
        rng, effects = np.random.default_rng(seed), np.array(self.effects)
        table = trial(effects, rng, self.rows, self.arms, self.village)
        if self.base:
            table["Y"] = 1 * (rng.random(self.rows) < self.base + effects[table.S] * (table.Z > 0))
        roles = "weight" if self.weighted else None, "village" if self.village > 1 else None
        study = iv.Study(table, "Z", "A", "Y", [], ["S"], *roles)
        fit = iv.fit(study, "saturated", 1, seed, n_jobs=1)

        def shares(offered: float | Array) -> dict[int, object]:
            p = np.broadcast_to(offered, len(effects))
            table = np.column_stack([1 - p, *[p / (self.arms - 1)] * (self.arms - 1)])
            return study.groups.as_mapping(table, study.z.levels)

        def truth(rule: iv.Rule | iv.BestRule) -> float:
            weights = policy_of(fit, rule).cell_weights(study)
            assert weights is not None
            offered = weights[:, 1:-1].sum(axis=1) + weights[:, -1] * (1 - 1 / self.arms)
            return float(self.base + np.mean(offered * effects))

        rules: dict[str, iv.Rule | iv.BestRule] = {
            "today": iv.Natural(),
            "nobody": iv.ByStratum(shares(0.0)),
            "everybody": iv.ByStratum(shares(1.0)),
            "odd strata": iv.ByStratum(shares(np.arange(len(effects)) % 2.0)),
            "rising": iv.ByStratum(shares(np.linspace(0.1, 0.9, len(effects)))),
            "topped up": iv.FromToday(shares(0.85)),
        }
        rules |= {"best": iv.best_rule(fit, 0.5)} if self.chosen else {}
        return fit, rules, np.array([*map(truth, rules.values())])


def shifts(seed: int) -> Case:
    """The outcome rises by half of any shift."""
    x, u, *noise = np.random.default_rng(seed).normal(size=(5, 1_000))
    z = x / 2 + noise[0]
    a = z / 2 + u + noise[1]
    table = pd.DataFrame({"x": x, "z": z, "a": a, "y": a + x - u / 2 + noise[2]})
    fit = iv.fit(iv.Study(table, "z", "a", "y", ["x"]), "glm", 5, seed, score="gaussian", n_jobs=1)
    amounts = np.array([0, -0.25, 0.5])
    return fit, {str(by): iv.Shift(by) for by in amounts}, amounts / 2


_FOUR = (-0.5, 0.0, 0.5, 1.0)
JOINT: dict[str, Callable[[int], Case]] = {
    "one stratum, no effect, 200 rows": Lottery((0.0,), 200),
    "eight strata, three arms, survey weights": Lottery(_FOUR * 2, arms=3, weighted=True),
    "100 villages": Lottery((0.0, 1.0), village=20),
    "20 villages": Lottery((0.5,), 600, village=30),
    "an outcome that 4% have": Lottery((0.0, 0.04), base=0.03),
    "a result of `best_rule` among the rules": Lottery(_FOUR, chosen=True),
    'today and two shifts, 1,000 rows, `learner="glm"`': shifts,
}


def holds(table: pd.DataFrame, truths: Array) -> bool:
    """Whether every outcome and every difference is covered."""
    gaps = truths - truths[0]
    outcomes = (table["low"] <= truths) & (truths <= table["high"])
    return bool(
        (outcomes & (table["difference_low"] <= gaps) & (gaps <= table["difference_high"])).all()
    )


def joint(runs: int) -> Rows:
    rows: Rows = []
    for title, world in JOINT.items():
        results = []
        for seed in range(runs):
            fit, rules, truths = world(seed)
            table = iv.compare(fit, rules, simultaneous=True)
            results.append((holds(table, truths), table.attrs["confidence"][0]))
        held, level = np.mean(results, axis=0)
        rows.append(
            {"world": title, "runs": f"{runs:,}", "all are covered": f"{held:.1%}"}
            | {"each interval's level": f"{level:.1%}"}
        )
        print(rows[-1], flush=True)
    return rows


def _world(name: str, rows: int, seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    return iv.world(name).sample(rows, seed), iv.world(name).roles


def _design(name: str, seed: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    roles = {"instrument": "z", "treatment": "a", "outcome": "y"}
    return DESIGNS[name].sample(seed), roles | DESIGNS[name].roles


CLEAN = {
    f"`{name}`, {rows:,} rows": partial(_world, name, rows)
    for name, rows in (("toy", 60), ("toy", 1_000), ("rare", 1_000), ("price", 60), ("price", 500))
} | {
    DESIGNS[name].title: partial(_design, name)
    for name in ("clusters_20", "clusters_40", "sites", "pairs", "amounts", "confounders")
}


def _named(table: pd.DataFrame, roles: dict[str, Any], seed: int) -> list[int]:
    """The positions of the rows that a warning is about."""
    fit = iv.fit(iv.Study(table, **roles), "glm", seed=seed, score="gaussian", n_jobs=1)
    found = dominant(fit)
    return fit.study.selection.positions[found.rows].tolist() if found else []


def dominance(runs: int) -> Rows:
    """The slip is 3 sd times the root of the rows, in a random row: nine tenths of the variance."""
    rows: Rows = []
    for title, draw in CLEAN.items():
        clean, found = [], []
        for seed in range(runs):
            table, roles = draw(seed)
            clean.append(bool(_named(table, roles, seed)))
            y, row = table[roles["outcome"]], int(np.random.default_rng(seed).integers(len(table)))
            if y.nunique() > 2 and seed < runs // 5:
                table[y.name] = y + (np.arange(len(y)) == row) * 3 * y.std() * len(y) ** 0.5
                found.append(_named(table, roles, seed) == [row])
        named = f"{np.mean(found):.0%} of {len(found)}" if found else "(a yes or a no)"
        rows.append(
            {"world": title, "warns as it is": f"{np.mean(clean):.1%} of {runs}"}
            | {"names a planted slip": named}
        )
        print(rows[-1], flush=True)
    return rows


if __name__ == "__main__":
    parts = {"joint": (joint, 1_000), "dominance": (dominance, 200)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts))
    parser.add_argument("--runs", type=int, help="in place of the part's own number")
    asked = parser.parse_args()
    for part in [asked.part] if asked.part else parts:
        measure, default = parts[part]
        publish("robustness.md", part, measure(asked.runs or default))
