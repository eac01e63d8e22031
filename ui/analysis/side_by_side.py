"""A workspace's rules, valued for each of its outcomes."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ui.analysis import comparing
from ui.analysis.rules import SavedRule, ordinary
from ui.analysis.workspace import Workspace

_OTHER_SCOPE = "It goes by strata or arms that this outcome's study does not have."
_OTHER_COVARIATES = "It was found from covariates that hold the placebo itself."


@dataclass(frozen=True, eq=False)
class Side:
    """One outcome under the rules that are compared.

    Attributes:
        workspace: the outcome's own.
        saved: the rules that can be valued for it, in the terms of its study.
        obstacles: for each other rule, why it cannot.
        baseline: the name of the analysis's baseline.
    """

    column: str
    placebo: bool
    workspace: Workspace
    saved: dict[str, SavedRule]
    obstacles: dict[str, str]
    baseline: str

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `compare` that follow the rules."""
        options: dict[str, Any] = {"level": self.workspace.analysis.level}
        if self.workspace.simultaneous:
            options["simultaneous"] = self.workspace.simultaneous
        if self.baseline in self.saved:
            options["baseline"] = self.baseline
        return options

    def compared(self) -> pd.DataFrame:
        """As `compare` gives it, and with the values that the outcome has when it is in hand."""
        return comparing.compared(self.workspace, self.saved, self.options)


def _side(workspace: Workspace, column: str, rules: dict[str, SavedRule], baseline: str) -> Side:
    other, scope = workspace.of_outcome(column), workspace.analysis.scope
    saved, obstacles = dict[str, SavedRule](), dict[str, str]()
    for name, rule in rules.items():
        same = other.analysis.scope == scope or rule.kind == "natural"
        if (
            carried := rule if same else ordinary(rule).rescoped(scope, other.analysis.scope)
        ) is None:
            obstacles[name] = _OTHER_SCOPE
        elif carried.request and other.study.covariates != workspace.study.covariates:
            obstacles[name] = _OTHER_COVARIATES
        elif why := other.obstacle(carried):
            obstacles[name] = why
        else:
            saved[name] = carried
    placebo = column in workspace.analysis.roles.placebos
    return Side(column, placebo, other, saved, obstacles, baseline)


def sides(workspace: Workspace) -> list[Side]:
    """One for each outcome, and then for each placebo."""
    rules, baseline = workspace.saved_rules(), workspace.baseline
    columns = workspace.analysis.roles.every_outcome
    return [_side(workspace, column, rules, baseline) for column in columns]
