"""Each refit is what an ordinary fit with those settings gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ivcore as iv
from benchmarks.design_worlds import DESIGNS
from ivcore.notices import kind_of

RULE, TODAY = iv.ByStratum(0.8), iv.Natural()
NO_OTHERS = {"learners": [], "seeds": 0, "n_jobs": 1}


def fitted(study, learner="glm", seed=3):
    return iv.fit(study, learner, 2, seed, score="gaussian", n_jobs=1)


def numbers(estimate, level=0.95):
    return approx([estimate.value, estimate.se, *estimate.ci(level)], rel=1e-9)


def row(table, name):
    return table.loc[name, ["estimate", "se", "low", "high"]].tolist()


def test_each_row_is_an_ordinary_fit(people, study_of):
    table = people(300)
    study, steps = study_of(table, covariates=["c"], weights="w", cluster="home"), []
    fit = fitted(study)
    before = fit.contrast(RULE, TODAY)
    options = {"learners": ["glm", "saturated"], "seeds": 1, "level": 0.9}
    refits = iv.robustness(fit, RULE, TODAY, **options, progress=lambda done, _: steps.append(done))
    ordinary = {
        "as fitted": fit,
        "learner saturated": fitted(study, "saturated"),
        "seed 4": fitted(study, seed=4),
        "no covariates": fitted(study_of(table, covariates=[], weights="w", cluster="home")),
    }
    assert list(refits.index) == list(ordinary) and refits["estimate"].nunique() == 4
    for name, refit in ordinary.items():
        assert row(refits, name) == numbers(refit.contrast(RULE, TODAY), 0.9)
    assert fit.contrast(RULE, TODAY) == before and fit.study.design.matrix.shape[1] == 2
    assert steps == sorted(steps) and steps[-1] == 1


def test_a_variant_that_cannot_be_fitted_says_why_in_its_place(people, study_of):
    refits = iv.robustness(fitted(study_of(people(200))), RULE, learners=["saturated"], seeds=0)
    assert "lacks an arm" in refits.loc["learner saturated", "problem"]
    assert refits["estimate"].isna().tolist() == [False, True, False]


@dataclass(frozen=True)
class ByC(iv.Rule):
    def describe(self, study):
        return "those with c"

    def chances(self, study, people):
        return people["c"] * 1.0


def test_a_rule_by_covariates_can_be_valued_without_adjusting_for_them(people, study_of):
    table = people(400)
    fit = iv.fit(study_of(table, covariates=["c"], strata=[]), "saturated", folds=1)
    refits = iv.robustness(fit, ByC(), **NO_OTHERS, targeting="pooled")
    # With only the arms' means for Q, the TMLE is near the weighted mean of those who follow it.
    weights = (table.z == table.c) / table.groupby("z")["z"].transform("size")
    assert refits.loc["no covariates", "estimate"] == approx(
        np.average(table.y, weights=weights), abs=0.02
    )


def test_with_no_covariates_the_rows_stay_the_same(people, study_of):
    table = people(300)
    table.loc[::4, "x"] = np.nan
    fit = fitted(study_of(table, missing_covariates="drop"))
    complete = fitted(study_of(table.dropna(), covariates=[]))
    refits = iv.robustness(fit, RULE, TODAY, **NO_OTHERS)
    assert row(refits, "no covariates") == numbers(complete.contrast(RULE, TODAY))


def slipped(table, rows, by=400):
    return table.assign(y=table["y"] + by * np.asarray(rows))


@pytest.mark.parametrize(
    "roles",
    [
        {"cluster": "home", "weights": "w"},
        {"counts": "count", "covariates": ["c"]},
        {"missing_outcome": "weight", "known_h": 0.5},
    ],
    ids=["clusters", "counts", "missing"],
)
def test_a_dominant_row_is_named_and_left_out(people, study_of, warned, roles):
    table = slipped(people(300), np.arange(300) == 41).set_axis([f"p{k}" for k in range(300)])
    table["count"] = table["w"].where(table.index != "p41", 1)
    table.loc[["p3", "p9"], "y"] = np.nan
    fit = fitted(study_of(table, **roles))
    warning = warned(fit, "dominant_unit")
    assert warning.startswith("The row with index 'p41' (position 41) gives")
    assert f"{table.y['p41']:.0f}" not in warning and "z = " not in warning
    assert not warned(fit, "skewed_outcome")
    refits = iv.robustness(fit, RULE, TODAY, **NO_OTHERS, unadjusted=False)
    ordinary = fitted(study_of(table.drop("p41"), **roles))
    assert refits["kind"].tolist() == ["fit", "without"]
    assert row(refits, refits.index[1]) == numbers(ordinary.contrast(RULE, TODAY))


def test_the_cuts_stay_where_all_rows_put_them(people, study_of):
    table = people(202)
    worst = table["x"].idxmax()
    table = slipped(table, table.index == worst)
    fit = fitted(study_of(table, strata=["x"], breaks={"x": 2}))
    cuts, rest = fit.study.cuts["x"].tolist(), table.drop(worst)
    assert study_of(rest, strata=["x"], breaks={"x": 2}).cuts["x"].tolist() != cuts
    rule = iv.FromToday(dict(zip(fit.study.groups.keys, [0.9, None], strict=True)))
    ordinary = fitted(study_of(rest, strata=["x"], breaks={"x": cuts}))
    refits = iv.robustness(fit, rule, TODAY, **NO_OTHERS, unadjusted=False)
    assert row(refits, refits.index[1]) == numbers(ordinary.contrast(rule, TODAY))


@pytest.mark.parametrize(
    ("name", "where", "named"),
    [
        ("clusters_40", "village == 7", "The cluster where 'village' is 7 "),
        ("lotteries", "block == 0 and z == 1", "The block where 'block' is 0 "),
        ("pairs", "index == 7", "The row with index 7 "),
        ("amounts", "index == 7", "The row with index 7 "),
    ],
)
def test_each_design_names_its_own_unit(warned, name, where, named):
    design = DESIGNS[name]
    clean, roles = design.sample(0), ("z", "a", "y")
    assert not warned(fitted(design.study(0)), "dominant_unit")
    table = slipped(clean, clean.eval(where), 200)
    fit = fitted(iv.Study(table, *roles, **design.roles))
    assert warned(fit, "dominant_unit").startswith(named)
    refits = iv.robustness(fit, design.rule, TODAY, **NO_OTHERS, unadjusted=False)
    rest = table[~table.eval(where.partition(" and ")[0])]
    ordinary = fitted(iv.Study(rest, *roles, **design.roles))
    assert row(refits, refits.index[1]) == numbers(ordinary.contrast(design.rule, TODAY))


def test_a_far_amount_with_an_odd_outcome_dominates_a_shift(warned):
    z, noise = np.random.default_rng(0).normal(size=(2, 500))
    z[9], noise[9] = 8, 9
    table = pd.DataFrame({"z": z, "a": z + noise[::-1], "y": noise})
    warning = warned(fitted(iv.Study(table, "z", "a", "y")), "dominant_unit")
    assert "index 9 " in warning and "of a shift's effect" in warning


def test_skew_that_outlasts_the_dominant_row_keeps_its_warning(people, cell_means, warned):
    table = people()
    fit = cell_means(slipped(table.assign(y=np.exp(table["y"] * 0.8)), table.index == 5, 1e4))
    assert "index 5 " in warned(fit, "dominant_unit") and warned(fit, "skewed_outcome")


def test_a_refit_adds_only_the_warnings_that_are_new(people, cell_means):
    table = people(100)
    first, second = table.index[table["z"] == 1][:2]
    table = slipped(slipped(table, table.index == first, 1e5), table.index == second, 1e3)
    fit = cell_means(table)
    refits = iv.robustness(fit, RULE, TODAY, learners=[], seeds=1)
    assert "thin_cells" in map(kind_of, fit.warnings)
    (added,) = refits.attrs["warnings"][len(fit.warnings) :]
    assert added.startswith(f"without the row with index {first}: The row with index {second} ")


def test_a_lone_event_is_no_dominant_row(people, cell_means, warned):
    table = people().assign(y=lambda rows: 1 * (rows.groupby("z").cumcount() == 0))
    assert warned(cell_means(table), "rare_outcome") and not warned(
        cell_means(table), "dominant_unit"
    )


def test_leaving_a_row_out_never_changes_what_is_estimated(people, cell_means):
    table = people().assign(y=lambda rows: (2 * rows["good"] - 1).mask(rows.index == 5, 500))
    refits = iv.robustness(cell_means(table), RULE, TODAY, **NO_OTHERS)
    as_shares = cell_means(table.drop(5), positive={"y": 1}).contrast(RULE, TODAY)
    assert row(refits, refits.index[1])[:2] == approx([2 * as_shares.value, 2 * as_shares.se])
    study = cell_means(table).study
    with pytest.raises(iv.InputError, match="No row would be left for s = 1"):
        study.narrowed(without=study.groups.codes == 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fit": None}, "takes the result of ivcore.fit"),
        ({"rule": 0.5}, "A rule must be"),
        ({"learners": ["forest"]}, "learners must be one of"),
        ({"seeds": [1, 2]}, "number of seeds must be a whole number"),
        ({"level": 95}, "confidence level"),
        ({"targeting": "both"}, "targeting must be"),
    ],
)
def test_bad_input_is_refused_before_any_refit(people, cell_means, options, message):
    given = {"fit": cell_means(people(100)), "rule": RULE} | options
    with pytest.raises(iv.InputError, match=message):
        iv.robustness(**given, progress=lambda *_: pytest.fail("a refit began"))


@pytest.mark.slow
def test_one_household_decides_the_linear_fit_of_the_pension_study(reference, warned):
    """dml.sensemakr's forests give 8,074 with an error of 1,179."""
    covariates = ["age", "inc", "educ", "fsize", "marr", "twoearn", "pira", "hown"]
    table = iv.read_table(reference("pension.rda"))
    fit = iv.fit(iv.Study(table, "e401", "p401", "net_tfa", covariates), "glm")
    refits = iv.robustness(fit, iv.ByStratum(1), iv.ByStratum(0), **NO_OTHERS, unadjusted=False)
    assert "index 5456 " in warned(fit, "dominant_unit")
    (with_it, without), errors = refits["estimate"], refits["se"].tolist()
    assert abs(without - 8074) < errors[1] * 2 and errors[1] < errors[0] / 2
    assert abs(without - 8074) < abs(with_it - 8074)
