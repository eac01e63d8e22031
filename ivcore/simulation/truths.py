"""Each world's true mean treatment and mean outcome, in closed form.

As in `generators`, `ruled` says whether the world's own rule replaces the natural instrument.
"""

import numpy as np

from ivcore.simulation import designs as d
from ivcore.simulation import generators as g

Means = tuple[float, float]
"""E[A], then E[Y]."""


def toy(ruled: bool) -> Means:
    h = g.RULE if ruled else g.TOY_H
    uptake = float([0.7, 0.3] @ ((1 - h) * g.TOY_UPTAKE[0] + h * g.TOY_UPTAKE[1]))
    return uptake, 2 * uptake + 0.3 - 0.5


def kl(ruled: bool) -> Means:
    dose = 2 * (float(g.RULE[0]) if ruled else 0.5)
    return dose, dose


def two_instruments(ruled: bool) -> Means:
    first, second = g.SHIFT if ruled else (0.0, 0.0)
    dose = 3 * first - 5 * (4 / 3 + second)
    return dose, 0.5 * dose


def price(ruled: bool) -> Means:
    outcome = g.price_outcome(g.SHIFT[0] if ruled else 0.0)
    return outcome / 2, outcome


def three_arms(ruled: bool) -> Means:
    h, uptake = g.ARM_RULE if ruled else g.ARM_H, g.ARM_UPTAKE
    gain = 20 * (uptake - uptake**2 / 2)
    return float((h * uptake).sum() / 2), 45 + float((h * gain).sum() / 2)


def nonlinear(ruled: bool) -> Means:
    nodes, masses = np.polynomial.legendre.leggauss(30)
    h = g.nonlinear_h(*np.ix_(np.arange(2), 2 * nodes, 2 * nodes)) @ masses @ masses / 4
    uptake = 0.3 + 0.4 * float((g.RULE if ruled else h).mean())
    return uptake, 2 * uptake + 1 + 0.5 - 1


def of_types(types: g.Types, ruled: bool) -> Means:
    h = float(g.RULE.mean()) if ruled else 0.5
    return types.uptake(h), types.outcome(h)


def clustered(ruled: bool) -> Means:
    uptake = 0.2 + 0.5 * (float([0.75, 0.25] @ g.RULE) if ruled else 0.5)
    return uptake, 2 * uptake + 0.25 - 0.5


def rare(ruled: bool) -> Means:
    uptake = 0.2 + 0.5 * (float(g.RULE.mean()) if ruled else 0.5)
    return uptake, 0.03 - 0.01 * uptake


def oregon(ruled: bool) -> Means:
    shares = np.array([1 - g.OREGON_SHARE, g.OREGON_SHARE])
    uptake = g.OREGON_UPTAKE * ([*g.OREGON_POLICIES[1].values()] if ruled else g.OREGON_H)
    return float(shares @ uptake), float(shares @ (g.OREGON_BASE + g.OREGON_EFFECT * uptake))


def of_design(ruled: bool, base: float = d.BASE, lift: float = d.LIFT) -> Means:
    uptake = base + lift * (d.SHARE if ruled else 0.5)
    return uptake, d.EFFECT * uptake


def amounts(ruled: bool) -> Means:
    dose = d.SHIFT * d.SLOPE if ruled else 0.0
    return dose, d.EFFECT * dose
