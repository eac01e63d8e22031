import csv
import io
import json
import re
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ivcore as iv
from ivcore.notices import Column, Level, Phrase, Stratum
from tests.outputs import spreadsheets
from tests.views.awkward import ARMS, OUTCOME, PEOPLE, STRATA, TREATMENT, UNIT
from ui.analysis.choices import Fitting, Roles
from ui.analysis.names import Names
from ui.analysis.rules import SavedByStratum, SavedNatural
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.escaping import in_html, markdown, plotted
from ui.figures.decisions import frontier
from ui.figures.rules import forest, gains, wald_lines
from ui.files import html_report, text_report
from ui.render.spreadsheets import to_csv, to_excel
from ui.views.rules import rules_table
from ui.views.strata import strata_table
from ui.views.tables import named_levels
from ui.wording.decision import Decision
from ui.wording.words import Words


@pytest.fixture(scope="module")
def words():
    """A small study with three arms, thin cells, and outcomes missing in one arm."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"z": np.arange(300) % 3, "a": rng.integers(3, size=300)})
    table["s"] = np.where(table.index < 30, 0.7164039611816406, 0)
    table["y"] = pd.Series(rng.normal(size=300)).mask((table["z"] == 2) & (table.index > 200))
    source = Source.of_file(File("thin.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("z", treatment="a", outcome="y", strata=["s"])
    workspace = Workspace.start(source, roles, Fitting(learner="saturated", folds=1))
    names = Names().with_column("s", name="Diploma").with_level("s", 0, "None")
    names = names.with_column("a", name="Course").with_level("a", 1, "Short")
    names = names.with_column("y", name="Pay", unit="$", scale=1000)
    workspace.change(names=names.with_level("z", 1, "Letter").with_level("z", 2, "Visit"))
    return Words.of(workspace)


def test_the_fits_warnings_are_retold_and_pythons_stay_in_codes(words):
    told = " ".join(words.fit_warnings)
    assert "“Letter” among “Diploma = 0.716” (10)" in told and "barely moves “Course”" in told
    assert "0.0% at “Letter”" in told and "“Pay” in 33" in told
    assert not re.search(r"\bs = |'[say]'|7164", told + text_report(words.workspace))
    assert "z = 1 where s = 0.71640396 " in " ".join(words.workspace.fit.warnings)


@pytest.mark.parametrize(
    ("parts", "told"),
    [
        (["for ", Stratum(0, "s = 0"), ", not s = 0.5"], "for “None”, not s = 0.5"),
        (["Arms ", Level("z", 1), " and ", Level("z", 2), ": 1"], "Arms “Letter” and “Visit”: 1"),
        (["Column 'y' holds -99, as does ", Column("y")], "Column 'y' holds -99, as does “Pay”"),
    ],
)
def test_only_the_parts_that_are_codes_are_retold(words, parts, told):
    assert words.tell(Phrase(*parts)) == told


def test_a_rule_is_described_in_names_and_by_python_in_codes(words):
    study = words.workspace.study
    first, second = study.groups.keys
    rule = iv.ByStratum({first: {1: 1}, second: {2: 1}})
    assert words.describe(rule) == (
        "0.0% “z = 0” / 100.0% “Letter” / 0.0% “Visit” assigned among “None”; "
        "0.0% “z = 0” / 0.0% “Letter” / 100.0% “Visit” among “Diploma = 0.716”"
    )
    assert rule.describe(study).startswith("0.0% 0 / 100.0% 1 / 0.0% 2 assigned where s = 0; ")


def test_downloads_have_the_names_and_say_the_unit_of_their_numbers(words):
    fit = words.workspace.fit
    table = strata_table(words, SavedNatural()).spreadsheet()
    assert list(table.index) == ["None", "Diploma = 0.716"]
    assert {"h[Letter]", "uptake[Short]", "uptake_se[Short]", "uptake[2]"} < set(table)
    assert set(table["outcome_is"]) == {"Pay ($1,000s)"} and set(table["uptake_is"]) == {"Course"}
    assert list(table["outcome"]) == list(fit.outcomes(iv.Natural())["outcome"])
    shares = named_levels(words.names, fit.distribution(iv.Natural()).stack().index)
    assert shares.names == ["Diploma", "Course"] and shares[1] == ("None", "Short")


def test_figures_are_drawn_in_the_unit_that_their_axes_name(awkward):
    def drawn(scale):
        workspace = awkward.copy()
        workspace.change(names=Names().with_column(awkward.study.outcome, unit="€", scale=scale))
        words, rules = Words.of(workspace), (iv.ByStratum(1), iv.ByStratum(0))
        for figure, axis in (
            (forest(words, rules_table(words).numbers, "Today"), "x"),
            (gains(words, strata_table(words, SavedByStratum(shares=[[0, 1]] * 2)).numbers), "x"),
            (frontier(Decision.of(words)), "y"),
            (wald_lines(words, iv.classical(workspace.fit).wald, *rules), "y"),
        ):
            assert figure.layout[f"{axis}axis"].title.text.endswith("(€)")
            for trace in figure.data:
                yield from trace[axis]
                yield from () if (bar := trace[f"error_{axis}"].array) is None else bar

    assert list(drawn(1000)) == pytest.approx(1000 * np.array([*drawn(1)]), nan_ok=True)


def test_long_names_are_wrapped_in_a_figure_and_keep_their_ends():
    assert plotted("Diploma = 0, <b>Age</b> 30 to 49", 14, 3) == (
        "Diploma = 0,<br>&lt;b&gt;Age&lt;/b&gt; 30<br>to 49"
    )
    assert plotted("a" * 50 + " = 1", 10) == "aaaaa… = 1"


def test_no_line_can_end_between_a_sign_and_its_currency():
    assert in_html("<b> -€1,200") == '&lt;b&gt; <span class="sum">-€1,200</span>'
    assert markdown("+£5") == "\\+\u2060£5"


def test_typed_names_stay_text_in_the_report(renamed):
    page = html_report(renamed)
    body = page[: page.rindex("<script>", 0, page.rindex("<script>"))]
    figures = re.findall(r'<script type="application/json">(.*?)</script>', body, re.DOTALL)
    assert body.count("<script") == len(figures) and "<img" not in body and "<b>" not in body
    for figure in figures:
        assert not re.search(r"<(script|b>|img)|\$|%\{", json.dumps(json.loads(figure)))
    for name in (OUTCOME, TREATMENT, PEOPLE, UNIT, ARMS[1], *STRATA):
        assert name in unescape(body)


def test_typed_names_stay_text_in_spreadsheets(renamed):
    sheets = spreadsheets(renamed)
    book = openpyxl.load_workbook(io.BytesIO(to_excel(sheets)))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {TREATMENT, f"{OUTCOME} ({UNIT})", *STRATA} < {cell.value for cell in cells}
    rows = csv.reader(io.StringIO(to_csv(sheets["By stratum"]).decode("utf-8-sig")))
    assert {f"'{TREATMENT}", f"'{STRATA[0]}", STRATA[1]} < {cell for row in rows for cell in row}
