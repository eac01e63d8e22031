from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import ivcore as iv
from ivcore.notices import kind_of
from ivcore.policy.assignment import assign
from ivcore.policy.placement import place

RULE = iv.ByStratum({"north": 0.25, "south": 0.6})


def people(n, seed=0):
    rng = np.random.default_rng(seed)
    area, age = np.resize(["north", "south"], n), rng.integers(20, 60, n)
    return pd.DataFrame({"area": area, "age": age, "home": np.arange(n) // 4})


def fitted(z, steps=(), **roles):
    rng, table = np.random.default_rng(1), iv.prepare(people(400), steps)
    table = table.assign(z=z, a=(z != z[0]) * rng.integers(2, size=400), y=rng.normal(size=400))
    study = iv.Study(table, "z", "a", "y", **({"strata": "area", "covariates": "age"} | roles))
    return iv.fit(study, "glm", folds=2, n_jobs=1)


COINS = np.r_[0, np.random.default_rng(2).integers(2, size=399)]


@pytest.fixture(scope="module")
def fit():
    return fitted(COINS)


class Young(iv.Rule):
    """Reads one covariate, and has no group for some people."""

    def describe(self, study):
        return "half of the young"

    def apply(self, study, people):
        age = people.columns(["age"])["age"]
        people.refuse(~(age < 100), "No group has this age.")
        return np.where((age < 40).to_numpy()[:, None], [0.5, 0.5], [1, 0])


def test_the_list_is_their_own_table_and_can_be_the_next_study(fit):
    table = people(200).set_axis(np.arange(200)[::-1] // 2).assign(id=2**62 + np.arange(200))
    before, listing = table.copy(), assign(fit, RULE, table, seed=3)
    assert_frame_equal(table, before)
    assert_frame_equal(listing.drop(columns=["chance", "assigned"]), before)
    assert listing["assigned"].dtype == "Int64" and not table.attrs
    assert listing.groupby("area")["assigned"].sum().tolist() == [25, 60]
    assert (listing.attrs["seed"], listing.attrs["warnings"]) == (3, [])
    assert_frame_equal(listing, assign(fit, RULE, table, seed=3))
    assert not listing.equals(assign(fit, RULE, table, seed=4))
    study = iv.Study(listing.assign(a=COINS[:200]), "assigned", "a", known_h="chance")
    assert study.h[:, 1] == approx(np.resize([0.25, 0.6], 200))


@pytest.mark.parametrize("kind", ["csv", "titled", "excel"])
def test_a_files_identifiers_come_back_as_written(kind):
    fit = fitted(COINS, missing_codes={"age": [-99]})
    table = pd.DataFrame(
        {
            "row": ["7", "12", "130"],
            "id": ["007", "012", "130"],
            "long": ["12345678901234567891", "12345678901234567892", "3"],
            "zip": ["02134", "", "90210"],
            "gap": ["123456789012345", "", "5"],
            "country": ["NA", "ZA", "BW"],
            "age": ["-99", "30", "40"],
            "area": ["north", "south", "north"],
        }
    )
    text, file = table.to_csv(index=False), BytesIO()
    if kind == "excel":
        table.to_excel(file, index=False)
    else:
        file.write((("Applicants\n\n" if kind == "titled" else "") + text).encode())
    listing = assign(fit, RULE, file)
    assert listing[table.columns].to_csv(index=False) == text
    assert listing["chance"].tolist() == [0.25, 0.6, 0.25]


def test_a_column_of_the_same_name_is_kept(fit):
    table = people(8).assign(chance="mine", **{"chance (original)": 1, "assigned": "x"})
    listing = assign(fit, RULE, table)
    assert (listing.iloc[:, :6].to_numpy() == table.to_numpy()).all()
    assert listing.columns.is_unique and listing["chance"].iloc[0] == 0.25
    assert "now called 'assigned (original)'" in listing.attrs["warnings"][1]


def test_the_budget_is_a_share_or_money(fit):
    table, prices = people(200), {"north": 3, "south": 7}
    listing = assign(fit, RULE, table, budget=0.17)
    assert listing["assigned"].sum() == 34
    assert listing["chance"][:2].tolist() == approx([0.1, 0.24])
    assert "from 85.00 expected offers to 34.00" in listing.attrs["warnings"][0]
    for seed in range(4):
        listing = assign(fit, RULE, table, seed, budget=1.5, cost=prices)
        spent = listing["assigned"] @ listing["area"].map(prices)
        assert 300 - 2 * 7 < spent == listing.attrs["spend"] <= 300
    moved = np.diff(fit.summary.arm_means("treatment")[0])[:, 0]
    listing = assign(fit, RULE, table, budget=5, treatment_cost=100)
    assert 1000 - 200 < 100 * listing.groupby("area")["assigned"].sum() @ moved <= 1000


def test_more_arms_have_a_chance_each():
    fit = fitted(np.resize(["none", "call", "letter"], 400))
    shares = {"none": 0.5, "call": 0.2, "letter": 0.3}
    rule = iv.ByStratum({"north": shares, "south": shares})
    listing = assign(fit, rule, people(100), reference="none")
    assert listing["assigned"].value_counts(normalize=True).to_dict() == shares
    assert listing.iloc[0][["chance", "chance[call]", "chance[none]"]].tolist() == [0.5, 0.2, 0.5]
    assert kind_of(assign(fit, rule, people(9)).attrs["warnings"][0]) == "reference_guessed"


def test_clusters_stay_whole_only_if_they_were_assigned_whole():
    table, whole = people(200), fitted(np.repeat(COINS[:100], 4), cluster="home")
    listing = assign(whole, RULE, table.assign(home=table["home"].mask(table.index < 4)))
    assert (listing.groupby("home")["assigned"].nunique() == 1).all()
    assert listing["chance"][4:].tolist() == approx([0.425] * 196)
    assert listing["not placed"].dropna().tolist() == ["'home' is missing."] * 4
    with pytest.raises(iv.InputError, match="whole clusters of 'home'"):
        assign(whole, RULE, table[["area"]])
    apart = assign(fitted(COINS, cluster="home"), RULE, table[["area"]])
    assert apart["assigned"].sum() == 85 and kind_of(apart.attrs["notes"][0]) == "drawn_by_person"


def test_unequal_clusters_in_many_strata_leave_little_of_the_budget_unused():
    fit = fitted(np.repeat(COINS[:100], 4), cluster="home", strata="age", breaks={"age": 10})
    home = np.repeat(np.arange(200), np.random.default_rng(0).integers(1, 21, 200))
    table = pd.DataFrame({"home": home, "age": 20 + home % 40})
    listing = assign(fit, iv.ByStratum(0.3), table, budget=0.3)
    assert listing["chance"].sum() > 0.3 * len(table) - 2 * 20
    assert listing["assigned"].sum() <= 0.3 * len(table)


def test_rows_that_cannot_be_placed_are_named(fit):
    table = pd.DataFrame(
        {"area": ["North", None, "east", "south", "south"], "age": [30, 120, "old", 50, np.inf]}
    )
    listing = assign(fit, RULE, table)
    assert listing["not placed"].fillna("").tolist() == [
        *("", "'area' is missing.", "The study had nobody with area = east.", "", "")
    ]
    assert listing[["chance", "assigned"]].isna().sum(axis=1).tolist() == [0, 2, 2, 0, 0]
    assert "2 of 5 applicants" in listing.attrs["warnings"][0]
    placement = place(fit, Young(), table)
    assert placement.reasons.tolist() == [
        *("", "No group has this age.", "'age' is 'old', where a number is needed."),
        *("", "'age' is impossibly large."),
    ]
    assert (placement.chances[:, 1].tolist(), placement.strata.tolist()) == ([0.5, 0], [0, 1])
    assert assign(fit, RULE, table[1:3], budget=0.5)["assigned"].isna().all()
    with pytest.raises(iv.InputError, match="No group has this age"):
        fit.probabilities(Young(), table[:2])


def test_a_row_that_a_step_cannot_prepare_is_named():
    steps = [{"kind": "logarithm", "column": "age", "name": "log"}]
    fit = fitted(COINS, steps, strata="log", covariates=[], breaks={"log": [3.5]})
    rule = iv.ByStratum({"<3.5": 1, ">=3.5": 0})
    listing = assign(fit, rule, pd.DataFrame({"age": [20, 0, "?", 50]}))
    assert listing["assigned"].fillna(-1).tolist() == [1, -1, -1, 0]
    assert "cannot be made from this row's 'age'" in listing["not placed"][1]


def test_only_the_columns_that_matter_are_needed(fit):
    table, even = people(100)[["home"]], iv.ByStratum(0.3)
    assert assign(fit, even, table, budget=3, cost=10)["assigned"].sum() == 30
    assert assign(fit, even, table, budget=3, treatment_cost=1)["assigned"].sum() == 30
    for rule, prices in ((RULE, 1), (even, {"north": 1, "south": 2})):
        with pytest.raises(iv.InputError, match="no column 'area' in the new rows"):
            assign(fit, rule, table, budget=1, cost=prices)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"applicants": people(0)}, "no rows"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"cost": -1}, "cost .* at least 0"),
        ({"budget": 30}, "Write 70% as 0.7"),
        ({"rule": iv.Natural()}, "applies to new rows"),
        ({"rule": iv.Incremental(2)}, "applies to new rows"),
        ({"rule": iv.Shift(1)}, "does not suit"),
    ],
)
def test_bad_input_says_what_is_wrong(fit, changes, cause):
    with pytest.raises(iv.InputError, match=cause):
        assign(fit, **({"rule": RULE, "applicants": people(10)} | changes))


def test_a_chosen_rule_goes_down_its_ranking_among_other_people(four):
    """The study's strata are equal, and their effects -1, 0.5, 1 and 2."""
    best = iv.best_rule(four, 0.3, cost=1.0)
    applicants = pd.DataFrame({"S": np.repeat([0, 1, 2, 3, 9], [500, 350, 100, 40, 10])})
    listing = assign(four, best, applicants)
    offers = listing.groupby("S")["assigned"].sum().to_dict()
    assert offers == {0: 0, 1: 160, 2: 100, 3: 40, 9: 0}
    expected = listing.attrs["expected"]
    assert expected["cost"]["value"] == approx(300)
    assert expected["gain"]["value"] == approx(80 + 100 + 80, abs=3 * expected["gain"]["se"])
    effects = four.outcomes(iv.ByStratum(1), iv.ByStratum(0))["se"].to_numpy()
    if_fixed = np.linalg.norm(effects * [0, 160, 100, 40])
    assert 1 < expected["gain"]["se"] / if_fixed < 1.15  # choosing adds little when it is so clear
    as_studied = assign(four, best, pd.DataFrame({"S": four.study.groups.codes})).attrs["expected"]
    assert as_studied["gain"]["value"] == approx(best.gain.value * four.study.n)
    assert as_studied["gain"]["se"] == approx(best.gain.se * four.study.n)
    with pytest.raises(iv.InputError, match="floors alone take"):
        assign(four, iv.best_rule(four, 0.3, floor={0: 1, 1: 0, 2: 0, 3: 0}), applicants)
    with pytest.raises(iv.InputError, match="brings its prices"):
        assign(four, best, applicants, cost=2)


def test_the_totals_are_those_of_the_list_that_was_drawn():
    """Villages were encouraged whole, but only the young gain, and they live in all of them."""
    rng, village = np.random.default_rng(0), np.arange(4_000) // 20
    young, site, z = rng.integers(2, size=4_000), village % 2, rng.integers(2, size=200)[village]
    table = pd.DataFrame({"V": village, "young": young, "site": site, "Z": z, "A": z})
    table["Y"] = 2 * z * young + rng.normal(size=4_000)
    fit = iv.fit(iv.Study(table, "Z", "A", "Y", ["young"], ["site"], cluster="V"), "saturated", 1)
    tree = iv.find_rule(fit, 0.6, ["young"], cost={0: 1, 1: 3})
    assert "rule_splits_clusters" in map(kind_of, tree.warnings)
    listing = assign(fit, tree, table[table["site"] == 1])
    expected, chance = listing.attrs["expected"], listing["chance"]
    assert expected["offers"]["value"] == approx(chance.sum())
    assert expected["cost"]["value"] == approx(3 * chance.sum())
    assert expected["gain"]["value"] == approx(2 * chance @ listing["young"], rel=0.2)
    assert kind_of(listing.attrs["warnings"][-1]) == "clusters_moved_chances"


@pytest.mark.parametrize("spread", [0, 2])
@pytest.mark.parametrize("seed", range(3))
def test_applicants_like_the_studys_people_get_its_gain_and_interval(seed, spread):
    rng, group = np.random.default_rng(seed), np.arange(1_200) % 6
    z = rng.integers(2, size=1_200)
    y = z * (0.2 + spread * group / 5) + rng.normal(size=1_200)
    table = pd.DataFrame({"G": group, "Z": z, "A": z * rng.integers(2, size=1_200), "Y": y})
    fit = iv.fit(iv.Study(table, "Z", "A", "Y", strata=["G"]), "saturated", 1)
    best = iv.best_rule(fit, 0.3)
    listed = assign(fit, best, table).attrs["expected"]["gain"]
    assert listed == approx(best.totals(1_200).loc["gain"].to_dict())


@pytest.mark.slow
def test_a_lists_gain_is_unbiased_with_its_stated_error_where_nobody_differs():
    group, errors = np.arange(600) % 6, []
    for rng in map(np.random.default_rng, range(50)):
        z = rng.integers(2, size=600)
        table = pd.DataFrame({"G": group, "Z": z, "A": z, "Y": 0.3 * z + rng.normal(size=600)})
        fit = iv.fit(iv.Study(table, "Z", "A", "Y", strata=["G"]), "saturated", 1, n_jobs=1)
        listing = assign(fit, iv.best_rule(fit, 0.3), table[group >= 2])
        gain = listing.attrs["expected"]["gain"]
        errors.append((gain["value"] - 0.3 * listing["chance"].sum()) / gain["se"])
    assert abs(np.mean(errors)) < 3 / 50**0.5 and np.std(errors) == approx(1, abs=3 / 100**0.5)


def test_amounts_in_other_units_are_warned_of():
    table = iv.read_sample("401k").head(1_500)
    fit = iv.fit(iv.Study(table, "e401k", "p401k", "nettfa", ["inc"]), "glm", folds=1)
    rule = iv.ByGroups([{"where": [{"column": "inc", "under": 40}], "p": 1}, {"where": [], "p": 0}])
    assert assign(fit, rule, iv.read_sample("401k")).attrs["warnings"] == []
    for wrong in (
        table["inc"] * 1_000,
        table["inc"] / 1_000,
        table["inc"].replace(table["inc"][0], -999),
    ):
        warnings = assign(fit, rule, table.assign(inc=wrong)).attrs["warnings"]
        assert kind_of(warnings[0]) == "applicants_out_of_range"


def test_the_list_names_its_columns_of_chances(four, three_arms):
    people = pd.DataFrame({"S": [0, 1, 2, 3], "chance": 0.1, "chance[of rain]": 0.2})
    assert assign(four, iv.best_rule(four, 0.5), people).attrs["chance_columns"] == ["chance"]
    listing = assign(three_arms, iv.best_rule(three_arms, 0.5).policy, people)
    assert listing.attrs["chance_columns"] == ["chance", "chance[0]", "chance[1]", "chance[2]"]
