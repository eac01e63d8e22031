"""How a study's table was read and prepared, so far as the table itself says."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self, TypedDict

import pandas as pd


class Record(TypedDict):
    """One step that was run.

    `missing_codes` has an entry for each column that it read, and `values` holds those that it
    met in the columns where it looks for named ones.
    """

    step: dict[str, Any]
    text: str
    notes: list[str]
    made: list[str]
    missing_codes: dict[str, list[Any]]
    values: dict[str, list[Any]]


@dataclass(frozen=True)
class Provenance:
    """How a table was read and prepared, so that new rows can be treated in the same way."""

    reading: dict[str, Any]
    steps: list[Record]
    value_labels: dict[Any, dict[Any, str]]
    shown_by_labels: list[Any]
    columns: list[Any]

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        attrs = deepcopy(table.attrs)
        labels = attrs.get("value_labels", {})
        shown = [n for n, kind in table.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
        return cls(
            attrs.get("reading", {}), attrs.get("preparation", []), labels, shown, [*table.columns]
        )

    def made_by(self, *kinds: str) -> dict[str, str]:
        """The columns that steps of these kinds made, each with the one that it was made from."""
        steps = (record["step"] for record in self.steps)
        return {step["name"]: step["column"] for step in steps if step["kind"] in kinds}

    @property
    def searched(self) -> list[str]:
        """The columns of groups that were found by looking at the outcomes."""
        return [record["step"]["name"] for record in self.steps if record["step"].get("searched")]

    def before(self, record: Record) -> list[Any]:
        """The columns that the table had before a step."""
        later = self.steps[self.steps.index(record) :]
        made = {name for step in later for name in step["made"]}
        return [name for name in self.columns if name not in made]


def feeding(records: list[Record], names: Iterable[Any]) -> list[Record]:
    """The steps that the named columns rest on, in their order."""
    needed, used = set(names), []
    for record in reversed(records):
        if needed & set(record["made"]):
            needed |= set(record["missing_codes"])
            used.append(record)
    return used[::-1]
