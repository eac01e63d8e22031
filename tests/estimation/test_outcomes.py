import numpy as np
import pytest
from scipy import stats

import ivcore as iv
from ivcore.estimation.sharing import same_rows
from tests.several import people

TABLE = people()


def study(outcome, table=TABLE, **changes):
    roles = {"instrument": "z", "treatment": "a", "covariates": ["w"], "strata": ["south"]}
    roles |= {"positive": {"health": "well"}} if outcome == "health" else {}
    return iv.Study(table, outcome=outcome, **roles | changes)


def moments(fit, rule):
    """The estimates of the outcome and the uptake with their covariance, for all stratum rules
    and for this one."""
    summaries = [
        fit.summarise([rule, iv.Natural()])[0],
        *([fit.summary] if fit.study.z.levels else []),
    ]
    parts = (s.moments for s in summaries)
    return np.concatenate([np.append(m.mean, m.covariance(np.eye(len(m.mean)))) for m in parts])


def shares_treatment(first, second):
    one, other = (fit.nuisances[-1].regressions["treatment"] for fit in (first, second))
    return one is other


@pytest.mark.parametrize(
    ("design", "settings"),
    [
        ({"strata": []}, {"repeats": 2}),
        ({"lottery": True}, {"learner": "hal"}),
        ({"cluster": "site"}, {"fluctuation": "linear"}),
        ({"blocks": "site"}, {}),
        ({"instrument": "dose", "breaks": {"dose": [0, 1]}, "weights": "size"}, {}),
        ({"instrument": "dose"}, {"score": "gaussian"}),
        ({"instrument": "dose", "blocks": "site"}, {"score": "gaussian"}),
    ],
    ids=str,
)
def test_each_outcome_is_what_it_is_alone(design, settings):
    table = TABLE.assign(size=1 + TABLE["site"] % 3, twin=-TABLE["gappy"])
    studies = [study(name, table, **design) for name in ("pay", "health", "gappy")]
    studies.append(study("twin", table, missing_outcome="weight", **design))
    settings = {"learner": "glm", "folds": 2, "seed": 3} | settings
    fits = iv.fit_outcomes(iv.fit(studies[0], **settings), studies[1:])
    rule = iv.Incremental(2) if studies[0].z.levels else iv.Shift(0.2)
    for each in studies[1:]:
        together, alone = fits[each.outcome], iv.fit(each, **settings)
        assert moments(together, rule) == pytest.approx(moments(alone, rule), rel=1e-10, abs=1e-14)
        assert together.warnings == alone.warnings
    assert shares_treatment(fits["pay"], fits["health"])
    assert not shares_treatment(fits["pay"], fits["gappy"])
    if not studies[0].z.levels:
        assert fits["health"].continuous.law() is fits["pay"].continuous.law()


def test_only_outcomes_that_are_missing_alike_share_that_regression():
    table = TABLE.assign(twin=-TABLE["gappy"], other=TABLE["debt"].mask(TABLE["w"] < -1))
    first, *others = (study(y, table, missing_outcome="weight") for y in ("gappy", "twin", "other"))
    fits = iv.fit_outcomes(iv.fit(first, "glm", 2), others).values()
    gappy, twin, other = (fit.nuisances[0].regressions for fit in fits)
    assert gappy["missingness"] is twin["missingness"] is not other["missingness"]
    assert gappy["treatment"] is other["treatment"]


@pytest.mark.parametrize(
    "change",
    [
        {"covariates": ["before"]},
        {"cluster": "site"},
        {"blocks": "site"},
        {"lottery": True},
        {"known_h": 0.5},
        {"positive": {"a": 0}},
        {"table": TABLE.assign(w=TABLE["before"])},
    ],
    ids=lambda change: next(iter(change)),
)
def test_nothing_is_shared_with_another_design(change):
    assert not same_rows(study("pay"), study("debt", **change))


def test_outcomes_that_drop_the_same_rows_share_and_keep_their_order():
    table = TABLE.assign(twin=-TABLE["gappy"])
    first, *others = (study(name, table) for name in ("pay", "gappy", "twin", "debt"))
    fits = iv.fit_outcomes(iv.fit(first, "glm", 2), others, n_jobs=2)
    assert list(fits) == ["pay", "gappy", "twin", "debt"]
    assert shares_treatment(fits["gappy"], fits["twin"])


def test_bad_input_is_named():
    fit = iv.fit(study("pay"), "glm", 3)
    few = study("debt", TABLE.assign(half=TABLE["site"] % 2), cluster="half")
    for studies, message in (
        (study("debt"), "a list of studies"),
        ([study("pay")], "Two studies have the outcome 'pay'"),
        ([study(None)], "no outcome"),
        ([few], "'debt' cannot be an outcome here. There are 2 clusters"),
    ):
        with pytest.raises(iv.InputError, match=message):
            iv.fit_outcomes(fit, studies)
    for fits, message in (([], "a list of fits"), ([fit, fit], "twice"), ([3], "ivcore.fit")):
        with pytest.raises(iv.InputError, match=message):
            iv.placebo_test(fits)


def test_in_a_lottery_the_placebo_test_is_welchs_with_bonferronis_correction():
    plain = {"covariates": [], "strata": [], "lottery": True}
    names = ["before", "tainted"]
    tests = iv.placebo_test([iv.fit(study(name, **plain), "saturated", 1) for name in names])
    assert list(tests.index) == [("before", 1, 0), ("tainted", 1, 0)]
    for name, test in zip(names, tests.itertuples(), strict=True):
        welch = stats.ttest_ind(*(TABLE[name][TABLE["z"] == z] for z in (1, 0)), equal_var=False)
        assert test.effect / test.se == pytest.approx(welch.statistic, rel=1e-3)
        assert (test.low, test.high) == pytest.approx(welch.confidence_interval(0.975), abs=1e-3)
        assert np.log(test.p_value) == pytest.approx(np.log(min(2 * welch.pvalue, 1)), rel=0.01)
    assert list(tests["failed"]) == [False, True]


def test_arms_are_compared_only_in_strata_that_have_both():
    table = TABLE[(TABLE["south"] == 1) | (TABLE["z"] == 0)]
    fit = iv.fit(study("tainted", table, covariates=[], lottery=True), "saturated", 1)
    means = table[table["south"] == 1].groupby("z")["tainted"].mean()
    assert iv.placebo_test([fit])["effect"].item() == pytest.approx(means[1] - means[0])


def test_a_continuous_instrument_is_tested_by_a_shift_each_way():
    table = people(3000).eval("tainted = before + 0.5 * dose")
    fit = iv.fit(study("tainted", table, instrument="dose"), "glm", 2, score="gaussian")
    ((_, up, _), test), *_ = iv.placebo_test([fit]).iterrows()
    assert test["low"] < 0.5 * 2 * float(up.split()[-1]) < test["high"] and test["failed"]
