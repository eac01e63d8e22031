import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

from ivcore.analysis.carrying import restore
from ivcore.analysis.choices import Fitting
from ivcore.analysis.saved import loads
from ivcore.analysis.source import File, Source
from ivcore.analysis.workspace import Workspace
from ivcore.reporting.script import script
from ivcore.reporting.tables import rules_table
from ivcore.reporting.words import Words
from tests.analysis.oregon_files import write_oregon

SAVED = Path(__file__).parents[1] / "analysis" / "version_1"


@pytest.fixture
def repeated(tmp_path, monkeypatch):
    """Runs a workspace's script beside its data, and checks its table against the pages'."""

    def run(workspace):
        for file in workspace.source.files:
            (tmp_path / file.name).write_bytes(file.data)
        (tmp_path / "analysis.py").write_text(script(workspace), "utf-8")
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["analysis.py"])
        names = runpy.run_path("analysis.py")
        pd.testing.assert_frame_equal(names["results"], rules_table(Words.of(workspace)).numbers)
        return names

    return run


def test_awkward_names_stay_text(awkward, repeated):
    names = repeated(awkward)
    assert names["best"].gain == awkward.best().gain
    assert names["found"].estimate == awkward.projection(awkward.analysis.projection).estimate


@pytest.mark.parametrize("name", ["letters", "shifts"])
def test_every_saved_choice_reaches_the_script(name, repeated):
    analysis = loads((SAVED / f"{name}.json").read_bytes())
    files = [File("simulated.csv", (SAVED / "simulated.csv").read_bytes())] * (name == "letters")
    workspace = restore(analysis, Source.again(analysis.data, files))
    assert repeated(workspace)["found"].policy == workspace.projection(analysis.projection).policy


def test_the_oregon_preset_is_repeated(repeated, tmp_path):
    paths = write_oregon(tmp_path)[1]
    source = Source.of_oregon([File(path.name, path.read_bytes()) for path in paths[::-1]])
    assert (
        len(repeated(Workspace.start(source, source.roles, Fitting(learner="glm")))["rules"]) == 3
    )
