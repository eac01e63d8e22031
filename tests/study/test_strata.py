import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ivcore as iv
from ivcore.study.auto_cuts import suggested_breaks
from ivcore.study.checks import cell_table


def test_keys(table, study):
    table["v"] = np.resize(["b", "a"], 400)
    assert study(table, strata=[]).groups.keys == ("all",)
    assert study(table.astype({"s": float})).groups.labels == ("s = 0", "s = 1")
    groups = study(table, strata=["s", "v"]).groups
    assert [groups.keys[code] for code in groups.codes] == list(zip(table.s, table.v, strict=True))
    assert_array_equal(cell_table(study(table)), table.groupby(["s", "z"]).size().unstack())


def test_an_amount_is_cut_at_its_quartiles(table, study):
    groups = study(table, strata=["x"]).groups
    cuts = np.sort(table["x"])[[100, 200, 300]].round(3)
    assert groups.keys[1] == f"[{cuts[0]}, {cuts[1]})"
    assert_array_equal(groups.codes, np.digitize(table["x"], cuts))


def test_a_row_on_a_break_goes_above_it(table, study):
    groups = study(table.assign(x=table.index % 4), strata=["x"], breaks={"x": [3, 1]}).groups
    assert groups.labels == ("x under 1", "x 1 to under 3", "x ≥ 3")
    assert groups.codes[:4].tolist() == [0, 1, 1, 2]


def test_a_heap_at_the_bottom_is_a_stratum_of_its_own(table, study):
    table["x"] = np.where(table.index < 320, 0, table.index * 10.5)
    assert np.bincount(study(table, strata=["x"]).groups.codes).tolist() == [320, 80]


def test_rounding_the_cuts_empties_no_group(table, study):
    table["x"] = np.where(table.index < 250, table.index / 1e4, table.index * 1e3)
    assert len(study(table, strata=["x"]).groups) == 4


def test_codes_are_not_cut(table, study):
    table = table.assign(ward=table.index % 20, site=101 + table.index % 20)
    assert len(study(table, strata=["ward"]).groups) == 20
    assert len(study(table, strata=["site"]).groups) == 4
    assert len(study(table, strata=["site"], categorical=["site"]).groups) == 20
    assert len(study(table, strata=["site"], breaks={"site": None}).groups) == 20


@pytest.mark.parametrize("rows", [1, 40])
def test_a_stratum_with_one_arm_allows_only_that_arm(table, study, rows):
    table.loc[: rows - 1, ["s", "z"]] = 2, 1
    fit = iv.fit(study(table, covariates=[]), learner="saturated", folds=1)
    assert "No row has z = 0 where s = 2" in fit.warnings[0]
    with pytest.raises(iv.InputError, match="s = 2"):
        fit.tmle(iv.ByStratum(0.5))
    means = table[table["z"] == 1].groupby("s")["y"].mean()
    assert fit.tmle(iv.ByStratum(1)).value == pytest.approx(table["s"].map(means).mean())


def test_thin_cells_are_named(table, warned):
    table.loc[:9, "s"], table.loc[:9, "z"] = 2, [0] * 3 + [1] * 7
    assert "z = 0 where s = 2 (3); z = 1 where s = 2 (7)" in warned(table)


def test_an_instrument_cut_in_two_counts_the_upper_arm_unless_told(table, study):
    table["z"] = np.linspace(0, 10, 400)
    assert_array_equal(study(table, breaks={"z": [4]}).z.values, table["z"] >= 4)
    lower = study(table, breaks={"z": [4]}, positive={"z": "<4"})
    assert_array_equal(lower.z.values, table["z"] < 4)


def test_an_instrument_without_a_smooth_density_is_pointed_out(table, study, warned):
    rng = np.random.default_rng(1)
    assert warned(table.assign(z=rng.normal(size=400))) == ""
    assert "is bounded" in warned(table.assign(z=rng.uniform(size=400)))
    table["z"] = np.where(table.index < 100, 0, rng.uniform(1, 3, 400))
    assert "25% of rows are at exactly 0" in warned(table)
    arms = study(table, breaks={"z": suggested_breaks(table["z"].to_numpy())}).z.values
    assert_array_equal(arms == 0, table["z"] == 0)
    assert_allclose(np.bincount(arms), 100, atol=3)
