"""Stata, SPSS and SAS files."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ivcore import limits
from ivcore.errors import InputError
from ivcore.reading.labels import with_labels
from ivcore.reading.options import Reading, check_size

READSTAT = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
# The parser makes a Python object of each cell before it packs a column.
_CELLS_AT_ONCE = 20_000_000


def read_labelled(data: bytes, reading: Reading) -> pd.DataFrame:
    """The format's own missing codes, system and user-defined, become missing values."""
    import pyreadstat

    def read(**options: Any) -> Any:
        parse = getattr(pyreadstat, READSTAT[reading.format])
        return parse(io.BytesIO(data), encoding=reading.encoding, **options)

    # A transport file declares no number of rows, but is made of whole 80-byte records.
    if reading.format == "SAS transport" and len(data) % 80:
        raise InputError("The file is cut short, in the middle of a record. Copy it again.")
    try:
        table, meta = _read_within_limits(read, data)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if reading.encoding or not re.search("codec|encoding", str(error)):
            raise
        reading.encoding = "latin1"
        reading.notes.append(
            "Its text is not in the encoding that it declares, so latin1 was used."
        )
        table, meta = _read_within_limits(read, data)
    for name in table.columns[table.dtypes == "object"]:
        table[name] = table[name].infer_objects()
    variables = {name: label for name, label in meta.column_names_to_labels.items() if label}
    return with_labels(table, variables, meta.variable_value_labels, reading)


def _read_within_limits(read: Callable[..., Any], data: bytes) -> tuple[pd.DataFrame, Any]:
    """In parts, since not every file declares its rows, and Stata stores a repeated text once."""
    _, meta = read(metadataonly=True)
    declared, columns = max(meta.number_rows or 0, 0), max(meta.number_columns, 1)
    width = max(sum(meta.variable_storage_width.values()), 1)
    check_size(declared, columns, declared * width)
    longest = _longest_shared_text(data)
    texts = [name for name, kind in meta.readstat_variable_types.items() if kind == "string"]
    # Shared texts are measured only once they are built, so a part may hold a tenth of the limit.
    heaviest = width + 10 * longest * len(texts)
    step = min(_CELLS_AT_ONCE // columns, limits.MOST_BYTES // heaviest + 1)
    part_from = partial(read, row_limit=min(step, limits.MOST_ROWS + 1))
    parts, rows, size = [], 0, 0
    while not declared or rows < declared:
        part, _ = part_from(row_offset=rows, dates_as_pandas_datetime=True)
        parts.append(part)
        rows += len(part)
        size += int(part[texts].memory_usage(deep=True).sum()) if longest else 0
        check_size(rows, columns, max(size, rows * width))
        if len(part) < step:
            break
    if rows < declared:
        raise InputError(
            f"The file is cut short: it holds {rows:,} of its {declared:,} rows. Copy it again."
        )
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True), meta


def _longest_shared_text(data: bytes) -> int:
    """The length of the longest strL, in a Stata file that has any."""
    if not data.startswith(b"<stata_dta>") or (start := data.find(b"<strls>GSO")) < 0:
        return 0
    head = 12 if b"<release>117" in data[:60] else 16
    order: Any = "big" if b"<byteorder>MSF" in data[:90] else "little"
    at, longest = start + len(b"<strls>"), 0
    while data.startswith(b"GSO", at):
        length = int.from_bytes(data[at + head : at + head + 4], order)
        at, longest = at + head + 4 + length, max(longest, length)
    return longest
