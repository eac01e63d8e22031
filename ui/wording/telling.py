"""The package's warnings, notes and errors, in the user's names.

They are written when a study is fitted, in the codes that a program needs, and names change without
a new fit. So the codes are replaced on the way to the reader. A message has to write a column or a
value by `quoted`, an arm as "column = level", and a stratum by its entry in `Strata.labels`.
It writes a row as "the row with index 16", which in a file is row 17, and an argument that only
Python has in backticks inside brackets, which go.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

from ivcore.errors import quoted
from ui.analysis.naming import Naming, in_sentence

_ROW = re.compile(r"([Tt])he row with index (\d+)(?: \(position \d+\))?")
_ARGUMENT = re.compile(r" \(`[^`]+`\)")


def without_arguments(message: object) -> str:
    return _ARGUMENT.sub("", str(message))


def _phrases(names: Naming) -> Iterator[tuple[str, str]]:
    """Each way in which a message may write something, with what to put in its place."""
    study = names.study
    if len(study.instruments) > 1:
        yield quoted(study.z.name), names.said(*study.instruments)
    for column in names.columns:
        code = quoted(column)
        yield code, names.said(column)
        # A message that says "column" is about the file, where only the code will find it.
        yield from ((f"{word} {code}",) * 2 for word in ("Column", "column"))
        for key, level in names.levels(column).items():
            if isinstance(key, str):
                yield quoted(key), in_sentence(level.short)
    arms = {}
    for key, arm in zip(study.z.levels, names.arms, strict=True):
        code = f"{study.z.name} = {key}"
        yield code, in_sentence(arm.full)
        arms[quoted(key)] = in_sentence(arm.brief)
    # An arm's bare value may be a number, so only the words around it show that it is an arm.
    for form, count in (("arm {}", 1), ("% at {}", 1), ("arms {} and {}", 2)):
        for codes in combinations(arms, count):
            yield form.format(*codes), form.format(*map(arms.get, codes))
    if study.strata:
        for code, name, place in zip(study.groups.labels, names.strata, names.places, strict=True):
            yield code, in_sentence(name)
            yield f"where {code}", place
    for key, code in study.aside_labels.items():
        yield code, in_sentence(names.stratum(key))


def _row_in_file(row: re.Match[str]) -> str:
    place = f"{int(row[2]) + 1:,} of the data"
    return f"Row {place} (not counting headings)" if row[1] == "T" else f"row {place}"


class Retelling:
    """Call it with a message. A code that could mean two things is left as it is."""

    def __init__(self, names: Naming, rules: Iterable[str] = ()) -> None:
        # A warning about a rule starts with its name, which may also be a column's.
        meanings = defaultdict(set, {f"{quoted(r)}:": {f"{in_sentence(r)}:"} for r in rules})
        for code, name in _phrases(names):
            meanings[code].add(name)
        self._names = {code: name for code, (name, *others) in meanings.items() if not others}
        longest_first = "|".join(map(re.escape, sorted(meanings, key=len, reverse=True)))
        self._codes = re.compile(rf"(?<!\w(?=\w))(?:{longest_first})(?!\w|\.\d)")

    def __call__(self, message: object) -> str:
        text = without_arguments(message)
        named = self._codes.sub(lambda code: self._names.get(code[0], code[0]), text)
        return _ROW.sub(_row_in_file, named)


def tell(message: str | Exception, names: Naming | None = None) -> str:
    """A message for a reader: in their `names`, if there are any, and with nothing about Python."""
    return without_arguments(message) if names is None else Retelling(names)(message)
