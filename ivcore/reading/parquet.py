"""Parquet files."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ivcore.errors import listed
from ivcore.reading.layout import unique_names
from ivcore.reading.options import Reading, check_size


def read_parquet(data: bytes, reading: Reading) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(data))
    meta, schema = file.metadata, file.schema_arrow
    groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
    check_size(meta.num_rows, len(schema), sum(group.total_byte_size for group in groups))
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        reading.notes.append(f"Columns of lists or records were left out: {listed(nested)}.")
    flat = [field for field in schema if field.name not in nested]
    check_size(size=meta.num_rows * sum(_width(field.type) for field in flat))
    _check_texts(data, meta, [field.name for field in flat if not _width(field.type)])
    table = file.read([field.name for field in flat], use_threads=False).to_pandas()
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    table.columns = unique_names([str(name) for name in table.columns], reading)
    table.attrs = {}
    return pd.DataFrame(table)


def _width(kind: Any) -> int:
    """The bytes of one value, and 0 where that varies."""
    try:
        return max(int(kind.bit_width) // 8, 1)
    except ValueError:
        return 0


def _check_texts(data: bytes, meta: Any, names: list[str]) -> None:
    """A small file can repeat a long text without end, so text is measured before it is kept."""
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
