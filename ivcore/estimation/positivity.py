"""Positivity: refusing rules that go where no data are, and finding where data are scarce."""

import numpy as np

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.notices import Phrase
from ivcore.study.checks import cell_names
from ivcore.study.study import Study

LEAST_CHANCE = 0.01
_FEWEST_UNITS = 50
_FEWEST_EXPECTED = 12.5


def check_positivity(study: Study, shares: Array) -> Array:
    """`shares`, as strata by arms, if they send nobody to a cell that is not available."""
    if (impossible := (shares > 0) & ~study.available).any():
        raise InputError(
            Phrase(
                "The rule sends people to ",
                cell_names(study, impossible),
                ", which the data never show (positivity), so its effect is not identified. Give "
                "that arm a share of zero there, or merge strata.",
            )
        )
    return shares


def check_today(study: Study) -> None:
    """Refuse today's rule if it sends people to a cell in which no outcome is observed."""
    if (unseen := (study.arm_shares > 0) & (study.cell_counts == 0)).any():
        raise InputError(
            Phrase(
                "Every outcome is missing for ",
                cell_names(study, unseen),
                ", so no row can stand for those people (positivity), and today's outcome is not "
                "identified. Merge strata, or drop the rows that lack an outcome.",
            )
        )


def least_chance(share: Array) -> Array:
    """The chance below which a weight is capped. It is lower where the event is rare for all."""
    return np.asarray(np.minimum(LEAST_CHANCE, share / 10))


def in_gap(study: Study, group: Array, chance: Array, happened: Array) -> Array:
    """Which rows are in a gap: a run of the lowest fitted chances, with the event all but absent.

    A penalised learner gives a chance well above zero even to people whom the design shut out,
    so a small fitted chance is too weak a sign. It does rank them first, though, and a long
    stretch of that ranking without the event shows the gap.
    """
    people, events = study.copies, study.copies * happened
    share = (np.bincount(group, events) / np.maximum(np.bincount(group, people), 1))[group]
    gap, low = np.zeros(study.size, bool), np.flatnonzero(chance < share / 2)
    for label in np.unique(group[low]):
        rows = low[group[low] == label]
        rows = rows[np.argsort(chance[rows])]
        new_unit = np.zeros(len(rows))
        units, first = np.unique(study.units.codes[rows], return_index=True)
        new_unit[first] = study.units.copies[units]
        usual = share[rows[0]]
        absent = events[rows].cumsum() <= least_chance(usual) * people[rows].cumsum()
        long_enough = new_unit.cumsum() >= max(_FEWEST_UNITS, _FEWEST_EXPECTED / usual)
        # Rows of equal chance go together, or the order of the file would matter.
        last_of_tie = np.append(np.diff(chance[rows]) > 0, True)
        if (ends := np.flatnonzero(absent & long_enough & last_of_tie)).size:
            gap[rows[: ends[-1] + 1]] = True
    return gap
