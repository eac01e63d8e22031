"""Numbers that are only labels, such as a site's or a judge's."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ivcore.limits import MOST_CATEGORIES
from ivcore.study.columns import MOST_LEVELS, is_text

_GROUP_NAME = re.compile(
    r"(^|[\W_])(id|code|fips|zip|postcode|block|stratum|strata|pair|lottery|site|cent(er|re)|clinic"
    r"|hospital|school|classroom|teacher|vill(age)?|ward|district|county|region|state|province"
    r"|office|branch|firm|court|judge|examiner|doctor|cluster|household|hh)"
    r"[\W_]?(id\w?|code|no|num(ber)?)?$",
    re.IGNORECASE,
)
_FEWEST_UNNAMED = 20
_CAMEL_ID = re.compile(r"[a-z](ID|Id|Code)$")


def declared_labels(table: pd.DataFrame, names: list[Any]) -> list[Any]:
    """The named columns that the table stores as categories, such as R's factors."""
    return [name for name in names if isinstance(table.dtypes[name], pd.CategoricalDtype)]


def named_like_a_group(name: Any) -> bool:
    """Whether the name that a user gave a column suggests sites, schools, judges or the like."""
    stem = str(name).partition(" (")[0]  # as a column that was filled or joined is called
    return bool(_GROUP_NAME.search(stem) or _CAMEL_ID.search(stem))


def looks_like_codes(column: pd.Series, stored_as_text: bool) -> bool:
    """Whether a column's numbers seem to be labels.

    Whole ones do if they are named like a group, stored as text, or an evenly used 1, 2, 3, ...
    """
    if is_text(column) or column.dtype.kind not in "iuf":
        return False
    sizes = column.value_counts()
    values = sizes.index.to_numpy(float)
    if len(values) < 3 or np.isinf(values).any() or (values % 1).any() or values.min() < 0:
        return False
    if named_like_a_group(column.name):
        return True
    if stored_as_text or len(values) < _FEWEST_UNNAMED:
        return stored_as_text and len(values) > MOST_LEVELS
    low, span = values.min(), np.ptp(values) + 1
    if span > 10 * len(values):  # such as postcodes: of one length, repeated, and not round
        alike = low >= 1000 and len(str(int(low))) == len(str(int(values.max())))
        return bool(alike and sizes.median() >= 3 and np.mean(values % 5 == 0) < 0.4)
    numbered = span <= 1.1 * len(values) and (low % 100 <= 1 or len(values) > MOST_CATEGORIES)
    # An amount's neighbouring values are about as common as each other, or heaped on a few.
    in_order = sizes.sort_index().to_numpy(float)
    unordered = np.var(np.diff(in_order)) >= np.var(in_order)
    return bool(numbered and unordered and in_order.max() <= 4 * in_order.mean() + 8)
