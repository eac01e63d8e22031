"""Parquet files."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ivcore.errors import listed
from ivcore.reading.layout import unique_names
from ivcore.reading.options import Reading, check_size
from ivcore.reading.times import DAY, dates, hours, note_unit, possible

_LONG = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def read_parquet(data: bytes, reading: Reading) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(data))
    meta, schema = file.metadata, file.schema_arrow
    groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
    check_size(meta.num_rows, len(schema), sum(group.total_byte_size for group in groups))
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        reading.add_note(
            "nested_columns", f"Columns of lists or records were left out: {listed(nested)}."
        )
    flat = [field for field in schema if field.name not in nested]
    check_size(size=meta.num_rows * sum(_width(field.type) for field in flat))
    _check_texts(data, meta, [field.name for field in flat if not _width(field.type)])
    stored = file.read([field.name for field in flat], use_threads=False)
    table = stored.to_pandas(date_as_object=False)
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    for j, name in enumerate(table.columns):
        if stored.column_names.count(str(name)) == 1:
            table.isetitem(j, _exact(stored[str(name)], table.iloc[:, j], reading))
    table.columns = unique_names([str(name) for name in table.columns], reading)
    table.attrs = {}
    return pd.DataFrame(table)


def _exact(stored: Any, column: pd.Series, reading: Reading) -> pd.Series:
    """A column as pandas converted it, unless that loses digits or is no use as a number."""
    kind = stored.type
    if pa.types.is_integer(kind) and column.dtype.kind == "f" and column.abs().max() >= 2**53:
        return stored.to_pandas(types_mapper=_LONG.get)
    if pa.types.is_duration(kind):
        note_unit(column.name, "days", reading)
        return stored.to_pandas() / pd.Timedelta(days=1)
    if pa.types.is_time(kind):
        ticks = stored.cast(pa.time64("ns")).cast(pa.int64()).to_pandas()
        return hours(ticks.rename(column.name) / 10**9, reading)
    if pa.types.is_date(kind):
        days = stored.cast(pa.date32()).cast(pa.int32()).to_pandas()
        return dates(days.rename(column.name), DAY, "1970", reading)
    if pa.types.is_timestamp(kind):
        ticks = stored.cast(pa.int64()).to_numpy()
        seconds = ticks * (pd.Timedelta(1, kind.unit) / pd.Timedelta(seconds=1))
        return column.where(possible(seconds, column.name, reading))
    return column


def _width(kind: Any) -> int:
    """The bytes of one value, and 0 where that varies."""
    try:
        return max(int(kind.bit_width) // 8, 1)
    except ValueError:
        return 0


def _check_texts(data: bytes, meta: Any, names: list[str]) -> None:
    """Refuse too much text before it is kept: a small file can repeat a long text without end."""
    size = 0
    for name in names:
        j = [meta.schema.column(j).path for j in range(meta.num_columns)].index(name)
        chunks = [meta.row_group(i).column(j) for i in range(meta.num_row_groups)]
        if meta.schema.column(j).physical_type != "BYTE_ARRAY":
            continue
        # Arrow cannot keep delta-coded text as a dictionary, so that is taken a few rows at a time.
        delta = any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=None if delta else [name])
        for batch in file.iter_batches(64 if delta else 2**18, columns=[name], use_threads=False):
            if pa.types.is_dictionary((cells := batch[0]).type):
                size += pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
            else:
                size += cells.nbytes
            check_size(size=size)
