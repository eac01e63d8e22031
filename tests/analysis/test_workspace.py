import pytest

import ivcore as iv
from ui.analysis.carrying import inherit
from ui.analysis.choices import Fitting
from ui.analysis.rules import SavedByStratum, SavedFromToday, SavedNatural
from ui.analysis.source import Source
from ui.analysis.suggested_targets import family, first_request
from ui.analysis.workspace import Workspace
from ui.wording.decision import Decision
from ui.wording.hidden_cause import has_bounds
from ui.wording.words import Words

RULE = SavedByStratum(shares=[[0.3, 0.7], [0.6, 0.4]])
STANDARD = ["Today", "Nobody", "Everybody"]


def start(name="toy", **changes):
    source = Source.of_sample(name)
    return Workspace.start(source, source.roles.but(**changes), Fitting(learner="glm", folds=1))


def test_rules_outlive_a_change_of_strata_and_come_back():
    first = start()
    first.keep("Mine", RULE)
    first.change(rule=SavedByStratum(shares=[[1, 0], [0, 1]]), level=0.9)
    second = start(strata=[], covariates=["W"])
    inherit(second, first.analysis)
    assert (list(second.rules()), second.analysis.rule) == (STANDARD, SavedNatural())
    third = start()
    inherit(third, second.analysis)
    assert third.rules()["Mine"] == iv.ByStratum({0: 0.7, 1: 0.4})
    assert third.rules()["Earlier rule"] == iv.ByStratum({0: 0, 1: 1})
    assert third.analysis.level == 0.9


def test_a_rule_that_is_alike_in_every_stratum_suits_any_strata():
    first, second = start(), start(strata=[])
    first.keep("Everybody", first.extremes()["Everybody"])
    inherit(second, first.analysis)
    assert second.rules()["Everybody"] == iv.ByStratum({"all": 1})


def test_a_rule_is_not_applied_to_swapped_arms_or_to_another_study():
    first = start()
    first.keep("Mine", RULE)
    for other in (start(positive={"Z": 0}), start("401k")):
        inherit(other, first.analysis)
        assert list(other.rules()) == STANDARD


def test_a_rule_from_today_is_carried_only_where_it_changes_the_same_people():
    first, fewer, merged = start(), start(keep={"Y": {"min": 0.0}}), start(strata=[])
    first.keep("Half", SavedFromToday(shares=[[0.5, 0.5]] * 2))
    first.keep("All", SavedFromToday(shares=[[0, 1]] * 2))
    first.change(rule=SavedFromToday(shares=[[0.1, 0.9], None]))
    for other in (fewer, merged):
        inherit(other, first.analysis)
    assert list(merged.rules()) == ["Today", "Nobody", "All"]
    assert fewer.study.arm_shares[1, 1] != first.study.arm_shares[1, 1]
    assert fewer.rules()["Current rule"].cell_weights(fewer.study)[1].tolist() == [0, 0, 1]


def test_nobody_and_everybody_are_compared_once_and_are_not_kept():
    workspace = start()
    workspace.change(rule=SavedFromToday(shares=[[0, 1]] * 2))
    assert (list(workspace.rules()), workspace.analysis.kept) == (STANDARD, [])
    assert workspace.name_of(workspace.analysis.rule) == "Everybody"
    workspace.show_extreme(1, False)
    workspace.keep("Nobody", RULE)
    assert list(workspace.rules()) == ["Today", "Nobody (all strata)", "Nobody", "Current rule"]
    assert workspace.rules()["Nobody (all strata)"] == iv.ByStratum({0: 0, 1: 0})


def test_names_are_distinct_and_the_baseline_follows_its_rule():
    workspace = start()
    workspace.keep(" a ", RULE)
    workspace.change(baseline="a")
    for name in ("a", "Today", "  ", "x" * 121):
        with pytest.raises(iv.InputError, match="name"):
            workspace.keep(name, RULE)
    workspace.rename("a", "b")
    assert workspace.baseline == "b"
    workspace.delete("b")
    assert workspace.baseline == "Today"


def test_a_copy_of_a_shared_sample_keeps_its_rules_to_itself():
    shared = start()
    shared.copy().keep("Mine", RULE)
    assert shared.analysis.kept == []


@pytest.mark.parametrize("name", ["toy", "card"])
def test_a_family_of_targets_ends_at_the_one_asked_for(name):
    workspace = start(name)
    request = first_request(workspace.fit)
    found = [workspace.projection(own) for own in (request, *family(workspace.fit, request))]
    assert found[-1].distance == pytest.approx(found[0].distance, abs=1e-9)
    assert found[3].distance_today < found[-1].distance_today


@pytest.mark.parametrize(
    ("refit", "lost"),
    [
        ({}, set()),
        ({"outcome": None}, {"maximize"}),
        ({"strata": []}, {"target", "projection", "budget"}),
        (
            {"positive": {"Z": 0}},
            {"reference", "hidden_extremes", "target", "projection", "budget"},
        ),
        (
            {"name": "401k"},
            {"question", "targeting", "simultaneous", "baseline", "maximize", "reference"}
            | {"hidden_extremes", "target", "projection", "budget"},
        ),
    ],
)
def test_each_choice_survives_a_refit_as_far_as_it_means_the_same(refit, lost):
    first, second = start(), start(**refit)
    choices = {"question": "Why?", "targeting": "pooled", "level": 0.9, "simultaneous": True}
    choices |= {"baseline": "Mine", "maximize": False, "reference": 1, "hidden_extremes": [0]}
    choices |= dict.fromkeys(("target", "projection"), first_request(first.fit))
    choices["budget"] = first.first_budget().but(floor=[0.1, 0])
    first.change(**choices)
    inherit(second, first.analysis)
    assert {name for name in choices if getattr(second.analysis, name) != choices[name]} == lost
    assert second.analysis.roles == start(**refit).analysis.roles


def test_a_budget_that_is_alike_in_all_strata_survives_new_ones_but_its_worth_no_new_outcome():
    first, second, third = start(), start(strata=[]), start(outcome=None)
    first.change(budget=first.first_budget().but(share=0.2, cap=[0.9, 0.9], people=50, worth=3))
    for workspace in (second, third):
        inherit(workspace, first.analysis)
    budget = second.analysis.budget
    assert (budget.share, budget.cap, budget.people, budget.worth) == (0.2, [0.9], 50, 3)
    assert third.analysis.budget == first.analysis.budget.but(worth=None)


@pytest.mark.slow
def test_a_budget_by_stratum_outlives_a_change_of_strata():
    first = start("401k", strata=["inc"], breaks={"inc": [20, 50]})
    terms = {"offer_cost": [[0, 10], [0, 30], [0, 20]], "floor": [0.2, 0.1, 0.3]}
    first.change(budget=first.budget.but(priced=True, people=500, worth=7, **terms))
    aside = first.analysis.scope.strata[1:2]
    fewer = start("401k", strata=["inc"], breaks={"inc": [20, 50]}, set_aside=aside)
    other = start("401k")
    for workspace in (fewer, other):
        inherit(workspace, first.analysis)
        assert (workspace.budget.people, workspace.budget.worth) == (500, 7)
    assert (fewer.budget.offer_cost, fewer.budget.floor) == ([[0, 10], [0, 20]], [0.2, 0.3])
    assert (other.budget.offer_cost, other.budget.floor) == ([[0, 30]] * 2, [0.1] * 2)
    for workspace, guessed in ((fewer, False), (other, True)):
        workspace.change(budget=workspace.budget.but(whom="strata"))
        warnings = " ".join(Decision.of(Words.of(workspace)).warnings)
        assert ("strata have since changed" in warnings) == guessed


@pytest.mark.parametrize("name", ["oregon", "three_arms"])
def test_a_sample_that_was_a_lottery_opens_as_one(name):
    source = Source.of_sample(name)
    assert not has_bounds(iv.Study(source.table, **source.opening_roles.arguments()))
    assert "lottery" not in iv.read_sample(name).attrs["roles"]
