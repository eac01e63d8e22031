import pandas as pd
import pytest

import ivcore as iv
from ivcore.preparing.numbers import Threshold
from tests.outputs import run_script, spreadsheets
from tests.several import QUICK, opened, people, roles, source
from ui.analysis.carrying import inherit, restore
from ui.analysis.choices import Scope
from ui.analysis.comparing import comparison
from ui.analysis.rules import SavedByStratum
from ui.analysis.saved import Aim, dumps, loads
from ui.analysis.side_by_side import sides
from ui.analysis.workspace import Workspace
from ui.files import html_brief, text_report
from ui.wording.outcomes import SideBySide
from ui.wording.words import Words

RULE = SavedByStratum(shares=[[0.8, 0.2], [0.1, 0.9]])


def test_there_and_back_loses_nothing_and_fits_nothing():
    weighted = {"if_missing": {"gappy": "weight"}, "positive": {"health": "poorly"}}
    first = opened(outcomes=["debt", "gappy", "health"], **weighted)
    first.keep("Mine", RULE)
    first.change(maximize=False, direct_effect=0.3, budget=first.budget.but(worth=7), rule=RULE)
    table, shown = comparison(first), first
    for outcome, more in (
        ("gappy", {"missing_outcome": "weight"}),
        ("health", {"positive": {"health": "poorly"}}),
    ):
        shown = shown.switched(outcome)
        assert shown.fit is first.others[outcome].fit and shown.analysis.aim(outcome) == Aim()
        assert shown.analysis.roles.arguments() == roles(outcome=outcome, **more).arguments()
        assert shown.analysis.roles.every_outcome == ["pay", "debt", "gappy", "health"]
        assert (shown.analysis.rule, shown.analysis.kept) == (RULE, first.analysis.kept)
    back = shown.switched("pay")
    assert back.analysis == first.analysis and comparison(back) is table


def test_missing_rows_move_no_cut_whichever_outcome_is_saved():
    cut = {"instrument": ["dose"], "strata": ["w"], "breaks": {"w": 3, "dose": 2}}
    first = opened(outcomes=["gappy"], **cut)
    alone = (
        iv.Study(first.source.table, **roles(outcome=y, **cut).arguments())
        for y in ("pay", "gappy")
    )
    assert [Scope.of(study) == first.analysis.scope for study in alone] == [True, False]
    shown = first.switched("gappy")
    again = restore(loads(dumps(shown.analysis).encode()), first.source)
    assert again.analysis == shown.analysis
    pd.testing.assert_frame_equal(comparison(again), comparison(shown))
    pd.testing.assert_frame_equal(comparison(again.switched("pay")), comparison(first))


def test_a_rule_that_would_not_mean_the_same_says_so():
    table = people().eval("patchy = debt")
    table.loc[(table["south"] == 0) & (table["z"] == 1), "patchy"] = None
    workspace = opened(source(table), outcomes=["southern", "patchy"])
    workspace.keep("Mine", RULE)
    workspace.change(rule=RULE, baseline="Mine")
    _, southern, patchy = sides(workspace)
    assert list(southern.obstacles) == ["Mine"] and list(patchy.obstacles) == ["Everybody", "Mine"]
    numbers = SideBySide(Words.of(workspace)).outcomes[1].numbers
    assert numbers.loc["Today", "outcome"] == pytest.approx(table["southern"].mean())
    assert numbers["difference"].isna().all()
    sentence = SideBySide(Words.of(workspace)).sentence()
    assert "cannot be valued for “southern” and “patchy”" in sentence
    for outcome, why in (("southern", "other strata"), ("patchy", "change the rule first")):
        with pytest.raises(iv.InputError, match=why):
            workspace.switched(outcome)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outcomes": ["debt", "flat"]}, "'flat' cannot be an outcome here"),
        ({"outcomes": ["w"]}, "'w' is both the outcome and a covariate"),
        ({"placebos": ["pay"]}, "both an outcome and a placebo"),
        ({"placebos": ["before"], "outcome": None}, "need a first outcome"),
        ({"placebos": ["south"], "set_aside": [[0]]}, "Choose another placebo"),
    ],
)
def test_a_refused_outcome_is_named(changes, message):
    with pytest.raises(iv.InputError, match=message):
        opened(**changes)


def test_a_placebo_adjusts_for_no_form_of_itself():
    data = source().prepared([Threshold(name="high", column="tainted", at=0.5)], {})
    workspace = opened(data, covariates=["w", "tainted", "high"], placebos=["tainted", "south"])
    tainted, south = (workspace.of_outcome(name).study for name in ("tainted", "south"))
    assert (tainted.covariates, south.strata) == (["w"], [])
    assert workspace.study.covariates == ["w", "tainted", "high"]
    assert "The results adjust for it" in workspace.fit.warnings[0]


def test_a_refit_keeps_each_aim_unless_its_column_is_made_anew():
    def start(at, **changes):
        data = source().prepared([Threshold(name="high", column="debt", at=at)], {})
        return Workspace.start(data, roles(**changes), QUICK)

    old = start(1, outcomes=["debt", "high"])
    for outcome in ("pay", "high"):
        old.set_direction(outcome, False)
    new = start(2, outcome="debt", outcomes=["pay", "high"])
    inherit(new, old.analysis)
    assert [new.analysis.aim(y).maximize for y in ("pay", "debt", "high")] == [False, True, True]


@pytest.mark.slow
def test_every_file_has_the_outcomes_and_the_placebo_check(tmp_path, capsys):
    workspace = opened(outcomes=["debt", "southern"], placebos=["before", "tainted"])
    names = workspace.analysis.names.with_column("tainted", name="<b>Last year</b>")
    budget = workspace.budget.but(share=0.3, whom="strata")
    workspace.change(names=names.with_column("debt", unit="$", scale=1000), budget=budget)
    workspace.set_direction("debt", False)
    workspace.keep("Chosen", workspace.saved_best())
    warning = "A placebo check failed: the encouragement seems to change “<b>Last year</b>”"
    assert Words.of(workspace.switched("debt")).fit_warnings[0].startswith(warning)
    assert "A placebo check failed" in html_brief(workspace)
    assert "<b>Last" not in html_brief(workspace)
    report = " ".join(text_report(workspace).split())
    assert warning in report and "“Chosen” is better for “debt”. It is worse for “pay”" in report
    sheets = spreadsheets(workspace)
    cell = sheets["Outcomes, in words"].loc["Everybody", "debt (less is better)"]
    assert cell.startswith("+$") and cell.split()[0] in report
    assert list(sheets["Placebo check"]["failed"]) == ["no", "yes"]

    ran = run_script(workspace, tmp_path)["tables"]
    printed = capsys.readouterr().out
    assert "placebo check failed" in printed and "for a missing value ('southern' in" in printed
    columns = ["outcome", "se", "difference", "difference_se"]
    pd.testing.assert_frame_equal(ran["Placebo check"], workspace.placebos)
    assert list(ran["Outcomes"].index.unique("column")) == workspace.analysis.roles.every_outcome
    pd.testing.assert_frame_equal(ran["Outcomes"][columns], sheets["Outcomes"][columns])
    for outcome in ("pay", "debt"):
        in_hand = comparison(workspace.switched(outcome))[columns]
        pd.testing.assert_frame_equal(in_hand, sheets["Outcomes"].loc[outcome, columns])
