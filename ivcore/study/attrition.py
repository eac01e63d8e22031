"""Whether rows go missing more often in some arms than in others."""

from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.deferred import stats
from ivcore.notices import Level, Phrase, first_few
from ivcore.study.columns import MOST_LEVELS


def absent_by_arm(arm: pd.Series, absent: pd.Series, people: Array) -> pd.DataFrame | None:
    """Counts with a row for each arm and the columns False and True, if there is any absence."""
    if not absent.any() or arm.nunique() > MOST_LEVELS:
        return None
    return pd.crosstab(arm, absent, people, aggfunc="sum").fillna(0).astype(np.int64)


def uneven_shares(instrument: Any, counts: pd.DataFrame | None) -> Phrase | None:
    """Each arm's share of absences in words, if they differ by more than chance."""
    if counts is None or min(counts.shape) < 2 or stats.chi2_contingency(counts)[1] >= 0.05:
        return None
    shares = counts[True] / counts.sum(axis=1)
    return first_few(
        Phrase(f"{share:.1%} at ", Level(instrument, arm)) for arm, share in shares.items()
    )
