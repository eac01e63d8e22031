"""The chance of each arm, where the design gives it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.notices import Column, Phrase
from ivcore.study.columns import Variable, amounts
from ivcore.study.roles import Roles
from ivcore.study.strata import Strata


def known_chances(
    roles: Roles, columns: Mapping[Any, pd.Series], z: Variable, strata: Strata
) -> Array | None:
    """Each row's chance of each arm, as rows by arms, or None if h is to be estimated."""
    known = roles.known_h
    if known is None:
        return None
    if not z.levels or (isinstance(known, str) and len(z.levels) > 2):
        raise InputError(
            "A known h needs an instrument with arms, and as a column, two arms. Leave it out "
            "to have h estimated."
        )
    if isinstance(known, str):
        h = _from_column(columns[known])
    else:
        if isinstance(known, Mapping):
            known = {key: p for key, p in known.items() if key not in roles.set_aside}
        h = strata.shares(known, z.levels, "The known h")[strata.codes]
    had_no_chance = h[np.arange(len(h)), z.values] == 0
    if had_no_chance.any():
        impossible = np.zeros((len(strata), len(z.levels)), bool)
        impossible[strata.codes[had_no_chance], z.values[had_no_chance]] = True
        raise InputError(
            Phrase(
                "The known h gives no chance to ",
                strata.cell_names(z, impossible),
                ", yet some rows have it. Correct it, or leave it out to have h estimated.",
            )
        )
    return h


def _from_column(column: pd.Series) -> Array:
    p = amounts(column, "known h")
    if (outside := p[(p < 0) | (p > 1)]).size:
        raise InputError(
            Phrase(
                "The known h ",
                Column(column.name),
                f" holds {outside[0]:g}, but a probability lies between 0 and 1. Correct the "
                "column.",
            )
        )
    return np.column_stack([1 - p, p])
