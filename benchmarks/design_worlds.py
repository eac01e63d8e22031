"""Worlds with the designs of real studies, for `benchmarks.designs` and the tests.

In all of them the treatment's effect is the same for everybody, so it is also the LATE. Uptake is
BASE + LIFT * Z, and a hidden cause drives both it and the outcome. All other terms have mean zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import ivcore as iv
from ivcore.arrays import Array

BASE, LIFT, EFFECT, SHARE = 0.2, 0.5, 1.0, 0.8
SHIFT = 0.25


@dataclass(frozen=True)
class Design:
    """`draw` gives a sample. Half are encouraged today, and the rule encourages SHARE.

    `peer` is the fixed-effects formula that the width of the intervals is compared with.
    """

    title: str
    draw: Callable[[Generator], pd.DataFrame]
    roles: dict[str, Any]
    peer: str | None = None
    rule: iv.Rule = iv.ByStratum(SHARE)  # noqa: RUF009 (it is frozen)
    uptake: float = BASE + LIFT * SHARE
    today: float = BASE + LIFT / 2
    effect: float = EFFECT

    @property
    def truths(self) -> dict[str, float]:
        outcome, change = self.effect * self.uptake, self.effect * (self.uptake - self.today)
        return {"outcome": outcome, "change": change, "LATE": self.effect, "uptake": self.uptake}

    def sample(self, seed: int) -> pd.DataFrame:
        return self.draw(np.random.default_rng(seed))

    def study(self, seed: int, **options: Any) -> iv.Study:
        return iv.Study(self.sample(seed), "z", "a", "y", **(self.roles | options))


def respond(
    rng: Generator,
    z: Array,
    rest: Array,
    uptake: Any = None,
    effect: Any = EFFECT,
    **columns: Array,
) -> pd.DataFrame:
    """People who, given `z`, choose the treatment and have an outcome. `rest` is added to it."""
    hidden = rng.random(len(z))
    a = (hidden < (BASE + LIFT * z if uptake is None else uptake)).astype(int)
    y = effect * a - 2 * (hidden - 0.5) + rest + rng.normal(size=len(z))
    return pd.DataFrame({"z": z, "a": a, "y": y, **columns})


def _winners(block: Array, places: Array, merit: Array) -> Array:
    """In each block, its number of `places` go to those of the greatest merit."""
    rank = pd.Series(-merit).groupby(block).rank(method="first").to_numpy()
    return np.asarray(rank <= places[block], int)


def sites(rng: Generator, count: int = 60, mean_size: int = 25) -> pd.DataFrame:
    """Sites that offer more have better outcomes anyway."""
    site = np.repeat(np.arange(count), rng.integers(mean_size // 2, 3 * mean_size // 2 + 1, count))
    chance, x = rng.uniform(0.25, 0.75, count), rng.normal(size=len(site))
    z = (rng.random(len(site)) < chance[site]).astype(int)
    rest = (6 * (chance - 0.5) + rng.normal(0, 0.5, count))[site] + x / 2
    return respond(rng, z, rest, x=x, block=np.char.add("site ", site.astype(str)))


def large_sites(rng: Generator) -> pd.DataFrame:
    """The same eight in every sample."""
    site, x = rng.integers(0, 8, 1_200), rng.normal(size=1_200)
    chance = np.linspace(0.2, 0.8, 8)
    z = (rng.random(len(site)) < chance[site]).astype(int)
    level = 6 * (chance - 0.5) + np.array([1, -1, -1, 1, 0, 0.5, 0, -0.5])
    return respond(rng, z, level[site] + x / 2, x=x, block=site)


def lotteries(
    rng: Generator, count: int = 150, size: int = 8, fewest: int = 1, merit: float = 0.0
) -> pd.DataFrame:
    """Each has from `fewest` to size - `fewest` places. With `merit`, x helps to win one."""
    block, places = (
        np.repeat(np.arange(count), size),
        rng.integers(fewest, size - fewest + 1, count),
    )
    x = rng.normal(size=len(block)) + rng.normal(0, 0.5, count)[block]
    z = _winners(block, places, merit * x + rng.logistic(size=len(block)))
    level = 4 * (places / size - 0.5) + rng.normal(size=count)
    return respond(rng, z, level[block] + x * (0.5 + merit), x=x, block=block)


def coin_flips(rng: Generator) -> pd.DataFrame:
    """By symmetry, the blocks that have both arms have the same means as all do."""
    block, chance = np.repeat(np.arange(2_000), 5), rng.uniform(0.2, 0.8, 2_000)
    z = (rng.random(len(block)) < chance[block]).astype(int)
    return respond(rng, z, (5 * (chance - 0.5) + rng.normal(size=2_000))[block], block=block)


def amounts(rng: Generator) -> pd.DataFrame:
    """Uptake is linear in the amount, which stays within the range where that is a chance."""
    block, level = np.repeat(np.arange(50), 6), rng.uniform(-1, 1, 50)
    z = level[block] + rng.normal(size=len(block))
    rest = (2 * level + rng.normal(size=50))[block]
    hidden = rng.normal(size=len(z))
    a = z / 2 + hidden / 2 + rng.normal(0, 0.5, len(z))
    y = EFFECT * a - hidden + rest + rng.normal(size=len(z))
    return pd.DataFrame({"z": z, "a": a, "y": y, "block": block})


def clusters(rng: Generator, count: int, coins: bool = False) -> pd.DataFrame:
    """Villages of 10 to 80 people. Exactly half get the offer or, with `coins`, each by a toss."""
    village = np.repeat(np.arange(count), np.rint(10 * 8 ** rng.random(count)).astype(int))
    offers = rng.integers(0, 2, count) if coins else rng.permutation(np.arange(count) % 2)
    z, x = offers[village], rng.normal(size=len(village))
    uptake = BASE + LIFT * z + rng.uniform(-0.15, 0.15, count)[village]
    rest = rng.normal(0, 0.5, count)[village] + x / 2
    return respond(rng, z, rest, uptake, x=x, village=village)


def plain(rng: Generator, rows: int = 100, base: float = BASE, lift: float = LIFT) -> pd.DataFrame:
    z, x = rng.integers(0, 2, rows), rng.normal(size=rows)
    return respond(rng, z, x / 2, base + lift * z, x=x)


def confounded(rng: Generator) -> pd.DataFrame:
    x = rng.normal(size=(1_000, 8))
    index = x.sum(axis=1) / 8**0.5
    z = (rng.random(len(x)) < expit(index)).astype(int)
    return respond(rng, z, 4 * index, **{f"x{j}": x[:, j] for j in range(8)})


_BLOCKED, _PEER = {"covariates": ["x"], "blocks": "block"}, "y ~ x | block | a ~ z"
_RARE = 0.007

DESIGNS = {
    "sites": Design(
        "60 sites as covariate and cluster",
        sites,
        {"covariates": ["x", "block"], "cluster": "block"},
        _PEER,
    ),
    "large_sites": Design("8 large sites", large_sites, _BLOCKED, _PEER),
    "lotteries": Design("150 lotteries of 8", lotteries, _BLOCKED, _PEER),
    "pairs": Design("100 pairs", partial(lotteries, count=100, size=2), _BLOCKED, _PEER),
    "coin_flips": Design(
        "2,000 blocks of 5, some lacking an arm",
        coin_flips,
        {"blocks": "block"},
        "y ~ 1 | block | a ~ z",
    ),
    "merit": Design(
        "100 blocks of 12 in which Z also depends on a covariate",
        partial(lotteries, count=100, size=12, fewest=3, merit=0.7),
        _BLOCKED,
    ),
    "amounts": Design(
        "an amount within 50 blocks of 6",
        amounts,
        {"blocks": "block"},
        "y ~ 1 | block | a ~ z",
        iv.Shift(SHIFT),
        SHIFT / 2,
        0.0,
    ),
    **{
        f"clusters_{count}" + "_coins" * coins: Design(
            f"{count} clusters of unequal size, {how}",
            partial(clusters, count=count, coins=coins),
            {"covariates": ["x"], "cluster": "village"},
        )
        for coins, how in ((True, "by coin tosses"), (False, "exactly half encouraged"))
        for count in (12, 20, 40)
    },
    "rows_100": Design("100 rows", plain, {"covariates": ["x"]}),
    "rare_uptake": Design(
        "an uptake of 0.7% on 600 rows",
        partial(plain, rows=600, base=0.0, lift=2 * _RARE),
        {"covariates": ["x"]},
        uptake=2 * _RARE * SHARE,
        today=_RARE,
    ),
    "confounders": Design(
        "eight linear confounders, 1,000 rows",
        confounded,
        {"covariates": [f"x{j}" for j in range(8)]},
    ),
}
