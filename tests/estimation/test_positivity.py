"""Where the data are too scarce, the fit refuses or warns."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ivcore as iv


@pytest.fixture(scope="module")
def one_armed(people, study_of):
    table = people().query("s == 0 or z == 0")
    return table, iv.fit(study_of(table))


@pytest.mark.parametrize("ask", ["tmle", "implied", "probabilities", "diagnostics", "distribution"])
@pytest.mark.parametrize("share", [1, 1e-9])
def test_a_rule_with_mass_on_an_empty_cell_is_refused(one_armed, ask, share):
    with pytest.raises(iv.InputError, match=r"z = 1 where s = 1.*positivity"):
        getattr(one_armed[1], ask)(iv.ByStratum(share))


def test_a_rule_with_no_mass_there_is_fine(one_armed):
    table, fit = one_armed
    rule, today = iv.ByStratum({0: 0.5, 1: 0}), table.query("s == 1")["y"]
    for each_rule in (rule, iv.Incremental(5)):
        assert fit.outcomes(each_rule).loc[1].tolist() == approx(
            [today.mean(), today.sem()], rel=0.01
        )
    assert fit.tmle(rule, "pooled").value == approx(fit.tmle(rule).value, abs=0.05)
    band = fit.bands().loc[1]
    assert band[["g1", "se1", "strength"]].isna().all()
    assert band["lower"] == band["upper"] == band["g0"]


def means_tested(n, limit):
    """Half of those with `x` under the limit get the offer, and nobody else."""
    rng = np.random.default_rng(0)
    x = rng.random(n)
    z = rng.random(n) < 0.5 * (x < limit)
    a = rng.random(n) < 0.2 + 0.5 * z
    return pd.DataFrame({"x": x, "z": z, "a": a, "y": 4 * a * x + rng.normal(size=n)})


@pytest.mark.parametrize(("n", "limit"), [(500, 0.7), (2000, 0.9)])
def test_people_shut_out_by_a_covariate_are_found(study_of, warned, n, limit):
    fit = iv.fit(study_of(means_tested(n, limit), covariates=["x"], strata=[]))
    assert "z = True" in warned(fit, "scarce_arm")
    assert fit.diagnostics(iv.ByStratum(1)).unsupported == approx(1 - limit, abs=0.04)
    assert fit.diagnostics(iv.ByStratum(0)).unsupported == 0


def test_a_file_sorted_by_arm_is_no_gap(study_of):
    x, offer, uptake, y = np.random.default_rng(0).random((4, 3000))
    z = offer < np.where(x > 0.5, 0.1, 0.6)
    table = pd.DataFrame({"x": x > 0.5, "z": z, "a": uptake < 0.2 + 0.5 * z, "y": y})
    study = study_of(table.sort_values("z"), covariates=["x"], strata=[])
    assert iv.fit(study, "saturated", folds=1).warnings == ()


def test_a_small_estimated_h_is_capped(people, study_of, warned):
    table = people(1000)
    table["z"] = (table["x"] > 0) * 1
    odd = table["x"].idxmin()
    table.loc[odd, "z"] = 1
    fit = iv.fit(study_of(table), "glm")
    assert fit.probabilities(iv.Natural()).loc[odd, 1] < 1e-6
    weights = fit.diagnostics(iv.ByStratum(1)).weights
    same_cell = (table["z"] == 1) & (table["s"] == table.loc[odd, "s"])
    assert weights[odd] / weights[same_cell].min() == approx(100, rel=1e-3)
    assert warned(fit, "scarce_arm")


def test_a_few_heavy_rows_warn(people, cell_means, warned):
    table = people()
    assert not warned(cell_means(table, weights="w"), "heavy_weights")
    table.loc[table.query("s == 1 and z == 0").index[0], "w"] = 500
    assert "z = 0 where s = 1" in warned(cell_means(table, weights="w"), "heavy_weights")


def test_a_cell_of_few_clusters_warns_although_the_study_has_many(people, cell_means, warned):
    table = people()
    spread_out = cell_means(table, cluster="home")
    assert not warned(spread_out, "few_units_in_cell") and not warned(spread_out, "few_units")
    table["home"] = table["home"].mask((table["s"] == 1) & (table["z"] == 1), table["home"] % 3)
    warning = warned(cell_means(table, cluster="home"), "few_units_in_cell")
    assert "for z = 1 where s = 1." in warning


def test_a_skewed_outcome_warns_by_cochrans_rule(study_of, warned):
    """An exponential has skewness 2 and its cube 19.6, which ask 100 and 9,600 rows an arm."""
    amounts = stats.expon.ppf((np.arange(1000) + 0.5) / 1000).repeat(2)
    table = pd.DataFrame({"z": np.arange(2000) % 2, "a": np.arange(2000) % 4 == 1})
    mild, wild, mirrored = (
        iv.fit(study_of(table.assign(y=y), covariates=[], strata=[]), "saturated")
        for y in (amounts, amounts**3, -(amounts**3))
    )
    assert mild.warnings == ()
    assert warned(wild, "skewed_outcome")
    assert warned(mirrored, "skewed_outcome")


def test_a_rule_that_leaves_the_shut_out_alone_is_spared_their_warning(study_of, warned):
    table = means_tested(600, 0.7).assign(x=lambda rows: rows["x"] < 0.7)
    fit = iv.fit(study_of(table, covariates=["x"], strata=[]), "glm", folds=1)

    assert not warned(fit.contrast(iv.Incremental(1.5), iv.Natural()), "scarce_arm")
    assert warned(fit.contrast(iv.Incremental(1e12), iv.Natural()), "scarce_arm")
    assert warned(fit.contrast(iv.Incremental(1.5), iv.ByStratum(1)), "scarce_arm")
