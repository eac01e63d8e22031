import numpy as np
import pandas as pd
from pytest import approx

import ivcore as iv


def test_bands_are_standardised_where_raw_shares_mislead(study_of):
    rng, n = np.random.default_rng(0), 6000
    s, x = rng.integers(2, size=n), rng.random(n)
    z = (rng.random(n) < 0.15 + 0.7 * x) * 1
    table = pd.DataFrame({"s": s, "x": x, "z": z})
    table["a"] = rng.random(n) < 0.1 * s + 0.25 * z + 0.6 * x
    bands = iv.fit(study_of(table, None, ["x"])).bands()
    truth, errors = np.array([[0.3, 0.55], [0.4, 0.65]]), bands[["se0", "se1"]].to_numpy()
    raw = table.groupby(["s", "z"])["a"].mean().unstack().to_numpy()
    assert (abs(bands[["g0", "g1"]].to_numpy() - truth) < 3 * errors).all()
    assert (abs(raw - truth) > 3 * errors).all()


def test_without_covariates_bands_are_shares_with_binomial_errors(people, cell_means):
    table = people()
    bands, cells = cell_means(table).bands(), table.groupby(["s", "z"])["a"]
    g, counts = cells.mean().unstack().to_numpy(), cells.size().unstack().to_numpy()
    variance = g * (1 - g) / (counts - 1)
    assert bands[["g0", "g1"]].to_numpy() == approx(g)
    assert bands[["se0", "se1"]].to_numpy() == approx(np.sqrt(variance))
    assert bands["strength"].to_numpy() == approx(np.diff(g)[:, 0] ** 2 / variance.sum(axis=1))
    assert bands["n"].tolist() == counts.sum(axis=1).tolist()
    assert bands["h"].tolist() == approx(table.groupby("s")["z"].mean().tolist())


def test_encouragement_may_lower_uptake():
    bands = iv.fit(iv.world("toy").study(2000), "saturated").bands()
    assert bands["lower"].tolist() == [bands.loc[0, "g0"], bands.loc[1, "g1"]]
    assert bands["upper"].tolist() == [bands.loc[0, "g1"], bands.loc[1, "g0"]]


def test_a_cell_where_nobody_is_treated_is_exactly_zero(people, study_of):
    table = people()
    table.loc[(table["z"] == 0) & (table["s"] == 1), "a"] = 0
    bands = iv.fit(study_of(table)).bands()
    assert bands.loc[1, ["g0", "se0"]].tolist() == [0, 0]
    assert bands.loc[0, "g0"] > 0.1


def test_a_weak_stratum_is_named(people, cell_means, warned):
    table = people()
    assert cell_means(table).warnings == ()
    table["a"] = table["a"].where(table["s"] == 0, table.index % 2)
    assert "weak for s = 1 (" in warned(cell_means(table).tmle(iv.ByStratum(1)), "weak_instrument")


def test_changing_the_table_of_bands_leaves_the_fit_alone(people, cell_means):
    fit = cell_means(people())
    bands = fit.bands()
    bands.loc[0, "g1"] = -1
    assert fit.bands().loc[0, "g1"] > 0
