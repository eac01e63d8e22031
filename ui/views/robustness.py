"""The same contrast under other learners and seeds, with no covariates, and less an outlier."""

from functools import partial
from typing import Any

import pandas as pd

import ivcore as iv
from ivcore.checking.refits import as_table
from ivcore.errors import agreeing
from ui.analysis.robustness import asked_for, contrasted
from ui.blocks.code import Call
from ui.blocks.columns import Estimates, Keys, Labels
from ui.blocks.kinds import Control, Figure, Heading, Only, Text, Warnings
from ui.blocks.table import Table
from ui.figures.refits import refits_forest
from ui.views.tables import results_table
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording.robustness import Robustness, label
from ui.wording.words import Words


def refits_table(checks: Robustness) -> Table:
    words, workspace = checks.words, checks.words.workspace
    analysis, variables = workspace.analysis, Variables(workspace)
    options: dict[str, Any] = {"level": analysis.level}
    if not analysis.robustness:  # only the fit without a dominant row was asked for
        options |= {"learners": [], "seeds": 0, "unadjusted": False}
    if analysis.targeting == "pooled":
        options["targeting"] = "pooled"
    call = Call(
        iv.robustness, variables.fit, *map(variables.rule, contrasted(workspace)), **options
    )
    problems = [words.tell(a) if isinstance(a, str) else "" for a in checks.answers.values()]
    estimates = Estimates(
        checks.heading,
        Keys.bare("estimate"),
        words.outcome,
        words.plain_interval,
        change=checks.is_change,
        error_shown=True,
        instead={row: f"No result. {why}" for row, why in enumerate(problems) if why},
    )
    return results_table(
        words,
        "Robustness",
        call.giving(as_table(checks.answers, analysis.level).astype({"problem": "str"})),
        pd.Index([label(words, variant) for variant in checks.answers], name="variant"),
        [
            Labels("Kind", "kind", [variant.kind for variant in checks.answers], shown=False),
            estimates,
            Labels("Problem", "problem", problems, shown=False),
        ],
        stub=["Fit"],
        notes=[f"Each estimate is of {checks.subject}."],
        meanings={"estimate_is": checks.subject},
    )


def _lacking(checks: Robustness) -> list[str]:
    if not (count := len(checks.missing)):
        return []
    return [
        f"{count} of the {len(checks.wanted)} refits {agreeing(count, 'has', 'have')} not been run "
        "for this rule and outcome. Run the refits on Estimate, under Robustness."
    ]


def robustness(words: Words) -> Blocks:
    """Only of refits that were asked for and are at hand: a view starts none."""
    workspace = words.workspace
    if not (wanted := asked_for(workspace)):
        return
    yield Only("files", Heading("Robustness"))
    checks = Robustness.of(words, wanted)
    yield Only("files", Warnings(_lacking(checks)))
    if len(checks.answers) == 1:
        return
    if workspace.analysis.rule.kind != "natural":
        rule = words.describe(workspace.rule(workspace.analysis.rule))
        yield Only("files", Text(f"The rule: {rule}."))
    yield Text(checks.verdict(), "finding")
    yield Text(checks.unadjusted())
    yield Only("files", Text(checks.without()))  # a page has it beside the warning
    yield Control("refits")
    table = refits_table(checks)
    numbers = table.numbers.set_axis(table.rows)
    draw = partial(refits_forest, words, numbers, checks.heading, checks.is_change)
    yield Figure("robustness", "The estimate and its interval under each refit", draw)
    yield Text(checks.caption(), "remark")
    yield table
    warnings = checks.warnings()
    yield Warnings(warnings, summary=f"What the refits warn of ({len(warnings)})")
