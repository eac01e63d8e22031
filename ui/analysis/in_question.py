"""The one difference between two rules that the checks of an estimate are about."""

from typing import NamedTuple

from ivcore.errors import InputError
from ui.analysis.rules import SavedNatural, SavedRule
from ui.analysis.workspace import Workspace


class InQuestion(NamedTuple):
    """`subject` names the difference, to follow "about"."""

    rule: SavedRule
    baseline: SavedRule
    subject: str


def extremes_compared(workspace: Workspace) -> tuple[str, str] | None:
    """While the current rule is today, which changes nothing: the names of everybody and nobody.

    With more arms they are the chosen pair, or else the last open arm and the reference.
    """
    analysis = workspace.analysis
    if analysis.rule != SavedNatural():
        return None
    names = {saved.shares[0].index(1): name for name, saved in workspace.extremes().items()}
    others = [arm for arm in names if arm != analysis.reference]
    start, end = analysis.pair or (analysis.reference, others[-1] if others else None)
    return (names[end], names[start]) if start in names and end in names else None


def in_question(workspace: Workspace) -> InQuestion:
    if names := extremes_compared(workspace):
        rule, baseline = (workspace.extremes()[name] for name in names)
        return InQuestion(rule, baseline, "the change from “{1}” to “{0}”".format(*names))
    if workspace.analysis.rule == SavedNatural():
        raise InputError("The rule is today's, which changes nothing. Move a slider on Explore.")
    return InQuestion(workspace.analysis.rule, SavedNatural(), "the change from today")
