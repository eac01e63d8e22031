"""A table, together with the record of where it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from io import BytesIO
from typing import Any, NamedTuple, Self

import pandas as pd

from ivcore.errors import InputError, listed
from ivcore.folders import SAMPLE_DATA
from ivcore.notices import Notice
from ivcore.preparing.joining import Join
from ivcore.preparing.prepare import AnyStep, Codes, prepare
from ivcore.reading.options import AmbiguousFileError
from ivcore.reading.table import read_table
from ivcore.samples.catalogue import SAMPLES, Sample, read_sample
from ivcore.samples.oregon import CODEBOOK, join_oregon
from ivcore.study.prepared import Record
from ui.analysis.choices import Roles
from ui.analysis.names import Names
from ui.analysis.origin import DataFile, JoinedFile, Origin, ReadingChoices
from ui.analysis.samples import OPENING_ROLES, names_from


class File(NamedTuple):
    name: str
    data: bytes

    def record(self) -> DataFile:
        return DataFile(name=self.name, sha256=sha256(self.data).hexdigest())

    def opened(self) -> BytesIO:
        stream = BytesIO(self.data)
        stream.name = self.name
        return stream


def _codes_for(steps: Sequence[AnyStep], codes: Codes) -> dict[str, list[Any]]:
    return {name: [*codes[name]] for step in steps for name in step.sources if name in codes}


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    table: pd.DataFrame
    origin: Origin
    files: Sequence[File] = ()
    """The user's files, kept so that they can be read again in another way."""
    others: Mapping[str, "Source"] = field(default_factory=dict)
    """The tables that the steps join."""
    as_read: pd.DataFrame | None = None
    """The table before any step, if there has been one."""

    @classmethod
    def of_sample(cls, name: str) -> Self:
        table = read_sample(name)
        path = SAMPLE_DATA / SAMPLES[name].file
        return cls(table, Origin(files=[File(path.name, path.read_bytes()).record()], sample=name))

    @classmethod
    def of_file(cls, file: File, reading: ReadingChoices | None = None) -> Self:
        reading = reading or ReadingChoices()
        table = read_table(file.opened(), **reading.model_dump())
        return cls(table, Origin(files=[file.record()], reading=reading), [file])

    @classmethod
    def of_oregon(cls, files: Sequence[File]) -> Self:
        origin = Origin(files=[file.record() for file in files], preset="oregon")
        return cls(join_oregon([file.opened() for file in files]), origin, files)

    @classmethod
    def _as_saved(cls, file: File, reading: ReadingChoices) -> Self:
        """Read a saved analysis's file, taking the first answer to any question about it.

        A later release may ask about a file that an earlier one read from its start.
        """
        try:
            return cls.of_file(file, reading)
        except AmbiguousFileError as error:
            first, words = next(iter(error.choices.items()))
            source = cls.of_file(file, reading.but(**{error.option: first}))
            source.table.attrs["reading"]["notes"].append(
                Notice(
                    "first_reading_taken",
                    f"{error.question} The saved analysis does not say, so the first is taken: "
                    f"{words}.",
                )
            )
            return source

    @classmethod
    def again(cls, origin: Origin, files: Sequence[File]) -> Self:
        """The data that a saved analysis is about. A sample needs no file."""
        sample = cls.of_sample(origin.sample) if origin.sample in SAMPLES else None
        sample = sample if sample and sample.origin.digests == origin.digests else None
        needed = [*([] if sample else origin.files), *origin.joined]
        names, by_digest = listed(f.name for f in needed), {f.record().sha256: f for f in files}
        if needed and not files and not (origin.sample in SAMPLES and sample is None):
            raise InputError(f"This analysis holds no rows, and needs its data: {names}.")
        known = {*origin.digests, *(file.sha256 for file in origin.joined)}
        if not set(by_digest) <= known or (needed and not files):
            given = listed(file.name for file in files) if files else "the sample"
            raise InputError(
                f"The data differ from those that the analysis was saved with: it needs "
                f"{names or 'no file'}, and the contents of {given} are not the same. Give the "
                "original, unchanged; even saving a file again can alter it."
            )
        if absent := [file.name for file in needed if file.sha256 not in by_digest]:
            raise InputError(f"This analysis also needs {listed(absent)}. Give all of {names}.")
        uploads = [] if sample else [by_digest[digest] for digest in origin.digests]
        read = sample or (
            cls.of_oregon(uploads) if origin.preset else cls._as_saved(uploads[0], origin.reading)
        )
        others = {f.name: cls.of_file(by_digest[f.sha256], f.reading) for f in origin.joined}
        return read.prepared(origin.steps, origin.missing_codes, others)

    def prepared(
        self,
        steps: Sequence[AnyStep],
        missing_codes: Codes,
        others: Mapping[str, "Source"] | None = None,
    ) -> Self:
        """The same data after these steps, in place of its own. Those it shares are not rerun."""
        others = {**self.others, **(others or {})}
        names = [step.other for step in steps if isinstance(step, Join)]
        others = {name: others[name] for name in names if name in others}
        joined = [
            JoinedFile(name=name, sha256=other.origin.digests[0], reading=other.origin.reading)
            for name, other in others.items()
        ]
        codes = _codes_for(steps, missing_codes)
        origin, done = self.origin.but(steps=steps, joined=joined, missing_codes=codes), self.origin
        if origin == done:
            return self
        as_read = self.table if self.as_read is None else self.as_read
        start, left = as_read, origin.steps
        same_steps = left[: len(done.steps)] == done.steps
        if same_steps and _codes_for(done.steps, codes) == done.missing_codes:
            start, left = self.table, left[len(done.steps) :]
        tables = {name: source.table for name, source in others.items()}
        table = prepare(start, left, missing_codes=codes, others=tables)
        return replace(self, table=table, origin=origin, others=others, as_read=as_read)

    @property
    def records(self) -> list[Record]:
        """What each step did."""
        return list(self.table.attrs.get("preparation", []))

    @property
    def all_files(self) -> list[File]:
        return [*self.files, *(other.files[0] for other in self.others.values())]

    @property
    def sample(self) -> Sample | None:
        return SAMPLES.get(self.origin.sample or "")

    @property
    def title(self) -> str:
        if self.sample:
            return self.sample.title
        return "The Oregon Medicaid lottery" if self.origin.preset else self.origin.files[0].name

    @property
    def people(self) -> str:
        return self.sample.population if self.sample else f"people in {self.title}"

    @property
    def names(self) -> Names:
        """The names that come with a sample or a preset."""
        if self.sample:
            return names_from(self.sample.codebook, self.sample.people)
        return names_from(CODEBOOK) if self.origin.preset else Names()

    @property
    def labels(self) -> dict[str, str]:
        """What the file says that its columns mean."""
        labels: dict[str, Any] = self.table.attrs.get("variable_labels", {})
        return {name: str(label) for name, label in labels.items() if label and label != name}

    @property
    def notes(self) -> list[str]:
        attrs = self.table.attrs
        return [*attrs.get("reading", {}).get("notes", []), *attrs.get("notes", [])]

    @property
    def roles(self) -> Roles:
        """The roles that come with a sample or a preset. A user's own file has none."""
        given = self.table.attrs.get("roles") if self.sample or self.origin.preset else None
        return Roles.of(**given) if given else Roles()

    @property
    def opening_roles(self) -> Roles:
        """The roles that the dashboard starts with."""
        return OPENING_ROLES.get(self.origin.sample or "", self.roles)
