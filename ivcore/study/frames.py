"""Taking a table from any data frame library."""

from typing import Any

import narwhals.stable.v2 as nw
import pandas as pd
import pyarrow as pa

from ivcore.errors import InputError
from ivcore.notices import ForPython, Phrase


def as_pandas(table: Any) -> pd.DataFrame:
    """A pandas, polars or Arrow table, as pandas."""
    if isinstance(table, pd.DataFrame):
        return table
    frame = nw.from_native(table, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not isinstance(frame, nw.DataFrame):
        raise InputError(
            Phrase(
                "The table must be a pandas DataFrame, or a polars or Arrow table, not "
                f"{type(table).__name__}.",
                ForPython(" Read a file with ivcore.read_table."),
            )
        )
    # As floats, which is how pandas holds whole numbers with gaps, long IDs would lose digits.
    whole = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return pd.DataFrame(frame.to_arrow().to_pandas(types_mapper=whole.get, date_as_object=False))
