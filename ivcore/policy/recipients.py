"""Who gets a rule's offers, by any column of the data."""

from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array
from ivcore.errors import InputError, quoted
from ivcore.estimation.fit import Fit, check_fit
from ivcore.policy.bins import round_cuts
from ivcore.policy.costs import Prices
from ivcore.policy.valuing import AnyRule, policy_of
from ivcore.study.columns import MOST_LEVELS, coded, is_text
from ivcore.study.covariates import as_numbers
from ivcore.study.rows import refuse_infinite, take_columns
from ivcore.study.strata import range_keys

MISSING = "(missing)"
_RANGES = 4


def _classes(column: pd.Series, weights: Array) -> tuple[Array, list[Any], list[float] | None]:
    """Each row's class, or -1 where it has no value; the classes' keys; and any cuts."""
    if not is_text(column) and column.nunique() > MOST_LEVELS:
        values, known = as_numbers(column), column.notna().to_numpy()
        cuts = round_cuts(values[known], weights[known], _RANGES)
        codes = np.where(known, np.searchsorted(cuts, values, "right"), -1)
        return codes, list(range_keys(cuts)), cuts.tolist()
    codes, levels = coded(column)
    if len(levels) <= MOST_LEVELS:
        return codes, list(levels), None
    largest = np.argsort(-np.bincount(codes + 1, weights)[1:], kind="stable")[: MOST_LEVELS - 1]
    places = np.append(np.full(len(levels), len(largest)), -1)
    places[largest] = np.arange(len(largest))
    others = f"{len(levels) - len(largest):,} others"
    return places[codes], [*(levels[k] for k in largest), others], None


def recipients(
    fit: Fit, rule: AnyRule, table: pd.DataFrame, by: Any, *, reference: Any = None
) -> pd.DataFrame:
    """Who gets a rule's offers, by any column, whether or not the rule or the study uses it.

    Args:
        fit: a fitted study with arms.
        rule: as for `evaluate`.
        table: the one that the study was made from.
        by: its column. An amount is cut into quarters, and rare categories are taken together.
        reference: the arm that is no offer, as for `best_rule`.

    Returns:
        For each class that has anybody in it: its share of the `people` and of the `offers`, and
        its `chance` of an offer. If the column was cut, `attrs["ranges"]` lists every range, and
        `attrs["cuts"]` the points between them.
    """
    check_fit(fit, "recipients")
    study, chances = fit.study, fit.discrete.chances(policy_of(fit, rule))
    positions = study.selection.positions
    if not isinstance(table, pd.DataFrame) or len(table) <= positions.max():
        raise InputError("`table` must be the pandas table that the study was made from.")
    if by not in table.columns:
        raise InputError(f"The table has no column {quoted(by)}.")
    column = take_columns(table, [by], study.missing_codes)[by].iloc[positions]
    refuse_infinite(column)
    codes, keys, cuts = _classes(column, study.w)
    codes = np.where(codes < 0, len(keys), codes)
    offered = 1 - chances[:, Prices.of(study, None, 0, reference).reference]
    people = np.bincount(codes, study.w, len(keys) + 1)
    offers = np.bincount(codes, study.w * offered, len(keys) + 1)
    index = pd.Index([*keys, MISSING], name=by, dtype=object)
    sums = pd.DataFrame({"people": people, "offers": offers}, index)[people > 0]
    shares = sums / [people.sum(), offers.sum() or 1]
    shares["chance"] = sums["offers"] / sums["people"]
    if cuts is not None:
        shares.attrs |= {"ranges": keys, "cuts": cuts}
    return shares
