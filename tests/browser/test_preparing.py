"""From a file as it is to a number, by clicks alone; then the same number from what was saved."""

import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from pytest import approx

import ivcore as iv
from tests.preparing.judges import courts


def two_stage(app):
    return app.go("compare").click("Classical", role="radio").two_stage


@pytest.fixture
def finish(visit, tmp_path, monkeypatch):
    """Confirms, and checks that a fresh browser and the script agree. Returns the script's 2SLS."""

    def run(app, *files):
        shown = two_stage(app.click("Confirm these roles"))
        saved = app.save("Analysis, to open again", tmp_path)
        script = app.save("Python script", tmp_path)
        fresh = visit("data").pick("A saved analysis").upload(saved).upload(*files, nth=1)
        assert two_stage(fresh) == shown
        monkeypatch.setattr(sys, "argv", [str(path) for path in (script, *files)])
        estimate = iv.classical(runpy.run_path(script)["fit"]).two_stage
        assert shown[0] == float(f"{estimate.value:.3g}")
        return estimate

    return run


def upload(visit, path):
    return visit("data").pick("My own file").upload(path)


def roles(app, *names):
    for label, name in zip(("Encouragement", "Treatment", "Outcome"), names, strict=True):
        app.choose(f"{label} (", name)
    return app


def test_judges_and_a_second_file(visit, finish, tmp_path):
    table = courts(0, 1200, 20).rename_axis("case").reset_index()
    table["pay"] = np.exp(table["score"])
    table[["case", "judge", "jailed"]].to_csv(tmp_path / "cases.csv", index=False)
    table[["case", "pay"]][::-1].to_csv(tmp_path / "pay.csv", index=False)
    app = upload(visit, tmp_path / "cases.csv").choose("Make a new column", "Join")
    app.upload(tmp_path / "pay.csv", nth=1).choose("ID in the table", "case")
    assert "1,200 of 1,200 rows found their ID" in app.text
    app.click("Add this step").prepare("A logarithm", {"Column": "pay"})
    roles(app, "judge", "jailed", "log(pay)").pick("Categories").click("leave-one-out leniency")
    estimate = finish(app, tmp_path / "cases.csv", tmp_path / "pay.csv")

    by_judge = table.groupby("judge")["jailed"]
    z = (by_judge.transform("sum") - table["jailed"]) / (by_judge.transform("size") - 1)
    ones = pd.Series(1.0, table.index)
    peer = IV2SLS(table["score"], ones, table["jailed"], z.rename("z")).fit()
    assert estimate.value == approx(peer.params["jailed"])
    assert estimate.se == approx(peer.std_errors["jailed"], rel=0.01)
