"""Whether intervals hold for several rules at once: python -m benchmarks.budgets [PART]."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import ivcore as iv
from benchmarks.projections import Rows, publish_parts
from ivcore.arrays import Array
from ivcore.estimation.rules import Rule

STRATA = 20
RUNS = 500
UNEQUAL = np.repeat([0.0, 1.0], [14, 6])
"""The effect of encouragement in each stratum, where there are real differences."""


def trial(
    effects: Array, rng: np.random.Generator, n: int = 3_000, arms: int = 2, village: int = 1
) -> pd.DataFrame:
    """Equal strata, in which any offer adds `effects` to an outcome that averages 0 without one.

    People come in villages of one stratum, which get the offer together and share a shock.
    """
    place = np.arange(n) // village
    s, z = (rng.integers(count, size=n)[place] for count in (len(effects), arms))
    u, x = rng.random(n), rng.normal(size=n)
    a = (u < 0.2 + 0.5 * (z > 0)) * 1
    noise = 0.5 * rng.normal(size=n)[place] + 0.7 * rng.normal(size=n)
    y = 2 * effects[s] * (a - 0.2) + 0.5 * x + (u - 0.5) + noise
    columns = {"village": place, "weight": rng.uniform(0.5, 1.5, n)}
    return pd.DataFrame({"S": s, "X": x, "Z": z, "A": a, "Y": y, **columns})


def _fits(effects: Array, runs: int, learner: str) -> Iterator[iv.Fit]:
    for run in range(runs):
        study = iv.Study(trial(effects, np.random.default_rng(run)), "Z", "A", "Y", ["X"], ["S"])
        yield iv.fit(study, learner, seed=run, n_jobs=1)


def joint() -> Rows:
    """A run counts if every outcome interval and every difference holds."""
    shares = {
        "nobody": np.zeros(STRATA),
        "everybody": np.ones(STRATA),
        "a third": np.full(STRATA, 1 / 3),
        "odd strata": np.arange(STRATA) % 2.0,
        "rising": np.linspace(0, 1, STRATA),
    }
    held: dict[tuple[str, bool | str], list[bool]] = {}
    for fit in _fits(UNEQUAL, RUNS, "glm"):
        rules: dict[str, Rule] = {k: iv.ByStratum(dict(enumerate(p))) for k, p in shares.items()}
        rules["today"] = iv.Natural()
        chosen = iv.best_rule(fit, 1).policy
        tables = [*shares.values(), np.full(STRATA, 0.5), chosen.table(fit.study)[:, 1]]
        truths = np.array(tables) @ UNEQUAL / STRATA
        for name, own in (
            ("six rules fixed in advance", rules),
            ("those and the rule that looks best", rules | {"best": chosen}),
        ):
            for simultaneous in (False, "searched"):
                table, truth = iv.compare(fit, own, simultaneous=simultaneous), truths[: len(own)]
                # The baseline is nobody, whose outcome is 0, so each difference has the same truth.
                low = table[["low", "difference_low"]].max(axis=1)
                high = table[["high", "difference_high"]].min(axis=1)
                held.setdefault((name, simultaneous), []).append(
                    all((low <= truth) & (truth <= high))
                )
    rows: dict[str, dict[str, object]] = {}
    for (name, simultaneous), runs in held.items():
        rows.setdefault(name, {"rules": name})[f"`{simultaneous!r}`"] = f"{np.mean(runs):.1%}"
    return list(rows.values())


if __name__ == "__main__":
    publish_parts(__doc__, joint)
