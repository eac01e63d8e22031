"""Formats that carry their own types: Stata, SPSS, SAS, Parquet and R."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from ivcore.errors import listed
from ivcore.reading.options import Reading, check_size

READSTAT = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


def read_labelled(data: bytes, reading: Reading) -> pd.DataFrame:
    """The format's own missing codes, system and user-defined, become missing values."""
    import pyreadstat

    read = getattr(pyreadstat, READSTAT[reading.format])
    _, meta = read(io.BytesIO(data), metadataonly=True, encoding=reading.encoding)
    rows = meta.number_rows or 0
    check_size(rows, meta.number_columns, rows * sum(meta.variable_storage_width.values()))
    try:
        table, meta = read(
            io.BytesIO(data), encoding=reading.encoding, dates_as_pandas_datetime=True
        )
    except UnicodeDecodeError:
        reading.encoding = "latin1"
        table, meta = read(io.BytesIO(data), encoding="latin1", dates_as_pandas_datetime=True)
    for name in table.columns[table.dtypes == "object"]:
        table[name] = table[name].infer_objects()
    variables = {name: label for name, label in meta.column_names_to_labels.items() if label}
    return with_labels(table, variables, meta.variable_value_labels, reading)


def with_labels(
    table: pd.DataFrame,
    variables: dict[str, str],
    values: dict[str, dict[Any, str]],
    reading: Reading,
) -> pd.DataFrame:
    """Show a column by its value labels when all its values have one. A 0/1 column stays 0/1."""
    shown = []
    for name, labels in values.items():
        codes = sorted(table[name].dropna().unique())
        names = [labels.get(code) for code in codes]
        if (
            reading.labels
            and codes
            and None not in names
            and len(set(names)) == len(names)
            and not set(codes) <= {0, 1}
        ):
            table[name] = pd.Categorical(table[name], codes).rename_categories(names)
            shown.append(name)
    if shown:
        reading.notes.append(f"Value labels stand in for the codes of {listed(shown)}.")
    table.attrs.update(variable_labels=variables, value_labels=values)
    return table


def read_parquet(data: bytes, reading: Reading) -> pd.DataFrame:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    meta = file.metadata
    stored = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
    check_size(meta.num_rows, meta.num_columns, stored)
    # A dictionary lets a small file repeat a long text, so the size is watched as it grows.
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=1024):
        batches.append(batch)
        check_size(size=(size := size + batch.nbytes))
    table = pa.Table.from_batches(batches, file.schema_arrow).to_pandas()
    return pd.DataFrame(table.reset_index(drop=not any(table.index.names)))


def read_r(data: bytes, reading: Reading) -> pd.DataFrame:
    import rdata

    def sequence(state: Any) -> Any:
        """R stores 1:n in three numbers, however large n is."""
        check_size(rows=int(state.value[0]))
        return expand[b"compact_intseq"](state)

    expand = rdata.parser.DEFAULT_ALTREP_MAP
    guarded = {**expand, b"compact_intseq": sequence}
    guarded[b"compact_realseq"] = lambda state: (
        sequence(state) and expand[b"compact_realseq"](state)
    )
    extension = ".rda" if data.startswith(b"RD") else ".rds"
    with warnings.catch_warnings():
        # It warns of each class that it does not know, such as a tibble, and then reads it well.
        warnings.filterwarnings("ignore", module="rdata")
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding")
        parsed = rdata.parser.parse_data(data, extension=extension, altrep_constructor_dict=guarded)
        found = rdata.conversion.convert(parsed, default_encoding=reading.encoding or "utf-8")
    frames = dict(_frames(found))
    table = frames[reading.choose_sheet(list(frames), "data frame")]
    table.columns = pd.Index([str(name) for name in table.columns])
    return table.reset_index(drop=True)


def _frames(found: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, value in found.items() if isinstance(found, dict) else [("data", found)]:
        if isinstance(value, pd.DataFrame):
            yield str(name), value
