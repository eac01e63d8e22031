"""The sentences, read for kinds of fault and not one by one."""

import re
from dataclasses import replace
from html import unescape
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import ivcore as iv
from ui.analysis.choices import Fitting, Roles
from ui.analysis.names import Names
from ui.analysis.rules import SavedByStratum
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace
from ui.files import html_report
from ui.render.spreadsheets import to_excel
from ui.wording.decision import Decision
from ui.wording.words import Words

FAULTS = {
    "a code used as a word": r"[a-z,] (ZED|AYE|WHY)( [a-z]|[.?])",
    "a Python argument": r"`|\w=['{]",
    "a plural of one": r"(?<![\d,.])1 (rows|offers|applicants|of [\d,]+ \w+ (were|have))\b",
    "a doubled word": r"\b([a-z]+) \1\b",
    "the key of a range": r"\[\d+, \d+\)|>=",
    "a raw decimal": r"\.\d{6}|\de[-+]\d",
    "an arm as a bare number": r"(Everybody:|Cost of|Chance of|% at) \d",
    "a missing value": r"\b(nan|None\.)",
}


def opened(table, **roles):
    source = Source.of_file(File("trial.csv", table.to_csv(index=False).encode()))
    roles = Roles.of("ZED", **({"treatment": "AYE", "outcome": "WHY"} | roles))
    return Workspace.start(source, roles, Fitting(learner="glm", folds=1))


def trial(arms=2):
    """With one row that lacks its encouragement."""
    rng = np.random.default_rng(0)
    z, age = np.arange(300) % arms, rng.integers(20, 62, 300)
    a = (rng.random(300) < 0.2 + 0.5 * (z > 0)) * 1.0
    table = pd.DataFrame({"ZED": z, "AYE": a, "WHY": (rng.random(300) < 0.2 + 0.5 * a) * 1})
    table.loc[0, "ZED"] = np.nan
    return table.assign(age=age, pay=a + rng.normal(size=300))


def prose(report):
    body = re.sub(r"<(script|style)\b.*?</\1>", "", report, flags=re.DOTALL)
    return unescape(re.sub("<[^>]*>", "\n", re.sub("</?span[^>]*>", "", body)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arms", "roles"),
    [
        (2, {"strata": ["age"], "breaks": {"age": [30, 40, 55]}, "set_aside": [["[30, 40)"]]}),
        (3, {"covariates": ["age"]}),
        (2, {"treatment": "pay", "outcome": None}),
    ],
)
def test_the_report_of_a_file_with_no_names_reads_as_english(arms, roles):
    workspace = opened(trial(arms), **roles)
    shares = [[1 / arms] * arms] * len(workspace.study.groups)
    workspace.change(rule=SavedByStratum(shares=shares))
    text = prose(html_report(workspace))
    assert {kind: found[0] for kind in FAULTS if (found := re.search(FAULTS[kind], text))} == {}
    assert "1 of 300 rows was dropped" in text and "likelihood estimation (TMLE)" in text


def test_a_stratum_that_is_set_aside_keeps_its_name():
    workspace = opened(trial(), strata=["age"], breaks={"age": [30, 40]}, set_aside=[["[30, 40)"]])
    names = Names().with_column("age", name="Age")
    for chosen, name in (
        (names, "Age 30 to 39"),
        (names.with_level("age", "[30, 40)", "Mid"), "Mid"),
    ):
        workspace.change(names=chosen)
        assert Words.of(workspace).tell(workspace.fit.notes[0]).endswith(f"as asked: “{name}”.")


@pytest.mark.slow
def test_the_report_opens_with_the_brief_that_decide_would_open_on():
    workspace = opened(trial())
    before = prose(html_report(workspace))
    assert workspace.analysis.budget is None and "Within the budget" not in before
    workspace.change(budget=workspace.budget)
    result, after = Decision.of(Words.of(workspace)).result(), prose(html_report(workspace))
    assert result in before and result in after
    assert "No budget was set" in before and "No budget was set" not in after


def test_a_winner_that_loses_to_today_says_that_today_is_too_dear():
    workspace = opened(trial())
    workspace.change(budget=workspace.budget.but(share=0.1))
    assert Words.of(workspace).comparison().endswith("“Today” costs more than the budget allows.")


def test_a_treatment_that_copies_the_encouragement_is_pointed_out():
    table = trial()
    assert not any("is the same as" in w for w in iv.Study(table, "ZED", "AYE").warnings)
    assert "is the same as" in iv.Study(table.assign(AYE=table["ZED"]), "ZED", "AYE").warnings[-1]


def test_applicants_on_several_sheets_get_advice_that_can_be_followed():
    workspace, table = opened(trial()), trial()
    book = BytesIO(to_excel({"2025": table, "2026": table}, index=False))
    with pytest.raises(iv.InputError, match=r"2 sheets.*a workbook of one sheet"):
        iv.assign(workspace.fit, iv.ByStratum(0.5), book)


def test_offers_that_help_are_not_doubted_because_the_choice_of_whom_is():
    workspace = opened(trial(), strata=["age"])
    workspace.change(budget=workspace.budget.but(whom="strata", share=0.3))
    decision = Decision.of(Words.of(workspace))
    vague = replace(decision, best=replace(decision.best, gain=iv.Estimate(0.01, 1.0)))
    assert vague.recommendation().startswith("Offers at random are shown to help, but")
