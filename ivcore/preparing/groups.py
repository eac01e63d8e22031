"""Groups of people who are told apart by conditions on their columns."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from ivcore.arrays import Array
from ivcore.preparing.categories import categories, either
from ivcore.preparing.step import Columns, ColumnStep, Level, Made, Name, Namer
from ivcore.study.columns import matches
from ivcore.study.covariates import as_numbers


class Condition(BaseModel):
    """A condition on one column: that its value is `among` some, or else in a range.

    With `missing`, a row with no value meets it too. A date is its number of days since 1970.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    column: str | int
    among: list[Level] | None = None
    at_least: float | None = None
    under: float | None = None
    missing: bool = False

    def holds(self, column: pd.Series) -> Array:
        """Which rows of a tidied column meet it."""
        absent = column.isna().to_numpy()
        if self.among is not None:
            return np.where(absent, self.missing, matches(column, self.among))
        values = as_numbers(column)
        low = -np.inf if self.at_least is None else self.at_least
        high = np.inf if self.under is None else self.under
        return np.where(absent, self.missing, (low <= values) & (values < high))

    def narrowed(self, other: Self) -> Self:
        """The condition that both hold, where they are about one column."""
        lists = [condition.among for condition in (self, other) if condition.among is not None]
        lows = [condition.at_least for condition in (self, other) if condition.at_least is not None]
        highs = [condition.under for condition in (self, other) if condition.under is not None]
        return type(self)(
            column=self.column,
            among=[level for level in lists[0] if level in lists[-1]] if lists else None,
            at_least=max(lows, default=None),
            under=min(highs, default=None),
            missing=self.missing and other.missing,
        )

    def describe(self, column: pd.Series | None = None) -> str:
        """Such as "age under 30". With the column, a date is written as one."""

        def written(bound: float) -> str:
            if column is None or column.dtype.kind != "M":
                return f"{bound:.12g}"
            return str(pd.Timestamp(bound, unit="D")).removesuffix(" 00:00:00")

        if self.among is not None:
            values = [f"= {either(self.among)}"] if self.among else []
        elif self.under is None:
            values = ["known" if self.at_least is None else f"{written(self.at_least)} and over"]
        else:
            start = "" if self.at_least is None else f"{written(self.at_least)} to "
            values = [f"{start}under {written(self.under)}"]
        if self.missing:
            values.append("missing")
        return f"{self.column} {' or '.join(values)}"


def merged(conditions: Sequence[Condition]) -> list[Condition]:
    """The same conditions, combined into one for each column."""
    by_column: dict[Any, Condition] = {}
    for condition in conditions:
        by_column[condition.column] = by_column.get(condition.column, condition).narrowed(condition)
    return list(by_column.values())


def named_columns(groups: Sequence[Sequence[Condition]]) -> list[Any]:
    return list(dict.fromkeys(condition.column for group in groups for condition in group))


def first_group(
    groups: Sequence[Sequence[Condition]], columns: Mapping[Any, pd.Series], rows: int
) -> Array:
    """For each row, the first group all of whose conditions it meets, or -1."""
    codes = np.full(rows, -1)
    for code, group in enumerate(groups):
        met = [codes < 0, *(condition.holds(columns[condition.column]) for condition in group)]
        codes[np.all(met, axis=0)] = code
    return codes


class Groups(ColumnStep):
    """The name of the first of `groups` that each row is in. `searched` ones came from outcomes."""

    kind: Literal["groups"] = "groups"
    groups: Annotated[
        dict[Name, Annotated[list[Condition], Field(min_length=1)]], Field(min_length=1)
    ]
    searched: bool = False

    @property
    def sources(self) -> list[str]:
        return named_columns(list(self.groups.values()))

    def title(self, name_of: Namer) -> str:
        return f"groups by {' and '.join(map(name_of, self.sources))}"

    def meaning(self) -> str:
        return f"which of {len(self.groups)} {self.title(str)} a row is in"

    def make(self, columns: Columns) -> Made:
        codes = first_group(list(self.groups.values()), columns, len(columns[self.sources[0]]))
        return self.made(categories(codes, list(self.groups)))
