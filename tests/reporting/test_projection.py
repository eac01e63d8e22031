"""What is said about a projection."""

from dataclasses import replace

import pytest

from ivcore.reporting.figures.people import uptake_by_covariate
from ivcore.reporting.projection import against_today, verdict
from ivcore.reporting.words import Words


@pytest.fixture
def found(awkward):
    return awkward.projection(awkward.analysis.projection)


def test_a_gap_too_small_to_print_is_not_called_nobody(awkward, found):
    near = replace(found, verdict="too close to tell", reached=False, distance=2e-5)
    said = verdict(Words.of(awkward), near)
    assert said.startswith("Too close to tell.") and "under 0.1% of" in said


def test_today_is_called_closer_only_by_the_measure_on_which_it_is(found):
    assert against_today(found) == ""
    assert "than any rule by stratum" in against_today(replace(found, risk=2 * found.risk_today))
    assert "By the share off target, today is closer" in against_today(replace(found, distance=1))


def test_the_figure_by_covariate_has_each_groups_treatment_today(awkward, found):
    (column,), study = awkward.study.covariates, awkward.study
    figure = uptake_by_covariate(Words.of(awkward), found, column)
    (today,) = figure.select_traces({"name": "Today"})
    shares = awkward.source.table.groupby(column)[study.treatment].mean()
    assert list(today.y) == pytest.approx(list(shares))
