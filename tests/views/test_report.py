import json
import re
from html import unescape

import pytest

import ivcore as iv
from tests.analysis.incentives import incentives, started
from tests.outputs import blocks_of
from tests.views.awkward import RULES
from ui import files
from ui.analysis.choices import Fitting
from ui.analysis.rules import SavedByStratum
from ui.analysis.source import Source
from ui.analysis.workspace import Workspace
from ui.blocks.kinds import Figure
from ui.blocks.table import Table
from ui.files import html_report, text_report
from ui.views.dose import doses
from ui.wording.methods import paragraph
from ui.wording.units import Units
from ui.wording.words import Words


def start(name, **changes):
    source = Source.of_sample(name)
    return Workspace.start(
        source, source.roles.but(**changes), Fitting(learner="saturated", folds=1)
    )


def test_the_sentence_gives_the_reference_values():
    words = Words.of(start("401k", covariates=[]))
    assert words.result(iv.ByStratum({0: 0.7, 1: 0.4})) == (
        "In a population like the 9,275 US households surveyed in 1991, under this rule the mean "
        "of “Net financial assets” would be $20,600 (95% interval $19,080 to $22,120). "
        "The change from today is +$1,530 (+$930 to +$2,120)."
    )


def test_the_best_rule_follows_the_direction_asked_for():
    workspace = start("401k", covariates=[])
    for name, saved in workspace.extremes().items():
        workspace.keep(name, saved)
    assert "“Everybody” gives the highest" in Words.of(workspace).comparison()
    workspace.change(maximize=False)
    assert "“Nobody” gives the lowest" in Words.of(workspace).comparison()


@pytest.mark.parametrize(
    ("se", "percent", "value", "level", "change"),
    [
        (0.77, False, 20.5968, "20.60", "+20.60"),
        (0.0053, True, 0.57491, "57.49%", "+57.49 points"),
        (2e7, False, -3.1e9, "-3,100,000,000", "-3,100,000,000"),
        (3e-7, False, 1.234e-5, "0.00001234", "+0.00001234"),
        (0.5, False, -0.001, "0.00", "0.00"),
    ],
)
def test_numbers_show_the_digits_that_their_error_allows(se, percent, value, level, change):
    units = Units.resolving(se, percent)
    assert (units.level(value), units.change(value)) == (level, change)


@pytest.mark.parametrize(
    ("unit", "factor", "level", "change"),
    [
        ("$", 1000, "-$4,240 (-$5,500 to $0)", "-$4,240 (-$5,500 to $0)"),
        ("R$", 1, "-R$4.24 (-R$5.50 to R$0.00)", "-R$4.24 (-R$5.50 to R$0.00)"),
        ("points", 1, "-4.24 points (-5.50 to 0.00)", "-4.24 points (-5.50 to 0.00)"),
        ("%", 1, "-4.24% (-5.50% to 0.00%)", "-4.24 points (-5.50 to 0.00)"),
    ],
)
def test_numbers_carry_their_unit(unit, factor, level, change):
    units = Units.resolving(0.7, False, unit=unit, factor=factor)
    assert [units.spanned(-4.236, -5.5, 0.001, gap) for gap in (False, True)] == [level, change]


def test_the_report_has_every_part_and_escapes_every_name(awkward):
    page = html_report(awkward)
    body = page[: page.rindex("<script>", 0, page.rindex("<script>"))]
    figures = re.findall(r'<script type="application/json">(.*?)</script>', body, re.DOTALL)
    drawn = [block for block in files.blocks(awkward) if isinstance(block, Figure)]
    assert body.count("<script") == len(figures) == len(drawn)
    assert "<img" not in body and "<b>" not in body
    for figure in figures:
        assert not re.search(r"<(script|b\b|img)|\$", json.dumps(json.loads(figure)))
    for text in (*RULES, "What this assumes", "What it assumes", "closest rule", "seed 0", "LATE"):
        assert text in unescape(body)


def test_a_part_that_fails_says_why_and_the_rest_stands():
    workspace = start("toy")
    workspace.change(budget=workspace.first_budget().but(share=0.1, floor=[0.9, 0.9]))
    text = text_report(workspace)
    assert "could not be computed" in text and "Two-stage least squares" in text
    assert "Simulated data." in html_report(workspace)


def test_the_methods_paragraph_says_what_was_done_to_the_weights():
    estimated, known = paragraph(start("toy")), paragraph(start("toy", known_h=0.5))
    assert "was estimated, and floored at 1%" in estimated and "renormalised" in estimated
    assert "known by design" in known and "floored" not in known and "renormalised" in known


def test_a_study_with_no_outcome_reports_uptake():
    workspace = start("toy", outcome=None)
    workspace.keep("All", SavedByStratum(shares=[[0, 1], [0, 1]]))
    rows = iv.read_sample("toy")
    uptake = rows[rows["Z"] == 1].groupby("W")["A"].mean() @ rows["W"].value_counts(normalize=True)
    assert f"would be {uptake:.1%}" in html_report(workspace)


def test_a_report_says_what_each_amount_does():
    workspace = started(table := incentives(600))
    figure, shown = blocks_of(doses, workspace, Figure | Table)
    assert shown.reading()["Given today"].iloc[0] == f"{(table['pay'] == 0).mean():.1%}"
    uptake, today, *_ = figure.draw().data
    assert uptake.x[0] == 0 and list(uptake.y) == sorted(uptake.y)
    assert sum(today.y) == pytest.approx(1)


def test_the_text_report_prints_tables_in_columns():
    lines = text_report(start("401k", covariates=[])).splitlines()
    heading = next(line for line in lines if line.startswith("Quantity "))
    late = next(line for line in lines if line.startswith("LATE "))
    start_of_error = heading.index("Standard error")
    assert re.fullmatch(r"\$[\d,]+", late[start_of_error:])
    assert re.fullmatch(
        r"\+\$\S+ \(\S+ to \S+\) +", late[heading.index("Estimate") : start_of_error]
    )
