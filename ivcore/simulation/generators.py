"""The structural equations of each simulated world.

Each takes a generator, a number of people and whether to apply the world's own rule in place of
the natural instrument. In every world a hidden `u` drives both the treatment and the outcome.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit, ndtr

from ivcore.arrays import Array
from ivcore.errors import InputError, number

RULE = np.array([0.7, 0.4])
TOY_H = np.array([0.3, 0.8])
TOY_UPTAKE = np.array([[0.3, 0.8], [0.7, 0.5]])
"""P(A = 1 | Z, W), with a row for each Z."""
SHIFT = (0.25, 0.0)


def _frame(**columns: Array) -> pd.DataFrame:
    """The columns as a table, with those of true and false as 1 and 0."""
    return pd.DataFrame(
        {name: v.astype(int) if v.dtype == bool else v for name, v in columns.items()}
    )


def toy(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    w = (rng.random(n) < 0.3).astype(int)
    z = (rng.random(n) < (RULE if ruled else TOY_H)[w]).astype(int)
    u = rng.random(n)
    a = u < TOY_UPTAKE[z, w]
    return _frame(W=w, Z=z, A=a, Y=2 * a + w - u + rng.normal(0, 0.05, n))


def kl_mean(z: Array | int, w1: Array, w2: Array) -> Array:
    return np.asarray(2 * z + np.sin(w1) * np.log1p(w2**2))


def kl(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    w1, w2 = rng.uniform(-2, 2, (2, n))
    z = rng.random(n) < (RULE[0] if ruled else expit(w1 * np.sqrt(np.abs(w2)) * np.sign(w2)))
    u = rng.normal(size=n)
    a = kl_mean(z, w1, w2) + 0.2 * u
    return _frame(W1=w1, W2=w2, Z=z, A=a, Y=a + 0.5 * w1 + 0.5 * u + rng.normal(0, 0.5, n))


def two_instruments(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    w1, w2 = rng.uniform(-2, 2, (2, n))
    shift = np.array(SHIFT)[:, None] if ruled else 0.0
    z1, z2 = np.array([w1, w2**2]) + rng.normal(size=(2, n)) + shift
    u = rng.normal(size=n)
    a = 0.3 * w1 + 0.1 * w2 + 3 * z1 - 5 * z2 + 0.1 * u
    return _frame(W1=w1, W2=w2, Z1=z1, Z2=z2, A=a, Y=0.5 * a + w1 + 2 * u + rng.normal(size=n))


def price(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    x, u = rng.uniform(-1, 1, n), rng.normal(size=n)
    z = 5 + x + rng.normal(size=n) + (SHIFT[0] if ruled else 0.0)
    a = 0.8 * (z - 5) + u > 0
    return _frame(income=x, discount=z, bought=a, wellbeing=2 * a + x + u + rng.normal(0, 0.5, n))


def price_outcome(shift: float) -> float:
    """E[Y] in the price world when every discount grows by `shift`: twice the share who buy."""
    incomes, masses = np.polynomial.legendre.leggauss(20)
    return float(masses @ ndtr(0.8 * (incomes + shift) / np.hypot(0.8, 1)))


ARMS = ("1 no contact", "2 letter", "3 visit")
ARM_UPTAKE = np.array([[0.2, 0.5, 0.8], [0.3, 0.4, 0.6]])
ARM_H = np.array([0.4, 0.35, 0.25])
ARM_RULE = np.array([[0.2, 0.3, 0.5], [0.5, 0.5, 0.0]])


def three_arms(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    s, age, u = rng.integers(2, size=n), rng.integers(20, 71, n), rng.random(n)
    chances = ARM_RULE[s] if ruled else np.tile(ARM_H, (n, 1))
    z = (rng.random(n)[:, None] > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    a = u < ARM_UPTAKE[s, z]
    # The keener a person is to enrol, the more it does for them.
    y = 50 + 20 * a * (1 - u) - 10 * u - 0.1 * (age - 45) + rng.normal(0, 5, n)
    return _frame(
        area=np.array(["rural", "urban"], object)[s],
        age=age,
        contact=np.array(ARMS, object)[z],
        enrolled=a,
        health=y,
    )


def nonlinear_h(s: Array, x1: Array, x2: Array) -> Array:
    return np.asarray(expit(np.sin(1.5 * x1) + 0.4 * x1 * x2 + 0.5 * s - 0.2))


def nonlinear(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    s, (x1, x2), u = rng.integers(2, size=n), rng.uniform(-2, 2, (2, n)), rng.random(n)
    z = rng.random(n) < (RULE[s] if ruled else nonlinear_h(s, x1, x2))
    a = u < 0.3 + 0.4 * z + 0.2 * np.sin(1.5 * x1)
    y = 2 * a + np.sin(1.5 * x1) + 0.5 * x1 * x2 + 0.75 * x2**2 + s - 2 * u + rng.normal(0, 0.5, n)
    return _frame(S=s, X1=x1, X2=x2, Z=z, A=a, Y=y)


def clustered(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    """Villages of ten get the offer together. Stratum 1 is 25% of people, but half the sample."""
    count = math.ceil(n / 10)
    village = np.arange(n) // 10
    s = rng.integers(2, size=count)
    z = (rng.random(count) < (RULE[s] if ruled else 0.5))[village]
    s, x, u = s[village], rng.normal(size=n), rng.random(n)
    a = u < 0.2 + 0.5 * z
    y = 2 * a + s + x - u + rng.normal(0, 0.5, count)[village] + rng.normal(size=n)
    weight = np.where(s == 1, 0.5, 1.5) * rng.uniform(0.5, 1.5, n)
    return _frame(village=village, weight=weight, S=s, X=x, Z=z, A=a, Y=y)


def rare(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    s, x, u = rng.integers(2, size=n), rng.random(n), rng.random(n)
    z = rng.random(n) < (RULE[s] if ruled else 0.5)
    a = u < 0.2 + 0.5 * z
    return _frame(S=s, X=x, Z=z, A=a, Y=rng.random(n) < 0.01 + 0.02 * x + 0.02 * u - 0.01 * a)


OREGON_H = np.array([0.5079, 0.4682])
OREGON_UPTAKE = np.array([0.3469, 0.4069])
OREGON_POLICIES = ({0: 0.2222, 1: 0.1111}, {0: 0.7778, 1: 0.8889})
# The paper gives no stratum shares or stratum outcomes. These reproduce its four overall means.
OREGON_SHARE = 0.4
OREGON_BASE = np.array([0.5349, 0.6349])
OREGON_EFFECT = np.array([0.2300, 0.1860])


def oregon(rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
    s, u = (rng.random(n) < OREGON_SHARE).astype(int), rng.random(n)
    female, urban, year = rng.random(n) < 0.6, rng.random(n) < 0.75, rng.integers(1945, 1989, n)
    z = rng.random(n) < (np.array([*OREGON_POLICIES[1].values()]) if ruled else OREGON_H)[s]
    a = z & (u < OREGON_UPTAKE[s])
    chance = (
        OREGON_BASE[s]
        + OREGON_EFFECT[s] * a
        + 0.1 * (female - 0.6)
        - 0.002 * (year - 1966.5)
        - 0.1 * (u - 0.5)
    )
    return _frame(
        depression=s,
        urban=urban,
        birth_year=year,
        female=female,
        won_lottery=z,
        medicaid=a,
        doctor_visit=rng.random(n) < chance,
    )


@dataclass(frozen=True)
class Types:
    """A population of always-takers, compliers, defiers and never-takers, half of it encouraged.

    `strength` is compliers less defiers. `confounding` is how far always-takers would stand above
    the average untreated, and never-takers below it. The treatment's effect differs by type.
    """

    strength: float = 0.4
    confounding: float = 1.0
    defiers: float = 0.0
    effects: tuple[float, float, float, float] = (2.0, 1.0, 3.0, 0.0)

    TAKES = np.array([[1, 0, 1, 0], [1, 1, 0, 0]])
    """Whether each type is treated, with a row for each Z."""

    def __post_init__(self) -> None:
        number(self.confounding, "confounding")
        strength = number(self.strength, "strength", 0, 1)
        defiers = number(self.defiers, "defiers", 0, 0.5)
        if strength + 2 * defiers > 1 + 1e-12:
            raise InputError(
                f"A strength of {self.strength:g} with {self.defiers:.0%} defiers needs more "
                "people than there are. Keep strength + 2 * defiers at or below 1."
            )

    @property
    def shares(self) -> Array:
        rest = max(1 - self.strength - 2 * self.defiers, 0) / 2
        return np.array([rest, self.strength + self.defiers, self.defiers, rest])

    @property
    def untreated(self) -> Array:
        return self.confounding * np.array([1.0, 0, 0, -1])

    def uptake(self, h: float) -> float:
        return float(np.array([1 - h, h]) @ self.TAKES @ self.shares)

    def outcome(self, h: float) -> float:
        """E[Y^{h*}] when a share h is encouraged."""
        return float(
            (np.array([1 - h, h]) @ self.TAKES * self.effects + self.untreated) @ self.shares
        )

    def __call__(self, rng: Generator, n: int, ruled: bool) -> pd.DataFrame:
        s, x = rng.integers(2, size=n), rng.normal(size=n)
        kind = np.searchsorted(self.shares.cumsum()[:-1], rng.random(n), side="right")
        z = (rng.random(n) < (RULE[s] if ruled else 0.5)).astype(int)
        a = self.TAKES[z, kind]
        by_type = self.untreated[kind] + np.array(self.effects)[kind] * a
        y = by_type + 0.5 * x + s - 0.5 + rng.normal(size=n)
        return _frame(S=s, X=x, Z=z, A=a, Y=y)
