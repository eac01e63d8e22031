"""Files at each limit and past it, read in a process with a cap on memory and time.

    python -m benchmarks.limits [past] [within] [studies]

It needs Linux, for the caps. The tests run the quick cases from here.
"""

import bz2
import gzip
import io
import lzma
import multiprocessing
import os
import platform
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import xlsxwriter
import xlwt

import ivcore as iv
from benchmarks.results import publish
from ivcore import limits

MB = 2**20


@dataclass(frozen=True)
class Trial:
    """What a capped call gave: its value, or the InputError's message, and what it cost."""

    value: Any
    refusal: str | None
    seconds: float
    megabytes: float


def capped(work: Callable[[], Any], megabytes: int, seconds: int) -> Trial:
    """Run `work` in a new process that may take so much more memory, and so much CPU time."""
    context = multiprocessing.get_context("forkserver")
    # Importing is no part of the work that is measured.
    ours = ["ivcore.reading.table", "ivcore.study.study", "ivcore.simulation.worlds"]
    context.set_forkserver_preload([*ours, "scipy.stats", "pyreadstat", "rdata", "xlsxwriter"])
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_under_caps, args=(work, megabytes, seconds, sender))
    child.start()
    sender.close()
    try:
        outcome = receiver.recv() if receiver.poll(30 * seconds) else "it hung"
    except EOFError:
        outcome = "it was killed"
    child.kill()
    child.join()
    if isinstance(outcome, Trial) and outcome.megabytes > megabytes:
        outcome = f"it took {outcome.megabytes:,.0f} MB"
    if not isinstance(outcome, Trial):
        raise RuntimeError(f"Under a cap of {megabytes} MB and {seconds} s, {outcome}.")
    return outcome


def _under_caps(work: Callable[[], Any], megabytes: int, seconds: int, sender: Connection) -> None:
    # Arrow reserves a gigabyte of addresses at its first use, which is not memory spent.
    pa.allocate_buffer(1)
    for kind, most in (
        (resource.RLIMIT_DATA, int((_status("VmData") + megabytes) * MB)),
        (resource.RLIMIT_CPU, seconds),
        (resource.RLIMIT_CORE, 0),
    ):
        resource.setrlimit(kind, (most, most))
    before, start, value, refusal = _status("VmRSS"), time.process_time(), None, None
    try:
        value = work()
    except iv.InputError as error:
        refusal = str(error)
    except Exception as error:
        sender.send(f"it raised {error!r}")
        return
    sender.send(Trial(value, refusal, time.process_time() - start, _status("VmHWM") - before))


def _status(field: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def shape_of(path: Path) -> tuple[int, int]:
    rows, columns = iv.read_table(path).shape
    return rows, columns


def digits_csv(path: Path, rows: int, columns: int) -> None:
    with path.open("wb") as file:
        file.write(",".join(f"x{j}" for j in range(columns)).encode() + b"\n")
        lines = [b",".join([digit] * columns) + b"\n" for digit in (b"0", b"1")]
        file.writelines(lines[i % 2] for i in range(rows))


def survey(rows: int, codes: int, amounts: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    columns = {f"c{j}": rng.integers(0, 5, rows, np.int8) for j in range(codes)}
    return pd.DataFrame(
        columns | {f"x{j}": rng.normal(50, 9, rows).round(5) for j in range(amounts)}
    )


def full_csv(path: Path) -> None:
    pyarrow.csv.write_csv(pa.table(survey(limits.MOST_ROWS, 40, 20)), path)


def full_stata(path: Path) -> None:
    survey(limits.MOST_ROWS, 20, 30).to_stata(path, write_index=False)


def full_parquet(path: Path) -> None:
    survey(limits.MOST_ROWS, 10, 25).to_parquet(path)


def full_workbook(path: Path) -> None:
    table = survey(1_000_000, 8, 4)
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, table.columns)
        for i, row in enumerate(table.itertuples(index=False), 1):
            sheet.write_row(i, 0, row)


def large_file(path: Path) -> None:
    with path.open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)


def stream_bomb(path: Path, compress: Callable[[bytes], bytes]) -> None:
    """4 GB of rows. Streams may follow one another, so one is packed and then repeated."""
    path.write_bytes(compress(b"0,1\n" * MB) * 1024)


def zip_bomb(path: Path, name: str = "data.csv") -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        member.writelines([b"0" * MB] * (limits.MOST_BYTES // MB + 1))


def far_cell(path: Path) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "z")
        sheet.write("XFD1048576", 1)


def repeated_workbook_text(path: Path) -> None:
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write_column(0, 0, ["x" * 32_000] * 40_000)


def far_cells_in_old_sheets(path: Path) -> None:
    book = xlwt.Workbook()
    for k in range(20):
        sheet = book.add_sheet(f"Sheet {k}")
        sheet.write(0, 0, "z")
        sheet.write(65_535, 255, 1)
    book.save(str(path))


def repeated_old_workbook_text(path: Path) -> None:
    sheet, text = (book := xlwt.Workbook()).add_sheet("data"), "x" * 32_000
    for i in range(40_000):
        sheet.write(i, 0, text)
    book.save(str(path))


def repeated_parquet_text(path: Path) -> None:
    column = pa.DictionaryArray.from_arrays(np.zeros(4_000, np.int8), ["x" * MB])
    pq.write_table(pa.table({"text": column}), path, store_schema=False)


def repeated_stata_text(path: Path) -> None:
    table = pd.DataFrame({"text": pd.Series(["x" * MB] * 4_000, dtype=object)})
    table.to_stata(path, version=118, convert_strl=["text"], write_index=False)


def long_parquet(path: Path) -> None:
    pq.write_table(pa.table({"z": np.zeros(limits.MOST_ROWS + 1, np.int8)}), path)


def long_stata(path: Path) -> None:
    pd.DataFrame({"z": np.zeros(limits.MOST_ROWS + 1, np.int8)}).to_stata(path, write_index=False)


def r_texts(path: Path, cells: int) -> None:
    """A data frame with four text columns, made by repeating a row in a file that rdata wrote."""
    import rdata

    row = pd.DataFrame(dict.fromkeys("abcd", ("yes",)), dtype="string[python]")
    rdata.write_rds(path, row, compression=None)
    one, cell, rows = (1).to_bytes(4), b"\x00\x04\x00\x09\x00\x00\x00\x03yes", cells // 4
    data = path.read_bytes().replace(one + cell, rows.to_bytes(4) + cell * rows)
    path.write_bytes(gzip.compress(data, 1))


def study_of(rows: int, strata: int, categories: int, amounts: int = 0) -> tuple[int, int]:
    """The rows and covariate terms of a study with so many of each."""
    rng = np.random.default_rng(0)
    sizes = {"z": 2, "a": 2, "y": 100, "s": strata, "c": categories}
    table = pd.DataFrame({name: rng.integers(0, size, rows) for name, size in sizes.items()})
    table = table.join(survey(rows, 0, amounts)) if amounts else table
    covariates = ["c", *table.columns[len(sizes) :]]
    study = iv.Study(table, "z", "a", "y", covariates, ["s"], categorical=["c", "s"])
    return study.n, len(study.design.terms)


Writer = Callable[[Path], None]
WITHIN: dict[str, Writer] = {
    "CSV of 60 columns, near the size limit": full_csv,
    "CSV at the column limit": partial(digits_csv, rows=20_000, columns=limits.MOST_COLUMNS),
    "CSV at the row and cell limits": partial(digits_csv, rows=limits.MOST_ROWS, columns=125),
    "Stata, near the size limit": full_stata,
    "Parquet, near the size limit": full_parquet,
    "Workbook of a million rows": full_workbook,
    "R, one word repeated up to the limit on text": partial(
        r_texts, cells=limits.MOST_R_TEXTS - 100
    ),
}
# Each with the words that its refusal must hold.
QUICK: dict[str, tuple[Writer, str]] = {
    "CSV, one row too many": (
        partial(digits_csv, rows=limits.MOST_ROWS + 1, columns=2),
        "2,000,001 rows",
    ),
    "CSV, one column too many": (
        partial(digits_csv, rows=20, columns=limits.MOST_COLUMNS + 1),
        "2,001 columns",
    ),
    "A file one byte too large": (large_file, "500 MB"),
    "gzip that unpacks to 4 GB": (partial(stream_bomb, compress=gzip.compress), "500 MB"),
    "zip that unpacks to 501 MB": (zip_bomb, "500 MB"),
    "Workbook with one far-off cell": (far_cell, "cells for a workbook"),
    "Workbook that repeats a text to 1.2 GB": (repeated_workbook_text, "500 MB"),
    ".xls with a far-off cell on each of 20 sheets": (far_cells_in_old_sheets, "all its sheets"),
    ".xls that repeats a text to 1.2 GB": (repeated_old_workbook_text, "500 MB"),
    "Parquet that repeats a text to 4 GB": (repeated_parquet_text, "500 MB"),
    "Parquet, one row too many": (long_parquet, "2,000,001 rows"),
    "Stata, one row too many": (long_stata, "2,000,001 rows"),
    "R, too much text": (partial(r_texts, cells=limits.MOST_R_TEXTS + 4), "text cells"),
}
SLOW: dict[str, tuple[Writer, str]] = {
    "CSV of 100 million rows": (partial(digits_csv, rows=10**8, columns=2), "100,000,000 rows"),
    "CSV, too many cells": (partial(digits_csv, rows=limits.MOST_ROWS, columns=128), "cells"),
    "bzip2 that unpacks to 4 GB": (partial(stream_bomb, compress=bz2.compress), "500 MB"),
    "xz that unpacks to 4 GB": (partial(stream_bomb, compress=lzma.compress), "500 MB"),
    "Workbook that unpacks to 501 MB": (partial(zip_bomb, name="xl/workbook.xml"), "500 MB"),
    "Stata that repeats a text to 4 GB": (repeated_stata_text, "500 MB"),
}
STUDIES = {
    "200 strata": partial(study_of, 900_000, limits.MOST_STRATA, 2),
    "20 numeric covariates": partial(study_of, limits.MOST_ROWS, 4, 10, 20),
    "2,000 columns": partial(study_of, 20_000, 4, 10, limits.MOST_COLUMNS - 5),
}


def read_without_disk(files: list[bytes]) -> list[int]:
    """The rows in each file, read where writing one byte to any file fails."""
    sys.dont_write_bytecode = True
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    return [len(iv.read_table(io.BytesIO(data))) for data in files]


def _tried(write: Writer, megabytes: int, seconds: int) -> tuple[str, Trial]:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / "data")
        size = f"{path.stat().st_size / MB:,.2f}"
        return size, capped(partial(shape_of, path), megabytes, seconds)


def _cost(trial: Trial) -> dict[str, str]:
    return {"CPU seconds": f"{trial.seconds:.1f}", "peak MB": f"{trial.megabytes:,.0f}"}


def _shape(trial: Trial) -> str:
    if trial.refusal:
        raise SystemExit(f"Refused within the limits: {trial.refusal}")
    return "{:,} by {:,}".format(*trial.value)


def past() -> Iterator[dict[str, str]]:
    for name, (write, cause) in (QUICK | SLOW).items():
        size, trial = _tried(write, 1_500, 20)
        if cause not in (trial.refusal or ""):
            raise SystemExit(f"{name} should be refused for {cause}, but gave {trial}")
        yield {"file": name, "MB on disk": size, **_cost(trial)}


def within() -> Iterator[dict[str, str]]:
    for name, write in WITHIN.items():
        size, trial = _tried(write, 6_000, 180)
        yield {"file": name, "MB on disk": size, "table": _shape(trial), **_cost(trial)}


def studies() -> Iterator[dict[str, str]]:
    for name, work in STUDIES.items():
        trial = capped(work, 6_000, 180)
        yield {"study": name, "rows by terms": _shape(trial), **_cost(trial)}


def main() -> None:
    tables = {table.__name__: table for table in (past, within, studies)}
    for name in sys.argv[1:] or tables:
        publish("limits.md", name, tables[name]())
    machine = {"machine": platform.machine(), "cores": os.cpu_count()}
    publish("limits.md", "machine", [machine | {"Python": platform.python_version()}])


if __name__ == "__main__":
    main()
