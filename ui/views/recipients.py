"""Who gets the offers of the rule for the budget, column by column."""

from dataclasses import replace
from typing import Any

import pandas as pd

import ivcore as iv
from ivcore.study.covariates import as_numbers
from ivcore.study.rows import take_columns
from ui.analysis.naming import apart
from ui.analysis.numbers_in_words import ranges_in_words
from ui.blocks.code import Call
from ui.blocks.columns import shares
from ui.blocks.table import Table
from ui.views import variables
from ui.views.decision import decision_of
from ui.views.tables import results_table
from ui.views.view import Blocks
from ui.wording.words import Words, capital

_MOST_IN_FILES = 20


def column_titles(words: Words) -> dict[str, str]:
    """Every column of the file with its name, the strata and the covariates first."""
    study, source, names = words.workspace.study, words.workspace.source, words.names
    titles = {column: names.column(column) for column in (*study.strata, *study.covariates)}
    for column in source.table.columns:
        is_named = column in names.columns
        titles[column] = names.column(column) if is_named else source.labels.get(column, column)
    return apart(titles)


def _class_names(words: Words, column: str, numbers: pd.DataFrame) -> dict[Any, str]:
    table, study = words.workspace.source.table, words.workspace.study
    if (cuts := numbers.attrs.get("cuts")) is None:
        labels = table.attrs.get("value_labels", {}).get(column, {})
        levels = words.names.levels(column) if column in words.names.columns else {}
        return labels | {key: level.short for key, level in levels.items()}
    values = take_columns(table, [column], study.missing_codes)[column]
    values = values.iloc[study.selection.positions]
    if values.dtype.kind == "M":
        days = [f"{pd.Timestamp(cut, unit='D'):%Y-%m-%d}" for cut in cuts]
        ranges = [f"before {days[0]}", *(f"from {day}" for day in days)]
    else:
        ranges = ranges_in_words(cuts, as_numbers(values), words.names.given(column))
    return dict(zip(numbers.attrs["ranges"], ranges, strict=True))


def recipients_table(words: Words, column: str, title: str) -> Table:
    """`title` is the column's, from `column_titles`."""
    workspace, its = words.workspace, variables.Variables(words.workspace)
    reference = workspace.study.z.levels[workspace.analysis.reference]
    rule, table = its.best(workspace.search), variables.table(workspace)
    call = Call(iv.recipients, its.fit, rule, table, column, reference=reference)
    numbers = variables.remembered(workspace, call)
    names = _class_names(words, column, numbers.value)
    return results_table(
        words,
        "Who gets the offers",
        numbers,
        pd.Index([str(names.get(key, key)) for key in numbers.value.index], name="class"),
        [
            shares(capital(f"Share of {words.names.people}"), "people"),
            shares("Share of offers", "offers"),
            shares("Chance of an offer", "chance"),
        ],
        roles=(),
        stub=[title],
    )


def recipients(words: Words) -> Blocks:
    """The files have it by the strata and the covariates. Decide can show it by any column."""
    if decision_of(words) is None:
        return
    study, titles = words.workspace.study, column_titles(words)
    for column in list(dict.fromkeys([*study.strata, *study.covariates]))[:_MOST_IN_FILES]:
        table = recipients_table(words, column, titles[column])
        yield replace(table, stub=["Class"], part=("by", titles[column]), display="download")
