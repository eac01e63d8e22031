"""The lines of the script that are about further outcomes and placebos."""

from ui.analysis import comparing
from ui.analysis.outcomes import roles_for
from ui.analysis.side_by_side import Side, sides
from ui.analysis.workspace import Workspace
from ui.views.calls import budget_call, call, entry, rule_call


def _rule(side: Side, name: str) -> str:
    """What a search found is found again on the outcome's own fit."""
    workspace, saved, fit = side.workspace, side.saved[name], f"fits[{side.column!r}]"
    if comparing.is_best(workspace, saved):
        return budget_call(workspace.chosen()[1], fit)
    return rule_call(workspace.study, saved, fit)


def _compared(side: Side, first: Side) -> list[str]:
    """`first` is the outcome in hand, whose `rules` the script has already."""
    fit, own = f"fits[{side.column!r}]", {name: _rule(side, name) for name in side.saved}
    same = side is first or own == {name: _rule(first, name) for name in first.saved}
    lines = ["own_rules = {", *(entry(f"{name!r}: {code}") for name, code in own.items()), "}"]
    compared = call("iv.compare", fit, "rules" if same else "own_rules", **side.arguments)
    return [*lines * (not same), f"by_outcome[{side.column!r}] = {compared}"]


def script_lines(workspace: Workspace) -> list[str]:
    """They follow those that make `table`, `fit` and `rules`."""
    if not workspace.others:
        return []
    roles, every = workspace.analysis.roles, sides(workspace)
    first = next(side for side in every if side.workspace is workspace)
    studies = (roles_for(workspace.source, roles, column).arguments() for column in roles.further)
    lines = [
        "",
        "# A study for each further outcome" + " and placebo" * bool(roles.placebos) + ".",
        "studies = [",
        *(entry(call("iv.Study", "table", **arguments)) for arguments in studies),
        "]",
        "fits = iv.fit_outcomes(fit, studies)",
        "by_outcome = {}",
        *(line for side in every for line in _compared(side, first)),
        "for outcome, compared in by_outcome.items():",
        '    print("Outcome:", outcome)',
        "    print(compared.to_string())",
        '    for warning in compared.attrs["warnings"]:',
        "        if warning not in fit.warnings:",
        '            print("Warning:", warning)',
    ]
    if roles.placebos:
        lines += [
            f"placebos = iv.placebo_test([fits[name] for name in {roles.placebos!r}])",
            "print(placebos.to_string())",
            'if placebos["failed"].any():',
            '    print("Warning: A placebo check failed. See the table above.")',
        ]
    return lines
