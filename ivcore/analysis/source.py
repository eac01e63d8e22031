"""A table, together with the record of where it came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from io import BytesIO
from typing import Any, NamedTuple, Self

import pandas as pd

from ivcore.analysis.choices import Roles
from ivcore.analysis.oregon import join_oregon
from ivcore.analysis.origin import DataFile, Origin, ReadingChoices
from ivcore.analysis.samples import SAMPLES, Sample, read_sample
from ivcore.errors import InputError, listed, quoted
from ivcore.folders import SAMPLE_DATA
from ivcore.reading.table import read_table


class File(NamedTuple):
    name: str
    data: bytes

    def record(self) -> DataFile:
        return DataFile(name=self.name, sha256=sha256(self.data).hexdigest())

    def opened(self) -> BytesIO:
        stream = BytesIO(self.data)
        stream.name = self.name
        return stream


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    table: pd.DataFrame
    origin: Origin
    files: Sequence[File] = ()
    """The user's own, kept so that they can be read again in another way."""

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
    def again(cls, origin: Origin, files: Sequence[File]) -> Self:
        """The data that a saved analysis is about. A sample needs no file."""
        names = listed(file.name for file in origin.files)
        if not files and origin.sample not in SAMPLES:
            raise InputError(f"This analysis holds no rows, and needs its data: {names}.")
        sample = cls.of_sample(origin.sample) if origin.sample in SAMPLES else None
        by_digest = {file.record().sha256: file for file in files}
        digests = set(by_digest) if files or sample is None else set(sample.origin.digests)
        if digests != set(origin.digests):
            given = listed(file.name for file in files) if files else "the sample"
            raise InputError(
                f"The data differ from those that the analysis was saved with: it needs {names}, "
                f"and the contents of {given} are not the same. Give the original, unchanged; "
                "even saving a file again can alter it."
            )
        if sample is not None and sample.origin.digests == origin.digests:
            return sample
        ordered = [by_digest[digest] for digest in origin.digests]
        return cls.of_oregon(ordered) if origin.preset else cls.of_file(ordered[0], origin.reading)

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
        return self.sample.people if self.sample else f"people in {quoted(self.title)}"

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
        """Those that come with a sample or a preset. A user's own file has none."""
        given = self.table.attrs.get("roles") if self.sample or self.origin.preset else None
        return Roles.of(**given) if given else Roles()
