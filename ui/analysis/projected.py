"""The rules that came from a projection, whose outcome Project corrects for selection.

A rule by stratum is saved as its shares alone, so the analysis also notes what was asked for.
"""

from contextlib import suppress

from ivcore.errors import InputError
from ivcore.projection.result import Projection
from ui.analysis.choices import Request
from ui.analysis.rules import SavedRule, simplest
from ui.analysis.workspace import Workspace


def _found_by(workspace: Workspace, request: Request, saved: SavedRule) -> bool:
    with suppress(InputError):  # a new fit may refuse the target
        return simplest(saved) == workspace.saved_projection(request)
    return False


def note_projection(workspace: Workspace, request: Request) -> None:
    """Before its rule can be kept or opened. Earlier ones whose rules are gone are forgotten."""
    analysis = workspace.analysis
    rules = [analysis.rule, *(kept.rule for kept in analysis.kept)]
    requests = [
        earlier
        for earlier in analysis.corrected
        if earlier != request and any(_found_by(workspace, earlier, saved) for saved in rules)
    ]
    if request.over == "strata" and workspace.projection(request).selection_bias:
        requests.append(request)
    workspace.change(corrected=requests)


def corrected_rules(workspace: Workspace) -> dict[str, Projection]:
    """Of the rules compared, by name, each that Project gives another outcome."""
    projections = {}
    for name, saved in workspace.saved_rules().items():
        requests = [saved.request] if saved.request else workspace.analysis.corrected
        for request in requests:
            if _found_by(workspace, request, saved):
                projections[name] = workspace.projection(request)
    return {name: found for name, found in projections.items() if found.selection_bias}
