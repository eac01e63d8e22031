import io
import pickle
import zipfile

import numpy as np
import pytest

import ivcore as iv
from ivcore.reading import separators
from ivcore.reading.options import AmbiguousFileError


def notes(table):
    return " ".join(table.attrs["reading"]["notes"])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "empty"),
        (" \n\n,,\n", "empty"),
        ("\ufeff", "empty"),
        ("z,a,y\n", "header but no rows"),
        ("z,a,y\n,,\n", "no rows"),
        ("z,a,y\n0,1,2\n1,1\n0,0,3\n", r"Row 2 .*'1,1'.* 2 fields"),
        ("z,a,y\n0,1,2\n#N/A,1\n0,0,3\n", "Row 2"),
        ("z,a,y\n0,1,2\nwave two\n0,0,3\n", "'wave two'"),
        ('z,a,y\n0,1,"x\n1,0,y\n0,0,z\n', "quotation mark"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a table"),
        (b"%PDF-1.7\n", "not a table"),
        (b"z,a,y\n0,1,2\x00\x00\x00\x005\n", "damaged"),
    ],
)
def test_an_unusable_file_names_the_cause(read, data, cause):
    with pytest.raises(iv.InputError, match=cause):
        read(data)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"header": 0}, "header must be True or False"),
        ({"skip": -1}, "skip must be at least 0"),
        ({"skip": 9}, "Nothing is left"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"separator": "::"}, "one plain character"),
        ({"encoding": "klingon"}, "no encoding 'klingon'"),
        ({"encoding": "ascii"}, "not ascii text"),
        ({"sheet": 0}, "sheet must be text"),
    ],
)
def test_a_bad_option_is_named(read, options, cause):
    with pytest.raises(iv.InputError, match=cause):
        read("z,é\n0,1\n", **options)


def test_sources(tmp_path):
    (path := tmp_path / "data").write_text("z,y\n0,1.5\n")
    with path.open() as text, path.open("rb") as binary:
        for source in (path, str(path), text, binary, io.StringIO(path.read_text())):
            assert iv.read_table(source).to_dict("list") == {"z": [0], "y": [1.5]}
    for source, cause in ((tmp_path / "absent", "Cannot open"), (tmp_path, "Cannot"), (3, "path")):
        with pytest.raises(iv.InputError, match=cause):
            iv.read_table(source)


def test_a_stream_that_gives_a_little_at_a_time_is_read_whole():
    class Trickle(io.RawIOBase):
        data = io.BytesIO(b"z,y\n" + b"0,1\n" * 50)

        def read(self, size):
            return self.data.read(min(size, 20))

    assert len(iv.read_table(Trickle())) == 50


@pytest.mark.parametrize(
    ("data", "point", "comma"),
    [
        ("z;y\n0;1.234\n1;12\n", 1.234, 1234),
        ("z\ty\n0\t1,234\n1\t12\n", 1234, 1.234),
        ('z,y\n0,"1,234"\n1,12\n', 1234, 1.234),
        ("z,y\n0,1.200\n1,75\n", 1.2, 1200),
        ('picked,y\n"1,2",4.575\n"2,3",1.125\n', 4.575, 4575),
        ("id,y\n123.456.789,4.575\n223.456.789,1.125\n", 4.575, 4575),
        ("month;y\n12.2020;1,234\n11.2020;2,125\n", 1234, 1.234),
        ("u;v;y\n0.5;0,5;1.234\n0.5;0,5;2\n", 1.234, 1234),
    ],
)
def test_a_mark_that_could_be_either_is_asked_about(read, data, point, comma):
    with pytest.raises(AmbiguousFileError, match=r"column 'y'.* decimal='\.' or") as asked:
        read(data)
    assert pickle.loads(pickle.dumps(asked.value)).choices == asked.value.choices
    assert read(data, decimal=".")["y"][0] == point
    assert read(data, decimal=",")["y"][0] == comma


def test_another_column_settles_the_mark_and_a_note_says_so(read):
    table = read("x;y\n0,5;1.234\n1,25;12\n")
    assert table["y"].tolist() == [1234, 12]
    assert "'1.234' in 'y' was read as a thousands separator" in notes(table)


def test_numbers_beside_a_stray_word_keep_their_meaning(read):
    rows = [f"{i % 2};{i // 2 % 2};0,5;{y}" for i, y in enumerate(["1.250", "750"] * 6)]
    table = read("\n".join(["z;a;x;y", *rows, "1;1;0,5;refused"]))
    study = iv.Study(table, "z", "a", "y", missing_codes={"y": ["refused"]})
    assert study.y.values.mean() == 1000


@pytest.mark.parametrize("word", ["-", "none", "None"])
def test_a_word_that_may_mean_zero_is_missing_only_beside_a_zero(read, word):
    assert read(f"z,y\n0,2\n1,{word}\n0,1\n")["y"].tolist() == ["2", word, "1"]
    assert read(f"z,y\n0,2\n1,{word}\n0,0\n")["y"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["50%", "12.5 %"], [0.5, 0.125]),
        (["+1", "5-"], [1, -5]),
        (["\uff11\uff12", "1'234.5"], [12, 1234.5]),
        (["12,34,567.5", ".5"], [1234567.5, 0.5]),
        (["$5", "€5"], ["$5", "€5"]),
        (["0.5", "0,5"], ["0.5", "0,5"]),
        (["01.02.2024", "31.12.2024"], ["01.02.2024", "31.12.2024"]),
        (["-12345678901234567891", "1"], ["-12345678901234567891", "1"]),
    ],
)
def test_ways_of_writing_numbers(read, cells, expected):
    assert read("z\ty\n" + "".join(f"0\t{cell}\n" for cell in cells))["y"].tolist() == expected


def test_the_users_missing_codes_replace_the_usual_ones(read):
    table = read("region,y\nNA,-99\nEU,-99.0\nEU,3\n", missing=[-99])
    assert table["region"].tolist() == ["NA", "EU", "EU"]
    np.testing.assert_array_equal(table["y"], [np.nan, np.nan, 3])


@pytest.mark.parametrize(
    "data",
    [
        "0,1,2\n1,0,7\n0,0,9\n",
        "2019,2020\n5,6\n7,8\n",
        "p1,0,2.5\np2,1,3.5\np3,0,4.5\n",
        "p1,yes,no\np2,no,no\np3,yes,yes\n",
        "0,1,refused\n1,1,4\n0,0,5\n",
    ],
)
def test_a_first_line_that_could_be_either_is_asked_about(read, data):
    with pytest.raises(AmbiguousFileError, match="header=True or header=False"):
        read(data)
    assert len(read(data, header=False)) == len(read(data, header=True)) + 1 == data.count("\n")


def test_rows_that_equal_a_header_of_numbers_are_data(read):
    assert len(read("0,1\n0,1\n1,1\n0,1\n", header=True)) == 3


def test_a_short_header_is_not_taken_for_rs_when_a_decimal_comma_would_explain_it(read):
    data = "id,z,y\n1,0,2,5\n2,1,3,25\n3,0,4,5\n"
    with pytest.raises(AmbiguousFileError, match="3 names but the rows have 4"):
        read(data)
    assert list(read(data, row_names=True)) == ["row_name", "id", "z", "y"]
    assert list(read(data, row_names=False)) == ["id", "z", "y", "column_4"]
    with pytest.raises(AmbiguousFileError, match="row_names"):
        read("z y\n0 1 5\n0 2 6\n")


def test_blank_and_repeated_names_become_distinct(read):
    table = read("x,x,,x (2)\n1,2,3,4\n5,6,7,8\n")
    assert table.iloc[0].to_dict() == {"x": 1, "x (3)": 2, "column_3": 3, "x (2)": 4}


def test_a_last_person_called_max_stays(read):
    assert len(read("name,z,y\nAda,0,1\nBo,1,2\nMax,1,5\n")) == 3


def test_a_survey_export_with_three_header_lines(read):
    rows = "".join(f"{i % 2},{i},{i / 2}\n" for i in range(9))
    table = read("Q1,Q2,Q3\nOffered?,Age,Score\nQID1,QID2,QID3\n" + rows, skip=0)
    assert table["Q2"].tolist() == list(range(9))


def test_skipping_a_long_preamble(read):
    table = read("a, b\n" * 500 + "z;y\n0;1\n1;2\n", skip=500)
    assert table.to_dict("list") == {"z": [0, 1], "y": [1, 2]}


def test_line_breaks_inside_quotes_stay_in_their_cell(read):
    table = read('z,note,y\n0,"well, yes\nand, no",1\n1,fine,2\n')
    assert table["note"].tolist() == ["well, yes\nand, no", "fine"]


def test_spaces_inside_quotes_survive_the_edge_of_a_block(monkeypatch):
    monkeypatch.setattr(separators, "HEAD", 1)
    data = b'  a   "b \n c\n d"  e \n "f g" h\n'
    assert separators.tabbed(data) == b'a\t"b \n c\n d"\te\n"f g"\th\n'


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Москва столица", "Нижний Новгород"]),
        ("cp932", ["東京のみなさん", "おおさか市"]),
    ],
)
def test_code_pages_of_other_scripts(read, encoding, words):
    table = read(f"z,town\n0,{words[0]}\n1,{words[1]}\n".encode(encoding))
    assert table["town"].tolist() == words
    assert "not Unicode" in notes(table)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def test_a_zip_of_several_files_asks_which(read):
    data = zipped({"a.csv": "z\n1\n", "b.csv": "z\n2\n", "__MACOSX/._a.csv": "x"})
    with pytest.raises(AmbiguousFileError) as asked:
        read(data)
    assert list(asked.value.choices) == ["a.csv", "b.csv"]
    assert read(data, member="b.csv")["z"].tolist() == [2]
    assert read(zipped({"inner.zip": data}), member="b.csv")["z"].tolist() == [2]
    with pytest.raises(AmbiguousFileError, match=r"no file 'b\.csv'"):
        read(zipped({"a.csv": "z\n1\n"}), member="b.csv")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped({}), "empty"),
        (zipped({"content.xml": ""}), "office file"),
        (zipped({"a.csv": "z\n1\n"}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"1": zipped({"2": zipped({"3": zipped({"4": "z\n1\n"})})})}), "inside archives"),
    ],
    ids=["empty", "office", "method", "nested"],
)
def test_a_zip_that_is_not_read_says_why(read, data, cause):
    with pytest.raises(iv.InputError, match=cause):
        read(data)


ROWS = "".join(f"{i},{i % 2},{i % 3},{i}.5\n" for i in range(12))


@pytest.mark.parametrize(
    "notes",
    [
        "Site:,North,Wave:,second\nEntered by:,clerk,,\n",
        "Site,North,Wave,second\nEntered by,clerk,,\n",
        "Site:,North,Wave:,2\nYear:,2020,Rows:,12\n\n",
        "Site,North,Wave,second\nEntered,by,a,clerk\nChecked,by,a,nurse\n",
    ],
)
def test_notes_as_wide_as_the_table_are_not_its_header(read, notes):
    try:
        table = read(f"{notes}id,z,a,y\n{ROWS}")
    except AmbiguousFileError as question:
        table = read(f"{notes}id,z,a,y\n{ROWS}", skip=max(question.choices))
    assert (list(table), len(table)) == (["id", "z", "a", "y"], 12)
    assert "Lines above the table were skipped: 'Site" in table.attrs["reading"]["notes"][0]


def test_units_and_descriptions_do_not_displace_the_header(read):
    assert list(read(f"id,z,a,y\n,,,kg\nPerson,Offer,Came,Weight\n{ROWS}")) == ["id", "z", "a", "y"]


@pytest.mark.parametrize("gap", ["NA", "refused"])
def test_first_rows_without_a_number_are_not_notes(read, gap):
    rows = [f"P{i},{'yes' if i % 2 else 'no'},{gap if i < 4 else i}" for i in range(20)]
    table = read("\n".join(["name,came,y", *rows]))
    assert (list(table), len(table)) == (["name", "came", "y"], 20)
