import pandas as pd
import pytest

import ivcore as iv
from tests.analysis.oregon_files import write_oregon
from ui.analysis.choices import Fitting
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_oregon(tmp_path_factory.mktemp("oregon"))


def start(paths):
    source = Source.of_oregon([File(path.name, path.read_bytes()) for path in paths])
    return Workspace.start(source, source.roles, Fitting(learner="glm", folds=1))


def test_the_files_join_to_the_people_that_they_came_from(written):
    people, paths = written
    workspace, world = start(paths[::-1]), iv.world("oregon")
    direct = iv.fit(iv.Study(people[people["answered"]], **world.roles), "glm", folds=1)
    rules = workspace.rules()
    assert rules["Paper's low policy"] == iv.ByStratum({0: 0.2222, 1: 0.1111})
    assert rules["Paper's high policy"] == iv.ByStratum({0: 0.7778, 1: 0.8889})
    for rule in rules.values():
        ours, theirs = workspace.fit.tmle(rule), direct.tmle(rule)
        assert (ours.value, ours.se) == pytest.approx((theirs.value, theirs.se), rel=1e-5)
        assert workspace.fit.uptake(rule).value == pytest.approx(
            direct.uptake(rule).value, rel=1e-5
        )
    assert not any("not found" in note for note in workspace.source.notes)


def test_two_files_say_which_covariate_is_absent(written):
    workspace = start(written[1][:2])
    assert "these were not found: 'dep_dx_0m'." in " ".join(workspace.source.notes)
    assert len(workspace.analysis.kept) == 2
    assert list(workspace.rules()) == ["Today", "Nobody", "Everybody"]


def test_a_saved_preset_opens_with_its_files_in_any_order(written):
    workspace = start(written[1])
    analysis = loads(dumps(workspace.analysis).encode())
    again = Source.again(analysis.data, workspace.source.files[::-1])
    pd.testing.assert_frame_equal(again.table, workspace.source.table)


def test_wrong_files_name_their_fault(written, tmp_path):
    descriptive, survey, baseline = written[1]
    answers = iv.read_table(survey)
    for table, message in (
        (answers.drop(columns="person_id").assign(other=1), "File 2 has no column 'person_id'"),
        (pd.concat([answers, answers]), "repeated"),
        (answers.assign(person_id=answers["person_id"] + 10**6), "shares no 'person_id'"),
    ):
        table.to_csv(tmp_path / "wrong.csv", index=False)
        with pytest.raises(iv.InputError, match=message):
            iv.read_oregon(descriptive, tmp_path / "wrong.csv")
    with pytest.raises(iv.InputError, match="12-month survey"):
        iv.read_oregon(descriptive, baseline)
