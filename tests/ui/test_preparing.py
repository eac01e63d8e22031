import numpy as np
import pytest

import ivcore as iv
from benchmarks.design_worlds import plain
from ivcore.cli import main
from tests.preparing.judges import courts
from ui.analysis.names import Names
from ui.analysis.saved import dumps
from ui.files import text_report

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
        return visit("data").load(tmp_path / "mine.csv", *(roles or "zay"), confirm=False, **more)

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
    app.choose("Encouragement", "column_1").click("Detect everything again")
    assert (draft(app).steps, draft(app).roles) == before


def test_a_stratum_of_one_is_merged_or_set_aside_in_a_click(load, table):
    app = load(table, strata=["gender"]).click("Confirm these roles")
    names = Names().with_column("gender", name="Sex").with_level("gender", "m", "Men")
    app.workspace.change(names=names)
    app.settle().click("Merge “Sex: other” with “f”").click("Confirm these roles")
    sizes = table["gender"].value_counts()
    assert app.workspace.names.strata == ["Sex: f or other", "Men"]
    assert list(app.workspace.study.stratum_sizes) == [sizes["f"] + 1, sizes["m"]]
    assert draft(app.click("Undo step 1")).roles.strata == ["gender"]
    study = app.click("Set it aside").click("Confirm these roles").workspace.study
    assert (study.n, study.groups.keys) == (799, ("f", "m"))
    assert "1 of 800 rows was set aside, as asked: “Sex: other”" in app.text
    assert draft(app.click("Bring back")).study().n == 800


def test_a_small_stratum_of_two_columns_loses_a_cut_or_only_its_own_rows(load, table):
    table = table[1:].query("gender == 'm' or age < 55 or index < 40")
    app = load(table, strata=["gender", "age"])
    before = draft(app).study()
    sizes = draft(app.click("Set it aside")).study().stratum_sizes
    assert sorted(sizes) == sorted(before.stratum_sizes)[1:]
    after = draft(app.click("Bring back").click("Merge “age")).study()
    assert list(after.groups.cuts["age"]) == list(before.groups.cuts["age"][:-1])


def test_undo_never_changes_a_meaning_in_silence(load, table):
    table["control"] = (1 - table["z"]).mask(table.index < 5)
    app = load(table).choose("Make a new column", "Fill").choose("Column", "control")
    app.type("Fill with", "1").click("Add this step").choose("Encouragement", "control (filled)")
    roles = draft(app.choose("Counts as encouraged", "0").click("Undo step 1")).roles
    assert (roles.instrument, roles.positive) == (["control"], {"control": 0})
    app.prepare("Merge", {"Column": "visits", "Values to merge": ["3", "4"]})
    app.choose("Filter rows by", "visits (merged)").choose("Keep rows where", "3 or 4")
    app.find("Undo step 1", "button").click()
    assert "row filter on it is gone" in app.app.run().toast[0].value


def test_a_name_does_not_pass_to_another_column_that_is_called_the_same(load, table):
    app = load(table).prepare("A product", {"Multiply": ["y", "age"]}, "w").choose("Outcome", "w")
    app.click("Confirm").workspace.change(names=Names().with_column("w", name="Pay", unit="$"))
    assert app.choose("Covariates", "x").click("Confirm").workspace.names.title("w") == "Pay ($)"
    app.click("Undo step 1").prepare("A logarithm", {"Column": "age"}, "w").choose("Outcome", "w")
    assert app.click("Confirm").workspace.names.title("w") == "w"


def test_a_count_is_asked_about(load, table):
    app = load(table, "z", "visits", "y")
    assert "whether these are categories" in app.text
    assert not [button for button in app.app.button if "Confirm" in button.label]
    assert draft(app.pick("An amount")).study().a.kind == "continuous"
    assert "Choose above which values" in app.pick("Some against the rest").text
    study = draft(app.choose("Count as treated", "3", "4")).study()
    assert np.array_equal(study.a.values, table["visits"] >= 3)
    assert draft(app.pick("Categories")).study().a.levels == (0, 1, 2, 3, 4)


def test_leniency_follows_the_blocks_and_the_treatment(load):
    table = courts(0, 900, 20, 8).astype({"judge": str}).assign(judge=lambda t: "J" + t["judge"])
    table["verdict"] = np.where(table["score"] > 1, "guilty", "cleared")
    app = load(table, "judge", "jailed", "score").click("leave-one-out leniency")
    assert "groups of 'judge'" not in app.text
    assert draft(app.choose("(Blocks)", "sitting")).steps[0].within == ["sitting"]
    (step,) = draft(app.choose("Treatment", "verdict").choose("Counts as treated", "guilty")).steps
    assert (step.column, step.positive) == ("verdict", ["guilty"])
    assert draft(app.click("Undo step 1")).roles.instrument == ["judge"]


def test_few_judges_heap_the_leniency_and_still_give_the_classical_answer(load):
    app = load(courts(0, 1200, 14), "judge", "jailed", "score").pick("Categories")
    app.click("leave-one-out leniency").click("Confirm")
    estimate = iv.classical(app.workspace.fit).two_stage.value
    assert "is heaped" in app.go("explore").text
    assert f"{estimate:+.2f}" in app.go("compare").pick("Classical IV").text
    assert f"{estimate:+.2f}" in text_report(app.workspace) and not app.errors
