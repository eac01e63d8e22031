"""Finding the people to whom something hardly ever happens: an arm, or an observed outcome."""

import numpy as np

from ivcore.arrays import Array, distinct_rows
from ivcore.study.study import Study

LEAST_CHANCE = 0.01
_FEWEST_UNITS = 50
_FEWEST_EXPECTED = 12.5


def least_chance(share: Array) -> Array:
    """The chance below which a weight is capped. It is lower where the event is rare for all."""
    return np.asarray(np.minimum(LEAST_CHANCE, share / 10))


def in_gap(study: Study, group: Array, chance: Array, happened: Array) -> Array:
    """The rows of each group with the lowest fitted chance, as far as the event is absent there.

    A penalised learner gives a chance well above zero even to people whom the design shut out,
    so a small fitted chance is too weak a sign. It does rank them first, though, and a long
    stretch of that ranking without the event shows the gap.
    """
    share = (np.bincount(group, happened) / np.maximum(np.bincount(group), 1))[group]
    found, low = np.zeros(study.n, bool), np.flatnonzero(chance < share / 2)
    for own in np.unique(group[low]):
        rows = low[group[low] == own]
        rows = rows[np.argsort(chance[rows])]
        new_unit = np.zeros(len(rows))
        new_unit[distinct_rows([study.cluster_codes[rows]], len(rows))[1]] = 1
        usual = share[rows[0]]
        absent = happened[rows].cumsum() <= least_chance(usual) * np.arange(1, len(rows) + 1)
        long_enough = new_unit.cumsum() >= max(_FEWEST_UNITS, _FEWEST_EXPECTED / usual)
        # Rows of equal chance go together, or the order of the file would matter.
        last_of_tie = np.append(np.diff(chance[rows]) > 0, True)
        if (ends := np.flatnonzero(absent & long_enough & last_of_tie)).size:
            found[rows[: ends[-1] + 1]] = True
    return found
