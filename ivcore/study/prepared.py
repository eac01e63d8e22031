"""How a study's table was read and prepared, so far as the table itself says."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypedDict

import pandas as pd

from ivcore.errors import InputError, listed, quoted
from ivcore.study.columns import likely_missing_codes, matches
from ivcore.study.rows import take_columns

if TYPE_CHECKING:
    from ivcore.study.study import Study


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
    """What it takes to treat new rows as the study's own were."""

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


def step_warnings(study: "Study", table: pd.DataFrame) -> list[str]:
    """About the columns behind the study's, which its other checks do not see."""
    warnings = []
    for record in feeding(study.provenance.steps, study.selection.columns):
        step, codes, made = record["step"], record["missing_codes"], listed(record["made"], 3)
        sources = [name for name in codes if name in table.columns and step["kind"] != "join"]
        for name, column in take_columns(table, sources, codes).items():
            if matches(column, list(study.missing_codes.get(name, ()))).any():
                raise InputError(
                    f"{made} was made while {listed(study.missing_codes[name])} in {quoted(name)} "
                    "counted as a value. Give `missing_codes` to `prepare` too."
                )
            named = str(step.get("groups", "")) + str(step.get("positive", ""))
            suspects = [code for code in likely_missing_codes(column) if repr(code) not in named]
            if suspects and name not in (step.get("by"), *step.get("within", ())):
                warnings.append(
                    f"Column {quoted(name)} holds {listed(suspects)}, unlike its other values. If "
                    f'that stands for "no answer", mark it as missing; {made} now takes it at '
                    "face value."
                )
        if step.get("searched") and step["name"] in study.strata:
            warnings.append(
                "These strata were picked by looking at the outcomes, so they seem to differ more "
                "than they do, and a rule over them seems better than it is. Quote the gain that "
                "the search for groups reports, on Decide (`find_rule`)."
            )
        within = step.get("within", [])
        judges = step["kind"] == "leave_one_out" and step["name"] in study.instruments
        if judges and step["column"] != study.treatment:
            warnings.append(
                f"{made} is the judges' leniency in {quoted(step['column'])}, but the treatment is "
                f"{quoted(study.treatment)}. If that is not meant, make it again (`prepare`)."
            )
        if judges and set(within) != set(study.blocks):
            warnings.append(
                f"{made} compares judges within {listed(within) or 'no blocks'}, but the study has "
                f"{listed(study.blocks) or 'none'}, which biases the results. Give both the same "
                "blocks (`within`)."
            )
    return warnings
