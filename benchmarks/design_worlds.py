"""Worlds with the designs of real studies, for `benchmarks.designs` and the tests.

They are those of `ivcore.simulation.designs` at fixed sizes, and two more of the same kind.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import ivcore as iv
from ivcore.simulation.designs import (
    BASE,
    EFFECT,
    LIFT,
    RARE,
    SHARE,
    SHIFT,
    SLOPE,
    amounts,
    clusters,
    confounded,
    large_sites,
    lotteries,
    plain,
    rare_uptake,
    respond,
)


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


def sites(rng: Generator, count: int = 60, mean_size: int = 25) -> pd.DataFrame:
    """Sites that offer more have better outcomes anyway."""
    site = np.repeat(np.arange(count), rng.integers(mean_size // 2, 3 * mean_size // 2 + 1, count))
    chance, x = rng.uniform(0.25, 0.75, count), rng.normal(size=len(site))
    z = (rng.random(len(site)) < chance[site]).astype(int)
    rest = (6 * (chance - 0.5) + rng.normal(0, 0.5, count))[site] + x / 2
    return respond(rng, z, rest, x=x, block=np.char.add("site ", site.astype(str)))


def coin_flips(rng: Generator) -> pd.DataFrame:
    """By symmetry, the blocks that have both arms have the same means as all do."""
    block, chance = np.repeat(np.arange(2_000), 5), rng.uniform(0.2, 0.8, 2_000)
    z = (rng.random(len(block)) < chance[block]).astype(int)
    return respond(rng, z, (5 * (chance - 0.5) + rng.normal(size=2_000))[block], block=block)


_BLOCKED, _PEER = {"covariates": ["x"], "blocks": "block"}, "y ~ x | block | a ~ z"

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
        SHIFT * SLOPE,
        0.0,
    ),
    **{
        f"clusters_{count}_coins" if coins else f"clusters_{count}": Design(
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
        rare_uptake,
        {"covariates": ["x"]},
        uptake=2 * RARE * SHARE,
        today=RARE,
    ),
    "confounders": Design(
        "eight linear confounders, 1,000 rows",
        confounded,
        {"covariates": [f"x{j}" for j in range(8)]},
    ),
}
