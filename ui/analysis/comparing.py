"""A workspace's rules side by side, with its budget in view."""

from typing import Any

import pandas as pd

from ivcore.policy.comparison import compare
from ui.analysis.rules import SavedRule
from ui.analysis.workspace import Workspace


def compared(
    workspace: Workspace, rules: dict[str, SavedRule], options: dict[str, Any]
) -> pd.DataFrame:
    """`compare` of some saved rules, computed once."""

    def compute() -> pd.DataFrame:
        valued = {name: workspace.valued(saved) for name, saved in rules.items()}
        return compare(workspace.fit, valued, **options)

    searched = [workspace.with_search(saved) for saved in rules.values()]
    return workspace.remembered(("compare", repr((list(rules), searched, options))), compute)


def comparison_options(workspace: Workspace) -> dict[str, Any]:
    """The arguments of `compare` that follow the rules."""
    options: dict[str, Any] = {"baseline": workspace.baseline, "level": workspace.analysis.level}
    if workspace.simultaneous:
        options["simultaneous"] = workspace.simultaneous
    return options | workspace.prices() | {"detailed": True}


def comparison(workspace: Workspace) -> pd.DataFrame:
    return compared(workspace, workspace.saved_rules(), comparison_options(workspace))


def over_budget(workspace: Workspace) -> list[str]:
    """The names of the rules that cost more than the budget, if one was set."""
    if (budget := workspace.analysis.budget) is None:
        return []
    spends = comparison(workspace)["cost" if budget.money else "encouraged"]
    return list(spends.index[spends > budget.size + 1e-9 * max(budget.size, 1)])
