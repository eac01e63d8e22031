"""Running the steps, and keeping a record of them with the table."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, TypeAdapter, ValidationError

from ivcore.errors import InputError, listed, quoted
from ivcore.notices import ForPython, Phrase
from ivcore.preparing.categories import Equal, Fill, FourArms, Merge, OneOf
from ivcore.preparing.groups import Groups
from ivcore.preparing.joining import Join
from ivcore.preparing.leniency import LeaveOneOut
from ivcore.preparing.numbers import Arithmetic, Days, Logarithm, Threshold
from ivcore.preparing.step import ColumnStep, Made, Step
from ivcore.study.columns import coded, plain
from ivcore.study.frames import as_pandas
from ivcore.study.labels import declared_labels
from ivcore.study.prepared import Record
from ivcore.study.roles import by_column, names_of
from ivcore.study.rows import refuse_infinite, take_columns

AnyStep = Annotated[
    (Merge | OneOf | Fill | Equal | FourArms | Groups)
    | (Threshold | Logarithm | Arithmetic | Days | LeaveOneOut | Join),
    Field(discriminator="kind"),
]
_ANY_STEP: TypeAdapter[AnyStep] = TypeAdapter(AnyStep)
_MOST_REMEMBERED = 1000
Codes = Mapping[Any, Sequence[Any]]


def as_step(given: Any, what: str = "The step") -> AnyStep:
    try:
        return _ANY_STEP.validate_python(given)
    except ValidationError as error:
        first = error.errors()[0]
        where = f", at {quoted(first['loc'][1])}" if len(first["loc"]) > 1 else ""
        raise InputError(f"{what} is not complete or right{where}: {first['msg']}.") from error


def as_plain(step: AnyStep) -> dict[str, Any]:
    """The inverse of `as_step`, without the fields that are at their defaults."""
    return {"kind": step.kind} | step.model_dump(mode="json", exclude_defaults=True)


def make(
    step: Step, columns: dict[str, pd.Series], taken: list[str], others: Mapping[str, Any]
) -> Made:
    """A step's columns, for a table that has the names `taken`."""
    if isinstance(step, ColumnStep):
        return step.make(columns)
    assert isinstance(step, Join)
    if step.other not in others:
        raise InputError(
            Phrase(
                f"A step joins {quoted(step.other)}. Give that table",
                ForPython(" in `others`"),
                ".",
            )
        )
    return step.join(columns, as_pandas(others[step.other]), taken)


def _labels(step: Step, made: Made, labels: Mapping[str, Any]) -> dict[str, str]:
    """The new columns' labels. One that keeps its suggested name is labelled as its sources are."""
    if not isinstance(step, ColumnStep) or step.name != step.title(str):
        return made.variable_labels
    title = step.title(lambda name: str(labels.get(name) or name))
    return {step.name: title} if title != step.name else {}


def _run(
    table: pd.DataFrame, step: AnyStep, missing_codes: Codes, others: Mapping[str, Any]
) -> pd.DataFrame:
    columns = take_columns(table, step.sources, missing_codes)
    for column in columns.values():
        refuse_infinite(column)
    step.check(columns)
    made = make(step, columns, list(table.columns), others)
    if clashes := [name for name in made.columns if name in table.columns]:
        raise InputError(f"There is already a column {listed(clashes)}. Choose another name.")
    record = Record(
        step=as_plain(step),
        text=step.describe(),
        notes=list(made.notes),
        made=list(made.columns),
        missing_codes={name: [*map(plain, missing_codes.get(name, ()))] for name in columns},
        values={
            name: list(levels)
            for name in step.sorted_by_value
            if len(levels := coded(columns[name])[1]) <= _MOST_REMEMBERED
        },
    )
    attrs, table = deepcopy(table.attrs), table.copy(deep=False)
    labels = attrs.setdefault("variable_labels", {})
    labels |= _labels(step, made, labels)
    attrs.setdefault("value_labels", {}).update(made.value_labels)
    new = pd.DataFrame(made.columns, table.index, copy=False)
    if isinstance(step, Fill):  # what the table says of a column's values still holds
        if declared_labels(table, step.sources):
            new = new.astype("category")
        if step.column in attrs["value_labels"]:
            attrs["value_labels"][step.name] = attrs["value_labels"][step.column]
    attrs.setdefault("preparation", []).append(record)
    table.attrs = {}
    table = pd.concat([table, new], axis=1)
    table.attrs = attrs
    return table


def prepare(
    table: Any,
    steps: Sequence[Any],
    *,
    missing_codes: Codes | None = None,
    others: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Add columns that are made from a table's own. No row or column is changed or lost.

    Args:
        table: a pandas, polars or Arrow table.
        steps: a dictionary for each, such as {"kind": "logarithm", "column": "pay", "name": "y"}.
            The kinds and their fields are in the manual's page on preparing columns.
        missing_codes: {column: the values that mean "missing"}, as for `Study`.
        others: {name: table}, for the steps that join one.

    Returns:
        A new table. `attrs["preparation"]` holds each step's `text` and `notes` in words, and
        lets a study make the same columns for new people.
    """
    table, codes = as_pandas(table), by_column(missing_codes, "missing_codes")
    codes = {name: names_of(values) for name, values in codes.items()}
    if not isinstance(steps, list | tuple):
        raise InputError("steps must be a list, with a dictionary for each step.")
    for number, given in enumerate(steps, 1):
        table = _run(table, as_step(given, f"Step {number}"), codes, others or {})
    return table.copy(deep=False)
