"""Every view, on every sample and on the kinds of study that no sample is, in every file."""

import ast
import io
from dataclasses import replace
from functools import cache
from html import unescape

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ivcore as iv
from ivcore.parallel import silent
from ivcore.samples.catalogue import SAMPLES
from tests import several
from tests.analysis.incentives import incentives, started
from tests.outputs import run_script
from ui import files
from ui.analysis.choices import Fitting, SavedUptakeTarget
from ui.analysis.doubts import HiddenCause
from ui.analysis.robustness import repeat_refits
from ui.analysis.rules import SavedByStratum, SavedFromToday, SavedShift, SavedTilt
from ui.analysis.source import Source
from ui.analysis.suggested_targets import opening_request
from ui.analysis.workspace import Workspace
from ui.blocks.kinds import Figure, Warnings
from ui.blocks.table import Table
from ui.escaping import one_line
from ui.render.html import to_html
from ui.render.latex import to_latex
from ui.render.script import to_script
from ui.render.text import to_text
from ui.render.workbook import to_sheets
from ui.views.catalogue import VIEWS
from ui.views.view import collect
from ui.wording.words import Words

pytestmark = pytest.mark.slow
QUICK = Fitting(learner="glm", folds=2, score="gaussian")


def with_every_choice(workspace):
    """With all that its study allows asked for: rules, a budget, targets and doubts."""
    study, request = workspace.study, opening_request(workspace)
    strata, arms = len(study.groups), len(study.z.levels)
    workspace.change(projection=request, level=0.9, direct_effect=0.01)
    workspace.keep("Closest", workspace.saved_projection(request))
    if not arms:
        workspace.change(rule=SavedShift(beta=[0.2] * len(study.instruments)))
        return workspace
    workspace.keep("Even", SavedByStratum(shares=[[1 / arms] * arms] * strata))
    moved = [*[0.2 / (arms - 1)] * (arms - 1), 0.8]
    workspace.change(rule=SavedFromToday(shares=[moved, *[None] * (strata - 1)]))
    if study.y is None:
        return workspace
    prices = {"priced": True, "offer_cost": [[1.0] * arms] * strata, "worth": 50.0}
    budget = workspace.budget.but(**prices, share=0.3, depth=1, against="rule", rule="Closest")
    hidden = HiddenCause(strength=0.03, benchmarks=study.covariates[:1])
    workspace.change(budget=budget, hidden_cause=hidden)
    workspace.keep("Best", workspace.saved_best())
    if arms == 2 and study.a.kind == "binary":
        workspace.change(pinned_target=SavedUptakeTarget(shares=[[0.6, 0.4]] * strata))
    return workspace


def sample(name, **roles):
    source = Source.of_sample(name)
    return with_every_choice(Workspace.start(source, source.opening_roles.but(**roles), QUICK))


def several_outcomes():
    workspace = several.opened(outcomes=["debt", "southern"], placebos=["before"], cluster="site")
    with_every_choice(workspace).change(simultaneous=True, fixed_rules=True, targeting="pooled")
    return workspace


def an_amount_cut_into_arms():
    workspace = with_every_choice(started(incentives(400)))
    workspace.change(rule=SavedTilt(delta=0.3), simultaneous=True)
    return workspace


def refitted():
    workspace = several.opened(covariates=[], treatment="a")
    workspace.change(budget=workspace.budget.but(whom="strata", share=0.3), robustness=True)
    workspace.change(rule=workspace.saved_best())
    repeat_refits(workspace, silent)
    return workspace


OTHERS = {
    "several outcomes": several_outcomes,
    "an amount cut into arms": an_amount_cut_into_arms,
    "an amount with a placebo": lambda: several.opened(instrument=["dose"], placebos=["before"]),
    "no outcome": lambda: sample("toy", outcome=None),
    "a treatment with categories": lambda: with_every_choice(
        several.opened(several.source(several.people().eval("a = a + south * z")), strata=[])
    ),
    "refitted": refitted,
}
CASES = [*SAMPLES, *OTHERS]


@cache
def workspace_of(case):
    return OTHERS[case]() if case in OTHERS else sample(case)


@cache
def blocks_of(case):
    return files.blocks(workspace_of(case))


def numbers_in(rows):
    """Each column of a sheet that holds a number, with NaN for its other cells."""
    columns = zip(*rows, strict=True)
    values = ([cell if isinstance(cell, int | float) else np.nan for cell in c] for c in columns)
    return [column for column in map(np.array, values) if np.isfinite(column).any()]


@pytest.mark.parametrize("case", CASES)
def test_every_table_reaches_every_file_and_the_script_reproduces_it(case, tmp_path):
    workspace, blocks = workspace_of(case), blocks_of(case)
    warnings = [text for block in blocks if isinstance(block, Warnings) for text in block.messages]
    assert [text for text in warnings if "could not be computed" in text] == []

    tables = [block for block in blocks if isinstance(block, Table)]
    sheets, scripted = to_sheets(blocks), run_script(workspace, tmp_path)["tables"]
    book = openpyxl.load_workbook(io.BytesIO(files.workbook(workspace)), read_only=True)
    assert book.sheetnames == [*dict.fromkeys(table.name for table in tables), "About"]
    assert set(scripted) == {table.name for table in tables if table.has_numbers}
    for name, table in scripted.items():
        pd.testing.assert_frame_equal(table, sheets[name].numbers, obj=name)
        _, *rows = book[name].values
        saved = numbers_in(rows)
        for key, column in table.select_dtypes("number").items():
            finite = column.where(np.isfinite(column))
            found = any(np.allclose(finite, each, 1e-12, 0, equal_nan=True) for each in saved)
            assert found or finite.isna().all(), (name, key)

    undrawn = [block for block in blocks if not isinstance(block, Figure)]
    page = unescape(to_html(undrawn)).replace('<span class="interval">', "").replace("</span>", "")
    page, words = page.replace('<span class="sum">', ""), set(to_text(blocks).split())
    for table in tables:
        if table.display != "download":
            for cell in table.reading().to_numpy().ravel():
                assert cell in page and set(one_line(cell).split()) <= words, (table.name, cell)
    assert to_latex(sheets.values()).count(b"\\caption{") == len(sheets)


def test_every_view_gives_something_in_one_of_those_cases():
    unused = list(VIEWS)
    for case in reversed(CASES):
        words = Words.of(workspace_of(case))
        unused = [view for view in unused if not collect([view], words, "files")]
    assert unused == []


@pytest.mark.parametrize("case", CASES)
def test_the_script_uses_only_what_later_releases_must_keep(case):
    tree = ast.parse(to_script(blocks_of(case)))
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    of_package = {node.attr for node in attributes if getattr(node.value, "id", "") == "iv"}
    assert {"fit", "compare"} <= of_package <= set(iv.__all__)
    assert not {node.attr for node in attributes} & {"plan", "engine", "summary", "study", "stages"}


def test_each_interval_is_called_what_it_is():
    joint = workspace_of("an amount cut into arms")
    plain = replace(joint, analysis=joint.analysis.but(simultaneous=False))
    assert files.sheets(plain)["Rules"].footnote == "Each range is a 90% interval."
    table = files.sheets(joint)["Rules"]
    assert table.footnote == (
        "Under “came = 1, implied uptake”, each range is a 90% interval. Under “score, "
        "expected” and “Difference from baseline”, each range is a 90% interval for all rules "
        "at once."
    )
    sheet = table.spreadsheet()
    assert set(sheet["intervals_are"]) == {table.footnote}
    ends = joint.fit.uptake(iv.Tilt(0.3)).ci(0.9)
    assert tuple(sheet.loc["Current rule", ["uptake_low", "uptake_high"]]) == pytest.approx(ends)
