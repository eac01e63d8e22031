"""The lessons' world: a letter (Z) invites people to a course (A), which raises earnings (Y)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.estimation.fit import Fit, fit
from ivcore.simulation.generators import Types
from ivcore.study.study import Study

PEOPLE = 4_000
BASE = 20.0
NOISE = 2.0
DRIVE = np.array([1, 0, 0, -1])
"""The hidden cause, for always-takers, compliers, defiers and never-takers."""


@dataclass(frozen=True)
class Town(Types):
    """The four types, in a study that may break the instrument's assumptions.

    Y = BASE + confounding * drive + effect * A + leak * Z + noise, and the chance of a letter is
    1/2 + favour * drive. So `leak` breaks exclusion, and `favour` breaks randomisation.
    """

    confounding: float = 2.0
    effects: tuple[float, float, float, float] = (2.0, 2.0, 2.0, 2.0)
    leak: float = 0.0
    favour: float = 0.0

    @property
    def earnings(self) -> Array:
        """E[Y | Z, type], with a row for each Z."""
        direct = self.leak * np.arange(2)[:, None]
        return np.asarray(BASE + self.untreated + self.TAKES * self.effects + direct)

    @property
    def joint(self) -> Array:
        """P(Z, type) in the study."""
        letter = 0.5 + self.favour * DRIVE
        return np.asarray(np.array([1 - letter, letter]) * self.shares)

    def outcome(self, h: float) -> float:
        return BASE + super().outcome(h) + self.leak * h

    def assigned(self, share: float) -> float:
        """E[Y] if a lottery put `share` of people on the course and barred the rest."""
        return BASE + float((self.untreated + share * np.array(self.effects)) @ self.shares)

    def seen(self, values: Array, among: Array) -> float:
        """The mean of `values` in an endless study. Both arguments are by Z and type."""
        return float(np.average(values, weights=self.joint * among))

    def seen_gap(self, values: Array) -> float:
        """The mean of `values` among people with a letter, less that among those without."""
        letter = np.arange(2)[:, None]
        return self.seen(values, letter) - self.seen(values, 1 - letter)

    def variance(self, z: int) -> float:
        """The variance of Y among those with this Z, in an endless study."""
        arm = np.arange(2)[:, None] == z
        return NOISE**2 + self.seen(self.earnings**2, arm) - self.seen(self.earnings, arm) ** 2

    def sample(
        self, seed: int, n: int = PEOPLE, assign: float | None = None, letters: Array | float = 0.5
    ) -> pd.DataFrame:
        """Draw a study. One seed gives the same luck in every town, so a picture moves smoothly.

        With `assign`, it is a separate trial where a lottery puts that share on the course.
        `letters` is each person's chance of one, before any `favour`.
        """
        rng = np.random.default_rng([seed, assign is not None])
        kind = np.searchsorted(self.shares.cumsum()[:-1], rng.random(n), side="right")
        luck, noise = rng.random(n), rng.normal(0, NOISE, n)
        if assign is None:
            z = (luck < letters + self.favour * DRIVE[kind]).astype(int)
            a = self.TAKES[z, kind]
        else:
            z, a = np.zeros(n, int), (luck < assign).astype(int)
        y = BASE + self.untreated[kind] + np.array(self.effects)[kind] * a + self.leak * z + noise
        return pd.DataFrame({"drive": DRIVE[kind], "Z": z, "A": a, "Y": y})


def analysed(sample: pd.DataFrame, **roles: Any) -> Fit:
    """Fit a sample without its hidden drive. `roles` are further arguments of `Study`."""
    study = Study(sample, instrument="Z", treatment="A", outcome="Y", **roles)
    return fit(study, "saturated", folds=1, n_jobs=1)
