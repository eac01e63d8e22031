"""A study that is being set up. Nothing in it touches the study in hand until it is confirmed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import pandas as pd

from ivcore.analysis.choices import Roles
from ivcore.analysis.origin import ReadingChoices
from ivcore.analysis.source import File, Source
from ivcore.errors import InputError
from ivcore.study.rows import select_rows, take_columns
from ivcore.study.study import Study
from ivcore.study.suggestions import Suggestion, suggest_groups
from ui.visitor import Visitor

_serials = count()


@dataclass(eq=False)
class Draft:
    """`problem` says why the files could not be read, while `source` is None."""

    files: Sequence[File] = ()
    reading: ReadingChoices = field(default_factory=ReadingChoices)
    source: Source | None = None
    problem: InputError | None = None
    roles: Roles = field(default_factory=Roles)
    serial: int = field(default_factory=lambda: next(_serials))
    _columns: dict[str, pd.Series] = field(default_factory=dict)
    _suggestions: dict[tuple[Any, ...], list[Suggestion]] = field(default_factory=dict)
    _checked: tuple[Roles, Study | InputError] | None = None

    @classmethod
    def of(cls, source: Source, roles: Roles, study: Study | None = None) -> "Draft":
        """`study` is the one that these roles give, if it is already made."""
        checked = None if study is None else (roles, study)
        return cls(source.files, source.origin.reading, source, roles=roles, _checked=checked)

    @classmethod
    def read(cls, files: Sequence[File], reading: ReadingChoices | None, roles: Roles) -> "Draft":
        """One file or, with no `reading`, the Oregon files. `roles` are kept if they still fit."""
        try:
            source = Source.of_file(files[0], reading) if reading else Source.of_oregon(files)
        except InputError as error:
            return cls(files, reading or ReadingChoices(), problem=error, roles=roles)
        fits = reading and set(roles.columns()) <= set(source.table.columns)
        return cls.of(source, roles if fits else source.roles)

    @property
    def table(self) -> pd.DataFrame:
        assert self.source is not None
        return self.source.table

    def key(self, name: str) -> str:
        return f"draft {self.serial} {name}"

    def change(self, **changes: Any) -> None:
        """Options that speak of a column go when the column leaves its role."""
        old, new = self.roles, self.roles.but(**changes)
        main = [*new.instrument, new.treatment, new.outcome]
        baseline = new.covariates + new.strata
        cut = [*new.strata, *new.instrument[: len(new.instrument) == 1]]
        recoded = (old.keep, old.missing_codes) != (new.keep, new.missing_codes)
        if recoded:
            self._columns.clear()
        regrouped = (old.strata, old.breaks) != (new.strata, new.breaks)
        unknown = old.instrument != new.instrument or (regrouped and isinstance(new.known_h, list))
        self.roles = new = new.but(
            breaks={name: cuts for name, cuts in new.breaks.items() if name in cut},
            categorical=[name for name in new.categorical if name in [*main[:-1], *baseline]],
            continuous=[name for name in new.continuous if name in main + baseline],
            instrument_kind=new.instrument_kind if new.instrument == old.instrument else None,
            treatment_kind=new.treatment_kind if new.treatment == old.treatment else None,
            known_h=None if unknown else new.known_h,
        )
        positive = {name: level for name, level in new.positive.items() if name in main}
        self.roles = new.but(
            positive={k: v for k, v in positive.items() if self.column(k).nunique() == 2}
        )

    def raw(self, name: str) -> pd.Series:
        """A column, tidied, before any code is marked as missing or any row is filtered out."""
        return take_columns(self.table, [name], {})[name]

    def column(self, name: str) -> pd.Series:
        """A column's values as the study will see them."""
        if name not in self._columns:
            roles = self.roles
            columns = take_columns(self.table, [name, *roles.keep], roles.missing_codes)
            try:
                column = select_rows(columns, [], roles.keep, {}, [name]).columns[name]
            except InputError:  # `study` reports it
                column = columns[name]
            self._columns[name] = column
        return self._columns[name]

    def suggestions(self) -> list[Suggestion]:
        """The columns that may name the blocks or the clusters."""
        used = (*self.roles.instrument, self.roles.treatment, self.roles.outcome)
        if self.roles.instrument and used not in self._suggestions:
            self._suggestions[used] = suggest_groups(self.table, used[0], used)
        return self._suggestions.get(used, [])

    def study(self) -> Study | InputError:
        if self._checked is None or self._checked[0] != self.roles:
            try:
                self._checked = self.roles, Study(self.table, **self.roles.arguments())
            except InputError as error:
                self._checked = self.roles, error
        return self._checked[1]


@dataclass(eq=False)
class Desk:
    """A draft for each way of getting data, so that looking at one loses nothing of another."""

    way: str = "sample"
    drafts: dict[str, Draft] = field(default_factory=dict)
    following: tuple[Source, Roles] | None = None

    @classmethod
    def of(cls, visitor: Visitor) -> "Desk":
        """The visitor's own, turned to the study in hand whenever that has changed."""
        desk: Desk = visitor.pages.setdefault("data", cls())
        source, roles = visitor.workspace.source, visitor.workspace.analysis.roles
        if desk.following != (source, roles):
            desk.following = source, roles
            desk.way = "sample" if source.sample else source.origin.preset or "file"
            draft = desk.drafts.get(desk.way)
            if draft is None or (draft.source, draft.roles) != (source, roles):
                desk.drafts[desk.way] = Draft.of(source, roles, visitor.workspace.study)
        return desk
