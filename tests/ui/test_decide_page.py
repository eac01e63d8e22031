import json
import re

import pytest

import ivcore as iv
from ui.analysis.carrying import restore
from ui.analysis.rules import ordinary
from ui.analysis.saved import dumps, loads
from ui.analysis.source import Source
from ui.files import script, text_report

pytestmark = pytest.mark.slow


def row(app, name, table=0):
    return next(cells[1:] for cells in app.tables[table] if cells[0].startswith(name))


def test_a_budget_keeps_its_meaning_and_slips_get_words(visit):
    app = visit("decide?sample=toy").type("Number of", 500).type("Offers for at most", 20)
    assert row(app, "Offers") == ["100"]
    app.type("Cost of an offer", 10).type("Cost of an added treatment", 30).pick("Money")
    total = app.find("Total budget", "number_input").value
    assert row(app, "Offers") == ["100"] and total > 1_000
    assert app.type("Number of", 1_000).find("Total budget", "number_input").value == total
    assert app.pick("A share").workspace.budget.share == pytest.approx(0.1)
    assert "“Cost of an offer” must be at least 0" in app.type("Cost of an offer", -5).errors[0]
    assert app.workspace.budget.offer_cost[0][1] == 10
    app.workspace.change(budget=app.workspace.budget.but(floor=[0.5, 0.5]))
    assert "encourages 50.0% of people, over the budget of 10.0%" in app.settle().errors[0]
    assert app.type("Offers for at most", 60).errors == []


def test_a_found_rule_has_one_gain_a_list_and_becomes_the_strata(visit, tmp_path, monkeypatch):
    app = visit("decide").type("Offers for at most", 40).choose("Compare with", "own offers")
    best = app.workspace.best()
    assert best.policy.columns == ["inc"] and "“Income $" in app.app.subheader[0].value.replace(
        "\\", ""
    ).replace("\u2060", "")
    assert app.tables[0][0][2] == "Against the study's own offers"
    gain = re.search(r"assets” by (\+\S+ \(.*?\))", app.text)[1]

    applicants = iv.read_sample("401k")[["age", "inc"]].query("inc > 30").head(200)
    applicants.drop(columns="inc").to_csv(tmp_path / "lacking.csv")
    assert "'inc'" in app.upload(tmp_path / "lacking.csv").errors[0]
    applicants.assign(inc=[None, *applicants["inc"][1:]]).to_csv(tmp_path / "all.csv")
    assert "Of the 200 applicants in all.csv, 80 get" in app.upload(tmp_path / "all.csv").text
    assert "1\t0\t'inc' is missing" in re.sub(r"\t\d+\t", "\t0\t", app.text)
    assert app.tables[-1][0][2:4] == ["chance", "assigned"]
    with monkeypatch.context() as patch:
        patch.delattr("ivcore.policy.assignment.Drawn.totals")  # a rerun has no need of it
        assert "For 199 applicants" in app.settle().text and app.errors == []

    app.click("Keep for comparison").go("compare").choose("Baseline", "Nobody")
    assert row(app, "Best for budget")[-1] == gain and "no" in row(app, "Everybody")
    saved = loads(dumps(app.workspace.analysis).encode())
    reopened = restore(saved, Source.again(saved.data, []))
    report = " ".join(text_report(reopened).split())
    assert report.count(gain) >= 2 and "“Everybody” gives" not in report
    names = {}
    exec(script(reopened), names)
    difference = names["tables"]["Rules"].loc["Best for budget", "difference"]
    assert difference == pytest.approx(best.gain.value)

    app.go("decide").click("Make these groups Explore's strata").go("explore")
    assert app.workspace.study.stratum_shares == pytest.approx(best.groups["share"])
    assert "picked by looking" in app.text and app.errors == []
    assert app.go("decide").workspace.budget.share == 0.4 and app.errors == []
    assert "By the strata" not in app.find("Choose whom", "radio").options
    assert "group" not in app.workspace.budget_arguments()["using"]


def test_a_budgets_rule_has_decides_value_on_every_page_until_it_is_edited(visit):
    app = visit("decide").pick("By the strata").type("Offers for at most", 30)
    best = app.click("Open in Estimate").workspace.best()
    value, se = best.totals(baseline=iv.Natural()).loc["gain", ["value", "se"]]
    change = row(app.go("estimate"), "Current rule")[2]
    assert change.startswith(f"+${round(1000 * value, -1):,.0f} (")
    app.go("decide").type("Offers for at most", 60)
    for page in ("explore", "estimate"):
        assert f"The change from today is {change}" in app.go(page).text
    assert row(app.go("compare"), "Current rule")[-1] == change
    sent = (json.loads(view.proto.json) for view in app.go("explore").app.get("bidi_component"))
    (live,) = (data for data in sent if data.get("view") == "arms")
    assert live["rule"]["reading"]["change"][:2] == pytest.approx([value, se])
    assert "These rows chose" not in app.slide(ordinary(app.workspace.analysis.rule)).text


def test_what_differs_by_stratum_is_neither_lost_nor_ratcheted_up(visit):
    app = visit("decide")
    costs = [[0, cost] for cost in (100, 100, 200, 900)]
    app.workspace.change(budget=app.workspace.budget.but(offer_cost=costs, priced=True))
    before = app.settle().workspace.budget
    assert "differ by stratum" in app.click("Make these groups").errors[0]
    assert app.pick("Money").pick("A share").workspace.budget == before
