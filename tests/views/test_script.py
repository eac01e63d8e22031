import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ivcore import InputError, Natural
from ivcore.preparing.joining import Join
from ivcore.preparing.numbers import Threshold
from tests.analysis.oregon_files import write_oregon
from tests.outputs import blocks_of, run_script
from ui.analysis.carrying import restore
from ui.analysis.choices import Fitting
from ui.analysis.origin import ReadingChoices
from ui.analysis.rules import SavedFromToday
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.blocks.table import Table
from ui.files import script
from ui.views.projection import two_targets
from ui.views.rules import rules_table
from ui.wording.words import Words

SAVED = Path(__file__).parents[1] / "analysis" / "version_1"


@pytest.fixture
def repeated(tmp_path):
    """Runs a workspace's script beside its data, and checks its table against the pages'."""

    def run(workspace):
        names = run_script(workspace, tmp_path)
        shown = rules_table(Words.of(workspace)).numbers
        pd.testing.assert_frame_equal(names["tables"]["Rules"], shown)
        return names

    return run


def test_awkward_names_stay_text(awkward, repeated):
    names = repeated(awkward)
    assert names["best"].gain == awkward.best().gain
    assert names["closest"].estimate == awkward.projection(awkward.analysis.projection).estimate
    (gap,) = blocks_of(two_targets, awkward, Table)
    assert names["gap"].ci() == tuple(gap.numbers.loc[0, ["low", "high"]])


@pytest.mark.parametrize("name", ["letters", "shifts"])
def test_every_saved_choice_reaches_the_script(name, repeated):
    analysis = loads((SAVED / f"{name}.json").read_bytes())
    files = [File("simulated.csv", (SAVED / "simulated.csv").read_bytes())] * (name == "letters")
    workspace = restore(analysis, Source.again(analysis.data, files))
    assert repeated(workspace)["closest"].policy == workspace.projection(analysis.projection).policy


def test_a_rule_from_today_is_saved_opened_and_repeated(repeated):
    source = Source.of_sample("three_arms")
    before = Workspace.start(source, source.roles, Fitting(learner="glm", folds=1))
    before.change(rule=SavedFromToday(shares=[[0.2, 0.2, 0.6], None]), hidden_extremes=[1])
    after = restore(loads(dumps(before.analysis).encode()), source)
    rules = repeated(after)["rules"]
    assert list(rules) == ["Today", "Everybody: No contact", "Everybody: Visit", "Current rule"]
    assert Words.of(after).describe(rules["Current rule"]) == (
        "today's encouragement, moved to 20.0% “No contact” / 20.0% “Letter” / 60.0% “Visit” "
        "among “Rural”"
    )


def test_the_oregon_preset_is_repeated(repeated, tmp_path):
    paths = write_oregon(tmp_path)[1]
    source = Source.of_oregon([File(path.name, path.read_bytes()) for path in paths[::-1]])
    assert (
        len(repeated(Workspace.start(source, source.roles, Fitting(learner="glm")))["rules"]) == 5
    )


@pytest.mark.slow
def test_the_script_runs_on_a_console_that_lacks_its_letters(awkward, tmp_path):
    workspace, name = awkward.copy(), "\u041c\u0438\u0440 \u2265 5"
    workspace.keep(name, workspace.analysis.kept[0].rule)
    (tmp_path / "data.csv").write_bytes(workspace.source.files[0].data)
    (tmp_path / "analysis.py").write_text(script(workspace), "utf-8")
    command = [sys.executable, tmp_path / "analysis.py", tmp_path / "data.csv"]
    console = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.run(command, env=console, capture_output=True, check=True).stdout
    assert name.encode("ascii", "backslashreplace") in printed


@pytest.mark.parametrize("data", ["sample", "oregon"])
def test_a_file_joined_to_a_sample_or_a_preset_is_saved_and_repeated(data, repeated, tmp_path):
    source = Source.of_sample("401k")
    if data == "oregon":
        source = Source.of_oregon([File(p.name, p.read_bytes()) for p in write_oregon(tmp_path)[1]])
    second = File("arms.csv", b"arm;price\n0;1,000\n1;2,000\n")
    others = {"arms.csv": Source.of_file(second, ReadingChoices(decimal=","))}
    steps = [
        Join(other="arms.csv", on=source.roles.instrument[0], to="arm"),
        Threshold(name="dear", column="price", at=1.5),
    ]
    roles = source.roles.but(instrument=["dear"])
    workspace = Workspace.start(source.prepared(steps, {}, others), roles, Fitting(learner="glm"))
    analysis = loads(dumps(workspace.analysis).encode())
    with pytest.raises(InputError, match=r"needs (its data: )?'arms\.csv'"):
        Source.again(analysis.data, source.files)
    reopened = restore(analysis, Source.again(analysis.data, [second, *source.files]))
    assert reopened.analysis == workspace.analysis
    assert repeated(reopened)["fit"].tmle(Natural()) == workspace.fit.tmle(Natural())
