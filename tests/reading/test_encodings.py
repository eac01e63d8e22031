"""Text in typed files that is not Unicode."""

import pandas as pd
import pyreadstat
import pytest

import ivcore as iv
from tests.reading import r_files as r
from tests.reading.writers import stata, written

TOWNS = {
    "cp1251": ["Москва", "Тверь"],
    "cp1252": ["Zürich", "São Paulo"],
    "utf-8": ["Łódź", "Тверь"],
}


def as_stored(text, encoding):
    """pandas writes old Stata files in Latin-1, which turns each of these letters into a byte."""
    return text.encode(encoding).decode("latin-1")


@pytest.mark.parametrize("encoding", TOWNS)
@pytest.mark.parametrize("version", [114, 117])
def test_an_old_stata_files_encoding_is_detected(read, encoding, version):
    first, second = stored = [as_stored(town, encoding) for town in TOWNS[encoding]]
    data = stata(pd.DataFrame({"town": stored}), version=version, variable_labels={"town": second})
    table = read(data)
    assert table["town"].tolist() == TOWNS[encoding]
    assert table.attrs["variable_labels"] == {"town": TOWNS[encoding][1]}
    assert (encoding in " ".join(table.attrs["reading"]["notes"])) == (encoding != "utf-8")
    assert read(data, encoding="latin-1")["town"][0] == first


def test_value_labels_are_decoded_too(read):
    frame = pd.DataFrame({"town": [1, 2]})
    data = stata(frame, version=117, value_labels={"town": {1: "AAAAAA", 2: "BBBBB"}})
    for letters, town in zip((b"AAAAAA", b"BBBBB"), TOWNS["cp1251"], strict=True):
        data = data.replace(letters, town.encode("cp1251"))
    assert read(data)["town"].tolist() == TOWNS["cp1251"]


def test_a_transport_files_encoding_is_detected(read):
    data = written(pyreadstat.write_xport, pd.DataFrame({"town": ["AAAAAA", "BBBBB"]}))
    for letters, town in zip((b"AAAAAA", b"BBBBB"), TOWNS["cp1251"], strict=True):
        data = data.replace(letters, town.encode("cp1251"))
    assert read(data)["town"].tolist() == TOWNS["cp1251"]


@pytest.mark.parametrize(
    ("declared", "noted"), [("CP1251", False), (None, True), ("unknown", True)]
)
def test_r_is_read_as_its_header_says_or_else_as_detected(read, declared, noted):
    towns = r.vector([town.encode("cp1251") for town in TOWNS["cp1251"]])
    table = read(r.rds(r.frame(town=towns), declared))
    assert table["town"].tolist() == TOWNS["cp1251"]
    assert bool(table.attrs["reading"]["notes"]) == noted


@pytest.mark.parametrize(("encoding", "cause"), [("utf-8", "not utf-8"), ("elvish", "no encoding")])
def test_a_wrong_encoding_is_named(read, encoding, cause):
    with pytest.raises(iv.InputError, match=cause):
        read(stata(pd.DataFrame({"town": ["Zürich"]}), version=117), encoding=encoding)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [("cp1252", ["Größe in m³", "£5"]), ("cp1251", ["да", "нет"]), ("cp1250", ["Łódź", "Poznań"])],
)
def test_a_few_words_are_enough(read, encoding, words):
    stored = pd.DataFrame({"word": [as_stored(word, encoding) for word in words]})
    assert read(stata(stored, version=117))["word"].tolist() == words
