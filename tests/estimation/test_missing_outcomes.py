import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

import ivcore as iv

RULE = iv.ByStratum({0: 0.7, 1: 0.4})


def lose(table, chance, outcome="y"):
    lost = np.random.default_rng(1).random(len(table)) < chance
    return table.assign(**{outcome: table[outcome].mask(lost)})


def test_cell_means_stand_for_their_whole_cell(people, cell_means):
    table = people()
    table = lose(table, 0.1 + 0.3 * table["c"] + 0.2 * table["z"])
    fit = cell_means(table, ["c"], missing_outcome="weight")
    filled = table.assign(y=table.groupby(["s", "c", "z"])["y"].transform("mean"))
    for rule in (RULE, iv.Natural(), iv.Incremental(2)):
        assert fit.tmle(rule).value == approx(cell_means(filled, ["c"]).tmle(rule).value)
    assert fit.bands()["g1"].tolist() == approx(cell_means(filled, ["c"]).bands()["g1"].tolist())


def test_weighting_recovers_the_truth_where_dropping_does_not(warned):
    world = iv.world("nonlinear")
    table = world.sample(4000)
    table = lose(table, expit(np.sin(1.5 * table["X1"]) + table["Z"] - 1), "Y")
    weighted, dropped = (
        iv.fit(iv.Study(table, **world.roles, missing_outcome=way)).tmle(world.rule)
        for way in ("weight", "drop")
    )
    assert abs(weighted.value - world.truth) < 3 * weighted.se
    assert abs(dropped.value - world.truth) > 3 * dropped.se
    assert warned(weighted, "missing_outcomes_weighted")
    assert warned(dropped, "uneven_missing_outcomes")
    assert not warned(weighted, "scarce_arm") and not warned(weighted, "outcome_seldom_observed")


def test_weighting_recovers_the_truth_of_a_shift():
    world = iv.world("price")
    table = world.sample(4000)
    table = lose(table, expit(table["discount"] - 5.5), "wellbeing")
    weighted, dropped = (
        iv.fit(iv.Study(table, **world.roles, missing_outcome=way), "glm", score="gaussian")
        for way in ("weight", "drop")
    )
    estimate = weighted.tmle(world.rule)
    assert abs(estimate.value - world.truth) < 3 * estimate.se
    assert abs(dropped.tmle(world.rule).value - world.truth) > 3 * estimate.se


def test_rows_without_an_outcome_add_nothing_to_the_effective_sample(people, cell_means):
    table = lose(people(), 0.5)
    diagnostics = cell_means(table, missing_outcome="weight").diagnostics(iv.Natural())
    assert 0.95 * table["y"].count() < diagnostics.effective_n <= table["y"].count()


def test_people_whose_outcome_is_never_seen_warn(people, study_of, warned):
    table = people(1500)
    table = lose(table, np.where(table["x"] > 0.7, 1, 0.1))
    assert warned(iv.fit(study_of(table, missing_outcome="weight")), "outcome_seldom_observed")


@pytest.mark.parametrize("known_h", [None, 0.5])
@pytest.mark.parametrize("rule", [iv.Natural(), iv.Incremental(2), iv.ByStratum(0.5)])
def test_a_cell_with_no_outcome_is_not_extrapolated(people, cell_means, known_h, rule):
    table = people()
    table = lose(table, table["s"] * table["z"])
    with pytest.raises(iv.InputError, match="z = 1 where s = 1"):
        cell_means(table, missing_outcome="weight", known_h=known_h).tmle(rule)


def test_a_stratum_with_no_outcome_stops_a_continuous_fit(people, study_of):
    table = people().assign(z=lambda t: t["x"])
    study = study_of(lose(table, table["s"]), covariates=[], missing_outcome="weight")
    with pytest.raises(iv.InputError, match="Every outcome is missing where s = 1"):
        iv.fit(study, "glm", score="gaussian")
