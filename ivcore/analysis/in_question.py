"""The one difference between two rules that the checks of an estimate are about."""

from typing import NamedTuple

from ivcore.analysis.choices import SavedNatural, SavedRule
from ivcore.analysis.workspace import Workspace
from ivcore.errors import InputError


class InQuestion(NamedTuple):
    """`said` names the difference, to follow "about"."""

    rule: SavedRule
    baseline: SavedRule
    said: str


def in_question(workspace: Workspace) -> InQuestion:
    """The current rule against today. Today itself changes nothing, so then it is two extremes."""
    analysis, arms = workspace.analysis, workspace.names.arms
    if analysis.rule != SavedNatural():
        return InQuestion(analysis.rule, SavedNatural(), "this rule's change from today")
    extremes = {rule.shares[0].index(1): rule for rule in workspace.extremes().values()}
    others = [arm for arm in extremes if arm != analysis.reference]
    if analysis.reference not in extremes or not others:
        raise InputError("The rule is today's, which changes nothing. Move a slider on Explore.")
    said = "encouraging everybody, against nobody"
    if len(arms) > 2:
        said = (
            f"“{arms[others[-1]].short}” for everybody, against “{arms[analysis.reference].short}”"
        )
    return InQuestion(extremes[others[-1]], extremes[analysis.reference], said)
