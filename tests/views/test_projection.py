"""What is said about a projection."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ui.analysis.choices import Fitting, Roles
from ui.analysis.source import File, Source
from ui.analysis.suggested_targets import opening_request
from ui.analysis.workspace import Workspace
from ui.figures.people import uptake_by_covariate
from ui.figures.projections import distributions
from ui.wording.projection import against_today, verdict
from ui.wording.words import Words


@pytest.fixture
def found(awkward):
    return awkward.projection(awkward.analysis.projection)


def test_a_gap_too_small_to_print_is_not_called_nobody(awkward, found):
    near = replace(found, verdict="too close to tell", reached=False, distance=2e-5)
    lead, why = verdict(Words.of(awkward), near)
    assert lead == "Too close to tell." and "under 0.1% of" in why


def test_today_is_called_closer_only_by_the_measure_on_which_it_is(found):
    assert against_today(found) == ""
    assert "than any rule by stratum" in against_today(replace(found, risk=2 * found.risk_today))
    assert "By the share off target, today is closer" in against_today(replace(found, distance=1))


def test_the_figures_of_a_treatment_with_levels_have_todays_shares():
    table = pd.DataFrame(np.random.default_rng(0).integers(3, size=(300, 3)), columns=[*"zax"])
    table = table.map("pqr".__getitem__)
    source = Source.of_file(File("data.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("z", treatment="a", covariates=["x"])
    workspace = Workspace.start(source, roles, Fitting(learner="saturated", folds=1))
    words, found = Words.of(workspace), workspace.projection(opening_request(workspace))
    bars = distributions(words, found.distributions).data
    assert [trace.name for trace in bars] == ["Today", "Target", "Closest reachable"]
    assert list(bars[0].y) == pytest.approx(list(table.groupby("a").size() / 300))
    (today,) = uptake_by_covariate(words, found, "x", 2).select_traces({"name": "Today"})
    assert list(today.x) == pytest.approx(list((table["a"] == "r").groupby(table["x"]).mean()))
