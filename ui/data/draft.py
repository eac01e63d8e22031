"""A study that is being set up. Nothing in it touches the study in hand until it is confirmed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import pandas as pd

from ivcore.errors import InputError, agreeing, listed
from ivcore.notices import message_of
from ivcore.preparing.categories import Fill
from ivcore.preparing.leniency import LeaveOneOut
from ivcore.preparing.prepare import AnyStep
from ivcore.study.columns import coded, conventional, is_text
from ivcore.study.roles import names_of
from ivcore.study.rows import select_rows, take_columns
from ivcore.study.study import Study
from ivcore.study.suggestions import Suggestion, suggest_groups
from ui.analysis.choices import Roles
from ui.analysis.cutting import study_of
from ui.analysis.origin import ReadingChoices
from ui.analysis.outcomes import studies_of
from ui.analysis.source import File, Source
from ui.visitor import Visitor

_serials = count()


@dataclass(eq=False)
class Draft:
    """The data and the roles of a study that is being set up.

    Attributes:
        problem: why the files could not be read, while `source` is None.
        settled: the roles that it began with, about which nothing is asked again.
        earlier: the draft before these files were read in a way that its steps do not suit.
        stalled: why they do not.
        edition: counts the changes of steps, so that the form for the next starts empty.
        second_files: the file that is about to be joined, in each way that it was read.
        directions: for each outcome that is not fitted yet, whether more is better.
    """

    files: Sequence[File] = ()
    reading: ReadingChoices = field(default_factory=ReadingChoices)
    source: Source | None = None
    problem: InputError | None = None
    roles: Roles = field(default_factory=Roles)
    settled: Roles = field(default_factory=Roles)
    earlier: "Draft | None" = None
    stalled: InputError | None = None
    edition: int = 0
    second_files: dict[Any, Source | InputError] = field(default_factory=dict)
    directions: dict[str, bool] = field(default_factory=dict)
    serial: int = field(default_factory=lambda: next(_serials))
    _columns: dict[str, pd.Series] = field(default_factory=dict)
    _suggestions: dict[tuple[Any, ...], list[Suggestion]] = field(default_factory=dict)
    _checked: tuple[Roles, Study | InputError] | None = None
    _further: tuple[object, list[Study] | InputError] | None = None
    _tried: tuple[tuple[Any, ...], Source] | None = None

    @classmethod
    def of(cls, source: Source, roles: Roles, study: Study | None = None) -> "Draft":
        """A draft of data that are read. `study` is the one that the roles give, if it is made."""
        checked = None if study is None else (roles, study)
        reading = source.origin.reading
        return cls(source.files, reading, source, roles=roles, settled=roles, _checked=checked)

    @classmethod
    def read(
        cls, files: Sequence[File], reading: ReadingChoices | None, before: "Draft | None" = None
    ) -> "Draft":
        """Read one file or, with no `reading`, the Oregon files.

        The steps and roles from `before` are kept if they still fit.
        """
        if before and before.earlier and (before.source is None or before.files == files):
            before = before.earlier
        try:
            source = Source.of_file(files[0], reading) if reading else Source.of_oregon(files)
        except InputError as error:
            return cls(files, reading or ReadingChoices(), problem=error, earlier=before)
        if before is None or before.source is None:
            return cls.of(source, source.roles)
        roles, old = before.roles, before.source
        try:
            source = source.prepared(old.origin.steps, roles.missing_codes, old.others)
        except InputError as error:
            return replace(cls.of(source, source.roles), earlier=before, stalled=error)
        if set(roles.columns()) <= set(source.table.columns):
            return replace(cls.of(source, roles), settled=before.settled)
        return cls.of(source, source.roles)

    @property
    def table(self) -> pd.DataFrame:
        assert self.source is not None
        return self.source.table

    def key(self, name: str) -> str:
        return f"draft {self.serial} {name}"

    @property
    def steps(self) -> list[AnyStep]:
        assert self.source is not None
        return self.source.origin.steps

    def change(self, **changes: Any) -> None:
        self.become(self.roles.but(**changes))

    def become(self, new: Roles, source: Source | None = None) -> None:
        """Take on new roles, and a new source if one is given.

        Options that speak of a column go when the column leaves its role. If a step cannot be done
        under the new roles, nothing changes.
        """
        old, source = self.roles, source or self.source
        assert source is not None
        new = _with_outcomes_in_order(old, new)
        steps = [self._following(step, new) for step in source.origin.steps]
        try:
            source = source.prepared(steps, new.missing_codes)
        except InputError as error:
            raise InputError(
                "A step under Prepare columns would then fail, so undo it first. "
                + message_of(error)
            ) from error
        if source is not self.source:
            if len(steps) != len(self.steps):
                self.edition, self.earlier, self.stalled = self.edition + 1, None, None
            self.source, self._checked = source, None
            self._suggestions.clear()
        if self._checked is None or (old.keep, old.missing_codes) != (new.keep, new.missing_codes):
            self._columns.clear()
        causes = [*new.instrument, new.treatment]
        main = [*causes, *new.every_outcome]
        baseline = new.covariates + new.strata
        cut = new.strata + new.instrument if len(new.instrument) == 1 else new.strata
        regrouped = (old.strata, old.breaks) != (new.strata, new.breaks)
        returned = len(new.set_aside) < len(old.set_aside)
        by_stratum = isinstance(new.known_h, list)
        unknown = old.instrument != new.instrument or (by_stratum and (regrouped or returned))
        # Whether an amount needs cutting is judged afresh, unless a known chance rests on its arms.
        if unknown or new.known_h is None:
            cut = [name for name in cut if new.breaks.get(name) != "auto"]
        self.roles = new = new.but(
            breaks={name: cuts for name, cuts in new.breaks.items() if name in cut},
            categorical=[name for name in new.categorical if name in [*causes, *baseline]],
            continuous=[name for name in new.continuous if name in main + baseline],
            instrument_kind=new.instrument_kind if new.instrument == old.instrument else None,
            treatment_kind=new.treatment_kind if new.treatment == old.treatment else None,
            known_h=None if unknown else new.known_h,
            set_aside=[] if regrouped else new.set_aside,
        )
        # One level goes with two values, and a list with more.
        self.roles = new.but(
            positive={
                name: chosen
                for name, chosen in new.positive.items()
                if name in main and (self.column(name).nunique() > 2) == isinstance(chosen, list)
            }
        )

    def has_a_mean(self, roles: Roles) -> bool:
        """Whether the treatment is numbers, or it is known which of its words are a yes."""
        if (name := roles.treatment) not in self.table.columns:
            return False
        known = name in roles.positive or conventional(self.levels(str(name))) is not None
        return known or not is_text(self.raw(str(name)))

    def _following(self, step: AnyStep, new: Roles) -> AnyStep:
        """The step under new roles. An instrument's leniency follows the blocks and treatment."""
        if not isinstance(step, LeaveOneOut) or step.name not in new.instrument:
            return step
        old, changes = self.roles, dict[str, Any]()
        if step.within != new.blocks and (old.blocks != new.blocks or not step.within):
            changes |= {"within": new.blocks, "undefined": "missing"}
        then, now = ((r.treatment, r.positive.get(str(r.treatment))) for r in (old, new))
        if then != now and self.has_a_mean(new) and now[0] not in self._made_after(step):
            changes |= {"column": now[0], "positive": names_of(now[1]) or None}
        followed = step.model_copy(update=changes)
        return followed if len({*followed.sources}) == len(followed.sources) else step

    def _made_after(self, step: AnyStep) -> list[str]:
        assert self.source is not None
        later = self.source.records[self.steps.index(step) :] if step in self.steps else []
        return [name for record in later for name in record["made"]]

    def tried(self, steps: list[AnyStep], others: Mapping[str, Source] | None = None) -> Source:
        """The data with these further steps. The last result is remembered, for a preview."""
        assert self.source is not None
        key = self.source, steps, self.roles.missing_codes, dict(others or {})
        if self._tried is None or self._tried[0] != key:
            self._tried = key, self.source.prepared([*self.steps, *steps], key[2], others)
        return self._tried[1]

    def free_name(self, stem: str) -> str:
        """A column name that is not yet taken: the stem, numbered if need be."""
        names = (stem, *(f"{stem} {k}" for k in range(2, self.table.shape[1] + 3)))
        return next(name for name in names if name not in self.table.columns)

    def undo(self, position: int) -> str:
        """Remove a step, and return a sentence on what else changed.

        If its column was another form of an older one, that gets its role back.
        """
        assert self.source is not None
        step, roles = self.steps[position], self.roles
        made, alike = self.source.records[position]["made"], isinstance(step, Fill)
        for name in made:
            # Without its own `positive`, another value might silently count as the yes.
            heir = step.stands_for if alike or name not in roles.positive else None
            roles = roles.swapped(name, heir, alike)
        used = [name for name in made if name in self.roles.columns()]
        filtered = not alike and any(name in self.roles.keep for name in made)
        steps = self.steps[:position] + self.steps[position + 1 :]
        self.become(roles, self.source.prepared(steps, roles.missing_codes))
        news = []
        if used:
            news.append(
                f"{listed(used)} {agreeing(len(used), 'was', 'were')} in use, so check the roles."
            )
        if filtered:
            news.append("The row filter on it is gone too.")
        return " ".join(news)

    def raw(self, name: str) -> pd.Series:
        """A column, tidied, before any code is marked as missing or any row is filtered out."""
        return take_columns(self.table, [name], {})[name]

    def levels(self, name: str) -> tuple[Any, ...]:
        """The values that a step will see in a column: those of all rows, less the missing."""
        return coded(take_columns(self.table, [name], self.roles.missing_codes)[name])[1]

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
        used = (*self.roles.instrument, self.roles.treatment, *self.roles.every_outcome)
        used += tuple(s.by for s in self.steps if isinstance(s, LeaveOneOut) and s.name in used)
        if self.roles.instrument and used not in self._suggestions:
            self._suggestions[used] = suggest_groups(self.table, used[0], used)
        return self._suggestions.get(used, [])

    def study(self) -> Study | InputError:
        """The study that the roles give, or why they give none.

        If the instrument has to be cut into arms, the roles are changed to say so.
        """
        if self._checked is None or self._checked[0] != self.roles:
            try:
                self._checked = study_of(self.table, self.roles)
                self.roles = self._checked[0]
            except InputError as error:
                self._checked = self.roles, error
        return self._checked[1]

    def further_studies(self, first: Study) -> list[Study] | InputError:
        """The studies of the further outcomes and the placebos. `first` is the outcome's."""
        assert self.source is not None
        if self._further is None or self._further[0] is not first:
            try:
                self._further = first, studies_of(self.source, self.roles, first)[1][1:]
            except InputError as error:
                self._further = first, error
        return self._further[1]


def _with_outcomes_in_order(old: Roles, new: Roles) -> Roles:
    """A new first outcome replaces the old, unless it was a further one: then the two swap."""
    if new.outcome != old.outcome and old.outcome in new.outcomes:
        if new.outcome in new.outcomes:
            return new.but(outcome=old.outcome).turned_to(new.outcome)
        names = (new.outcome if name == old.outcome else name for name in new.outcomes)
        new = new.but(outcomes=list(filter(None, names)))
    return new.turned_to(new.outcome)


@dataclass(eq=False)
class Desk:
    """A draft for each way of getting data, so that looking at one loses nothing of another."""

    way: str = "sample"
    drafts: dict[str, Draft] = field(default_factory=dict)
    following: tuple[Source, Roles] | None = None

    @classmethod
    def of(cls, visitor: Visitor) -> "Desk":
        """The visitor's desk, which turns to the study in hand whenever that has changed."""
        desk: Desk = visitor.pages.setdefault("data", cls())
        source, roles = visitor.workspace.source, visitor.workspace.analysis.roles
        if desk.following != (source, roles):
            before, desk.following = desk.following, (source, roles)
            # Showing another outcome is no new study, so it leaves unconfirmed changes alone.
            if before and before[0] is source and roles.outcome in before[1].further:
                draft = desk.drafts.get(desk.way)
                edited = draft is None or (draft.source, draft.roles) != before
                if edited and before[1].turned_to(roles.outcome) == roles:
                    return desk
            desk.way = "sample" if source.sample else source.origin.preset or "file"
            draft = desk.drafts.get(desk.way)
            if draft is None or (draft.source, draft.roles) != (source, roles):
                desk.drafts[desk.way] = Draft.of(source, roles, visitor.workspace.study)
        return desk
