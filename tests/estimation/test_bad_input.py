"""Bad rules and settings are refused, in words that name the cause."""

import numpy as np
import pandas as pd
import pytest

import ivcore as iv


@pytest.fixture(scope="module")
def fit(people, cell_means):
    return cell_means(people())


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (iv.ByStratum, 70, r"between 0 and 1, but it is 70. Write 70% as 0\.7"),
        (iv.ByStratum, {0: 0.5, 1: -0.1}, r"at 1 must be between 0 and 1, but it is -0\.1"),
        (iv.ByStratum, np.nan, "finite number"),
        (iv.ByStratum, "half", "it is 'half'"),
        (iv.ByStratum, [0.7, 0.4], "finite number"),
        (iv.ByStratum, {0: 0.5, 2: 0.5}, "names the stratum 2"),
        (iv.ByStratum, {0: 0.5}, "leaves out the stratum 1"),
        (iv.ByStratum, {0: {"yes": 1}, 1: 0.5}, "names the level 'yes'"),
        (iv.Incremental, 0, "odds ratio must be between"),
        (iv.Incremental, np.inf, "finite number"),
        (iv.Incremental, {0: 2, "men": 2}, "names the stratum 'men'"),
        (iv.Shift, np.nan, "finite number"),
        (iv.Shift, (), "one for each instrument column"),
        (iv.Shift, {"all": {0: 0.5, 1: 0.2}}, "one for each instrument column"),
        (iv.Shift, {0.5, 0.2}, "one for each instrument column"),
        (iv.Shift, 1, "does not suit the binary instrument 'z'"),
        (dict, {0: 0.7, 1: 0.4}, "A rule must be"),
    ],
)
def test_bad_rules(fit, kind, given, message):
    with pytest.raises(iv.InputError, match=message):
        fit.tmle(kind(given))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"folds": 0}, "folds must be between 1 and 50"),
        ({"folds": 2.5}, "folds must be a whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"repeats": 0}, "repeats must be"),
        ({"learner": "forest"}, "learner must be one of"),
        ({"targeting": "both"}, "targeting must be one of"),
        ({"fluctuation": "probit"}, "fluctuation must be one of"),
        ({"score": "kernel"}, "score must be one of"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"learner": "saturated"}, "a mean for each combination of 'x', 'c'"),
    ],
)
def test_bad_settings(people, study_of, settings, message):
    with pytest.raises(iv.InputError, match=message):
        iv.fit(study_of(people(100)), **settings)


@pytest.mark.parametrize("level", [0, 1, 95, "95%"])
def test_bad_confidence_levels(level):
    with pytest.raises(iv.InputError, match="confidence level"):
        iv.Estimate(0, 1).ci(level)


def test_questions_that_the_study_cannot_answer(people, study_of):
    table = people(100)
    with pytest.raises(iv.InputError, match="takes a Study, not DataFrame"):
        iv.fit(table)
    with pytest.raises(iv.InputError, match="2 clusters of 'c' but 5 folds"):
        iv.fit(study_of(table, covariates=[], cluster="c"))
    with pytest.raises(iv.InputError, match="no outcome"):
        iv.fit(study_of(table, None), "glm").tmle(iv.Natural())
    continuous = iv.fit(iv.world("price").study(100), "glm", score="gaussian")
    with pytest.raises(iv.InputError, match="'discount' is continuous"):
        continuous.bands()
    with pytest.raises(iv.InputError, match="Use Shift"):
        continuous.tmle(iv.ByStratum(0.5))


def test_a_rule_keeps_its_own_copy(fit):
    shares = {0: 0.7, 1: 0.4}
    rule = iv.ByStratum(shares)
    shares[0] = 7
    assert fit.tmle(rule) == fit.tmle(iv.ByStratum(pd.Series({1: 0.4, 0: 0.7})))


def test_a_stratum_rule_applies_to_new_rows_of_known_strata(fit):
    rule, new = iv.ByStratum({0: 0.7, 1: 0.4}), pd.DataFrame({"s": [1, 0]}, index=["p", "q"])
    assert fit.probabilities(rule, new)[1].to_dict() == {"p": 0.4, "q": 0.7}
    with pytest.raises(iv.InputError, match="the stratum 2"):
        fit.probabilities(rule, new + 1)
    with pytest.raises(iv.InputError, match="applies to new rows"):
        fit.probabilities(iv.Incremental(2), new)
