"""A workspace's rules side by side, with its budget in view."""

from contextlib import suppress
from typing import Any

import pandas as pd

from ivcore.errors import InputError
from ivcore.estimation.rules import Rule
from ivcore.policy.chosen import BestRule
from ivcore.policy.comparison import compare
from ui.analysis.rules import SavedRule
from ui.analysis.workspace import Workspace


def is_best(workspace: Workspace, saved: SavedRule) -> bool:
    """Whether it is the rule that was chosen for the budget, and could be flattered by that."""
    budget = workspace.analysis.budget
    if budget and saved.kind == ("by_stratum" if budget.whom == "strata" else "by_groups"):
        with suppress(InputError):
            best = workspace.best()
            return bool(best.plan.targets) and saved == workspace.saved(best.policy)
    return False


def valued(workspace: Workspace, name: str) -> Rule | BestRule:
    """As `compare` takes a rule, so that the one chosen has the gain that it has on Decide."""
    saved = workspace.saved_rules()[name]
    return workspace.best() if is_best(workspace, saved) else workspace.rule(saved)


def comparison(workspace: Workspace) -> pd.DataFrame:
    saved, analysis = workspace.saved_rules(), workspace.analysis
    chosen = {name: workspace.best() for name in saved if is_best(workspace, saved[name])}
    arguments: dict[str, Any] = {"level": analysis.level, "simultaneous": workspace.simultaneous}
    arguments |= workspace.prices()
    return workspace.remembered(
        ("compare", repr((saved, chosen, workspace.baseline, arguments))),
        lambda: compare(workspace.fit, workspace.rules() | chosen, workspace.baseline, **arguments),
    )


def over_budget(workspace: Workspace) -> list[str]:
    """The names of the rules that cost more than the budget, if one was set."""
    if (budget := workspace.analysis.budget) is None:
        return []
    spends = comparison(workspace)["cost" if budget.money else "encouraged"]
    return list(spends.index[spends > budget.size + 1e-9 * max(budget.size, 1)])
