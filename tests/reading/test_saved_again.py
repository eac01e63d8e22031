"""One sample, saved in each ordinary way, gives one estimate or says why not."""

import bz2
import csv
import gzip
import lzma

import pandas as pd
import pyreadstat
import pytest
import rdata

import ivcore as iv
from ivcore.reading.options import AmbiguousFileError

NAMES = ["e401k", "p401k", "assets", "inc", "town", "marr"]


def estimate(table, names=NAMES):
    z, a, y, *covariates, stratum = names
    study = iv.Study(table, z, a, y, covariates, [stratum])
    estimate = iv.fit(study, learner="glm", folds=1).tmle(iv.ByStratum(0.7))
    return len(table), study.n, estimate.value, estimate.se


@pytest.fixture(scope="module")
def clean(sample):
    return pytest.approx(estimate(sample), rel=1e-7)


def text(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def dressed(table, form, swap=None):
    """With the outcome written as a spreadsheet would show it."""
    shown = [form(value).translate(str.maketrans(swap or {})) for value in table["assets"]]
    return table.assign(assets=shown)


def below_header(table, line):
    return text(table).replace("\n", f"\n{line}\n", 1)


GROUPED = "{:,.2f}".format
AS_TEXT = {
    "byte-order mark": lambda t: text(t).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: text(t, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: text(t).encode("utf-16-be"),
    "Windows code page": lambda t: text(t).encode("cp1252"),
    "one cp1252 letter": lambda t: text(t).encode().replace("ü".encode(), b"\xfc", 1),
    "one decomposed accent": lambda t: text(t).replace("ü", "u\u0308", 1),
    "Windows line ends": lambda t: text(t, lineterminator="\r\n"),
    "doubled line ends": lambda t: text(t, lineterminator="\r\r\n"),
    "old Mac line ends": lambda t: text(t, lineterminator="\r"),
    "no last line end": lambda t: text(t).rstrip(),
    "bars": lambda t: text(t, sep="|"),
    "spaces": lambda t: text(t, sep=" ", na_rep="NA"),
    "spaces and decimal commas": lambda t: text(t, sep=" ", na_rep="NA", decimal=","),
    "semicolons and decimal commas": lambda t: text(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: text(t, decimal=","),
    "a separator hint": lambda t: "sep=;\n" + text(t, sep=";"),
    "all in quotes": lambda t: text(t, quoting=csv.QUOTE_ALL),
    "padded": lambda t: text(t).replace(",", " , "),
    "padded before quotes": lambda t: text(t, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "padded with NUL": lambda t: text(t).replace("York", "York\0\0"),
    "thousands commas": lambda t: text(dressed(t, GROUPED)),
    "thousands points": lambda t: text(
        dressed(t, GROUPED, {",": ".", ".": ","}), sep=";", decimal=","
    ),
    "thousands spaces": lambda t: text(dressed(t, GROUPED, {",": "\u00a0"})),
    "accounts": lambda t: text(dressed(t, lambda v: f"(${-v:,.2f})" if v < 0 else f"${v:,.2f}")),
    "typographic minus": lambda t: text(dressed(t, str, {"-": "\u2212"})),
    "exponents": lambda t: text(t, float_format="%.10E"),
    **{
        f"missing as {word}": lambda t, word=word: text(t, na_rep=word)
        for word in ("NA", "Na", ".", "#N/A", "#DIV/0!", ".a", "Null")
    },
    "a title": lambda t: "Savings, 1991\n\n" + text(t),
    "a padded title": lambda t: "Savings,,,,,\n,,,,,\n" + text(t),
    "comments": lambda t: "# exported\n# by a program\n" + below_header(t, "# wave one"),
    "a code fence": lambda t: f"```csv\n{text(t)}```\n",
    "units": lambda t: below_header(t, ",,USD,,,"),
    "dashes for units": lambda t: below_header(t, "-,-,-,-,,-"),
    "blank rows": lambda t: below_header(t, "\n  \n,,,,,") + ",,,,,\n\n",
    "two files joined": lambda t: "\ufeff" + text(t[:100]) + "\ufeff" + text(t[100:]),
    "a footnote": lambda t: text(t) + "\nSource: SIPP, wave 4\n",
    "a total": lambda t: text(t) + "Total,80,1000,50,,190\n",
    "summary rows": lambda t: text(t) + "\nMean,0.3,19,40,,0.6\nSD,0.4,60,24,,0.5\n",
    "sums with no label": lambda t: text(t) + text(t.assign(town="").sum().to_frame().T, header=0),
    "a separator after each row": lambda t: text(t).replace("\n", ",\n").replace(",\n", "\n", 1),
    "the index of pandas": lambda t: text(t, index=True),
    "R's short header": lambda t: text(t, sep=" ", index=True, index_label=False, na_rep="NA"),
    "a repeated name": lambda t: text(pd.concat([t, 1 - t["e401k"]], axis=1)),
    "yes and no": lambda t: text(t.assign(e401k=t["e401k"].map({0: "No", 1: "YES"}))),
    "TRUE and FALSE": lambda t: text(t.astype({"p401k": bool})).replace("True", "TRUE"),
    "gzip": lambda t: gzip.compress(text(t).encode()),
    "bzip2": lambda t: bz2.compress(text(t).encode()),
    "xz": lambda t: lzma.compress(text(t).encode()),
}
AS_FILE = {
    "a.zip": lambda t, path: t.to_csv(path, index=False),
    "a.xlsx": lambda t, path: t.to_excel(path, index=False),
    "offset.xlsx": lambda t, path: t.to_excel(path, startrow=3, startcol=2, na_rep="#N/A"),
    "as_text.xlsx": lambda t, path: t.astype(str).to_excel(path, index=False),
    "old.dta": lambda t, path: t.to_stata(path, version=114),
    "a.dta": lambda t, path: t.to_stata(path, version=118),
    "a.dta.gz": lambda t, path: t.to_stata(path, version=118),
    "a.sav": lambda t, path: pyreadstat.write_sav(t, path),
    "a.zsav": lambda t, path: pyreadstat.write_sav(t, path, compress=True),
    "a.xpt": lambda t, path: pyreadstat.write_xport(t, path),
    "a.parquet": lambda t, path: t.to_parquet(path),
    "a.rds": lambda t, path: rdata.write_rds(path, t.astype({"town": "string[python]"})),
    "a.rda": lambda t, path: rdata.write_rda(path, {"t": t.astype({"town": "category"}), "n": 1}),
    "ascii.rds": lambda t, path: rdata.write_rds(
        path, t.astype({"town": "string[python]"}), file_format="ascii"
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", AS_TEXT)
def test_text_gives_the_clean_estimate(sample, clean, read, way):
    assert estimate(read(AS_TEXT[way](sample))) == clean


@pytest.mark.parametrize("name", AS_FILE)
def test_another_format_gives_the_clean_estimate(sample, clean, tmp_path, name):
    AS_FILE[name](sample, tmp_path / name)
    assert estimate(iv.read_table(tmp_path / name)) == clean


def test_without_a_header_the_columns_go_by_position(sample, clean, read):
    table = read(text(sample, header=False))
    assert estimate(table, [f"column_{j}" for j in range(1, 7)]) == clean


@pytest.mark.slow
@pytest.mark.parametrize("way", AS_TEXT)
def test_what_was_detected_can_be_given_back_as_options(sample, read, way):
    first = read(data := AS_TEXT[way](sample))
    options = dict(first.attrs["reading"])
    for report in ("format", "sheets", "notes"):
        del options[report]
    pd.testing.assert_frame_equal(read(data, **options), first)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: text(t, sep=";", decimal=",").replace(";", ","), "header has 6 names"),
        (lambda t: text(t)[:-12], "Row 300 .* fields"),
        (lambda t: text(t, sep=" ").replace('"', ""), "fields|names"),
        (lambda t: text(t).replace("New", '"New', 1), "quotation mark"),
        (lambda t: text(t).replace("New York", '"', 2), "quotation mark"),
        (lambda t: text(t).replace("4575.25", "about 4575"), "'assets' .* 'about 4575'"),
        (lambda t: text(t).replace("4575.25", "4575\u00b9"), "'assets' .* holds text"),
        (lambda t: text(t).replace("4575.25", "inf"), "'assets' has an infinite"),
        (lambda t: text(t, na_rep="-"), "'inc' .* holds text: '-'"),
        (lambda t: gzip.compress(text(t).encode())[:-200], "cut short"),
        (lambda t: t.to_json(), "not a table"),
        (lambda t: t.to_html(), "not a table"),
    ],
)
def test_a_spoilt_file_names_its_fault(sample, read, spoil, cause):
    with pytest.raises(iv.InputError, match=cause):
        estimate(read(spoil(sample)))


def test_two_lines_that_could_be_the_header_are_asked_about(sample, clean, read):
    data = "Offer,Uptake,Money,Income,Place,Family\n" + text(sample)
    with pytest.raises(AmbiguousFileError) as asked:
        read(data)
    assert (asked.value.option, list(asked.value.choices)) == ("skip", [0, 1])
    assert estimate(read(data, skip=1)) == clean
    assert estimate(read(data, skip=0).set_axis(NAMES, axis=1)) == clean
