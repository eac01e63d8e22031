"""The scripts in released_scripts/ were written by released dashboards, and must keep running."""

import sys
from pathlib import Path

import pytest

import ivcore as iv

TESTS = Path(__file__).parent
DATA = {
    "first_letters": ["version_1/simulated.csv"],
    "first_shifts": [],
    "second_chosen": ["version_2/groups_simulated.csv"],
    "second_outcomes": ["version_2/people_simulated.csv"],
    "second_shifts": [],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", sorted((TESTS / "released_scripts").iterdir()), ids=lambda p: p.stem
)
def test_it_still_runs(script, monkeypatch):
    files = [str(TESTS / "analysis" / file) for file in DATA[script.stem]]
    monkeypatch.setattr(sys, "argv", ["analysis.py", *files])
    exec(script.read_text("utf-8"), names := {})
    assert names["results"].loc["Today", "outcome"] == names["fit"].tmle(iv.Natural()).value
