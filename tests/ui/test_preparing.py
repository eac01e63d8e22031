import numpy as np
import pandas as pd
import pytest

from benchmarks.design_worlds import plain
from ivcore.analysis.saved import dumps
from ivcore.cli import main
from tests.preparing.judges import courts

pytestmark = pytest.mark.slow


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    table = plain(rng, 800).assign(age=rng.integers(20, 70, 800), visits=rng.integers(5, size=800))
    return table.assign(gender=["other", *rng.choice(["f", "m", "m"], 799)])


@pytest.fixture
def load(visit, tmp_path):
    def start(table, *roles, **more):
        table.to_csv(tmp_path / "mine.csv", index=False)
        return visit().load(tmp_path / "mine.csv", *(roles or "zay"), confirm=False, **more)

    return start


def draft(app):
    return app.visitor.pages["data"].drafts["file"]


def test_a_step_is_previewed_added_and_undone(load, table):
    app = load(table).choose("Make a new column", "A logarithm").choose("Column", "visits")
    zeros = (table["visits"] == 0).sum()
    assert f"cannot be made in {zeros} of 800 rows" in app.text and draft(app).steps == []
    assert f"is empty in {zeros}" in app.pick("Leave those rows empty").text
    assert app.tables[1][0] == ["Row", "visits", "log(visits)"] and draft(app).steps == []
    app.click("Add this step").choose("Covariates", "log(visits)")
    app.prepare("A sum", {"Add up": ["log(visits)", "age"]}, "<b>total</b>")
    assert "'<b>total</b>' is 'log(visits)' + 'age'" in app.text
    assert app.find("Undo step 1", "button").disabled
    app.click("Undo step 2").click("Undo step 1")
    assert list(draft(app).table) == list(table) and draft(app).roles.covariates == []
    assert not app.click("Confirm these roles").errors


def test_a_code_marked_later_reaches_the_steps_the_report_and_the_command(
    load, table, tmp_path, capsys
):
    table.loc[:9, "age"] = -99
    app = load(table).choose("Make a new column", "A threshold").choose("Column", "age")
    app.type("Threshold", 50).click("Add this step").choose("Strata", "age at least 50")
    assert "now takes it at face value" in app.text
    assert app.pick("Treat -99 in 'age' as missing").click("Confirm").workspace.study.n == 790
    (tmp_path / "saved.json").write_text(dumps(app.workspace.analysis), "utf-8")
    assert main(["run", str(tmp_path / "saved.json"), "--data", str(tmp_path / "mine.csv")]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "is 1 where 'age' is at least 50" in printed and "790 used of 800" in printed


def test_steps_and_roles_outlast_a_wrong_way_of_reading_the_file(load, table):
    app = load(table).prepare("A logarithm", {"Column": "age"}).choose("Covariates", "log(age)")
    before = draft(app).steps, draft(app).roles
    assert "The steps do not suit the file" in app.choose("Column names", "none").text
    app.click("Detect everything again")
    assert (draft(app).steps, draft(app).roles) == before


def test_a_stratum_of_one_is_merged_or_set_aside_in_a_click(load, table):
    app = load(table, strata=["gender"]).click("Merge it with")
    sizes = table["gender"].value_counts()
    assert draft(app).study().groups.keys == ("f or other", "m")
    assert list(draft(app).study().stratum_sizes) == [sizes["f"] + 1, sizes["m"]]
    assert draft(app.click("Undo step 1")).roles.strata == ["gender"]
    study = app.click("Set it aside").click("Confirm these roles").workspace.study
    assert (study.n, study.groups.keys) == (799, ("f", "m")) and "Set it aside" not in app.text


def test_a_small_stratum_of_two_columns_is_merged_with_its_neighbour(load, table):
    table = table[1:].query("gender == 'm' or age < 55 or index < 40")
    app = load(table, strata=["gender", "age"])
    before, roles = draft(app).study(), draft(app).roles
    after = draft(app.click("Merge it with")).study()
    merged = pd.crosstab(before.groups.codes, after.groups.codes) > 0
    assert merged.shape == (8, 7) and (merged.sum(axis=1) == 1).all()
    pair = np.flatnonzero(merged.loc[:, merged.sum() == 2])
    assert before.stratum_sizes.argmin() in pair and "age" in after.covariates
    app.click("Undo step 2").click("Undo step 1")
    assert draft(app).roles.strata == roles.strata
    assert draft(app).study().groups.keys == before.groups.keys
    sizes = draft(app.click("Set it aside")).study().stratum_sizes
    assert sorted(sizes) == sorted(before.stratum_sizes)[1:]


def test_a_count_is_asked_about(load, table):
    app = load(table, "z", "visits", "y")
    assert "whether these are categories" in app.text
    assert not [button for button in app.app.button if "Confirm" in button.label]
    assert draft(app.pick("An amount")).study().a.kind == "continuous"
    assert "Choose above which values" in app.pick("Some against the rest").text
    study = draft(app.choose("Count as treated", "3", "4")).study()
    assert np.array_equal(study.a.values, table["visits"] >= 3)
    assert draft(app.pick("Categories")).study().a.levels == (0, 1, 2, 3, 4)


def test_leniency_follows_the_blocks(load):
    table = courts(0, 900, 20, 8).astype({"judge": str}).assign(judge=lambda t: "J" + t["judge"])
    app = load(table, "judge", "jailed", "score").click("leave-one-out leniency")
    assert draft(app.choose("(Blocks)", "sitting")).steps[0].within == ["sitting"]
    assert draft(app.click("Undo step 1")).roles.instrument == ["judge"]
