"""The package's warnings, notes and errors, in the user's names.

They are written when a study is fitted, in the codes that a program needs, and names change without
a new fit. So each is worded on the way to the reader, from the parts that it was made of.
"""

from ivcore.notices import (
    Arm,
    Column,
    ForPython,
    Level,
    Notice,
    Part,
    Phrase,
    Row,
    RuleName,
    Stratum,
    message_of,
)
from ui.analysis.naming import Naming, in_sentence

# Where the dashboard does each task for which the package names a Python function.
_CONTROLS = {
    "prepare_columns": " under Prepare columns",
    "merge_strata": " on Data",
    "find_rule": ", on Decide",
}


def tell(message: str | Exception, names: Naming | None = None) -> str:
    """A message for a reader: in their `names`, if there are any, and with nothing about Python.

    A notice keeps its kind, and plain text is left as it is. Telling twice changes nothing more.
    """
    if isinstance(message, Exception):
        message = message_of(message)
    if not isinstance(message, Phrase):
        return message
    parts = [_worded(part, names) for part in message.parts]
    return Notice(message.kind, *parts) if isinstance(message, Notice) else Phrase(*parts)


def _worded(part: Part, names: Naming | None) -> Part:
    """A part in the user's names. One that they have no name for stays as it is."""
    if isinstance(part, ForPython):
        return _CONTROLS.get(part.task, part.otherwise)
    if names is None:
        return part
    match part:
        case Column():
            return _column(part, names)
        case Level():
            return _level(part, names)
        case Arm():
            return _arm(part, names)
        case Stratum():
            return _stratum(part, names)
        case Row():
            return _row(part)
        case RuleName():
            return in_sentence(part.name)
    return part


def _column(column: Column, names: Naming) -> Part:
    if column.name in names.columns:
        return names.quoted(column.name)
    if column.name == names.study.z.name:  # several instruments go by one name
        return names.quoted(*names.study.instruments)
    return column


def _level(level: Level, names: Naming) -> Part:
    if level.column not in names.columns or level.key not in names.levels(level.column):
        return level
    name = names.levels(level.column)[level.key]
    if level.column == names.study.z.name:
        return in_sentence(name.brief)
    is_bare_number = not isinstance(level.key, str) and name.short == str(level.key)
    return level if is_bare_number else in_sentence(name.short)


def _arm(arm: Arm, names: Naming) -> Part:
    if arm.column not in names.columns:
        return arm
    if arm.key not in names.levels(arm.column):  # a dose-response cuts arms of its own
        return in_sentence(f"{names.column(arm.column)} = {arm.key}")
    return in_sentence(names.levels(arm.column)[arm.key].full)


def _stratum(stratum: Stratum, names: Naming) -> Part:
    """The label must match as well as the key, since strata of other columns may share keys."""
    study = names.study
    if study.strata and stratum.label in study.groups.labels and stratum.key in study.groups.keys:
        position = study.groups.keys.index(stratum.key)
        return names.places[position] if stratum.place else in_sentence(names.strata[position])
    if study.aside_labels.get(stratum.key) == stratum.label:
        name = in_sentence(names.stratum(stratum.key))
        return f"among {name}" if stratum.place else name
    return stratum


def _row(row: Row) -> str:
    """A file's rows count from 1. The capital of one that opens a sentence is kept."""
    place = f"{row.position + 1:,} of the data"
    return f"Row {place} (not counting headings)" if row.text[:1].isupper() else f"row {place}"
