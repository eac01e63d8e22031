"""The part of the saved format that says what the user calls things."""

import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints

from ivcore.preparing.step import ColumnStep
from ui.analysis.choices import Choice
from ui.analysis.origin import Origin

LONGEST_UNIT = 24
Name = Annotated[str, StringConstraints(strip_whitespace=True)]
Unit = Annotated[str, StringConstraints(strip_whitespace=True, max_length=LONGEST_UNIT)]
SCALES = {1: "ones", 1_000: "thousands", 1_000_000: "millions"}


def affixes(unit: str) -> tuple[str, str]:
    """What goes before a number and after it. Only a currency's sign goes before."""
    if unit and unicodedata.category(unit[-1]) == "Sc":
        return unit, ""
    return "", unit if unit in ("", "%") else f" {unit}"


class ColumnNames(Choice):
    """What one column, its unit and its levels are called.

    What is empty or None takes its default. An empty `unit`, though, means that there is none.
    A 1 in the column stands for `scale` of the `unit`. `levels` go by the text of each value or,
    in a column that is cut, of each range's key.
    """

    name: Name = ""
    unit: Unit | None = None
    scale: Literal[1, 1_000, 1_000_000] | None = None
    levels: dict[str, Name] = Field(default_factory=dict)

    def over(self, defaults: "ColumnNames") -> "ColumnNames":
        """These names, with `defaults` where none is given."""
        return defaults.model_copy(
            update={
                "name": self.name or defaults.name,
                "unit": defaults.unit if self.unit is None else self.unit,
                "scale": self.scale or defaults.scale,
                "levels": defaults.levels | {k: name for k, name in self.levels.items() if name},
            }
        )

    @property
    def measure(self) -> str:
        """The unit of the column's own numbers, such as "$1,000s"."""
        unit, scale = self.unit or "", self.scale or 1
        if scale == 1:
            return unit
        if affixes(unit)[0]:
            return f"{unit}{scale:,}s"
        return f"{SCALES[scale]} of {unit}" if unit else SCALES[scale]

    def titled(self, name: str) -> str:
        """`name` with the measure, unless it says that already."""
        has_measure = f" {self.measure.casefold()} " in f" {name.casefold()} "
        return name if has_measure or not self.measure else f"{name} ({self.measure})"


def redefined(old: Origin, new: Origin) -> list[str]:
    """The prepared columns that are gone, or whose name now belongs to something else."""
    then, now = (
        {step.name: step.title(str) for step in origin.steps if isinstance(step, ColumnStep)}
        for origin in (old, new)
    )
    return [name for name in then if now.get(name) != then[name]]


class Names(Choice):
    """The names that the user has chosen, as they are saved.

    `people` is a plural noun. A column keeps its names whatever its role, and with none.
    """

    people: Name = ""
    columns: dict[str, ColumnNames] = Field(default_factory=dict)

    def of(self, column: str) -> ColumnNames:
        return self.columns.get(column, ColumnNames())

    def with_column(self, column: str, **changes: Any) -> Self:
        return self.but(columns=self.columns | {column: self.of(column).but(**changes)})

    def with_level(self, column: str, level: object, name: str) -> Self:
        return self.with_column(column, levels=self.of(column).levels | {str(level): name})

    def carried(self, old: Origin, new: Origin) -> Self:
        """These names for new data, less those of prepared columns that have been redefined."""
        gone = redefined(old, new)
        return self.but(columns={c: names for c, names in self.columns.items() if c not in gone})
