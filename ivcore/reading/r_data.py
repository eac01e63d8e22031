"""R's .rds and .rda files.

rdata parses them. Its own conversion is not used: it loses labels, keeps only one of two columns
with the same name, and takes 64-bit integers for tiny floats.
"""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ivcore import limits
from ivcore.errors import listed
from ivcore.reading.labels import with_labels
from ivcore.reading.layout import unique_names
from ivcore.reading.options import Reading, check_count, check_size

_LATIN1, _UTF8 = 4, 8
_TEXT_TYPE = 9
_ASCII_TEXT = b"\x00\x04\x00\x09"
_TEXTS = "text cells for an R file"


def read_r(data: bytes, reading: Reading) -> pd.DataFrame:
    check_count(data.count(_ASCII_TEXT), limits.MOST_R_TEXTS, _TEXTS)
    top = _parse(data).object
    found = _pairs(top) if data.startswith(b"RD") else {"data": top}
    frames = {name: frame for own, value in found.items() for name, frame in _frames(own, value)}
    frame = frames[reading.choose_sheet(list(frames), "data frame")]
    check_size(columns=len(frame.value))
    names = _attribute(frame, "names", reading) or [""] * len(frame.value)
    columns, variables, values, nested = {}, {}, {}, []
    for name, vector in zip(unique_names(names, reading), frame.value, strict=True):
        shape = _attribute(vector, "dim", reading)
        if vector.info.type.name not in ("LGL", "INT", "REAL", "STR") or np.prod(shape[1:]) > 1:
            nested.append(name)
            continue
        check_size(len(vector.value), len(frame.value))
        columns[name] = _column(vector, reading)
        if label := _attribute(vector, "label", reading):
            variables[name] = label[0]
        if (labels := _pairs(vector.attributes).get("labels")) is not None:
            pairs = zip(_cells(labels, reading), _attribute(labels, "names", reading), strict=False)
            values[name] = dict(pairs)
    if nested:
        reading.notes.append(f"Columns of lists or matrices were left out: {listed(nested)}.")
    return with_labels(pd.DataFrame(columns), variables, values, reading)


def _parse(data: bytes) -> Any:
    """With a parser that counts what a length promises before it builds it."""
    from rdata.parser import DEFAULT_ALTREP_MAP
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._xdr import ParserXDR

    start = 5 if data.startswith(b"RD") else 0
    base: Any = ParserASCII if data.startswith(b"A", start) else ParserXDR
    met: dict[bytes, Any] = {}

    class Counting(base):
        texts, size = 0, len(data)

        def _parse_vector_value(self, *context: Any) -> list[Any]:
            length = self._count(self.parse_int())
            parse = self._parse_once if base is ParserXDR else self.parse_R_object
            return [parse(*context) for _ in range(length)]

        def _parse_once(self, *context: Any) -> Any:
            """A text that was met before is not parsed again: most columns repeat a few."""
            at = start + 2 + self.file.tell()
            if data[at + 3] != _TEXT_TYPE:
                return self.parse_R_object(*context)
            stored = data[at : at + 8 + max(int.from_bytes(data[at + 4 : at + 8], signed=True), 0)]
            if stored in met:
                self.file.seek(len(stored), io.SEEK_CUR)
            else:
                met[stored] = self.parse_R_object(*context)
            return met[stored]

        def expand_altrep_to_object(self, info: Any, state: Any) -> Any:
            """R stores 1:n, and as.character(1:n), in three numbers however large n is."""
            if state.info.type.name == "REAL":
                check_size(rows=int(state.value[0]))
                self.size += 8 * int(state.value[0])
                check_size(size=self.size)
            elif _symbol(info.value[0]) == "deferred_string":
                self._count(len(state.value[0].value))
            return super().expand_altrep_to_object(info, state)

        def _count(self, length: int) -> int:
            self.texts += length
            check_count(self.texts, limits.MOST_R_TEXTS, _TEXTS)
            return length

    body = memoryview(data)[start + 2 :]
    return Counting(
        body, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
    ).parse_all()


def _symbol(tag: Any) -> str:
    return str((tag.referenced_object or tag).value.value.decode(errors="replace"))


def _pairs(link: Any) -> dict[str, Any]:
    """R's linked list of named objects: a workspace, or an object's attributes."""
    found = {}
    while link is not None and link.info.type.name == "LIST":
        found[_symbol(link.tag)], link = link.value
    return found


def _frames(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A data frame, or those in a list."""
    if value.info.type.name != "VEC":
        return
    if "data.frame" in _attribute(value, "class", Reading()):
        yield name, value
        return
    names = _attribute(value, "names", Reading())
    for i, member in enumerate(value.value):
        yield from _frames(f"{name}${names[i] if names and names[i] else i + 1}", member)


def _attribute(value: Any, name: str, reading: Reading) -> list[Any]:
    found = _pairs(value.attributes).get(name)
    return [] if found is None else _cells(found, reading)


def _cells(vector: Any, reading: Reading) -> list[Any]:
    if vector.info.type.name != "STR":
        return list(vector.value.tolist()) if isinstance(vector.value, np.ndarray) else []
    return [None if cell.value is None else _text(cell, reading) for cell in vector.value]


def _text(cell: Any, reading: Reading) -> str:
    marked = {_LATIN1: "latin-1", _UTF8: "utf-8"}.get(cell.info.gp & (_LATIN1 | _UTF8))
    try:
        return str(cell.value.decode(marked or reading.encoding or "utf-8"))
    except UnicodeDecodeError:
        return str(cell.value.decode("latin-1"))


def _column(vector: Any, reading: Reading) -> pd.Series:
    kind, classes = vector.info.type.name, _attribute(vector, "class", reading)
    if kind == "STR":
        column = pd.Series(_cells(vector, reading), dtype="str")
    else:
        values, absent = np.ma.getdata(vector.value), np.ma.getmaskarray(vector.value)
        if "factor" in classes:
            levels = _attribute(vector, "levels", reading)
            places, names = pd.factorize(pd.Series(levels, dtype="str"))
            codes = np.append(-1, places)[np.where(absent, 0, values)]
            return pd.Series(pd.Categorical.from_codes(codes, names))
        if "integer64" in classes:
            values = values.view(np.int64)
            return pd.Series(pd.arrays.IntegerArray(values, values == np.iinfo(np.int64).min))
        # R's NA is a signalling NaN, which would raise a warning in every later sum.
        values = np.where(np.isnan(values), np.nan, values) if kind == "REAL" else values
        column = pd.Series(values, dtype={"LGL": "boolean", "INT": "Int64"}.get(kind)).mask(absent)
    if unit := "D" if "Date" in classes else "s" if "POSIXct" in classes else None:
        return pd.to_datetime(column.astype(float), unit=unit, errors="coerce")
    # haven keeps the missing codes that an SPSS file declared.
    declared = column.isin(_attribute(vector, "na_values", reading))
    if span := _attribute(vector, "na_range", reading):
        declared |= column.between(*span).fillna(False)
    return column.mask(declared)
