"""Trials in which the gain and the cost of any rule are known."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import ivcore as iv
from ivcore.arrays import Array

UPTAKE = 0.3
"""What any offer adds to anybody's chance of treatment."""


@dataclass(frozen=True)
class Trial:
    """`effects` gives, from the covariates, what each offer adds to the outcome: people by offers.

    With `village` above 1, so many people share a stratum, X1, an arm and a shock.
    """

    effects: Callable[[pd.DataFrame], Any]
    terms: dict[str, Any] = field(default_factory=lambda: {"budget": 0.3})
    rows: int = 3_000
    strata: int = 20
    columns: int = 3
    village: int = 1

    @property
    def covariates(self) -> list[str]:
        return [f"X{j + 1}" for j in range(self.columns)]

    def people(self, rng: np.random.Generator, n: int, village: int = 1) -> pd.DataFrame:
        place = np.arange(n) // village
        table = pd.DataFrame(rng.normal(size=(n, self.columns)), columns=self.covariates)
        shared = {
            "S": rng.integers(self.strata, size=n)[place],
            "X1": table["X1"].to_numpy()[place],
        }
        return table.assign(**shared, village=place)

    def by_arm(self, people: pd.DataFrame) -> Array:
        effects = np.asarray(self.effects(people), float).reshape(len(people), -1)
        return np.column_stack([np.zeros(len(people)), effects])

    def sample(self, seed: int) -> pd.DataFrame:
        rng, n = np.random.default_rng(seed), self.rows
        table = self.people(rng, n, self.village)
        place, effects, u = table["village"].to_numpy(), self.by_arm(table), rng.random(n)
        z = rng.integers(effects.shape[1], size=n)[place]
        noise = 0.5 * rng.normal(size=n)[place] + 0.7 * rng.normal(size=n) + (u - 0.5)
        y = effects[np.arange(n), z] + 0.5 * table["X1"] + noise
        return table.assign(Z=z, A=(u < 0.3 + UPTAKE * (z > 0)) * 1, Y=y)

    def fit(self, seed: int, learner: str = "glm", **settings: Any) -> iv.Fit:
        strata = ["S"] if self.strata > 1 else []
        cluster = "village" if self.village > 1 else None
        study = iv.Study(self.sample(seed), "Z", "A", "Y", self.covariates, strata, None, cluster)
        return iv.fit(study, learner, seed=seed, **settings)

    def truth(self, chances: Array, people: pd.DataFrame) -> tuple[float, float]:
        """The gain and the spend of giving these people these chances of each arm."""
        money = "cost" in self.terms or "treatment_cost" in self.terms
        price = self.terms.get("cost", 0) + UPTAKE * self.terms.get("treatment_cost", 0)
        gain = np.vecdot(chances, self.by_arm(people)).mean()
        return float(gain), float((1 - chances[:, 0].mean()) * (price if money else 1))


def same(*effects: float) -> Callable[[pd.DataFrame], Array]:
    return lambda people: np.tile(effects, (len(people), 1))


ALIKE = {
    "no effect": Trial(same(0)),
    "one effect": Trial(same(0.3)),
    "treatment costs": Trial(same(0.3), {"budget": 0.09, "treatment_cost": 1.0}),
    "three arms, one better for all": Trial(same(0.2, 0.4)),
    "one effect, 150 clusters": Trial(same(0.3), strata=5, village=20),
    "one effect, 20 clusters": Trial(same(0.3), strata=1, village=150),
    "no effect, 100 strata": Trial(same(0), strata=100),
}
UNLIKE = {
    "moderate differences": Trial(lambda p: 0.1 + 0.35 * (p["S"] >= 14)),
    "strong differences": Trial(lambda p: 1.0 * (p["S"] >= 14)),
    "strong, treatment costs": Trial(
        lambda p: 1.0 * (p["S"] >= 14), {"budget": 0.09, "treatment_cost": 1.0}
    ),
}
SHAPES = {
    "a tree": lambda p: 0.1 + 0.5 * ((p["X1"] > -0.2) & (p["X2"] < 0.1)),
    "a faint tree": lambda p: 0.1 + 0.25 * ((p["X1"] > -0.2) & (p["X2"] < 0.1)),
    "a checkerboard": lambda p: 0.4 * ((p["X1"] > 0.5) == (p["X2"] > -0.3)),
    "smooth": lambda p: 0.2 + 0.2 * p["X1"] + 0.15 * np.tanh(p["X2"]) + 0.05 * p["X3"],
}
"""Effects that depend on covariates, for 10,000 rows with ten of them."""
