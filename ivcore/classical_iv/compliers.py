"""The compliers' profile on its own, which needs no outcome."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ivcore.classical_iv.classical import arm_positions
from ivcore.classical_iv.profiles import complier_profile
from ivcore.errors import InputError
from ivcore.estimation.fit import Fit, check_fit


def compliers(fit: Fit, arms: Sequence[Any] | None = None) -> pd.DataFrame:
    """The people whose treatment the encouragement changes, and what they are like.

    Args:
        fit: a fitted study with arms, and a binary or continuous treatment.
        arms: the two levels of the instrument to compare, if it has more than two.

    Returns:
        The table that `Classical.compliers` holds.
    """
    check_fit(fit, "compliers")
    if arms is None and len(fit.discrete.study.z.levels) > 2:
        raise InputError("Compliers are those of one arm against another. Give two as `arms`.")
    pair = (0, 1) if arms is None else arm_positions(fit.study, arms)
    return complier_profile(fit, pair).table()
