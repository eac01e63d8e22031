"""What a study's columns, levels, strata and arms are called. Nothing here is escaped."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ivcore.policy.bins import is_category
from ivcore.preparing.groups import Condition, merged
from ivcore.study.columns import Variable, amounts, coded, is_text, plain
from ivcore.study.covariates import Term
from ivcore.study.strata import range_keys
from ivcore.study.study import Study
from ui.analysis.names import ColumnNames, Names
from ui.analysis.numbers_in_words import arms_in_words, ranges_in_words, values_in_words
from ui.analysis.source import Source


class LevelName(NamedTuple):
    """What one level is called. `short` needs its column's name near by, and `full` does not."""

    short: str
    full: str

    @property
    def is_yes(self) -> bool:
        """Whether its column's name says all that it does."""
        return self.short.lower() in ("1", "yes", "y", "true")

    @property
    def brief(self) -> str:
        """`short`, unless that is a bare number, which says nothing away from its column."""
        return self.full if re.fullmatch(r"-?[\d.]+", self.short) else self.short

    @property
    def is_named(self) -> bool:
        """Whether the user or a sample has named it."""
        return self.short == self.full


def apart(names: Mapping[Any, str]) -> dict[Any, str]:
    """Make names distinct: where two things share one, each gets its key in brackets."""
    uses = Counter(names.values())
    if len(uses) == len(names):
        return dict(names)
    return apart(
        {key: f"{name} ({key})" if uses[name] > 1 else name for key, name in names.items()}
    )


def in_sentence(name: str) -> str:
    """A name in quotation marks, since it may be any phrase, or a plain word such as "got"."""
    return f"“{name}”"


def _beside(name: str, span: str) -> str:
    """A column and one of its ranges, kept apart where two numbers would meet."""
    if name[-1:].isdigit() and span[:1].isdigit():
        return f"{name}: {span}"
    return f"{name} {span}"


class Naming:
    """What to call each column, level, stratum and arm of one study.

    The user's names come first, then a sample's or preset's, the file's labels, and its codes.
    `people` is a plural noun, and `counted` is the one to follow a number of them. No two columns,
    strata or levels of a column are called the same. `further` are the analysis's columns that
    this study may not use, such as its other outcomes.
    """

    def __init__(
        self, source: Source, study: Study, chosen: Names, further: Sequence[str] = ()
    ) -> None:
        self.study, self._table = study, source.table
        preset = source.names
        self.people = chosen.people or preset.people or "people"
        self.counted = chosen.people or preset.people or ("people" if study.counts else "rows")
        self._given = {
            column: chosen.of(column).over(preset.of(column))
            for column in {*chosen.columns, *preset.columns}
        }
        labels = {column: label.strip() for column, label in source.labels.items()}
        self._value_labels = source.table.attrs.get("value_labels", {})
        self._forms = study.provenance.made_by("merge", "fill")
        used = [*study.selection.columns, *study.keep, *study.missing_codes, *further]
        for form, column in self._forms.items():
            inherited = self.given(column)
            if form.startswith(f"{column} (") and column not in used:
                labels[form] = inherited.name or labels.get(column) or column
            self._given[form] = self.given(form).over(inherited.but(name=""))
        self._columns = apart({c: self.given(c).name or labels.get(c) or c for c in used})
        self._levels: dict[str, dict[Any, LevelName]] = {}

    def given(self, column: str) -> ColumnNames:
        """The names and the unit that the user or the sample has given a column."""
        return self._given.get(column) or ColumnNames()

    @property
    def columns(self) -> list[str]:
        """The codes of the columns that the study uses."""
        return list(self._columns)

    def headcount(self, written: str) -> str:
        """A written number of people with the user's noun, of which only the plural is known."""
        if written != "1":
            return f"{written} {self.people}"
        return "1 person" if self.people == "people" else f"1 of the {self.people}"

    def column(self, column: str) -> str:
        return self._columns.get(column, column)

    def title(self, column: str) -> str:
        """A column's name with the unit of its numbers."""
        return self.given(column).titled(self.column(column))

    def quoted(self, *columns: str) -> str:
        """The columns' names in quotation marks, for the middle of a sentence."""
        return " and ".join(in_sentence(self.column(column)) for column in columns)

    def levels(self, column: str) -> dict[Any, LevelName]:
        """The names of a column's levels, by the study's keys. An uncut amount has none."""
        if column not in self._levels:
            self._levels[column] = self._named(column, self.default_levels(column))
        return self._levels[column]

    def _named(self, column: str, defaults: dict[Any, LevelName]) -> dict[Any, LevelName]:
        """The names that were given to some levels, and their `defaults` where none was."""
        given = self.given(column).levels
        short = apart({key: given.get(str(key), name.short) for key, name in defaults.items()})
        full = apart({key: given.get(str(key), name.full) for key, name in defaults.items()})
        return {key: LevelName(short[key], full[key]) for key in defaults}

    def _keys(self, column: str) -> tuple[Any, ...]:
        study = self.study
        for variable in filter(None, (study.z, study.a, study.y)):
            if variable.name == column:
                return variable.levels
        if column in study.groups.cuts:
            present = set(study.groups.index.get_level_values(study.strata.index(column)))
            return tuple(key for key in range_keys(study.cuts[column]) if key in present)
        if column in study.strata or (column in study.covariates and is_category(study, column)):
            return coded(study.selection.columns[column])[1]
        return study.design.levels.get(column, ())

    def _first_form(self, column: str) -> str:
        return self._first_form(self._forms[column]) if column in self._forms else column

    def default_levels(self, column: str) -> dict[Any, LevelName]:
        """What a column's levels are called until the user names them."""
        return self._defaults(column, self._keys(column))

    def _defaults(self, column: str, keys: Sequence[Any]) -> dict[Any, LevelName]:
        study, name = self.study, self.column(column)
        if (cuts := study.cuts.get(column)) is not None:
            labels = dict(zip(range_keys(cuts), self._ranges(column, cuts.tolist()), strict=True))
        elif is_text(self._table[self._first_form(column)]):
            labels = {}  # they stand in for the codes already, and may themselves be numbers
        else:
            given = self._value_labels.get(self._first_form(column), {})
            labels = {str(plain(code)): str(label).strip() for code, label in given.items()}
        numbers = [key for key in keys if type(key) in (int, float)]
        written = dict(zip(numbers, values_in_words(numbers, self.given(column)), strict=True))

        def level(key: Any) -> LevelName:
            text = str(key).removesuffix(" 00:00:00")
            # Several values may have been taken together, against the rest.
            short = " or ".join(labels.get(part) or part for part in text.split(" or "))
            if cuts is not None:
                return LevelName(short, _beside(name, short))
            if short != text or (isinstance(key, str) and name != column):
                return LevelName(short, f"{name}: {short}")
            short = written.get(key, short)
            return LevelName(short, f"{name} = {short}")

        return {key: level(key) for key in keys}

    def _ranges(self, column: str, cuts: list[float]) -> list[str]:
        values = amounts(self.study.selection.columns[column], "column to cut")
        in_words = arms_in_words if column == self.study.z.name else ranges_in_words
        return in_words(cuts, values, self.given(column))

    @cached_property
    def strata(self) -> list[str]:
        """The name of each stratum, in the study's order."""
        groups = self.study.groups
        return list(apart({groups.parts(key): self.stratum(key) for key in groups.keys}).values())

    def stratum(self, key: Any) -> str:
        """The name of one stratum, even one set aside, whose levels the study no longer has."""

        def name(column: str, level: Any) -> str:
            if level not in (levels := self.levels(column)):
                levels = self._named(column, self._defaults(column, [*levels, level]))
            return levels[level].full

        groups = self.study.groups
        parts = list(map(name, groups.columns, groups.parts(key)))
        return ("; " if ", " in "".join(parts) else ", ").join(parts) or "everyone"

    @property
    def places(self) -> list[str]:
        """Each stratum as the end of a clause."""
        pairs = zip(self.strata, self.study.groups.labels, strict=True)
        return [f"where {code}" if name == code else f"among “{name}”" for name, code in pairs]

    @property
    def arms(self) -> list[LevelName]:
        return list(self.levels(self.study.z.name).values()) if self.study.z.levels else []

    @property
    def offers(self) -> list[str]:
        """Each arm, to follow "cost of" or "chance of", where a bare range would be misread."""
        return [
            arm.full if self.study.z.name in self.study.cuts else arm.brief for arm in self.arms
        ]

    def responses(self, variable: Variable) -> list[str]:
        """What each number reported for a treatment or outcome is the mean or the share of."""
        name, levels = self.column(variable.name), list(self.levels(variable.name).values())
        if not levels:
            return [name]
        shown = levels[1:] if variable.kind == "binary" else levels
        if len(shown) == 1 and name != variable.name and shown[0].is_yes:
            return [name]
        return [f"{name}: {level.short}" if level.is_named else level.full for level in shown]

    def condition(self, condition: Condition) -> str:
        """Such as "Age under 30", or "Sex: female"."""
        code = str(condition.column)
        name, column = self.column(code), self.study.selection.columns[code]
        cuts = [cut for cut in (condition.at_least, condition.under) if cut is not None]
        if condition.among and set(condition.among) <= set(levels := self.levels(code)):
            chosen = [levels[key] for key in condition.among]
            rest = [level.short for key, level in levels.items() if key not in condition.among]
            if len(chosen) > max(len(rest), 3):
                text = f"{name}: any but {' and '.join(rest)}" if rest else f"{name} known"
            else:
                text = " or ".join([chosen[0].full, *(level.short for level in chosen[1:])])
        elif cuts and column.dtype.kind != "M":
            text = _beside(name, self._ranges(code, cuts)[condition.at_least is not None])
        else:
            return name + condition.describe(column).removeprefix(code)
        return f"{text} or missing" if condition.missing else text

    def group(self, conditions: Sequence[Condition], quote: bool = False) -> str:
        """A group's conditions in words. For the middle of a sentence, `quote` each."""
        parts = list(map(self.condition, merged(conditions)))
        return (" and ".join(f"“{p}”" for p in parts) if quote else "; ".join(parts)) or "everyone"

    def term(self, term: Term) -> str:
        """The name of a column of the covariates' matrix."""
        if term.kind == "level":
            return self.levels(term.source)[term.level].full
        name = self.column(term.source)
        if term.kind == "cut":
            return _beside(name, self._ranges(term.source, [float(term.level)])[-1])
        return f"{name} is missing" if term.kind == "missing" else self.title(term.source)
