"""Simulated worlds, each with a rule and that rule's true outcome in closed form."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ivcore.display import Display, Displayed
from ivcore.errors import InputError, one_of, whole_number
from ivcore.estimation.rules import ByStratum, Rule, Shift
from ivcore.limits import MOST_ROWS
from ivcore.simulation import designs as d
from ivcore.simulation import generators as g
from ivcore.simulation import truths
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class World(Displayed):
    """A simulated population, and a rule whose consequences are known.

    Attributes:
        name, title: as `world` takes it, and in words.
        roles: the arguments of `Study` for its data.
        rule: the one that `truth`, `change` and `uptake` are about.
        means, draw: its closed form and its generator, for the package's own use.
        known_h: the design's h, if it is constant within strata.
    """

    name: str
    title: str
    roles: dict[str, Any]
    rule: Rule
    means: Callable[[bool], truths.Means] = field(repr=False)
    draw: Callable[[np.random.Generator, int, bool], pd.DataFrame] = field(repr=False)
    known_h: Any = None

    def _display(self) -> Display:
        facts = {role: repr(columns) for role, columns in self.roles.items() if columns}
        if self.known_h is not None:
            facts["known_h"] = repr(self.known_h)
        facts |= {
            "rule": repr(self.rule),
            "true outcome": f"{self.truth:.6g}",
            "true change": f"{self.change:.6g}",
            "true uptake": f"{self.uptake:.6g}",
        }
        return Display(f"World {self.name!r}: {self.title}", facts)

    @property
    def truth(self) -> float:
        """The expected outcome under the rule."""
        return self.means(True)[1]

    @property
    def change(self) -> float:
        """The expected outcome under the rule, less today's."""
        return self.truth - self.means(False)[1]

    @property
    def uptake(self) -> float:
        """The mean treatment under the rule."""
        return self.means(True)[0]

    def sample(self, n: int, seed: int = 0, *, under_rule: bool = False) -> pd.DataFrame:
        """Draw simulated people.

        Args:
            n: how many.
            seed: drives the draw.
            under_rule: assign the instrument by the world's rule, and not as it naturally is.

        Returns:
            A row for each person.
        """
        rng = np.random.default_rng(whole_number(seed, "seed", 0))
        return self.draw(rng, whole_number(n, "n", 1, MOST_ROWS), under_rule)

    def study(self, n: int, seed: int = 0, **options: Any) -> Study:
        """Draw a sample, and assign its roles.

        Args:
            n, seed: as for `sample`.
            options: arguments of `Study`, which add to or replace the world's `roles`.

        Returns:
            The study, ready to `fit`.
        """
        return Study(self.sample(n, seed), **(self.roles | options))


def _roles(z: Any, a: str, y: str, covariates: str = "", strata: str = "") -> dict[str, Any]:
    main = {"instrument": z, "treatment": a, "outcome": y}
    return main | {"covariates": covariates.split(), "strata": strata.split()}


_RULE = ByStratum(dict(enumerate(g.RULE.tolist())))


def _of_types(name: str, title: str, types: g.Types) -> World:
    return World(
        name,
        title,
        _roles("Z", "A", "Y", "X", "S"),
        _RULE,
        partial(truths.of_types, types),
        types,
        0.5,
    )


def _named() -> dict[str, World]:
    worlds: dict[str, World] = {}

    def add(name: str, title: str, roles: dict[str, Any], rule: Rule, known_h: Any = None) -> None:
        """Add a world whose truth and generator have its name in `truths` and `generators`."""
        means, draw = getattr(truths, name), getattr(g, name)
        worlds[name] = World(name, title, roles, rule, means, draw, known_h)

    toy_h, oregon_h = (dict(enumerate(h.tolist())) for h in (g.TOY_H, g.OREGON_H))
    add("toy", "The paper's toy model", _roles("Z", "A", "Y", "", "W"), _RULE, toy_h)
    roles = _roles("Z", "A", "Y", "W1 W2")
    add("kl", "The paper's KL simulation", roles, ByStratum(float(g.RULE[0])))
    roles = _roles(["Z1", "Z2"], "A", "Y", "W1 W2")
    add("two_instruments", "The paper's two continuous instruments", roles, Shift(g.SHIFT))
    roles = _roles("discount", "bought", "wellbeing", "income")
    add("price", "A discount of any size", roles, Shift(g.SHIFT[0]))
    roles = _roles("contact", "enrolled", "health", "age", "area")
    rural, urban = (dict(zip(g.ARMS, row, strict=True)) for row in g.ARM_RULE.tolist())
    by_area = ByStratum({"rural": rural, "urban": urban})
    add("three_arms", "No contact, a letter or a visit", roles, by_area)
    roles = _roles("Z", "A", "Y", "X1 X2", "S")
    add("nonlinear", "Nonlinear, with an instrument that depends on covariates", roles, _RULE)
    worlds["weak"] = _of_types("weak", "A weak instrument", g.Types(strength=0.03))
    roles = _roles("Z", "A", "Y", "X", "S") | {"weights": "weight", "cluster": "village"}
    add("clustered", "Clustered and weighted", roles, _RULE, 0.5)
    add("rare", "A rare binary outcome", _roles("Z", "A", "Y", "X", "S"), _RULE, 0.5)
    roles = _roles(
        "won_lottery", "medicaid", "doctor_visit", "urban birth_year female", "depression"
    )
    high = ByStratum(g.OREGON_POLICIES[1])
    add("oregon", "Calibrated to the Oregon Medicaid lottery", roles, high, oregon_h)
    return worlds


def _in_blocks(
    draw: Callable[..., pd.DataFrame], size: int, rng: np.random.Generator, n: int, ruled: bool
) -> pd.DataFrame:
    """Draw `n` people in blocks of `size`. The last block is cut short, if need be."""
    return draw(rng, math.ceil(n / size), size, ruled=ruled).head(n)


def _few_clusters(rng: np.random.Generator, n: int, ruled: bool) -> pd.DataFrame:
    return d.clusters(rng, 20, coins=True, rows=n, ruled=ruled)


def _designed() -> dict[str, World]:
    rule, means, roles = ByStratum(d.SHARE), truths.of_design, _roles("z", "a", "y", "x")
    blocks, clusters = roles | {"blocks": "block"}, roles | {"cluster": "village"}
    eights, pairs = (partial(_in_blocks, d.lotteries, size) for size in (8, 2))
    worlds = [
        World("sites", "A lottery in each of eight sites", blocks, rule, means, d.large_sites),
        World("lotteries", "Many lotteries of eight people", blocks, rule, means, eights),
        World("pairs", "Matched pairs", blocks, rule, means, pairs),
        World(
            "block_amounts",
            "An amount, drawn within blocks",
            blocks | {"covariates": []},
            Shift(d.SHIFT),
            truths.amounts,
            partial(_in_blocks, d.amounts, 6),
        ),
        World("few_clusters", "Twenty unequal clusters", clusters, rule, means, _few_clusters, 0.5),
        World(
            "rare_uptake",
            "A rare uptake",
            roles,
            rule,
            partial(means, base=0.0, lift=2 * d.RARE),
            d.rare_uptake,
            0.5,
        ),
        World(
            "confounders",
            "Eight measured confounders",
            roles | {"covariates": [f"x{j}" for j in range(8)]},
            rule,
            means,
            d.confounded,
        ),
    ]
    return {world.name: world for world in worlds}


WORLDS = _named() | _designed()


def world(name: str = "toy", **settings: Any) -> World:
    """A simulated world.

    Args:
        name: the paper's are "toy", "kl" and "two_instruments"; we add an outcome to the last two.
            Ours are "price", "three_arms", "nonlinear", "weak", "clustered", "rare", "oregon" and
            "custom". Those with the designs of real studies are "sites", "lotteries", "pairs",
            "block_amounts", "few_clusters", "rare_uptake" and "confounders".
        settings: for "custom" alone: `strength` (how much encouragement raises uptake),
            `confounding` and `defiers` (their share).

    Returns:
        The world, with a rule whose true outcome is known.
    """
    one_of(name, "The world", [*WORLDS, "custom"])
    allowed = {"strength", "confounding", "defiers"} if name == "custom" else set()
    if not set(settings) <= allowed:
        raise InputError("Only the 'custom' world has settings: strength, confounding and defiers.")
    if name != "custom":
        return WORLDS[name]
    return _of_types(name, "A world of your own", g.Types(**settings))
