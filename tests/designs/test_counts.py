"""A table of counts, against the same table with a row for each person."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv

RULE = iv.ByStratum({0: 0.7, 1: 0.4})


@pytest.fixture(scope="module")
def people():
    table, rng = iv.world("toy").sample(6_000), np.random.default_rng(0)
    table["Y"] = (rng.random(6_000) < 0.3 + 0.3 * table["A"]) * 1
    return table.assign(X=rng.integers(3, size=6_000), site=rng.integers(30, size=6_000))


def both(people, columns, learner="saturated", folds=1, **roles):
    counted = (
        people.groupby(["Z", "A", "Y", "W", *columns], dropna=False).size().reset_index(name="n")
    )
    studies = (
        iv.Study(table, "Z", "A", "Y", strata=["W"], counts=counts, **roles)
        for table, counts in ((counted, "n"), (people, None))
    )
    return [iv.fit(study, learner, folds, n_jobs=1) for study in studies]


def numbers(fit):
    answers = iv.classical(fit)
    estimates = [fit.tmle(RULE), fit.contrast(iv.Incremental(2), iv.Natural()), fit.uptake(RULE)]
    estimates += [answers.late, answers.two_stage, answers.bounds.inequality]
    return np.array([(e.value, e.se, *e.ci()) for e in estimates])


@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        ([], {}),
        (["X"], {"covariates": ["X"]}),
        (["site"], {"cluster": "site"}),
        (["site"], {"blocks": "site"}),
        (["X"], {"blocks": "X"}),
        (["weight"], {"weights": "weight"}),
        ([], {"missing_outcome": "weight"}),
    ],
)
def test_counts_equal_the_expanded_table(people, columns, roles):
    people = people.assign(weight=people["X"] + 0.5)
    if "missing_outcome" in roles:
        people["Y"] = people["Y"].mask(people["X"] * people["Z"] == 2)
    counted, expanded = both(people, columns, **roles)
    assert numbers(counted) == approx(numbers(expanded), rel=1e-6)
    pd.testing.assert_frame_equal(counted.bands(), expanded.bands())
    rules = {"today": iv.Natural(), "odds": iv.Incremental(2), "mine": RULE}
    pd.testing.assert_frame_equal(iv.compare(counted, rules), iv.compare(expanded, rules))
    assert counted.warnings == expanded.warnings and counted.study.n == 6_000
    assert counted.diagnostics(RULE).effective_n == approx(expanded.diagnostics(RULE).effective_n)


def test_cross_fitting_and_budgets_deal_out_people_and_not_rows(people):
    counted, expanded = both(people, ["X"], "hal", 5, covariates=["X"])
    (values, errors), (theirs, their_errors) = (numbers(fit).T[:2] for fit in (counted, expanded))
    assert (abs(values - theirs) < 0.15 * errors).all() and errors == approx(their_errors, rel=0.01)
    gain, expected = (iv.best_rule(fit, 0.3).gain for fit in (counted, expanded))
    assert (
        gain.se == approx(expected.se, rel=0.1) and abs(gain.value - expected.value) < 2 * gain.se
    )
    assert counted.influence(RULE).index.equals(counted.probabilities(RULE).index)
    assert len(counted.influence(RULE)) == counted.study.rows <= 48


def test_a_projection_of_an_amount_counts_people(people):
    people = people.assign(A=people["A"] + people["site"] // 3)
    studies = both(people, [])
    counted, expanded = (iv.project(fit, iv.ShiftedTarget(0.1)) for fit in studies)
    assert counted.policy.p == approx(expanded.policy.p, abs=0.02)
    assert counted.reached == expanded.reached


def test_a_billion_people_take_no_room():
    table = pd.DataFrame({"z": [0, 0, 1, 1], "a": [0, 1, 0, 1], "n": [4e8, 1e8, 2e8, 3e8]})
    fit = iv.fit(iv.Study(table, "z", "a", counts="n"))
    uptake = fit.uptake(iv.ByStratum(1))
    assert fit.study.size <= 200 and not fit.warnings
    assert (uptake.value, uptake.se) == approx((0.6, (0.24 / 5e8) ** 0.5), rel=1e-4)


def test_whole_weights_on_a_table_of_totals_are_asked_about(people):
    counted = people.groupby(["Z", "A", "Y", "W"]).size().reset_index(name="n")
    study = iv.Study(counted, "Z", "A", "Y", strata=["W"], weights="n")
    assert "Does 'n' count identical people?" in study.warnings[0]
    assert not iv.Study(people.assign(n=people["X"] + 1), "Z", "A", "Y", weights="n").warnings


@pytest.mark.parametrize(
    ("count", "cause"),
    [(1.5, "whole number"), (-1, "negative count"), (1e13, "over the limit"), ("x", "holds text")],
)
def test_a_bad_count_names_its_fault(count, cause):
    table = pd.DataFrame({"z": [0, 0, 1, 1], "a": [0, 1, 0, 1], "n": [9, 9, 9, count]})
    with pytest.raises(iv.InputError, match=cause):
        iv.Study(table, "z", "a", counts="n")
