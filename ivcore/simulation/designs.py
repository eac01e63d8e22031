"""Samples with the designs of real studies: sites, lotteries, pairs, clusters and amounts.

In all of them the treatment's effect is the same for everybody, so it is also the LATE. Uptake is
BASE + LIFT * Z, and a hidden cause drives both it and the outcome. All other terms have mean zero.
Half are encouraged today. If `ruled`, SHARE are encouraged instead, or an amount grows by SHIFT.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from ivcore.arrays import Array

BASE, LIFT, EFFECT, SHARE = 0.2, 0.5, 1.0, 0.8
SHIFT, SLOPE = 0.25, 0.5
"""The rule for an amount, and what each unit of the amount adds to the treatment."""
RARE = 0.007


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


def _offers(rng: Generator, natural: Array, ruled: bool) -> Array:
    return (rng.random(len(natural)) < SHARE if ruled else natural).astype(int)


def _winners(block: Array, places: Array, merit: Array) -> Array:
    """In each block, its number of `places` go to those of the greatest merit."""
    rank = pd.Series(-merit).groupby(block).rank(method="first").to_numpy()
    return np.asarray(rank <= places[block], int)


def large_sites(rng: Generator, rows: int = 1_200, ruled: bool = False) -> pd.DataFrame:
    """Eight sites, the same in every sample. Those that offer more do better anyway."""
    site, x = rng.integers(0, 8, rows), rng.normal(size=rows)
    chance = np.linspace(0.2, 0.8, 8)
    z = _offers(rng, rng.random(rows) < chance[site], ruled)
    level = 6 * (chance - 0.5) + np.array([1, -1, -1, 1, 0, 0.5, 0, -0.5])
    return respond(rng, z, level[site] + x / 2, x=x, block=site)


def lotteries(
    rng: Generator,
    count: int = 150,
    size: int = 8,
    fewest: int = 1,
    merit: float = 0.0,
    ruled: bool = False,
) -> pd.DataFrame:
    """Lotteries with `fewest` to size - `fewest` places each. With `merit`, x helps to win one."""
    block = np.repeat(np.arange(count), size)
    places = rng.integers(fewest, size - fewest + 1, count)
    x = rng.normal(size=len(block)) + rng.normal(0, 0.5, count)[block]
    z = _offers(rng, _winners(block, places, merit * x + rng.logistic(size=len(block))), ruled)
    level = 4 * (places / size - 0.5) + rng.normal(size=count)
    return respond(rng, z, level[block] + x * (0.5 + merit), x=x, block=block)


def amounts(rng: Generator, count: int = 50, size: int = 6, ruled: bool = False) -> pd.DataFrame:
    """Amounts of both instrument and treatment, in blocks. Those giving more do better anyway."""
    block, level = np.repeat(np.arange(count), size), rng.uniform(-1, 1, count)
    z = level[block] + rng.normal(size=len(block)) + (SHIFT if ruled else 0.0)
    rest = (2 * level + rng.normal(size=count))[block]
    hidden = rng.normal(size=len(z))
    a = SLOPE * z + hidden / 2 + rng.normal(0, 0.5, len(z))
    y = EFFECT * a - hidden + rest + rng.normal(size=len(z))
    return pd.DataFrame({"z": z, "a": a, "y": y, "block": block})


def clusters(
    rng: Generator, count: int, coins: bool = False, rows: int | None = None, ruled: bool = False
) -> pd.DataFrame:
    """Villages of 10 to 80 people, or in those proportions if the `rows` are given.

    Exactly half get the offer or, with `coins`, each by a toss.
    """
    village = np.repeat(np.arange(count), np.rint(10 * 8 ** rng.random(count)).astype(int))
    if rows is not None:
        village = village[np.arange(rows) * len(village) // rows]
    offers = rng.integers(0, 2, count) if coins else rng.permutation(np.arange(count) % 2)
    z, x = _offers(rng, offers, ruled)[village], rng.normal(size=len(village))
    uptake = BASE + LIFT * z + rng.uniform(-0.15, 0.15, count)[village]
    rest = rng.normal(0, 0.5, count)[village] + x / 2
    return respond(rng, z, rest, uptake, x=x, village=village)


def plain(
    rng: Generator, rows: int = 100, ruled: bool = False, base: float = BASE, lift: float = LIFT
) -> pd.DataFrame:
    z, x = _offers(rng, rng.integers(0, 2, rows), ruled), rng.normal(size=rows)
    return respond(rng, z, x / 2, base + lift * z, x=x)


def rare_uptake(rng: Generator, rows: int = 600, ruled: bool = False) -> pd.DataFrame:
    """RARE are treated today, and none without encouragement."""
    return plain(rng, rows, ruled, 0.0, 2 * RARE)


def confounded(rng: Generator, rows: int = 1_000, ruled: bool = False) -> pd.DataFrame:
    x = rng.normal(size=(rows, 8))
    index = x.sum(axis=1) / 8**0.5
    z = _offers(rng, rng.random(rows) < expit(index), ruled)
    return respond(rng, z, 4 * index, **{f"x{j}": x[:, j] for j in range(8)})
