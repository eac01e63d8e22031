"""The files in version_1/ were saved by the first release. They are never to be changed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ivcore as iv
from ivcore.analysis.carrying import restore
from ivcore.analysis.saved import dumps, loads
from ivcore.analysis.source import File, Source
from ivcore.analysis.workspace import Workspace

FOLDER = Path(__file__).with_name("version_1")
DATA = File("renamed.csv", (FOLDER / "simulated.csv").read_bytes())
LETTERS = (FOLDER / "letters.json").read_bytes()


def opened(saved, *files):
    analysis = loads(saved)
    return restore(analysis, Source.again(analysis.data, files))


def holds(whole, part):
    """Later versions may add fields, but must lose none."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], own) for key, own in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.fixture(scope="module")
def letters():
    return opened(LETTERS, DATA)


def test_version_1_opens_whole(letters):
    shifts = opened((FOLDER / "shifts.json").read_bytes())
    for name, workspace in (("letters", letters), ("shifts", shifts)):
        saved = json.loads((FOLDER / f"{name}.json").read_text())
        del saved["saved_by"], saved["format_version"]
        assert holds(json.loads(dumps(workspace.analysis)), saved)
    assert shifts.rules()["A quarter more"] == iv.Shift((0.25, 0))
    assert shifts.projection(shifts.analysis.projection).target == iv.ShiftedTarget(1)
    names = ["Today", "Young first", "Twice the odds", "Person by person", "Current rule"]
    assert list(letters.rules()) == names
    assert letters.rules()["Young first"] == iv.ByStratum({"<40": 0.7, ">=40": 0.4})
    assert letters.budget_arguments() == {
        "budget": 1.5,
        "cost": {"<40": 2, ">=40": 3},
        "treatment_cost": {"<40": 0.5, ">=40": 0},
        "floor": {"<40": 0.1, ">=40": 0},
        "cap": {"<40": 1, ">=40": 0.9},
        "maximize": False,
    }


def test_version_1_means_the_same_rows_and_levels(letters):
    rows = pd.read_csv(FOLDER / "simulated.csv", sep=";", decimal=",")
    rows = rows.query("score != -99 and wave != 'c' and age >= 21")
    today = letters.fit.tmle(iv.Natural())
    assert today.value == pytest.approx(np.average(rows["score"], weights=rows["weight"]))
    sums = (rows["weight"] * (rows["score"] - today.value)).groupby(rows["home"]).sum()
    assert today.se == pytest.approx(np.linalg.norm(sums) / rows["weight"].sum(), rel=0.01)
    treated = np.average(rows["took"] == 2, weights=rows["weight"])
    assert letters.fit.uptake(iv.Natural()).value == pytest.approx(treated)
    assert letters.study.h[:, 1] == pytest.approx(np.where(rows["age"] < 40, 0.3, 0.8))


def test_a_saved_analysis_does_not_grow_with_its_rows():
    def size(rows):
        table = iv.world("toy").sample(rows).to_csv(index=False)
        source, toy = Source.of_file(File("a.csv", table.encode())), Source.of_sample("toy")
        return len(dumps(Workspace.start(source, toy.roles, loads(LETTERS).fitting).analysis))

    assert size(200) == size(2000)


def edited(**changes):
    return json.dumps(json.loads(LETTERS) | changes).encode()


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (b"", "not valid JSON"),
        (LETTERS[:-200], "cut short"),
        (b"\x80\x04\x95 pickle", "not a saved analysis"),
        (b"[" * 100_000, "not a saved analysis"),
        (b"[1, 2]", "no format_version"),
        (edited(format_version=True), "no format_version"),
        (edited(format_version=3), "newer ivcore"),
        (edited(level=95), "damaged.*level"),
        (edited(surprise=1), "damaged.*surprise"),
        (edited(reference=2), "reference arm"),
        (edited(rule={"kind": "by_stratum", "shares": [[0.5, 0.5]]}), "does not suit"),
        (edited(rule={"kind": "by_stratum", "shares": [[0.5, 0.6], [0, 1]]}), "does not suit"),
        (edited(rule={"kind": "shift", "beta": [1]}), "does not suit"),
        (edited(kept=json.loads(LETTERS)["kept"][:1] * 2), "one name"),
        (LETTERS.replace(b"40.0", b"41.0"), "stratum"),
        (edited(scope=json.loads(LETTERS)["scope"] | {"arms": ["letter", "nothing"]}), "levels"),
    ],
    ids=range(16),
)
def test_a_bad_file_names_its_fault(saved, message):
    with pytest.raises(iv.InputError, match=message):
        opened(saved, DATA)


def test_other_data_are_refused():
    with pytest.raises(iv.InputError, match=r"data differ.*simulated\.csv.*other\.csv"):
        opened(LETTERS, File("other.csv", DATA.data.replace(b"letter", b"nothing", 1)))
    with pytest.raises(iv.InputError, match=r"needs its data: 'simulated\.csv'"):
        opened(LETTERS)
    with pytest.raises(iv.InputError, match="data differ"):
        opened((FOLDER / "shifts.json").read_bytes(), DATA)
