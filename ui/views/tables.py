"""What the views' tables share: names for their rows, the uptake's columns, and their notes."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ivcore.study.columns import Variable
from ui.analysis.naming import Naming
from ui.blocks.code import Value
from ui.blocks.columns import Column, Estimates, Keys
from ui.blocks.table import Table
from ui.wording.words import Words


def named_levels(names: Naming, index: pd.Index) -> pd.Index:
    """An index that goes by the values of the study's columns, in the user's names."""
    parts = []
    for place, column in enumerate(index.names):
        values = index.get_level_values(place)
        if isinstance(column, str) and column in names.columns:
            shorts = {key: level.short for key, level in names.levels(column).items()}
            values = pd.Index([shorts.get(value, value) for value in values])
            values = values.rename(names.title(column))
        parts.append(values)
    return pd.MultiIndex.from_arrays(parts) if len(parts) > 1 else parts[0]


def uptake_estimates(words: Words) -> list[Estimates]:
    """A column for each reported level of the treatment, as `compare` and `breakdown` name them."""
    pairs = zip(words.uptake_columns, words.workspace.study.a.suffixes, strict=True)
    return [
        Estimates(title, Keys.of("uptake", suffix), words.uptake, words.plain_interval)
        for title, suffix in pairs
    ]


def uptake_headings(words: Words) -> dict[str, str]:
    """For a spreadsheet: those columns' keys, with each level's name in place of its code."""
    treatment, headings = words.workspace.study.a, dict[Any, Any]()
    if treatment.kind == "discrete":
        levels = words.names.levels(treatment.name).values()
        for suffix, level in zip(treatment.suffixes, levels, strict=True):
            keys = Keys.of("uptake", suffix), Keys.of("uptake", f"[{level.short}]")
            headings.update(zip(*keys, strict=True))
    return headings


def meaning_of(names: Naming, variable: Variable) -> str:
    """What the numbers of a treatment or an outcome are, in the file's units."""
    if variable.kind == "discrete":
        return names.column(variable.name)
    return names.responses(variable)[0] if variable.levels else names.title(variable.name)


def _role_note(names: Naming, role: str, variable: Variable) -> str:
    if variable.kind == "binary":
        return f"{role.capitalize()}: the share with “{names.responses(variable)[0]}”."
    return f"{role.capitalize()}: {names.title(variable.name)}."


def _study_notes(words: Words) -> list[str]:
    study, names = words.workspace.study, words.names
    size = f"The study has {study.n:,} {names.counted}"
    if study.weights is not None:
        size += f", weighted by {names.quoted(study.weights)}"
    notes = [f"{size}."]
    if study.units.grouped:
        units = f"{study.units.count:,} {words.tell(study.units.name)}"
        notes.append(f"Errors by TMLE allow for {units}.")
    if words.workspace.simulated:
        notes.append("The data are simulated.")
    return notes


def results_table(
    words: Words,
    name: str,
    numbers: Value[pd.DataFrame],
    rows: pd.Index,
    columns: Sequence[Column],
    *,
    roles: Sequence[str] = ("outcome",),
    notes: Sequence[str] = (),
    **options: Any,
) -> Table:
    """A `Table` that can be read on its own: it says what it is about, and the study's size.

    `roles` are those that its numbers are of: "uptake", "outcome", both or neither.
    """
    study, names = words.workspace.study, words.names
    meanings, role_notes = {}, []
    for role, variable in (("uptake", study.a), ("outcome", study.y)):
        if role in roles and variable is not None:
            role_notes.append(_role_note(names, role, variable))
            meanings[f"{role}_is"] = meaning_of(names, variable)
    return Table(
        name,
        numbers.value,
        numbers.code,
        rows,
        columns,
        notes=[*role_notes, *filter(None, notes), *_study_notes(words)],
        meanings=meanings | options.pop("meanings", {}),
        headings=uptake_headings(words) | options.pop("headings", {}),
        **options,
    )
