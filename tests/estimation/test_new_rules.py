"""A new kind of rule is one class, written outside the package."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from sklearn.linear_model import LinearRegression

import ivcore as iv
from tests.leverage import with_leverage


class Favouring(iv.Rule):
    """Encourage nine in ten of those with c = 1, and one in five of the rest."""

    def describe(self, study):
        return "mostly those with c = 1"

    def chances(self, study, people):
        return np.where(people["c"] == 1, 0.9, 0.2)


@pytest.mark.parametrize("targeting", ["cells", "pooled"])
@pytest.mark.parametrize("design", [{}, {"weights": "w", "cluster": "home"}])
def test_a_rule_over_covariates_has_its_closed_form(
    people, cell_means, mean_and_se, design, targeting
):
    table = people()
    table["w"] = table["w"] if design else 1
    cells = table.assign(wy=table["w"] * table["y"]).groupby(["s", "c", "z"])[["w", "wy"]].sum()
    at = pd.MultiIndex.from_frame(table[["s", "c"]])
    mass, total = (cells[name].unstack().loc[at].to_numpy() for name in ("w", "wy"))
    q, h = total / mass, mass / mass.sum(axis=1, keepdims=True)
    rule = np.where(table[["c"]] == 1, [0.1, 0.9], [0.8, 0.2])
    had = np.arange(len(table)), table["z"]
    residuals, cluster = (rule / h)[had] * (table["y"] - q[had]), table["home"] if design else None
    units = table["s"], table["w"], cluster
    curve = residuals + (rule * q).sum(axis=1)
    curve = with_leverage(curve, *units, residuals, table["z"], 1 / h[had])
    today = with_leverage(table["y"], *units)

    fit = cell_means(table, ["c"], **design)
    outcome = fit.tmle(Favouring(), targeting)
    change = fit.contrast(Favouring(), iv.Natural(), targeting)
    assert (outcome.value, outcome.se) == approx(mean_and_se(curve, table["w"], cluster))
    assert (change.value, change.se) == approx(mean_and_se(curve - today, table["w"], cluster))


def test_the_rest_of_the_package_takes_a_new_rule(people, study_of):
    table = people()
    fit = iv.fit(study_of(table), "glm")
    share = np.where(table["c"], 0.9, 0.2)
    row = iv.compare(fit, {"mine": Favouring()}, cost=10, simultaneous="searched").loc["mine"]
    assert (row["encouraged"], row["cost"]) == approx((share.mean(), 10 * share.mean()))
    assert row["outcome"] == approx(fit.tmle(Favouring()).value)
    assert fit.probabilities(Favouring())[1].tolist() == approx(share)
    new = pd.DataFrame({"s": [0, 1], "c": [1, 0], "x": [0.0, 0.0]}, index=["p", "q"])
    assert fit.probabilities(Favouring(), new)[1].to_dict() == {"p": 0.9, "q": 0.2}


def test_a_new_kind_of_shift_has_its_closed_form(mean_and_se):
    class RaiseTheSecondStratum(iv.Rule):
        def suits(self, study):
            return study.instrument_kind == "continuous"

        def describe(self, study):
            return "more where s = 1"

        def moves(self, study, people):
            return 0.3 * people["s"]

    rng = np.random.default_rng(0)
    z, s = np.tile(rng.normal(size=300), 2), np.arange(600) // 300
    table = pd.DataFrame({"z": z, "s": s, "a": z + rng.normal(size=600)})
    y = table["y"] = table["a"] + s + rng.normal(size=600)
    study = iv.Study(table, "z", "a", "y", strata=["s"])
    fit = iv.fit(study, LinearRegression(), 1, fluctuation="linear", score="gaussian")

    line = LinearRegression().fit(np.column_stack([z, s]), y)
    ratio = pd.Series(stats.norm.pdf(z - 0.3 * s, z.mean(), z.std()))
    ratio /= stats.norm.pdf(z, z.mean(), z.std())
    ratio /= ratio.groupby(s).transform("mean")
    residual = y - line.predict(np.column_stack([z, s]))
    move = (ratio * residual).groupby(s).transform("mean")
    curve = ratio * (residual - move) + line.predict(np.column_stack([z + 0.3 * s, s])) + move
    estimate = fit.tmle(RaiseTheSecondStratum())
    assert (estimate.value, estimate.se) == approx(mean_and_se(curve))


def test_a_mix_of_today_and_a_draw_needs_only_its_cell_weights(people, study_of):
    class HalfWayToEverybody(iv.Rule):
        def describe(self, study):
            return "half of those without an offer get one"

        def cell_weights(self, study):
            return np.tile([0, 0.5, 0.5], (len(study.groups), 1))

    table, rule = people(), HalfWayToEverybody()
    fit = iv.fit(study_of(table), "glm")
    change, whole = (fit.contrast(each, iv.Natural()) for each in (rule, iv.ByStratum(1)))
    assert (change.value, change.se) == approx((whole.value / 2, whole.se / 2))
    assert fit.influence(rule).sem() == approx(fit.tmle(rule).se)
    assert fit.tmle(rule, "pooled").value == approx(fit.tmle(rule).value, abs=change.se / 4)
    encouraged = iv.compare(fit, {"half": rule})["encouraged"].item()
    assert encouraged == approx((1 + table["z"].mean()) / 2)
    with pytest.raises(iv.InputError, match="applies to new rows"):
        fit.probabilities(rule, table)


def test_a_rule_that_lacks_a_part_is_refused_and_never_taken_for_today(people, cell_means):
    class Nameless(iv.Rule):
        chances = Favouring.chances

    class Empty(iv.Rule):
        describe = Favouring.describe

        def suits(self, study):
            return True

    with pytest.raises(TypeError, match="describe"):
        Nameless()
    arms = cell_means(people())
    amount = iv.fit(iv.world("price").study(200), "glm", score="gaussian")
    for fit, part, more in ((arms, "chances", ["probabilities"]), (amount, "moves", [])):
        for question in ("tmle", "uptake", "implied", "distribution", "influence", *more):
            with pytest.raises(iv.InputError, match=f"Empty defines no `{part}`"):
                getattr(fit, question)(Empty())
    with pytest.raises(iv.InputError, match="Favouring does not suit the continuous"):
        amount.tmle(Favouring())


def giving(chances):
    """A rule whose chances are this function of the people."""

    class Given(Favouring):
        def chances(self, study, people):
            return chances(people)

    return Given()


@pytest.mark.parametrize(
    ("chances", "message"),
    [
        (lambda people: 0.5, r"shape \(600, 2\)"),
        (lambda people: people["c"][:10], r"shape \(600, 2\)"),
        (lambda people: people["c"].mask(people.index < 3), "6 missing"),
        (lambda people: 70 * people["c"], "between 0 and 1"),
        (lambda people: np.full((len(people), 2), 0.4), "sum to one"),
    ],
)
def test_chances_that_are_not_chances_are_refused(people, cell_means, chances, message):
    with pytest.raises(iv.InputError, match=message):
        cell_means(people(), ["c"]).tmle(giving(chances))


def test_a_new_rule_is_held_to_positivity(people, cell_means):
    fit = cell_means(people().eval("z = z * s"), ["c"])
    with pytest.raises(iv.InputError, match="z = 1 where s = 0, which the data never show"):
        fit.tmle(Favouring())


def test_a_rule_sees_only_the_covariates_and_cannot_alter_them(people, cell_means):
    def meddle(people):
        assert list(people) == ["s", "c"]
        people.loc[:, "c"] = 0
        return people["c"]

    fit = cell_means(people(), ["c"])
    before = fit.tmle(Favouring())
    assert fit.tmle(giving(meddle)).value == approx(fit.tmle(iv.ByStratum(0)).value)
    assert fit.tmle(Favouring()) == before


@pytest.mark.parametrize(
    ("world", "rule", "words"),
    [
        ("toy", iv.ByStratum(0.25), "25.0% encouraged in every stratum"),
        ("toy", iv.ByStratum({0: 0.7, 1: 0}), "70.0% encouraged where W = 0; 0.0% where W = 1"),
        ("toy", iv.Incremental({0: 2, 1: 0.5}), "multiplied by 2 where W = 0; 0.5 where W = 1"),
        ("two_instruments", iv.Shift((0.5, -1)), "Z1 moved by +0.5 and Z2 moved by -1"),
    ],
)
def test_a_rule_describes_itself(world, rule, words):
    assert rule.describe(iv.world(world).study(200)).endswith(words)
