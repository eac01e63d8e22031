"""Simulated worlds, each with a rule and that rule's true outcome in closed form."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, one_of, whole_number
from ivcore.estimation.rules import ByStratum, Rule, Shift
from ivcore.limits import MOST_ROWS
from ivcore.simulation import generators as g
from ivcore.simulation import truths
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class World:
    """A simulated population, and a `rule` whose consequences are known.

    `roles` are the arguments of `Study` for its data, and `known_h` the design's h if it is
    constant within strata.
    """

    name: str
    title: str
    roles: dict[str, Any]
    rule: Rule
    _means: Callable[[bool], truths.Means] = field(repr=False)
    _draw: Callable[[np.random.Generator, int, bool], pd.DataFrame] = field(repr=False)
    known_h: Any = None

    @property
    def truth(self) -> float:
        """The expected outcome under the rule."""
        return self._means(True)[1]

    @property
    def change(self) -> float:
        """That less today's expected outcome."""
        return self.truth - self._means(False)[1]

    @property
    def uptake(self) -> float:
        """The mean treatment under the rule."""
        return self._means(True)[0]

    def sample(self, n: int, seed: int = 0, *, under_rule: bool = False) -> pd.DataFrame:
        """`n` simulated people, as they naturally are or, with `under_rule`, under the rule."""
        rng = np.random.default_rng(whole_number(seed, "seed", 0))
        return self._draw(rng, whole_number(n, "n", 1, MOST_ROWS), under_rule)

    def study(self, n: int, seed: int = 0, **options: Any) -> Study:
        """A sample with its roles assigned. `options` add to or replace the roles."""
        return Study(self.sample(n, seed), **(self.roles | options))


def _roles(
    z: Any, a: str, y: str, covariates: str = "", strata: str = "", **more: Any
) -> dict[str, Any]:
    return {
        "instrument": z,
        "treatment": a,
        "outcome": y,
        "covariates": covariates.split(),
        "strata": strata.split(),
        **more,
    }


_RULE = ByStratum(dict(enumerate(g.RULE.tolist())))


def _of_types(name: str, title: str, types: g.Types) -> World:
    means = partial(truths.of_types, types)
    return World(name, title, _roles("Z", "A", "Y", "X", "S"), _RULE, means, types, 0.5)


def _named() -> dict[str, World]:
    by_area = [dict(zip(g.ARMS, row, strict=True)) for row in g.ARM_RULE.tolist()]
    worlds = [
        World(
            "toy",
            "The paper's toy model",
            _roles("Z", "A", "Y", "", "W"),
            _RULE,
            truths.toy,
            g.toy,
            dict(enumerate(g.TOY_H.tolist())),
        ),
        World(
            "kl",
            "The paper's KL simulation",
            _roles("Z", "A", "Y", "W1 W2"),
            ByStratum(float(g.RULE[0])),
            truths.kl,
            g.kl,
        ),
        World(
            "two_instruments",
            "The paper's two continuous instruments",
            _roles(["Z1", "Z2"], "A", "Y", "W1 W2"),
            Shift(g.SHIFT),
            truths.two_instruments,
            g.two_instruments,
        ),
        World(
            "price",
            "A discount of any size",
            _roles("discount", "bought", "wellbeing", "income"),
            Shift(g.SHIFT[0]),
            truths.price,
            g.price,
        ),
        World(
            "three_arms",
            "No contact, a letter or a visit",
            _roles("contact", "enrolled", "health", "age", "area"),
            ByStratum(dict(zip(("rural", "urban"), by_area, strict=True))),
            truths.three_arms,
            g.three_arms,
        ),
        World(
            "nonlinear",
            "Nonlinear, with an instrument that depends on covariates",
            _roles("Z", "A", "Y", "X1 X2", "S"),
            _RULE,
            truths.nonlinear,
            g.nonlinear,
        ),
        _of_types("weak", "A weak instrument", g.Types(strength=0.03)),
        World(
            "clustered",
            "Clustered and weighted",
            _roles("Z", "A", "Y", "X", "S", weights="weight", cluster="village"),
            _RULE,
            truths.clustered,
            g.clustered,
            0.5,
        ),
        World(
            "rare",
            "A rare binary outcome",
            _roles("Z", "A", "Y", "X", "S"),
            _RULE,
            truths.rare,
            g.rare,
            0.5,
        ),
        World(
            "oregon",
            "Calibrated to the Oregon Medicaid lottery",
            _roles(
                "won_lottery", "medicaid", "doctor_visit", "urban birth_year female", "depression"
            ),
            ByStratum(g.OREGON_POLICIES[1]),
            truths.oregon,
            g.oregon,
            dict(enumerate(g.OREGON_H.tolist())),
        ),
    ]
    return {own.name: own for own in worlds}


WORLDS = _named()


def world(name: str = "toy", **settings: Any) -> World:
    """A simulated world.

    The paper's are "toy", "kl" and "two_instruments"; we add an outcome to the last two. Ours are
    "price", "three_arms", "nonlinear", "weak", "clustered", "rare" and "oregon". "custom" takes
    `strength` (how much encouragement raises uptake), `confounding` and `defiers` (their share).
    """
    one_of(name, "The world", [*WORLDS, "custom"])
    if not set(settings) <= ({"strength", "confounding", "defiers"} if name == "custom" else set()):
        raise InputError("Only the 'custom' world has settings: strength, confounding and defiers.")
    if name != "custom":
        return WORLDS[name]
    return _of_types(name, "A world of your own", g.Types(**settings))
