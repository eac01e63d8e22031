"""The current rule beside today, nobody and everybody, before and after targeting."""

from functools import partial

import pandas as pd

import ivcore as iv
from ui.analysis.rules import SavedNatural, SavedRule, simplest
from ui.analysis.workspace import TODAY, Workspace
from ui.blocks.code import Call
from ui.blocks.columns import Amounts, Column, Estimates, Keys
from ui.blocks.kinds import Figure, Heading, Only, Text
from ui.blocks.table import Table
from ui.figures.rules import forest
from ui.views.tables import results_table
from ui.views.variables import Variables, remembered
from ui.views.view import Blocks
from ui.wording.words import Words


def targeted_estimates(fit: iv.Fit, rules: dict, targeting: str, confidence: tuple) -> pd.DataFrame:
    """Each rule's outcome, its change from today, and its outcome before targeting."""
    rows = {}
    for name, rule in rules.items():
        outcome = iv.evaluate(fit, rule, targeting=targeting)
        change = iv.evaluate(fit, rule, iv.Natural(), targeting=targeting)
        rows[name] = [
            *(outcome.value, outcome.se, *outcome.ci(*confidence)),
            *(change.value, change.se, *change.ci(*confidence)),
            outcome.untargeted,
        ]
    columns = ["outcome", "se", "low", "high"]
    columns += ["difference", "difference_se", "difference_low", "difference_high", "untargeted"]
    return pd.DataFrame.from_dict(rows, "index", float, columns).rename_axis("rule")


def _landmarks(workspace: Workspace) -> dict[str, SavedRule]:
    current = simplest(workspace.analysis.rule)
    rules = {workspace.name_of(current): current, TODAY: SavedNatural()}
    for name, extreme in workspace.extremes().items():
        is_free = rules.get(name, extreme) == extreme
        rules[name if is_free else f"{name} (all strata)"] = extreme
    return rules


def estimates_table(words: Words) -> Table:
    workspace, variables, units = words.workspace, Variables(words.workspace), words.outcome
    rules = {name: variables.rule(saved) for name, saved in _landmarks(workspace).items()}
    targeting = workspace.targeting_for(workspace.analysis.rule)
    call = Call(targeted_estimates, variables.fit, rules, targeting, words.joint_arguments)
    title, interval = f"{words.outcome_heading} (TMLE)", words.interval
    columns: list[Column] = [
        Estimates(title, Keys.bare("outcome"), units, interval, error_shown=True),
        Estimates("Change from today", Keys.of("difference"), units, interval, change=True),
        Amounts("Before targeting (G-computation)", "untargeted", units.level),
    ]
    return results_table(
        words,
        "Estimates",
        remembered(workspace, call),
        pd.Index(list(rules), name="rule"),
        columns,
        stub=["Rule"],
        caption="The expected outcome under each rule",
    )


def estimates(words: Words) -> Blocks:
    workspace = words.workspace
    if workspace.study.y is None:
        return
    yield Only("files", Heading("Before and after targeting"))
    if workspace.targeting_for(workspace.analysis.rule) == "pooled":
        outcome, _ = workspace.outcomes(workspace.valued(workspace.analysis.rule))
        yield Text(
            "These estimates use pooled targeting. By stratum and arm, as everywhere else, the "
            f"current rule's expected outcome is {words.outcome.estimate(outcome, words.joint)}.",
            "remark",
        )
    elif workspace.analysis.targeting == "pooled":
        yield Text("A rule for a budget is always targeted by stratum and arm, as here.", "remark")
    table = estimates_table(words)
    draw = partial(forest, words, table.numbers, TODAY)
    yield Only("page", Figure("estimates", "The expected outcome under this rule and others", draw))
    yield table
