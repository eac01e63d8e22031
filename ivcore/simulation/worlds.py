"""Simulated worlds, each with a rule and that rule's true outcome in closed form."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ivcore.errors import InputError, one_of, whole_number
from ivcore.estimation.rules import ByStratum, Rule, Shift
from ivcore.limits import MOST_ROWS
from ivcore.simulation import generators as g
from ivcore.study.study import Study


@dataclass(frozen=True, eq=False)
class World:
    """A simulated population. `truth` is the expected outcome under `rule`.

    `roles` are the arguments of `Study` for its data, and `known_h` the design's h if it is
    constant within strata.
    """

    name: str
    title: str
    roles: dict[str, Any]
    rule: Rule
    truth: float
    _draw: Callable[[np.random.Generator, int, bool], pd.DataFrame] = field(repr=False)
    known_h: Any = None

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
_ENCOURAGED = float(g.RULE.mean())


def _of_types(name: str, title: str, types: g.Types) -> World:
    return World(
        name, title, _roles("Z", "A", "Y", "X", "S"), _RULE, types.outcome(_ENCOURAGED), types, 0.5
    )


def _named() -> dict[str, World]:
    toy_uptake = (1 - g.RULE) * g.TOY_UPTAKE[0] + g.RULE * g.TOY_UPTAKE[1]
    arm_gain = (g.ARM_RULE * 20 * (g.ARM_UPTAKE - g.ARM_UPTAKE**2 / 2)).sum(axis=1)
    by_area = [dict(zip(g.ARMS, row, strict=True)) for row in g.ARM_RULE.tolist()]
    oregon = g.OREGON_BASE + g.OREGON_EFFECT * g.OREGON_UPTAKE * [*g.OREGON_POLICIES[1].values()]
    worlds = [
        World(
            "toy",
            "The paper's toy model",
            _roles("Z", "A", "Y", "", "W"),
            _RULE,
            float([0.7, 0.3] @ (2 * toy_uptake + [0, 1]) - 0.5),
            g.toy,
            dict(enumerate(g.TOY_H.tolist())),
        ),
        World(
            "kl",
            "The paper's KL simulation",
            _roles("Z", "A", "Y", "W1 W2"),
            ByStratum(float(g.RULE[0])),
            2 * float(g.RULE[0]),
            g.kl,
        ),
        World(
            "two_instruments",
            "The paper's two continuous instruments",
            _roles(["Z1", "Z2"], "A", "Y", "W1 W2"),
            Shift(g.SHIFT),
            0.5 * (3 * g.SHIFT[0] - 5 * (4 / 3 + g.SHIFT[1])),
            g.two_instruments,
        ),
        World(
            "price",
            "A discount of any size",
            _roles("discount", "bought", "wellbeing", "income"),
            Shift(g.SHIFT[0]),
            g.price_outcome(g.SHIFT[0]),
            g.price,
        ),
        World(
            "three_arms",
            "No contact, a letter or a visit",
            _roles("contact", "enrolled", "health", "age", "area"),
            ByStratum(dict(zip(("rural", "urban"), by_area, strict=True))),
            45 + float(arm_gain.mean()),
            g.three_arms,
        ),
        World(
            "nonlinear",
            "Nonlinear, with an instrument that depends on covariates",
            _roles("Z", "A", "Y", "X1 X2", "S"),
            _RULE,
            2 * (0.3 + 0.4 * _ENCOURAGED) + 1 + 0.5 - 1,
            g.nonlinear,
        ),
        _of_types("weak", "A weak instrument", g.Types(strength=0.03)),
        World(
            "clustered",
            "Clustered and weighted",
            _roles("Z", "A", "Y", "X", "S", weights="weight", cluster="village"),
            _RULE,
            2 * (0.2 + 0.5 * float([0.75, 0.25] @ g.RULE)) + 0.25 - 0.5,
            g.clustered,
            0.5,
        ),
        World(
            "rare",
            "A rare binary outcome",
            _roles("Z", "A", "Y", "X", "S"),
            _RULE,
            0.03 - 0.01 * (0.2 + 0.5 * _ENCOURAGED),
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
            float([1 - g.OREGON_SHARE, g.OREGON_SHARE] @ oregon),
            g.oregon,
            dict(enumerate(g.OREGON_H.tolist())),
        ),
    ]
    return {own.name: own for own in worlds}


WORLDS = _named()


def world(name: str = "toy", **settings: float) -> World:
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
    types = g.Types(
        *(
            settings.get(key, getattr(g.Types, key))
            for key in ("strength", "confounding", "defiers")
        )
    )
    return _of_types(name, "A world of your own", types)
