import pandas as pd
import pytest

import ivcore as iv
from tests.outputs import run_script, spreadsheets
from ui.analysis.rules import SavedByStratum
from ui.analysis.saved import dumps, loads
from ui.files import text_report


@pytest.mark.slow
def test_the_chosen_pair_and_rule_are_the_same_on_both_pages_and_in_every_file(visit, tmp_path):
    app = visit("compare?sample=three_arms")
    app.workspace.change(pair=(0, 9), rule=SavedByStratum(shares=[[0, 0, 1], [1, 0, 0]]))
    assert "not two different arms" in app.pick("Classical IV").text
    app.choose("From the arm", "Letter").choose("To the arm", "Visit")
    workspace, first_stage = app.workspace, app.tables[0][3][1]
    assert loads(dumps(workspace.analysis).encode()).pair == (1, 2)

    text = app.go("estimate").pick("Who is moved").text
    assert f"from “Letter” to “Visit” changes the treatment of {first_stage[1:5]}%" in text
    assert "into treatment, and moves" in text and not app.errors
    assert {"Compliers", "Always-takers", "Never-takers"} <= set(app.traces("compliers"))
    report = text_report(workspace)
    assert first_stage in report and "Moved out" in report

    names, sheets = run_script(workspace, tmp_path), spreadsheets(workspace)
    for printed, sheet in (
        (names["answers"].table, sheets["Classical IV"][2:]),
        (names["answers"].compliers, sheets["Compliers"]),
        (names["tables"]["Moved by the rule"], sheets["Moved by the rule"]),
    ):
        numbers = sheet.select_dtypes("number").set_axis(printed.index)
        pd.testing.assert_frame_equal(printed, numbers)


@pytest.mark.slow
def test_a_direct_effect_moves_the_late_on_the_page_and_in_every_file(visit, tmp_path):
    app = visit("estimate").pick("Classical IV").type("Direct effect of the encouragement", 2000.0)
    workspace = app.workspace
    assert loads(dumps(workspace.analysis).encode()).direct_effect == 2
    answers = iv.classical(workspace.fit)
    late = (answers.reduced_form.value - 2) / answers.first_stage.value
    sentence = f"With a direct effect of +$2,000, the LATE is +${round(1000 * late, -2):,.0f} "
    assert sentence in app.text and sentence in " ".join(text_report(workspace).split())
    assert spreadsheets(workspace)["Direct effect"].loc["As chosen", "late"] == pytest.approx(late)
    scripted = run_script(workspace, tmp_path)["tables"]["Direct effect"]
    assert scripted.loc["As chosen", "late"] == pytest.approx(late)
