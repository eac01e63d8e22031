"""A saved analysis: every choice, and a digest of the data, but no rows."""

import json
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from ivcore.analysis.choices import Budget, Fitting, Kept, Model, Plan, Request, Roles, Scope, Today
from ivcore.errors import InputError
from ivcore.version import __version__

FORMAT_VERSION = 1
_MOST_BYTES = 20 * 2**20


class DataFile(Model):
    name: str
    sha256: str


class ReadingChoices(Model):
    """The arguments of `read_table`. None is "detect it"."""

    member: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    skip: int | None = None
    header: bool | None = None
    missing: list[str] | None = None
    labels: bool = True
    row_names: bool | None = None


class Origin(Model):
    """Which data an analysis is about, and how to read them."""

    files: Annotated[list[DataFile], Field(min_length=1)]
    sample: str | None = None
    preset: Literal["oregon"] | None = None
    reading: ReadingChoices = ReadingChoices()

    @property
    def digests(self) -> list[str]:
        return [file.sha256 for file in self.files]


class Analysis(Model):
    """`target` is the projection being set up, and `projection` the one that was last run."""

    format_version: Literal[1] = 1
    saved_by: str = __version__
    question: str = ""
    data: Origin
    roles: Roles
    fitting: Fitting = Fitting()
    scope: Scope
    targeting: Literal["cells", "pooled"] = "cells"
    level: Annotated[float, Field(gt=0, lt=1)] = 0.95
    simultaneous: bool = False
    maximize: bool = True
    reference: Annotated[int, Field(ge=0)] = 0
    rule: Annotated[Plan, Field(discriminator="kind")] = Today()
    kept: list[Kept] = Field(default_factory=list)
    baseline: str | None = None
    target: Request | None = None
    projection: Request | None = None
    budget: Budget | None = None


def dumps(analysis: Analysis) -> str:
    return analysis.but(saved_by=__version__).model_dump_json(indent=1) + "\n"


def loads(data: bytes) -> Analysis:
    """The analysis in a saved file, or an error that says why it is not one."""
    try:
        found = json.loads(data) if len(data) <= _MOST_BYTES else None
    except (ValueError, RecursionError) as error:
        raise InputError(
            "This file is not a saved analysis, or it is damaged or cut short: it is not valid "
            f"JSON ({error}). Choose a file made by Save."
        ) from error
    version = found.get("format_version") if isinstance(found, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(
            "This file is not a saved analysis: it has no format_version. Choose a file made by "
            "Save."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"This analysis was saved by a newer ivcore, in format version {version}; this one "
            f"reads up to version {FORMAT_VERSION}. Upgrade ivcore to open it."
        )
    try:
        return Analysis.model_validate(found)
    except ValidationError as error:
        first = error.errors()[0]
        raise damaged(f"at {'.'.join(map(str, first['loc']))}: {first['msg']}") from error


def damaged(how: str) -> InputError:
    return InputError(f"The saved analysis is damaged ({how}). Open an earlier copy of it.")
