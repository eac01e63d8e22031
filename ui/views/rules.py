"""The rules side by side."""

from functools import partial

import numpy as np
import pandas as pd

import ivcore as iv
from ui.analysis import comparing
from ui.blocks.code import Call
from ui.blocks.columns import Amounts, Column, Estimates, Keys, Labels, shares
from ui.blocks.kinds import Figure, Heading, Only, Text, Warnings
from ui.blocks.table import Table
from ui.figures.rules import forest
from ui.views.tables import results_table, uptake_estimates
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording.words import Words, money


def _cost(currency: str, cost: float) -> str:
    return money(cost, currency) if np.isfinite(cost) else "not known"


def rules_table(words: Words) -> Table:
    """Today, the extremes and every kept rule, as `compare` gives them."""
    workspace, variables = words.workspace, Variables(words.workspace)
    options = comparing.comparison_options(workspace)
    call = Call(iv.compare, variables.fit, variables.rules(), **options)
    numbers = call.giving(comparing.comparison(workspace))
    rules, columns = list(numbers.value.index), list[Column]()
    if workspace.study.z.levels:
        columns.append(shares(words.encouraged, "encouraged"))
    if words.average:
        columns.append(Amounts(words.average_heading, "average", words.average.level))
    columns += uptake_estimates(words)
    if "cost" in numbers.value:
        columns.append(Amounts("Cost a person", "cost", partial(_cost, workspace.budget.currency)))
    if over := comparing.over_budget(workspace):
        answers = ["no" if name in over else "yes" for name in rules]
        columns.append(Labels("Within the budget", "within_budget", answers))
    if workspace.study.y is not None:
        columns += [
            Estimates(words.outcome_heading, Keys.bare("outcome"), words.outcome, words.interval),
            Estimates(
                "Difference from baseline",
                Keys.of("difference"),
                words.outcome,
                words.interval,
                change=True,
                instead={rules.index(workspace.baseline): "baseline"},
            ),
        ]
    return results_table(
        words,
        "Rules",
        numbers,
        pd.Index(rules, name="rule"),
        columns,
        roles=("uptake", "outcome"),
        stub=["Rule"],
        caption="The rules side by side",
        notes=[f"The baseline is “{workspace.baseline}”.", words.chosen_note()],
        meanings={"baseline_is": workspace.baseline},
    )


def _remarks(words: Words, table: Table, ranked: bool) -> str:
    workspace = words.workspace
    remarks = [f"The baseline is “{workspace.baseline}”."]
    if ranked:
        remarks.append("Differences are paired, so they are surer than the outcomes suggest.")
    if "cost" in table.numbers:
        remarks.append("Costs use the prices given on Decide.")
    remarks.append(words.chosen_note())
    if ranked and not workspace.analysis.simultaneous:
        remarks.append(
            "The intervals do not allow for a rule having been picked by eye because it looked "
            "good. Those that hold for all rules at once do."
        )
    return " ".join(filter(None, remarks))


def rules(words: Words) -> Blocks:
    workspace = words.workspace
    yield Only("files", Heading("The rules side by side"))
    table = rules_table(words)
    ranked = workspace.study.y is not None and len(table.numbers) > 1
    answer = Text(words.comparison() if ranked else words.result(iv.Natural()))
    if workspace.analysis.budget and ranked:  # in a report, a second winner would only confuse
        yield Only("page", answer)
        reference = "These are for reference. The recommendation is at the start of the report."
        yield Only("files", Text(reference))
    else:
        yield answer
    if ranked:
        draw = partial(forest, words, table.numbers, workspace.baseline)
        yield Figure("rules", "Each rule's outcome, and its difference from the baseline", draw)
    yield Warnings(words.warnings(table.numbers.attrs["warnings"]))
    left_out = [
        f"“{kept.name}” is left out. {words.tell(why)}"
        for kept in workspace.analysis.kept
        if (why := workspace.obstacle(kept.rule, kept.scope))
    ]
    yield Only("files", Warnings(left_out))
    yield table
    yield Text(_remarks(words, table, ranked), "remark")
