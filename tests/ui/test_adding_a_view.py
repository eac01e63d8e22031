"""A new result takes one function and one entry in the list of views. This file is all of one."""

import pandas as pd
import pytest

import ivcore as iv
from tests.outputs import run_script, spreadsheets
from ui import files
from ui.blocks.code import Call
from ui.blocks.columns import Estimates, Keys
from ui.blocks.kinds import Heading, Text
from ui.views import catalogue
from ui.views.tables import results_table
from ui.views.variables import Variables
from ui.views.view import View


def odds_ladder(fit: iv.Fit, level: float) -> pd.DataFrame:
    rows = {}
    for odds in (0.5, 4):
        estimate = fit.tmle(iv.Incremental(odds))
        rows[f"Odds times {odds}"] = [estimate.value, estimate.se, *estimate.ci(level)]
    return pd.DataFrame.from_dict(rows, "index", columns=["outcome", "se", "low", "high"])


def ladder(words):
    yield Heading("A ladder of odds")
    yield Text("Each rung scales everybody's odds.", "finding")
    numbers = Call(odds_ladder, Variables(words.workspace).fit, words.pointwise.level).run()
    column = Estimates("On this rung", Keys.bare("outcome"), words.outcome, words.plain_interval)
    yield results_table(words, "Ladder", numbers, numbers.value.index, [column])


@pytest.mark.slow
def test_it_is_on_its_pages_and_in_every_file(visit, tmp_path):
    places = [("compare", "Ladder"), *((page, "foot") for page in ("explore", "decide", "project"))]
    catalogue.VIEWS.append(view := View(ladder, places))
    try:
        app = visit("compare?sample=toy")
        workspace, texts = app.workspace.copy(), [app.pick("Ladder").text]
        texts += [app.go(page).text for page, _ in places[1:]]
        html = files.html_report(workspace).replace('<span class="interval">', "")
        texts += [html.replace("&#x27;", "'"), files.text_report(workspace)]
        sheets, scripted = spreadsheets(workspace), run_script(workspace, tmp_path)["tables"]
        assert b"On this rung" in files.latex_tables(workspace)
    finally:
        catalogue.VIEWS.remove(view)
    expected = workspace.fit.tmle(iv.Incremental(4))
    cell = "{:.3f} ({:.3f} to {:.3f})".format(expected.value, *expected.ci())
    for text in texts:
        assert "A ladder of odds" in text and "scales everybody's odds" in text and cell in text
    for table in (sheets["Ladder"], scripted["Ladder"]):
        assert table.loc["Odds times 4", "outcome"] == expected.value
    assert "scales everybody's odds" in sheets["About"].loc["A ladder of odds", "text"]
