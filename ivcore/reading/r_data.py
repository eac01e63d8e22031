"""R's .rds and .rda files.

rdata parses them. Its own conversion is not used: it loses labels, keeps only one of two columns
with the same name, and takes 64-bit integers for tiny floats.
"""

from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ivcore.errors import listed, quoted
from ivcore.reading.encoding import decoded
from ivcore.reading.layout import unique_names
from ivcore.reading.options import Reading, check_size
from ivcore.reading.times import DAY, dates, note_unit

_LATIN1 = 4
_UNITS = {"secs": "seconds", "mins": "minutes"}


def read_r(data: bytes, reading: Reading) -> pd.DataFrame:
    from ivcore.reading.r_parser import parse  # rdata takes a while to import

    top, native, unmarked = parse(data)
    texts = decoded({cell.value for cell in unmarked}, reading, native)
    for cell in unmarked:
        cell.value = texts[cell.value].encode()
    objects = _pairs(top) if data.startswith(b"RD") else {"data": top}
    frames = {
        name: frame for path, value in objects.items() for name, frame in _frames(path, value)
    }
    # A fitted model keeps copies of its data, which are offered but not asked about.
    models = tuple(f"{name}$" for name, value in objects.items() if _attribute(value, "class"))
    originals = [name for name in frames if not name.startswith(models)]
    if reading.sheet is None and len(originals) == 1 < len(frames):
        reading.sheet = originals[0]
        reading.add_note(
            "chosen_sheet", f"{quoted(reading.sheet)} was read, not the tables in other objects."
        )
    frame = frames[reading.choose_sheet(list(frames), "data frame")]
    check_size(columns=len(frame.value))
    names = _attribute(frame, "names") or [""] * len(frame.value)
    columns, variables, values, nested = {}, {}, {}, []
    for name, vector in zip(unique_names(names, reading), frame.value, strict=True):
        shape = _attribute(vector, "dim")
        if vector.info.type.name not in ("LGL", "INT", "REAL", "STR") or np.prod(shape[1:]) > 1:
            nested.append(name)
            continue
        check_size(len(vector.value), len(frame.value))
        columns[name] = _column(name, vector, reading)
        if label := _attribute(vector, "label"):
            variables[name] = label[0]
        if (labels := _pairs(vector.attributes).get("labels")) is not None:
            pairs = zip(_cells(labels), _attribute(labels, "names"), strict=False)
            values[name] = dict(pairs)
    if nested:
        reading.add_note(
            "nested_columns", f"Columns of lists or matrices were left out: {listed(nested)}."
        )
    table = pd.DataFrame(columns)
    table.attrs.update(variable_labels=variables, value_labels=values)
    return table


def _pairs(link: Any) -> dict[str, Any]:
    """R's linked list of named objects: a workspace, or an object's attributes."""
    objects = {}
    while link is not None and link.info.type.name == "LIST":
        objects[_text((link.tag.referenced_object or link.tag).value)], link = link.value
    return objects


def _frames(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A data frame, or those in a list."""
    if value.info.type.name != "VEC":
        return
    if "data.frame" in _attribute(value, "class"):
        yield name, value
        return
    names = _attribute(value, "names")
    for i, member in enumerate(value.value):
        yield from _frames(f"{name}${names[i] if names and names[i] else i + 1}", member)


def _attribute(value: Any, name: str) -> list[Any]:
    attribute = _pairs(value.attributes).get(name)
    return [] if attribute is None else _cells(attribute)


def _cells(vector: Any) -> list[Any]:
    if vector.info.type.name != "STR":
        return list(vector.value.tolist()) if isinstance(vector.value, np.ndarray) else []
    return [None if cell.value is None else _text(cell) for cell in vector.value]


def _text(cell: Any) -> str:
    # R means Windows' Western code page when it marks a text as Latin-1.
    return str(cell.value.decode("cp1252" if cell.info.gp & _LATIN1 else "utf-8", "replace"))


def _column(name: str, vector: Any, reading: Reading) -> pd.Series:
    kind, classes = vector.info.type.name, _attribute(vector, "class")
    if kind == "STR":
        column = pd.Series(_cells(vector), dtype="str")
    else:
        values, absent = np.ma.getdata(vector.value), np.ma.getmaskarray(vector.value)
        if "factor" in classes:
            levels = _attribute(vector, "levels")
            places, names = pd.factorize(pd.Series(levels, dtype="str"))
            codes = np.append(-1, places)[np.where(absent, 0, values)]
            return pd.Series(pd.Categorical.from_codes(codes, names))
        if "integer64" in classes:
            values = values.view(np.int64)
            return pd.Series(pd.arrays.IntegerArray(values, values == np.iinfo(np.int64).min))
        # R's NA is a signalling NaN, which would raise a warning in every later sum.
        values = np.where(np.isnan(values), np.nan, values) if kind == "REAL" else values
        column = pd.Series(values, dtype={"LGL": "boolean", "INT": "Int64"}.get(kind)).mask(absent)
    if "Date" in classes:
        return dates(column.rename(name), DAY, "1970", reading)
    if "POSIXct" in classes:
        return _in_zone(dates(column.rename(name), 1, "1970", reading), vector, reading)
    if "difftime" in classes:
        for unit in _attribute(vector, "units"):
            note_unit(name, _UNITS.get(unit, unit), reading)
    # haven keeps the missing codes that an SPSS file declared.
    declared = column.isin(_attribute(vector, "na_values"))
    if span := _attribute(vector, "na_range"):
        declared |= column.between(*span).fillna(False)
    return column.mask(declared)


def _in_zone(moments: pd.Series, vector: Any, reading: Reading) -> pd.Series:
    """Times, which R stores in UTC, in their column's time zone if it has one."""
    zone = next(iter(_attribute(vector, "tzone")), None) or ""
    if zone in ("UTC", "GMT"):
        return moments
    try:
        return moments.dt.tz_localize("UTC").dt.tz_convert(ZoneInfo(zone))
    except (KeyError, ValueError, OSError):
        named = f"the unknown time zone {quoted(zone)}" if zone else "no time zone"
        reading.add_note(
            "time_zone_assumed",
            f"The times in {quoted(moments.name)} have {named}, so UTC is used.",
        )
        return moments
