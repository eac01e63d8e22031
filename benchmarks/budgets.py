"""Whether chosen rules are valued honestly: python -m benchmarks.budgets [PART]."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import ivcore as iv
from benchmarks.projections import Rows, publish_parts
from ivcore.arrays import Array
from ivcore.estimation.rules import Rule

STRATA = 20
RUNS = 500
BUDGET = 0.3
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


def _covers(estimate: iv.Estimate, truth: float) -> bool:
    low, high = estimate.ci()
    return low <= truth <= high


def no_effect() -> Rows:
    """With the default learner."""
    runs = []
    for fit in _fits(np.zeros(STRATA), RUNS, "hal"):
        best = iv.best_rule(fit, BUDGET)
        same_rows = fit.contrast(best.policy, iv.ByStratum(0))
        covered = [_covers(own, 0) for own in (best.gain, best.advantage, same_rows)]
        runs.append([best.gain.value, *covered])
    gain, *coverage = np.array(runs).T
    titles = ("`gain` covers 0", "`advantage` covers 0", "the same rows would cover 0")
    return [
        {
            "design": "two arms",
            "mean gain ± simulation error": f"{gain.mean():.4f} ± {gain.std() / RUNS**0.5:.4f}",
            **{title: f"{own.mean():.1%}" for title, own in zip(titles, coverage, strict=True)},
        }
    ]


def differences() -> Rows:
    """The best rule encourages the six strata that gain, for a true gain of 0.3."""
    runs = []
    for fit in _fits(UNEQUAL, 100, "hal"):
        best = iv.best_rule(fit, BUDGET)
        truth = best.policy.table(fit.study)[:, 1] @ UNEQUAL / STRATA
        runs.append([truth, best.gain.value, best.advantage.ci()[0] > 0, _covers(best.gain, truth)])
    truth, reported, detected, covered = np.mean(runs, axis=0)
    return [
        {
            "true gain: the best possible": f"{UNEQUAL.mean():.3f}",
            "at random": f"{BUDGET * UNEQUAL.mean():.3f}",
            "of `policy`": f"{truth:.3f}",
            "mean reported `gain`": f"{reported:.3f}",
            "it covers the gain of `policy`": f"{covered:.0%}",
            "advantage detected": f"{detected:.0%}",
        }
    ]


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
            for simultaneous in (False, True, "searched"):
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
    publish_parts(__doc__, no_effect, differences, joint)
