"""From files as they are to a number, by the pages; then the same from what was saved."""

import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from pytest import approx

import ivcore as iv
from tests.preparing.judges import courts
from ui.analysis.saved import dumps
from ui.files import script

pytestmark = pytest.mark.slow


def two_stage(app):
    return app.go("compare").pick("Classical").two_stage


@pytest.fixture
def finish(visit, tmp_path, monkeypatch):
    """Confirms, and checks that a new visitor and the script agree. Returns the script's 2SLS."""

    def run(app, *files):
        shown = two_stage(app.click("Confirm these roles"))
        (saved := tmp_path / "saved.json").write_text(dumps(app.workspace.analysis), "utf-8")
        (program := tmp_path / "analysis.py").write_text(script(app.workspace), "utf-8")
        fresh = visit("data").pick("A saved analysis").upload(saved).upload(*files, nth=1)
        assert two_stage(fresh) == shown
        monkeypatch.setattr(sys, "argv", [str(path) for path in (program, *files)])
        estimate = iv.classical(runpy.run_path(program)["fit"]).two_stage
        assert shown[0] == float(f"{estimate.value:.3g}")
        return estimate

    return run


def test_cigarettes(visit, finish, reference):
    app = visit("data").pick("My own file").upload(path := reference("CigarettesSW.rda"))
    app.prepare("A difference", {"Take": "taxs", "Subtract": "tax"}, "sales tax")
    app.prepare("A ratio", {"Divide": "sales tax", "By": "cpi"}, "real sales tax")
    app.prepare("A ratio", {"Divide": "price", "By": "cpi"}, "real price")
    app.prepare("A logarithm", {"Column": "real price"}).prepare("A logarithm", {"Column": "packs"})
    app.choose("Encouragement (", "real sales tax").choose("Treatment (", "log(real price)")
    app.choose("Outcome (", "log(packs)")
    app.choose("Filter rows by", "year").choose("Keep rows where year", "1995")
    assert f"{finish(app, path).value:.3f}" == "-1.084"


def test_small_classes_against_the_rest(visit, finish, reference):
    app = visit("data").load(
        path := reference("STAR.rda"), "stark", "star1", "read1", confirm=False
    )
    for nth, meaning in enumerate(("encouraged", "treated")):
        app.pick("Some against the rest", nth).choose(f"Count as {meaning}", "small")
    assert f"{finish(app.choose('(Blocks)', 'schoolidk'), path).value:.2f}" == "12.55"


@pytest.mark.filterwarnings("ignore:Tag not implemented")
def test_patent_examiners(visit, finish, reference):
    """Compared within art units. The study's own measure of leniency gives 0.45."""
    roles = "examiner", "dallowed", "ln_total_patents_appl"
    app = visit("data").load(path := reference("fhl.rda"), *roles, confirm=False)
    app.click("leave-one-out leniency").choose("(Blocks)", "gau").choose("(Clusters)", "gau")
    estimate = finish(app, path)
    assert estimate.value == approx(0.45, abs=estimate.se)


def test_judges_and_a_second_file(visit, finish, tmp_path):
    table = courts(0, 1200, 20).rename_axis("case").reset_index()
    table["pay"] = np.exp(table["score"])
    table[["case", "judge", "jailed"]].to_csv(tmp_path / "cases.csv", index=False)
    table[["case", "pay"]][::-1].to_csv(tmp_path / "pay.csv", index=False)
    app = visit("data").pick("My own file").upload(tmp_path / "cases.csv")
    app.choose("Make a new column", "Join")
    app.upload(tmp_path / "pay.csv", nth=1).choose("ID in the table", "case")
    assert "1,200 of 1,200 rows found their ID" in app.text
    app.click("Add this step").prepare("A logarithm", {"Column": "pay"})
    app.choose("Encouragement (", "judge").choose("Treatment (", "jailed")
    app.choose("Outcome (", "log(pay)").pick("Categories").click("leave-one-out leniency")
    estimate = finish(app, tmp_path / "cases.csv", tmp_path / "pay.csv")

    by_judge = table.groupby("judge")["jailed"]
    z = (by_judge.transform("sum") - table["jailed"]) / (by_judge.transform("size") - 1)
    ones = pd.Series(1.0, table.index)
    peer = IV2SLS(table["score"], ones, table["jailed"], z.rename("z")).fit()
    assert estimate.value == approx(peer.params["jailed"])
    assert estimate.se == approx(peer.std_errors["jailed"], rel=0.01)
