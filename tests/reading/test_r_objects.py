"""R's compact vectors, and what else a workspace may hold beside the data."""

import numpy as np
import pytest

import ivcore as iv
from tests.reading import r_files as r

DATA = r.frame(y=r.vector([1.5, 2.5]))
SYMBOL = r.ints(1) + r.text("f")
# A compiled function whose constants are a call with attributes, that call again, and more code.
CALL = r.ints(244, 0, 240) + r.NULL + r.NULL + r.ints(0) + SYMBOL + r.ints(0) + r.NULL
INNER = r.ints(21) + r.vector([12]) + r.ints(0)
CODE = r.ints(21, 1) + r.vector([12, 1]) + r.ints(3) + CALL + r.ints(243, 0) + INNER
OTHERS = {
    "an unbound value": r.ints(252),
    "the base namespace": r.ints(250),
    "a package": r.ints(248, 0, 1) + r.text("package:stats"),
    "bytes": r.ints(24, 3) + b"abc",
    "code": CODE,
    "a package's own kind of vector": r.compact("mapped_file", r.NULL),
    "a model": r.members([DATA], names=r.vector(["model"]), class_=r.vector(["lm"])),
}


@pytest.mark.parametrize("other", OTHERS)
def test_the_data_frame_is_found_beside(read, other):
    assert read(r.rda(before=OTHERS[other], d=DATA, after=OTHERS[other]))["y"].tolist() == [
        1.5,
        2.5,
    ]


def test_a_models_own_table_can_be_chosen(read):
    data = r.rda(d=r.frame(x=r.vector([1])), m=OTHERS["a model"])
    assert read(data).attrs["reading"]["sheets"] == ["d", "m$model"]
    assert list(read(data, sheet="m$model")) == ["y"]


def test_a_workspace_of_thousands_of_objects(read):
    assert len(read(r.rda(**{f"v{k}": r.NULL for k in range(3_000)}, d=DATA))) == 2


def test_an_unknown_object_is_not_called_damage(read):
    with pytest.raises(iv.InputError, match="save the data frame alone") as refusal:
        read(r.rda(new=r.ints(99), d=DATA))
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize("form", ["compact_intseq", "compact_realseq"])
@pytest.mark.parametrize(("first", "step"), [(200, -1), (-5, 1)])
def test_a_sequence_is_whole_in_either_direction(read, form, first, step):
    run = r.compact(form, r.vector([200.0, first, step]))
    assert read(r.rds(r.frame(x=run)))["x"].tolist() == list(range(first, first + 200 * step, step))


def test_numbers_turned_into_text_are_as_r_shows_them(read):
    whole, real = r.as_character([100_000, r.NA, 7]), r.as_character([0.1 + 0.2, np.nan, 1e5])
    table = read(r.rds(r.frame(whole=whole, real=real)))
    assert table.iloc[1].isna().all()
    assert table.dropna().to_dict("list") == {"whole": ["100000", "7"], "real": ["0.3", "1e+05"]}


@pytest.mark.filterwarnings("error")
def test_the_stray_flags_of_old_releases_raise_no_warning(read):
    flagged = r.ints(0x400 | 16, 1, 0x400 | 9, 1) + b"a"
    assert read(r.rds(r.frame(x=flagged), None))["x"].tolist() == ["a"]
