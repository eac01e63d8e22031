"""The files in version_2/ were saved by the second release. They are never to be changed."""

import json
from pathlib import Path

import pytest

import ivcore as iv
from tests.analysis.test_saved import holds
from ui.analysis.carrying import restore
from ui.analysis.comparing import comparison
from ui.analysis.saved import dumps, loads
from ui.analysis.source import File, Source

FOLDER = Path(__file__).with_name("version_2")
DATA = {
    "amounts": ["pay_simulated.csv"],
    "chosen": ["groups_simulated.csv"],
    "outcomes": ["people_simulated.csv"],
    "toy": [],
}


def opened(name, document=None):
    analysis = loads(document or (FOLDER / f"{name}.json").read_bytes())
    files = [File(file, (FOLDER / file).read_bytes()) for file in DATA[name]]
    return restore(analysis, Source.again(analysis.data, files))


@pytest.mark.slow
@pytest.mark.parametrize("name", DATA)
def test_it_opens_whole_and_is_saved_as_version_3(name):
    saved, again = (
        json.loads(text)
        for text in ((FOLDER / f"{name}.json").read_text(), dumps(opened(name).analysis))
    )
    assert (saved.pop("format_version"), again["format_version"]) == (2, 3)
    del saved["saved_by"], saved["corrected"]  # which its rules now say themselves
    assert holds(again, saved)


def test_the_rules_that_its_searches_chose_come_to_say_so():
    workspace = opened("chosen")
    closest, best = workspace.projection(workspace.analysis.projection), workspace.best()
    workspace.change(budget=None, projection=None, baseline="Nobody")
    table = comparison(opened("chosen", dumps(workspace.analysis).encode()))
    assert closest.selection_bias and list(table.index[-2:]) == ["Projection", "Best for budget"]
    assert table.loc["Projection", "outcome"] == closest.estimate.value
    assert table.loc["Best for budget", "difference"] == pytest.approx(best.gain.value)


@pytest.mark.parametrize("change", [{"reference": 7}, {"budget": {"floor": [0.0]}}])
def test_a_damaged_search_is_refused(change):
    document = json.loads(dumps(opened("chosen").analysis))
    search = document["rule"]["chosen_by"]
    search |= change | {"budget": search["budget"] | change.get("budget", {})}
    with pytest.raises(iv.InputError, match="damaged"):
        opened("chosen", json.dumps(document).encode())
