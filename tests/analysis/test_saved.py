"""The files in version_1/ were saved by the first release. They are never to be changed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ivcore as iv
from benchmarks.design_worlds import lotteries
from ui.analysis.carrying import restore
from ui.analysis.choices import Fitting, Roles
from ui.analysis.rules import SavedByStratum
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace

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
        (edited(format_version=4), "newer ivcore"),
        (edited(level=95), "damaged.*level"),
        (edited(surprise=1), "damaged.*surprise"),
        (edited(reference=2), "reference arm"),
        (edited(rule={"kind": "by_stratum", "shares": [[0.5, 0.5]]}), "does not suit"),
        (edited(rule={"kind": "by_stratum", "shares": [[0.5, 0.6], [0, 1]]}), "does not suit"),
        (edited(rule={"kind": "from_today", "shares": [None]}), "does not suit"),
        (edited(rule={"kind": "from_today", "shares": [[0.5, 0.6], None]}), "does not suit"),
        (edited(rule={"kind": "shift", "beta": [1]}), "does not suit"),
        (edited(kept=json.loads(LETTERS)["kept"][:1] * 2), "one name"),
        (LETTERS.replace(b"40.0", b"41.0"), "stratum"),
        (edited(scope=json.loads(LETTERS)["scope"] | {"arms": ["letter", "nothing"]}), "levels"),
    ],
    ids=range(18),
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


def test_a_saved_analysis_keeps_the_design():
    table = lotteries(np.random.default_rng(0)).assign(people=2, code=lambda t: t.index % 30 + 1)
    file = File("a.csv", table.to_csv(index=False).encode())
    design = {"blocks": ["block"], "lottery": True, "counts": "people", "continuous": ["code"]}
    roles = Roles.of("z", treatment="a", outcome="y", covariates=["code"], **design)
    before = Workspace.start(Source.of_file(file), roles, Fitting())
    saved = dumps(before.analysis).encode()
    after = opened(saved, file)
    assert json.loads(saved)["format_version"] == 3 and after.analysis == before.analysis
    assert after.fit.tmle(iv.ByStratum(1)) == before.fit.tmle(iv.ByStratum(1))


def test_version_1_opens_with_a_numbered_category_as_the_amount_that_it_was_taken_for():
    """Version 1 cut such a stratum into quartiles, and the saved rule is for those."""
    table = iv.world("toy").sample(1_000)
    table["site"], table["list"] = (
        pd.Categorical((table.index % k).astype(str)) for k in (40, 250)
    )
    table["site"] = table["site"].cat.rename_categories(lambda code: str(3 * int(code)))
    file = File("a.parquet", table.to_parquet())
    roles = Roles.of("Z", treatment="A", outcome="Y", covariates=["list"], strata=["site"])
    then = Workspace.start(Source.of_file(file), roles.but(continuous=["site", "list"]), Fitting())
    then.keep("Mine", SavedByStratum(shares=[[0, 1], [1, 0], [0.5, 0.5], [0, 1]]))
    document = json.loads(dumps(then.analysis)) | {"format_version": 1}
    for field in ("blocks", "lottery", "counts", "continuous"):
        del document["roles"][field]
    del document["hidden_extremes"]
    now = opened(json.dumps(document).encode(), file)
    then.change(hidden_extremes=[0, 1])
    assert now.analysis == then.analysis and now.rules() == then.rules()
    assert "'list' is stored as categories, but is used as an amount" in " ".join(now.fit.notes)
