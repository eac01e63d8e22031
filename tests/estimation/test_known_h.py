import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit
from sklearn.dummy import DummyClassifier, DummyRegressor

import ivcore as iv

BLIND = (DummyRegressor(), DummyClassifier())


def test_a_number_a_mapping_and_a_column_agree(study_of):
    table = iv.world("custom").sample(400).rename(columns=str.lower).assign(chance=0.5)
    fits = [
        iv.fit(study_of(table, covariates=["x"], known_h=h), "glm")
        for h in (0.5, {0: 0.5, 1: 0.5}, "chance")
    ]
    assert len({fit.tmle(iv.ByStratum(0.9), "pooled") for fit in fits}) == 1
    assert fits[0].warnings == ()
    assert "instrument" not in fits[0].learners().index


def test_a_known_h_gives_the_weighted_mean_under_a_blind_model(people, study_of):
    table = people().assign(h=lambda t: expit(0.6 * t.x + 0.5 * t.c - 0.4 * t.s))
    fit = iv.fit(study_of(table, known_h="h"), BLIND, folds=1, targeting="pooled")
    expected = np.average(table["y"], weights=table["z"] / table["h"])
    assert fit.tmle(iv.ByStratum(1)).value == approx(expected)
    assert fit.probabilities(iv.Natural())[1].tolist() == approx(table["h"].tolist())


def test_a_known_h_that_the_data_contradict_warns(warned):
    world = iv.world("toy")
    right, wrong = (
        iv.fit(world.study(1000, known_h=h), "glm") for h in (world.known_h, {0: 0.3, 1: 0.6})
    )
    assert right.warnings == ()
    assert "W = 1" in warned(wrong, "known_h_contradicted")
    assert "W = 0" not in warned(wrong, "known_h_contradicted")


@pytest.mark.parametrize("least", [0, 1e-4])
def test_people_whom_the_design_all_but_shut_out(people, study_of, warned, least):
    table = people()
    table["h"] = np.where((table["s"] == 1) & (table["c"] == 1), least, 0.5)
    table["z"] = (np.random.default_rng(1).random(len(table)) < table["h"]) * 1
    fit = iv.fit(study_of(table, known_h="h"), "glm")
    assert "z = 1 where s = 1" in warned(fit, "scarce_arm" if least else "known_h_bars_arm")
    assert fit.diagnostics(iv.ByStratum({0: 1, 1: 0})).unsupported == 0
    assert fit.diagnostics(iv.Incremental(2)).unsupported < 1e-3
    if least:
        assert fit.diagnostics(iv.ByStratum(1)).unsupported == approx((table["h"] < 0.5).mean())
    else:
        with pytest.raises(iv.InputError, match="z = 1 where s = 1"):
            fit.tmle(iv.ByStratum(1))


def test_a_known_h_cannot_stand_in_for_an_arm_that_no_row_has(people, study_of):
    table = people().query("s == 0 or z == 0")
    fit = iv.fit(study_of(table, known_h=0.5), "glm")
    with pytest.raises(iv.InputError, match="z = 1 where s = 1"):
        fit.tmle(iv.Incremental(2))
    pd.testing.assert_series_equal(
        fit.outcomes(iv.Incremental({0: 2, 1: 1})).loc[1], fit.outcomes(iv.Natural()).loc[1]
    )
