"""`read_table`, which reads a file in any of the formats."""

import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import asdict

import pandas as pd

from ivcore.errors import InputError
from ivcore.precision import typed_column, typed_values
from ivcore.reading.archives import PathOrFile, load, unpack
from ivcore.reading.cells import blank_codes
from ivcore.reading.excel import read_excel
from ivcore.reading.labels import show_labels
from ivcore.reading.options import Reading, check_size
from ivcore.reading.parquet import read_parquet
from ivcore.reading.r_data import read_r
from ivcore.reading.statistical import read_labelled
from ivcore.reading.text import read_text

# A file is known by its first bytes, since its name may be wrong or absent.
_FORMATS: tuple[tuple[bytes, str, Callable[[bytes, Reading], pd.DataFrame]], ...] = (
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "Excel", read_excel),
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "Stata", read_labelled),
    (rb"\$FL[23]", "SPSS", read_labelled),
    (rb"\x00{12}\xc2\xea\x81\x60", "SAS", read_labelled),
    (rb"HEADER RECORD\*{7}LIB", "SAS transport", read_labelled),
    (rb"PAR1[\x00-\x1f]", "Parquet", read_parquet),
    (rb"RD[XAB][23]\n|B\n[\x02\x03]\x00|X\n\x00\x00\x00|A\n[23]\n\d{6}\n\d{6}\n", "R", read_r),
    (rb"", "text", read_text),
)
_UNREAD = {
    rb".{8}ENCRYPTED|PARE[\x00-\x1f]": "is protected by a password. Save a copy without one",
    rb"\*\*COMPRESSED\*\*": "was made by SAS's PROC CPORT, which is not read. Save it as .sas7bdat",
    rb"\x00{12}\xc2\xea\x81\x63": "is a SAS catalogue, which has no rows. Give the .sas7bdat file",
}
_DAMAGE = (EOFError, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile, zlib.error)


def read_table(
    source: PathOrFile,
    *,
    member: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    skip: int | None = None,
    header: bool | None = None,
    missing: Sequence[str | float] | None = None,
    labels: bool = True,
    row_names: bool | None = None,
) -> pd.DataFrame:
    """Read delimited text, Excel, Stata, SPSS, SAS, Parquet or R data, compressed or not.

    An option left as None is detected. Where the file could be read in two ways, the error
    names the option that settles it.

    Args:
        source: a path or an open file.
        member: the file to take from a zip archive.
        sheet: the Excel sheet, the data frame in an R file, or the data set in a SAS .xpt.
        encoding: of text, such as "cp1252".
        separator: between fields; " " is any run of spaces.
        decimal: "." or ",". The other then separates thousands.
        skip: how many lines stand above the header.
        header: whether there is one. Without it the columns are column_1, column_2, ...
        missing: the words or codes that mean "missing", in place of NA, "." and the like.
        labels: whether value labels stand in for the codes of a fully labelled column.
        row_names: where the header is one name short, whether it is the first that is absent.

    Returns:
        The table. `attrs["reading"]` holds what was detected, with `notes` in words; a labelled
        format adds `attrs["variable_labels"]` and `attrs["value_labels"]`.
    """
    reading = Reading(
        member, sheet, encoding, separator, decimal, skip, header, missing, labels, row_names
    )
    try:
        reading.format = "text"
        data = load(source, reading)
        reading.format = "compressed"
        data = unpack(data, reading)
        for magic, cause in _UNREAD.items():
            if re.match(magic, data):
                raise InputError(f"The file {cause}.")
        reading.format, read = next((n, f) for magic, n, f in _FORMATS if re.match(magic, data))
        table = read(data, reading)
    except (InputError, MemoryError):
        raise
    except _DAMAGE as error:
        raise InputError(
            f"The {reading.format} file is damaged or cut short ({str(error)[:150]}). Copy it "
            "again, or save it again."
        ) from error
    except Exception as error:  # a parser does not say whether the fault is the file's or its own
        raise InputError(
            f"The {reading.format} file could not be read ({str(error)[:150]}). If the program "
            "that made it can open it, save it there as CSV. If not, it may have been cut short: "
            "copy it again."
        ) from error
    if table.empty:
        raise InputError("The file has no rows. Choose a file with data below its header.")
    check_size(*table.shape)
    # pandas copies a table's labels at every step on one of its columns.
    labelled, table.attrs = typed_values(table.attrs), {}
    for name in [name for name, kind in table.dtypes.items() if kind.kind == "f"]:
        table[name] = typed_column(table[name])
    meanings = labelled.get("value_labels", {})
    show_labels(table, meanings, reading)
    if reading.missing:
        blank_codes(table, list(reading.missing), meanings)
    table.attrs = labelled | {"reading": asdict(reading)}
    return table
