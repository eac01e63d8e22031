"""What every preparation step has. The steps' fields are the saved format: add, never change."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from ivcore.arrays import Array
from ivcore.errors import InputError, listed, quoted
from ivcore.notices import Notice, Phrase, argument
from ivcore.study.columns import coded, conventional, find_level, matches

Level = bool | int | float | str
Name = Annotated[str, Field(pattern=r"\S")]
Levels = Annotated[list[Level], Field(min_length=1)]
Columns = Mapping[str, pd.Series]
Namer = Callable[[str], str]


class RefusedRowsError(InputError):
    """A step cannot be done in some rows. Its field `option` can say what to do there."""

    def __init__(self, message: str, option: str = "undefined") -> None:
        super().__init__(message)
        self.option = option


@dataclass(frozen=True)
class Made:
    """A step's new columns, with what there is to say about them."""

    columns: dict[str, Any]
    notes: Sequence[Notice] = ()
    variable_labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)


class Step(BaseModel):
    """Adds columns to a table, and changes none. It gets its `sources` tidied."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @property
    def sources(self) -> list[str]:
        raise NotImplementedError

    @property
    def stands_for(self) -> str | None:
        """The column that the new one is another form of, if any."""
        return None

    @property
    def sorted_by_value(self) -> list[str]:
        """The sources in which it looks for named values, and so would misplace a misspelt one."""
        return []

    def describe(self) -> str:
        raise NotImplementedError

    def check(self, columns: Columns) -> None:
        """Refuse what is a slip in the study's own rows, but may well happen in new ones."""


class ColumnStep(Step):
    """Makes one column, called `name`."""

    name: Name

    def title(self, name_of: Namer) -> str:
        """A short name for the new column, from those of its sources."""
        raise NotImplementedError

    def meaning(self) -> str:
        """What the new column holds, as a phrase."""
        raise NotImplementedError

    def make(self, columns: Columns) -> Made:
        raise NotImplementedError

    def describe(self) -> str:
        return f"{quoted(self.name)} is {self.meaning()}."

    def made(self, values: Any, notes: Sequence[Notice] = ()) -> Made:
        return Made({self.name: values}, notes)

    def yes_or_no(self, yes: Array, known: Any) -> Made:
        """A column of 1 where `yes` and 0 elsewhere, which is missing where it is not `known`."""
        labels = {self.name: {0: "no", 1: "yes"}}
        return Made({self.name: np.where(known, yes, np.nan)}, value_labels=labels)


class OfOneColumn(ColumnStep):
    column: str

    @property
    def sources(self) -> list[str]:
        return [self.column]


class OfColumns(ColumnStep):
    columns: Annotated[list[str], Field(min_length=2)]

    @property
    def sources(self) -> list[str]:
        return self.columns


class MayBeUndefined(ColumnStep):
    """A step that may have no result in some rows. It then refuses, or leaves them missing."""

    undefined: Literal["refuse", "missing"] = "refuse"

    def defined(self, values: Array, known: Any, why: str, advice: str = "") -> Made:
        """The new column, or an error if it has rows with no result and `undefined` refuses them.

        Those are the rows where `values` are not finite, though the sources are `known`.
        """
        lacking = np.asarray(known) & ~np.isfinite(values)
        if not lacking.any():
            return self.made(values)
        rows = f"{lacking.sum():,} of {len(values):,} rows, where {why}"
        if self.undefined == "refuse":
            raise RefusedRowsError(
                Phrase(
                    f"{quoted(self.name)} cannot be made in {rows} (first in row "
                    f"{lacking.argmax() + 1:,}). Nothing was changed. ",
                    advice + ", or leave" if advice else "Leave",
                    " those rows empty",
                    argument("undefined"),
                    ".",
                )
            )
        note = Notice("undefined_rows", f"{quoted(self.name)} is empty in {rows}.")
        return self.made(np.where(lacking, np.nan, values), [note])


def require_levels(column: pd.Series, wanted: Sequence[Any]) -> None:
    levels = coded(column)[1]
    if unknown := [level for level in wanted if find_level(levels, level) is None]:
        raise InputError(
            f"Column {quoted(column.name)} has no value {listed(unknown)}. Choose among "
            f"{listed(levels)}."
        )


def yeses(column: pd.Series, positive: Sequence[Any] | None) -> Array:
    """The rows that hold one of `positive` or, without it, the yes of a column of yes and no."""
    if positive is None:
        levels = coded(column)[1]
        # New rows may hold only one of the two.
        sides = [(*levels, other) for other in (0, 1)] if len(levels) == 1 else [levels]
        ones = [side[at] for side in sides if (at := conventional(side)) is not None]
        if levels and not ones:
            raise InputError(
                Phrase(
                    f"Column {quoted(column.name)} holds {listed(levels)}. Say which of them count "
                    "as a yes",
                    argument("positive"),
                    ".",
                )
            )
        positive = ones
    return matches(column, list(positive))
