"""A table of results: its numbers, the code that gives them, and what each column is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal, Self

import pandas as pd

from ui.blocks.code import Call, Code, Value
from ui.blocks.columns import Column, Estimates, Labels
from ui.wording.units import with_article


@dataclass(frozen=True, eq=False)
class Table:
    """One table, for every output.

    Attributes:
        name: of its sheet and its file. It is ours, and never a user's text.
        numbers: as Python gives them, in the file's units.
        code: the expression that gives `numbers`. A table of text alone has none.
        rows: their names for a reader, in the order of `numbers`.
        stub: the headings above those, if a reader's differ from the names of `rows`.
        caption, notes: what goes above and beneath it in a paper.
        meanings: last columns for a spreadsheet, each of which says one thing of the whole table.
        headings: a spreadsheet's headings for those of `numbers` that hold a code.
        layout: its cells for a reader, if they are not simply those of its columns.
        display: "folded" waits for a click on a page. "download" is only in the files of numbers.
        part: tables of one name make one sheet. This is the heading and value that tell them apart.
        mixed: whether its rows are in different units.
    """

    name: str
    numbers: pd.DataFrame
    code: Code | None
    rows: pd.Index
    columns: Sequence[Column]
    _: KW_ONLY
    stub: Sequence[str] = ()
    caption: str = ""
    notes: Sequence[str] = ()
    meanings: Mapping[str, str] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)
    layout: pd.DataFrame | None = None
    display: Literal["open", "folded", "download"] = "open"
    part: tuple[str, str] | None = None
    mixed: bool = False

    @classmethod
    def of_text(cls, name: str, cells: pd.DataFrame, **options: Any) -> Self:
        """One that holds no result, such as a table of definitions."""
        columns = [Labels(str(title), str(title), list(texts)) for title, texts in cells.items()]
        return cls(name, cells[[]], None, cells.index, columns, **options)

    @property
    def row_titles(self) -> list[str]:
        return list(self.stub) or [str(name or "") for name in self.rows.names]

    def reading(self) -> pd.DataFrame:
        """Its cells as text, in the user's units, with each interval beside its estimate."""
        if self.layout is not None:
            return self.layout
        titles, cells = [], []
        for column in self.columns:
            if column.shown:
                for title, texts in column.cells(self.numbers).items():
                    titles.append(title)
                    cells.append(texts)
        index = self.rows.set_names(self.row_titles)
        return pd.DataFrame(dict(enumerate(cells)), index).set_axis(titles, axis=1)

    def spreadsheet(self) -> pd.DataFrame:
        """Its numbers at full precision and in the file's units, with the user's names."""
        cells = {}
        for column in self.columns:
            for key in column.keys:
                values = column.texts if isinstance(column, Labels) else self.numbers[key]
                cells[self.headings.get(key, key)] = list(values)
        meanings = dict(self.meanings)
        if self.intervals:
            meanings["intervals_are"] = self.intervals
        return pd.DataFrame(cells, self.rows).assign(**meanings)

    @property
    def has_numbers(self) -> bool:
        return not all(isinstance(column, Labels) for column in self.columns)

    @property
    def footnote(self) -> str:
        """What goes beneath it for a reader. A layout of its own names its intervals itself."""
        return self.intervals if self.layout is None else ""

    @property
    def intervals(self) -> str:
        """Which kind of interval each column has. Empty if there are none."""
        titles: dict[str, list[str]] = {}
        for column in self.columns:
            if isinstance(column, Estimates) and column.interval:
                titles.setdefault(column.interval, []).append(f"“{column.title}”")
        if len(titles) < 2:
            return "".join(f"Each range is {with_article(kind)}." for kind in titles)
        return " ".join(
            f"Under {' and '.join(names)}, each range is {with_article(kind)}."
            for kind, names in titles.items()
        )


def _joined(parts: list[Table]) -> Table:
    """The parts of one sheet, one beneath another. They have the same columns."""
    first = parts[0]
    if first.part is None:
        (only,) = parts
        return only
    heading, by_value = first.part[0], {part.part[1]: part for part in parts if part.part}
    values = {
        value: Value(part.numbers, part.code) for value, part in by_value.items() if part.code
    }
    numbers, code = Call(pd.concat, values, names=[heading]).run()
    named = {value: pd.DataFrame(index=part.rows) for value, part in by_value.items()}
    columns = list(first.columns)
    for place, column in enumerate(columns):
        if isinstance(column, Labels):
            cells = (part.columns[place].cells(part.numbers)[column.title] for part in parts)
            columns[place] = replace(column, texts=[text for texts in cells for text in texts])
    return replace(
        first,
        numbers=numbers,
        code=code,
        rows=pd.concat(named, names=[heading]).index,
        columns=columns,
        stub=[heading.capitalize(), *first.row_titles],
        layout=None,
        part=None,
    )


def sheets(blocks: Iterable[object]) -> dict[str, Table]:
    """The tables among some blocks, by name, with the parts of each joined."""
    parts: dict[str, list[Table]] = {}
    for block in blocks:
        if isinstance(block, Table):
            parts.setdefault(block.name, []).append(block)
    return {name: _joined(tables) for name, tables in parts.items()}
