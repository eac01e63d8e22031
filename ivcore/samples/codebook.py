"""What the columns of a study that ships with the package mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Meaning:
    """One column's name and unit, and the names of its values.

    A 1 in the column stands for `scale` of the `unit`. `levels` go by the text of each value.
    """

    name: str
    unit: str | None = None
    scale: int | None = None
    levels: Mapping[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The name with the unit, as a file's variable label would have them."""
        if self.scale:
            return f"{self.name}, {self.unit}{self.scale:,}s"
        return f"{self.name}, {self.unit}" if self.unit else self.name


Codebook = Mapping[str, Meaning]


def named(name: str, *levels: str) -> Meaning:
    """A column whose values 0, 1 and so on are called `levels`."""
    return Meaning(name, levels={str(code): text for code, text in enumerate(levels)})


def labels(codebook: Codebook) -> dict[str, str]:
    return {column: meaning.label for column, meaning in codebook.items()}
