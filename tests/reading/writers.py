"""Tables as the bytes of a file, in the forms that other programs write."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat


def stata(table, **options):
    """In single precision, which is Stata's default."""
    table = table.astype(dict.fromkeys(table.select_dtypes("float"), "float32"))
    table.to_stata(file := io.BytesIO(), write_index=False, **options)
    return file.getvalue()


def written(write, table, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(table, path := Path(folder) / "data", **options)
        return path.read_bytes()


def bare_parquet(table):
    """Without pandas' own account of the types."""
    pq.write_table(pa.table(table).replace_schema_metadata(), file := io.BytesIO())
    return file.getvalue()


def short_transport(table, width):
    """A SAS transport file of numbers whose last column has `width` bytes, as LENGTH makes it."""
    data = bytearray(written(pyreadstat.write_xport, table, file_format_version=5))
    rows, columns = table.shape
    data[data.index(b"*NAMESTR") + 61 + 140 * (columns - 1) + 5] = width
    start = data.index(b"*OBS ") + 61
    cells = np.frombuffer(data[start : start + 8 * table.size], np.uint8).reshape(rows, -1)
    body = cells[:, : 8 * (columns - 1) + width].tobytes()
    return bytes(data[:start]) + body + b" " * (-len(body) % 80)
