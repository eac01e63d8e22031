import pytest

import ivcore as iv
from tests.analysis.incentives import ROLES, incentives, started
from ui.analysis.amounts import rule_at
from ui.analysis.rules import SavedShift


@pytest.mark.slow
def test_a_shift_is_found_and_its_figures_drawn(visit):
    app = visit("project?sample=two_instruments").click("Find the closest rule")
    assert "shortest" in app.text and len(app.traces("fan")) == 6
    assert len(app.click("targets like this one").traces("targets_by_shift")) == 7


@pytest.mark.slow
def test_compare_names_the_shift_that_the_data_do_not_support(visit):
    app = visit("compare?sample=two_instruments")
    app.workspace.keep("Near", SavedShift(beta=[0.1, 0]))
    app.workspace.keep("Far", SavedShift(beta=[0, 2.5]))
    assert "“Far”: This shift goes beyond" in app.settle().text and "'Near':" not in app.text


@pytest.mark.slow
def test_card_goes_from_its_file_to_a_plotted_projection(visit, reference):
    app = visit("data").load(reference("card.xlsx"), "nearc4", "educ", "lwage").go("project")
    app.type("Moved by", 1).click("Find the closest rule")
    assert app.traces("projection") == ["Today", "Target", "Closest reachable"]
    assert "Out of reach" in app.text


@pytest.mark.slow
def test_a_heaped_amount_is_cut_unasked_and_that_can_be_undone(visit, tmp_path):
    (table := incentives(500)).to_csv(tmp_path / "pay.csv", index=False)
    app = visit("data").load(tmp_path / "pay.csv", *ROLES.values()).go("explore")
    assert "is heaped" in app.text and "arms: exactly 0;" in app.text
    assert not app.errors and not app.app.warning and app.traces("dose_response")
    app.slide(rule_at(app.workspace, [[1.5]]))
    moved = f"average of “pay” moved from {table['pay'].mean():.2f} to 1.50"
    assert moved in app.go("estimate").text
    headings, *rows = app.go("compare").tables[0]
    assert rows[-1][headings.index("Average pay")] == "1.50"

    app.go("data").choose("Cut it into arms", "Never").click("Confirm these roles").go("explore")
    assert not app.workspace.study.z.levels and app.traces("dose_response") and not app.errors
    assert "Earlier rule" in app.click("Cut it into arms").workspace.rules()


@pytest.mark.slow
def test_thorntons_incentive_is_cut_into_arms(visit, reference):
    app = visit("data").load(reference("thornton.csv"), "tinc", "got", "anycond", confirm=False)
    app.choose("Clusters", "villnum").click("Confirm these roles").go("explore")
    assert "is heaped" in app.text and "at exactly 0" in app.text and not app.errors
    rows = iv.read_table(reference("thornton.csv"))
    rows = rows.dropna(subset=["tinc", "got", "anycond", "villnum"])
    unpaid = rows["got"][rows["tinc"] == 0].mean()
    assert app.go("compare").tables[0][2][0] == "Everybody: exactly 0"
    uptake = dict(zip(*app.tables[0][:3:2], strict=True))["got = 1, implied uptake"]
    assert float(uptake.split("%")[0]) / 100 == pytest.approx(unpaid, abs=0.005)


def test_a_release_takes_one_pass_and_no_curve_or_fit(visit, monkeypatch):
    app = visit()
    app.visitor.adopt(started(incentives(400, heaped=False)))
    engine, passes = app.settle().workspace.fit.engine, []
    summarise = engine.summarise
    monkeypatch.setattr(engine, "summarise", lambda *a: passes.append(a) or summarise(*a))
    monkeypatch.setattr("ivcore.estimation.dose.fit_study", lambda *_, **__: passes.append("dose"))
    app.slide(SavedShift(beta=[[0.1], [0.3]]))
    assert len(passes) == 1 and app.traces("dose_response") and not app.errors
