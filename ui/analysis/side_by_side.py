"""A workspace's rules, valued for each of its outcomes."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ivcore.policy.comparison import compare
from ui.analysis import comparing
from ui.analysis.rules import SavedRule
from ui.analysis.workspace import Workspace

LEVELS = ["outcome", "se", "low", "high"]
DIFFERENCES = ["difference", "difference_se", "difference_low", "difference_high"]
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
    def arguments(self) -> dict[str, Any]:
        """Those of `compare`, after the rules."""
        workspace = self.workspace
        arguments = {"level": workspace.analysis.level, "simultaneous": workspace.simultaneous}
        return ({"baseline": self.baseline} if self.baseline in self.saved else {}) | arguments

    def compared(self) -> pd.DataFrame:
        """As `compare` gives it, and with the values that the outcome has when it is in hand."""
        workspace, saved = self.workspace, self.saved
        best = {k: workspace.best() for k in saved if comparing.is_best(workspace, saved[k])}
        rules = {name: workspace.rule(rule) for name, rule in saved.items()}
        return workspace.remembered(
            ("side", repr((saved, best, self.arguments))),
            lambda: compare(workspace.fit, rules | best, **self.arguments),
        )

    def numbers(self, rules: list[str]) -> pd.DataFrame:
        """A row for each of `rules`, which is empty where there is no value."""
        known = LEVELS + DIFFERENCES * (self.baseline in self.saved)
        return self.compared()[known].reindex(index=rules, columns=LEVELS + DIFFERENCES)


def _side(workspace: Workspace, column: str, rules: dict[str, SavedRule], baseline: str) -> Side:
    own, scope = workspace.of_outcome(column), workspace.analysis.scope
    saved, obstacles = dict[str, SavedRule](), dict[str, str]()
    for name, rule in rules.items():
        same = own.analysis.scope == scope or rule.kind == "natural"
        if (carried := rule if same else rule.rescoped(scope, own.analysis.scope)) is None:
            obstacles[name] = _OTHER_SCOPE
        elif carried.request and own.study.covariates != workspace.study.covariates:
            obstacles[name] = _OTHER_COVARIATES
        elif why := own.obstacle(carried):
            obstacles[name] = why
        else:
            saved[name] = carried
    placebo = column in workspace.analysis.roles.placebos
    return Side(column, placebo, own, saved, obstacles, baseline)


def sides(workspace: Workspace) -> list[Side]:
    """One for each outcome, and then for each placebo."""
    rules, baseline = workspace.saved_rules(), workspace.baseline
    columns = workspace.analysis.roles.every_outcome
    return [_side(workspace, column, rules, baseline) for column in columns]
