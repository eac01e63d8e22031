"""Who gets a rule's offers, by any column of the data."""

import numpy as np
import pandas as pd

from ivcore.estimation.rules import Rule
from ivcore.policy.bins import round_cuts
from ivcore.study.columns import MOST_LEVELS, coded, is_text
from ivcore.study.covariates import as_numbers
from ivcore.study.rows import refuse_infinite, take_columns
from ui.analysis.numbers_in_words import ranges_in_words
from ui.wording.units import SHARE
from ui.wording.words import Words, capital


def _classes(words: Words, name: str) -> tuple[np.ndarray, list[str]]:
    """Each row's class, -1 where it has no value, and their names: quarters, or the values."""
    workspace = words.workspace
    study, table = workspace.study, workspace.source.table
    column = take_columns(table, [name], study.missing_codes)[name].iloc[study.selection.positions]
    refuse_infinite(column)
    if not is_text(column) and column.nunique() > MOST_LEVELS:
        values, known = as_numbers(column), column.notna().to_numpy()
        cuts = round_cuts(values[known], study.w[known], 4)
        labels = ranges_in_words(cuts.tolist(), values, words.names.given(name))
        if column.dtype.kind == "M":
            days = [f"{pd.Timestamp(cut, unit='D'):%Y-%m-%d}" for cut in cuts]
            labels = [f"before {days[0]}", *(f"from {day}" for day in days)]
        return np.where(known, np.searchsorted(cuts, values, "right"), -1), labels
    (codes, levels), named = (
        coded(column),
        words.names.levels(name) if name in words.names.columns else {},
    )
    given = table.attrs.get("value_labels", {}).get(name, {})
    labels = [named[key].short if key in named else str(given.get(key, key)) for key in levels]
    if len(levels) <= MOST_LEVELS:
        return codes, labels
    largest = np.argsort(-np.bincount(codes + 1, study.w)[1:], kind="stable")[: MOST_LEVELS - 1]
    places = np.append(np.full(len(levels), len(largest)), -1)
    places[largest] = np.arange(len(largest))
    return places[codes], [*(labels[k] for k in largest), f"{len(levels) - len(largest):,} others"]


def recipients(words: Words, rule: Rule, name: str) -> pd.DataFrame:
    """For each class of a column: its shares of the people and of the offers, and its chance."""
    workspace = words.workspace
    study, (codes, labels) = workspace.study, _classes(words, name)
    offered = 1 - workspace.fit.discrete.chances(rule)[:, workspace.analysis.reference]
    codes, labels = codes % (len(labels) + 1), [*labels, "(missing)"]
    people, offers = (np.bincount(codes, study.w * each, len(labels)) for each in (1, offered))
    numbers = pd.DataFrame(
        {"people": people, "offers": offers}, pd.Index(labels, name=words.names.column(name))
    )
    numbers = numbers[people > 0].assign(chance=lambda rows: rows["offers"] / rows["people"])
    numbers[["people", "offers"]] /= [people.sum(), offers.sum() or 1]
    titles = f"Share of {words.names.people}", "Share of offers", "Chance of an offer"
    return numbers.map(SHARE.level).set_axis([*map(capital, titles)], axis=1)
