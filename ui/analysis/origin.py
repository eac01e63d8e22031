"""The part of the saved format that says which data an analysis is about."""

from typing import Annotated, Literal

from pydantic import Field

from ivcore.preparing.prepare import AnyStep
from ui.analysis.choices import Choice, Level


class DataFile(Choice):
    name: str
    sha256: str


class ReadingChoices(Choice):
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


class JoinedFile(DataFile):
    """A second file, which a step joins by its `name`."""

    reading: ReadingChoices = ReadingChoices()


class Origin(Choice):
    """Which data an analysis is about, and how to read and prepare them."""

    files: Annotated[list[DataFile], Field(min_length=1)]
    sample: str | None = None
    preset: Literal["oregon"] | None = None
    reading: ReadingChoices = ReadingChoices()
    steps: list[AnyStep] = Field(default_factory=list)
    joined: list[JoinedFile] = Field(default_factory=list)
    missing_codes: dict[str, list[Level]] = Field(default_factory=dict)
    """The roles' missing codes, for the columns that a step reads."""

    @property
    def digests(self) -> list[str]:
        return [file.sha256 for file in self.files]

    @property
    def needed(self) -> list[DataFile]:
        """The files that whoever opens the analysis must give."""
        return [*([] if self.sample else self.files), *self.joined]
