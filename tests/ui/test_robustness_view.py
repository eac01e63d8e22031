import numpy as np
import pytest

from benchmarks.design_worlds import plain
from ivcore.checking import refits
from tests.ui.driver import Pages
from ui.analysis.choices import Fitting, Roles
from ui.analysis.rules import SavedFromToday
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace


@pytest.mark.slow
def test_a_slip_is_left_out_and_the_refits_run_without_replacing_the_fit(monkeypatch):
    monkeypatch.setattr(refits, "LEARNERS", ["glm", "saturated"])
    table = plain(np.random.default_rng(0), 200)
    table.loc[16, "y"] = 999
    source = Source.of_file(File("rows.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("z", treatment="a", outcome="y", covariates=["x"])
    workspace = Workspace.start(source, roles, Fitting(learner="glm", folds=2))
    pages, fit = Pages("compare?sample=toy"), workspace.fit
    pages.visitor.adopt(workspace)
    assert "Row 17 of the data (not counting headings) gives" in pages.go("estimate").text
    pages.click("Show the result without it")
    assert "Without row 17 of the data, the change from “Nobody” to “Everybody” is" in pages.text
    assert workspace.analysis.without_dominant and not workspace.analysis.robustness

    pages.pick("Robustness").click("Run the 6 refits")
    before = {row[0]: row[1] for row in pages.tables[-1][1:]}
    assert before["Cell means (saturated)"].startswith("No result. The saturated learner")
    assert len(before) == 8 and workspace.analysis.robustness and pages.workspace.fit is fit
    pages.slide(SavedFromToday(shares=[[0.2, 0.8]]))
    after = {row[0]: row[1] for row in pages.tables[-1][1:]}
    assert list(after) == list(before) and after["Seed 4"] != before["Seed 4"]
    assert "4 other seeds, the change from today" in pages.text and pages.errors == []
