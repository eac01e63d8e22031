"""Stata, SPSS, SAS, Parquet and R: their labels, missing codes and special types."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata

import ivcore as iv
from ivcore.reading import statistical
from ivcore.reading.options import AmbiguousFileError

TABLE = pd.DataFrame({"z": [1, 2, 2, 1] * 5, "a": [0, 1, 0, 0] * 5, "y": [3.0, 5, 4, 1] * 5})


@pytest.fixture(params=[pyreadstat.write_sav, pyreadstat.write_dta], ids=["SPSS", "Stata"])
def labelled(request, saved):
    return lambda table, **labels: saved(
        lambda path: request.param(table, path, variable_value_labels=labels)
    )


def test_value_labels_stand_in_for_codes_unless_declined(read, labelled):
    data = labelled(TABLE, z={1: "Yes", 2: "No"}, a={0: "stayed away", 1: "came"})
    study = iv.Study(read(data), "z", "a", "y")
    assert (study.z.levels, study.z.values[:2].tolist()) == (("No", "Yes"), [1, 0])
    assert (study.a.levels, study.value_labels["a"][1]) == ((0, 1), "came")
    assert read(data, labels=False)["z"].tolist() == TABLE["z"].tolist()


def test_a_zero_that_is_labelled_yes_is_not_taken_for_no(read, labelled):
    table = read(labelled(TABLE, a={0: "yes", 1: "no"}))
    assert iv.Study(table, "z", "a", positive={"z": 2}).a.values[:2].tolist() == [1, 0]
    with pytest.raises(iv.InputError, match="Say which one counts as treated"):
        iv.Study(read(labelled(TABLE, a={0: "Treated", 1: "Control"})), "z", "a", positive={"z": 2})


def test_a_code_labelled_as_no_answer_is_pointed_out(read, labelled):
    study = iv.Study(read(labelled(TABLE, y={5: "Don't know"})), "z", "a", "y", positive={"z": 2})
    assert any("'y' holds 5" in warning for warning in study.warnings)


def test_a_labelled_scale_as_outcome_says_how_to_get_its_codes(read, labelled):
    table = read(labelled(TABLE, y={1: "poor", 3: "fair", 4: "good", 5: "great"}))
    with pytest.raises(iv.InputError, match="labels=False"):
        iv.Study(table, "z", "a", "y", positive={"z": 2})


def test_spss_missing_ranges_and_variable_labels(read, saved):
    options = {"missing_ranges": {"y": [1, {"lo": 4, "hi": 9}]}, "column_labels": {"y": "Score"}}
    table = read(saved(lambda path: pyreadstat.write_sav(TABLE, path, **options)))
    assert table["y"].dropna().tolist() == [3] * 5
    assert table.attrs["variable_labels"] == {"y": "Score"}


def test_statas_lettered_missing_values(read, saved):
    frame = pd.DataFrame({"y": [1.5, "a", 2.5]})
    data = saved(lambda path: pyreadstat.write_dta(frame, path, missing_user_values={"y": ["a"]}))
    np.testing.assert_array_equal(read(data)["y"], [1.5, np.nan, 2.5])


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_text_that_is_not_in_the_declared_encoding(read, saved, write):
    data = saved(lambda path: write(pd.DataFrame({"town": ["ZXrich"]}), path))
    assert read(data.replace(b"ZXrich", b"Z\xfcrich"))["town"].tolist() == ["Zürich"]


@pytest.mark.parametrize(
    "write", [pyreadstat.write_dta, pyreadstat.write_sav, pyreadstat.write_xport]
)
@pytest.mark.parametrize("rows", [7, 100])
def test_reading_in_parts_changes_nothing(read, saved, sample, monkeypatch, write, rows):
    whole = read(data := saved(lambda path: write(sample, path)))
    monkeypatch.setattr(statistical, "_CELLS_AT_ONCE", rows * sample.shape[1])
    pd.testing.assert_frame_equal(read(data), whole)
    assert len(whole) == len(sample)


@pytest.mark.parametrize(
    "write",
    [
        pyreadstat.write_dta,
        pyreadstat.write_sav,
        lambda table, path: pyreadstat.write_sav(table, path, row_compress=True),
        pyreadstat.write_xport,
        pd.DataFrame.to_parquet,
        lambda table, path: table.to_excel(path, engine="xlsxwriter"),
        lambda table, path: rdata.write_rds(path, table.drop(columns="town"), compression=None),
    ],
)
def test_a_file_cut_short_is_never_read_in_part(read, saved, sample, write):
    data = saved(lambda path: write(sample, path))
    for share in (0.3, 0.6, 0.9):
        with pytest.raises(iv.InputError, match="cut short"):
            read(data[: int(share * len(data)) | 1])


def test_parquet_keeps_a_named_index_and_gives_names_as_text(read, saved):
    table = read(saved(pd.DataFrame({0: [1, 2]}, pd.Index([7, 9], name="id")).to_parquet))
    assert table.to_dict("list") == {"id": [7, 9], "0": [1, 2]}


def test_parquet_decimals_lists_and_delta_coded_text(read, saved):
    columns = {"y": [Decimal("1.50"), None], "tags": [[1], []], "town": ["Bern", "Biel"]}
    options = {"use_dictionary": False, "column_encoding": {"town": "DELTA_BYTE_ARRAY"}}
    table = read(saved(lambda path: pq.write_table(pa.table(columns), path, **options)))
    assert table.to_dict("list") == {"y": [1.5, None], "town": ["Bern", "Biel"]}
    assert "'tags'" in table.attrs["reading"]["notes"][0]


@pytest.fixture
def r_column(read):
    """Read a data frame whose column y has these R attributes."""

    def r_column(values, labels=None, **attributes):
        made = rdata.conversion.convert_python_to_r_object
        data = rdata.conversion.convert_python_to_r_data(pd.DataFrame({"y": values}))
        objects = {name.rstrip("_"): made(np.array(value)) for name, value in attributes.items()}
        if labels:
            objects["labels"] = attach(
                made(np.array(list(labels))), names=made(np.array([*labels.values()]))
            )
        attach(data.object.value[0], **objects)
        return read(rdata.unparser.unparse_data(data))

    def attach(target, **objects):
        target.attributes = rdata.conversion.to_r.build_r_list(
            [
                (rdata.conversion.to_r.ConverterFromPythonToR().convert_to_r_sym(name), value)
                for name, value in objects.items()
            ]
        )
        target.info.attributes = True
        return target

    return r_column


def test_r_labels_and_declared_missing_codes(r_column):
    table = r_column(
        [1.0, 2.0, 9.0, -3.0],
        labels={1.0: "letter", 2.0: "visit"},
        label=["Arm"],
        na_values=[9.0],
        na_range=[-5.0, -1.0],
    )
    assert table["y"].cat.codes.tolist() == [0, 1, -1, -1]
    assert list(table["y"].cat.categories) == ["letter", "visit"]
    assert table.attrs["variable_labels"] == {"y": "Arm"}


def test_r_64_bit_integers_and_dates(r_column):
    bits = np.array([5_000_000_000, np.iinfo(np.int64).min]).view(float)
    assert r_column(bits, class_=["integer64"])["y"].tolist() == [5_000_000_000, pd.NA]
    assert r_column([19_723.0], class_=["Date"])["y"][0] == pd.Timestamp("2024-01-01")


def test_r_repeated_texts_keep_their_places(read, saved):
    texts = ["yes", None, "", "yes", "é", None, "yes!", "é", ""]
    frame = pd.DataFrame({"yes": texts, "again": texts[::-1]}, dtype="string[python]")
    table = read(saved(lambda path: rdata.write_rds(path, frame)))
    pd.testing.assert_frame_equal(table, frame.astype("str"))


def test_r_missing_values_of_every_type(read, saved):
    kinds = {"boolean": True, "Int32": 3, "string[python]": "é", "category": "b", "Float64": 0.5}
    frame = pd.DataFrame(
        {kind: pd.Series([None, cell], dtype=kind) for kind, cell in kinds.items()}
    )
    table = read(saved(lambda path: rdata.write_rds(path, frame)))
    assert table.iloc[0].isna().all()
    assert table.iloc[1].tolist() == list(kinds.values())


def test_r_columns_of_one_name_are_both_kept(read, saved):
    frame = pd.DataFrame({"one": [1.0], "two": [2.0]})
    data = saved(lambda path: rdata.write_rds(path, frame, compression=None))
    assert read(data.replace(b"two", b"one")).to_dict("list") == {"one": [1], "one (2)": [2]}


def test_an_r_workspace_offers_its_data_frames(read, saved):
    data = saved(lambda path: rdata.write_rda(path, {"t": TABLE, "waves": {"last": TABLE[:3]}}))
    with pytest.raises(AmbiguousFileError, match=r"sheet='t' or sheet='waves\$last'"):
        read(data)
    assert len(read(data, sheet="waves$last")) == 3
    with pytest.raises(iv.InputError, match="no data frame"):
        read(saved(lambda path: rdata.write_rds(path, np.arange(3.0))))


@pytest.mark.parametrize("named", [-9, "-9", "Skipped"])
@pytest.mark.parametrize("labels", [True, False])
def test_a_missing_code_goes_by_its_number_and_by_its_label(read, labelled, named, labels):
    meanings = {-9: "Skipped", 1: "Low", 2: "High"}
    data = labelled(TABLE.assign(edu=[-9, 1, 2, 1, 2] * 4), edu=meanings)
    assert read(data, missing=[named], labels=labels)["edu"].isna().sum() == 4
    study = iv.Study(
        read(data, labels=labels), "a", "y", strata=["edu"], missing_codes={"edu": [named]}
    )
    assert study.dropped == {"edu": 4}


def test_a_label_that_is_a_number_comes_before_a_code(read, labelled):
    data = labelled(TABLE.assign(kids=[1, 2, 2, 3, 3] * 4), kids={1: "0", 2: "1", 3: "2 or more"})
    study = iv.Study(read(data), "a", "y", strata=["kids"], missing_codes={"kids": [1]})
    assert study.groups.keys == ("0", "2 or more")
    assert set(read(data, missing=[1])["kids"].dropna()) == {"0", "2 or more"}


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_offers_its_data_sets(read, saved, version):
    def member(name, table):
        options = {"table_name": name, "file_format_version": version}
        return saved(lambda path: pyreadstat.write_xport(table, path, **options))

    data = member("ONE", TABLE) + member("TWO", TABLE[["y", "z"]][:7])[240:]
    with pytest.raises(AmbiguousFileError, match=r"2 data sets.*sheet='ONE' or sheet='TWO'"):
        read(data)
    assert read(data, sheet="ONE").to_dict("list") == TABLE.to_dict("list")
    assert read(data, sheet="TWO").to_dict("list") == TABLE[["y", "z"]][:7].to_dict("list")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x1c\x00\x00\x00\x00\x00\x00\x00ENCRYPTEDSAV\x15\x00\x00\x00", "password"),
        (b"**COMPRESSED** **COMPRESSED** ", "PROC CPORT"),
        (b"\x00" * 12 + b"\xc2\xea\x81\x63", "catalogue"),
        (b"B\n\x03\x00\x00\x00", "saveRDS"),
        (b"%PDF-1.7\n", "not a table"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a table"),
        (b"<stata_dta><header><release>999</release><byteorder>LSF</byteorder>", "could not be"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
    ids=range(8),
)
def test_a_sound_file_that_is_not_read_is_not_called_damaged(read, data, cause):
    with pytest.raises(iv.InputError, match=cause) as refusal:
        read(data)
    assert "damaged" not in str(refusal.value)
