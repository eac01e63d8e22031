import bz2
import gzip
import lzma
import struct
import sys
from functools import partial

import pandas as pd
import pyreadstat
import pytest
import rdata

import ivcore as iv
from ivcore import limits

if sys.platform != "linux":
    pytest.skip("the caps on memory and time need Linux", allow_module_level=True)

from benchmarks.limits import QUICK, capped, digits_csv, read_without_disk, shape_of, study_of


@pytest.mark.slow
def test_the_caps_hold():
    with pytest.raises(RuntimeError, match="MemoryError"):
        capped(partial(bytearray, 300 * 2**20), megabytes=200, seconds=5)
    with pytest.raises(RuntimeError, match="killed"):
        capped(partial(sum, range(10**12)), megabytes=200, seconds=1)


@pytest.mark.slow
@pytest.mark.parametrize("case", QUICK)
def test_a_file_past_a_limit_is_refused_cheaply(tmp_path, case):
    write, cause = QUICK[case]
    write(path := tmp_path / "data")
    trial = capped(partial(shape_of, path), megabytes=1_500, seconds=10)
    path.unlink()
    assert cause in trial.refusal
    assert trial.megabytes < 300


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(limits.MOST_ROWS, 2), (20, limits.MOST_COLUMNS)])
def test_a_file_at_a_limit_is_read(tmp_path, shape):
    digits_csv(path := tmp_path / "data", *shape)
    assert capped(partial(shape_of, path), megabytes=1_500, seconds=10).value == shape


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "strata", "categories", "cause"),
    [
        (limits.MOST_ROWS + 1, 2, 2, "2,000,001 rows"),
        (20_000, limits.MOST_STRATA + 1, 2, "201 strata"),
        (20_000, 2, limits.MOST_CATEGORIES + 1, "201 different values"),
        (500_001, 200, 200, "limit of 200,000,000 values"),
    ],
)
def test_a_study_past_a_limit_is_refused_cheaply(rows, strata, categories, cause):
    assert cause in capped(partial(study_of, rows, strata, categories), 500, 10).refusal


def test_a_study_at_the_limits_on_strata_and_categories():
    work = partial(study_of, 20_000, limits.MOST_STRATA, limits.MOST_CATEGORIES)
    assert capped(work, megabytes=500, seconds=10).value == (20_000, 400)


def test_empty_lines_and_breaks_in_quotes_do_not_count_as_rows(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 1_000)
    assert len(read("z,note\r\r\n" + '1,"a\nb"\r\r\n' * 1_000)) == 1_000
    with pytest.raises(iv.InputError, match="5,000 rows"):
        read("z,note\n" + '1,"a\nb"\n' * 5_000)


@pytest.mark.parametrize(
    "pack", [bz2.compress, lzma.compress, lambda d: gzip.compress(gzip.compress(d))]
)
def test_every_compression_is_measured(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    with pytest.raises(iv.InputError, match="limit of 1 MB"):
        read(pack(b"z" * (2**20 + 1)))


def test_rows_are_counted_where_the_file_does_not_declare_them(read, saved, sample, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 100)
    with pytest.raises(iv.InputError, match="rows, over the limit of 100"):
        read(saved(lambda path: pyreadstat.write_xport(sample, path)))


def test_too_many_cells_are_not_called_too_many_rows(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 100)
    monkeypatch.setattr(limits, "MOST_CELLS", 300)
    with pytest.raises(iv.InputError, match="500 cells"):
        read("a,b,c,d,e\n" + "0,1,0,1,0\n" * 100)


def test_a_text_that_stata_stores_once_counts_each_time(read, saved, monkeypatch):
    table = pd.DataFrame({"text": ["x" * 20_000] * 100})
    data = saved(partial(table.to_stata, version=118, convert_strl=["text"]))
    assert read(data)["text"].tolist() == table["text"].tolist()
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    with pytest.raises(iv.InputError, match="limit of 1 MB"):
        read(data)


def test_an_r_sequence_is_measured_before_it_is_built(read, saved):
    frame = pd.DataFrame({"y": [1.0] * 7}, pd.RangeIndex(5, 12))
    data = saved(lambda path: rdata.write_rds(path, frame, compression=None))
    seven, billions = (struct.pack(">d", length) for length in (7, 2e9))
    with pytest.raises(iv.InputError, match="2,000,000,000 rows"):
        read(data.replace(seven, billions))


def test_no_format_touches_the_disk(saved, sample):
    writers = {
        "a.csv.gz": sample.to_csv,
        "a.zip": sample.to_csv,
        "a.xlsx": sample.to_excel,
        "a.dta": sample.to_stata,
        "a.parquet": sample.to_parquet,
        "a.sav": partial(pyreadstat.write_sav, sample),
        "a.xpt": partial(pyreadstat.write_xport, sample),
        "a.rds": lambda path: rdata.write_rds(path, sample.drop(columns="town")),
    }
    files = [saved(write, name) for name, write in writers.items()]
    assert capped(partial(read_without_disk, files), 1_500, 10).value == [len(sample)] * len(files)


def test_nor_do_the_formats_that_only_other_programs_write(reference):
    files = [reference(name).read_bytes() for name in ("tab7.sas7bdat", "card.xls")]
    assert capped(partial(read_without_disk, files), 1_500, 10).value == [1_935, 3_010]
