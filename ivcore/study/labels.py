"""Numbers that are only labels, such as a site's or a judge's."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ivcore.errors import quoted
from ivcore.limits import MOST_CATEGORIES
from ivcore.study.columns import MOST_LEVELS, is_text

if TYPE_CHECKING:
    from ivcore.study.study import Study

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
    """Those that the table itself calls categories: R's factors and labelled columns among them."""
    return [name for name in names if isinstance(table.dtypes[name], pd.CategoricalDtype)]


def named_like_a_group(name: Any) -> bool:
    stem = str(name).partition(" (")[0]  # as a column that was filled or joined is called
    return bool(_GROUP_NAME.search(stem) or _CAMEL_ID.search(stem))


def looks_like_codes(column: pd.Series, stored_as_text: bool) -> bool:
    """Whole numbers that are named like a group, stored as text, or an evenly used 1, 2, 3, ..."""
    if is_text(column) or column.dtype.kind not in "iuf":
        return False
    sizes = column.value_counts()
    values = sizes.index.to_numpy(float)
    if len(values) < 3 or (values % 1).any() or values.min() < 0:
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


def possible_codes(study: "Study", table: pd.DataFrame) -> list[Any]:
    """The columns that are used as amounts, though nobody said so and they look like labels."""
    names = [name for name in study.covariates + study.strata if name not in study.breaks]
    names = [
        name
        for name in names
        if any(t.source == name and t.kind == "amount" for t in study.design.terms)
    ]
    names += study.instruments * (not study.z.levels and not study.kinds_given[0])
    names += [study.treatment] * (not study.a.levels and not study.kinds_given[1])
    return [
        name
        for name in dict.fromkeys(names)
        if name not in study.continuous
        and looks_like_codes(study.selection.columns[name], table.dtypes[name].kind in "OSUT")
    ]


def possible_amounts(study: "Study", labels: list[Any]) -> list[str]:
    """A count such as 0 to 4 can be either, so taking it as categories unasked gets a note."""
    roles = zip(("instrument", "treatment"), (study.z, study.a), study.kinds_given, strict=True)
    return [
        f"The numbers in {quoted(variable.name)} are taken as categories. They can be taken as an "
        f"amount instead (`{role}_kind`)."
        for role, variable, given in roles
        if variable.kind == "discrete" and not given and variable.name not in labels
        if not any(isinstance(level, str) for level in variable.levels)
    ]


def averaged_categories(study: "Study", labels: list[Any]) -> list[str]:
    """An outcome has to be averaged, so one that is stored as categories gets a warning."""
    return [
        f"The outcome {quoted(study.outcome)} is stored as categories, and their numbers are "
        "averaged. That is right only if they are amounts (`continuous`)."
    ] * bool(study.y and not study.y.levels and study.outcome in labels)


def overruled(study: "Study", table: pd.DataFrame) -> list[str]:
    return [
        f"Column {quoted(name)} is stored as categories, but is used as an amount."
        for name in declared_labels(table, study.continuous)
    ]
