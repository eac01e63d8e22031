"""Carrying choices into a new fit: from a saved file, or from the fit before."""

from typing import Any

from ivcore.analysis.choices import Kept, Projected, Scope, Shares, Today
from ivcore.analysis.saved import Analysis, damaged
from ivcore.analysis.source import Source
from ivcore.analysis.workspace import CURRENT, TODAY, Workspace
from ivcore.estimation.rules import Rule, check_suits
from ivcore.parallel import Progress, silent
from ivcore.study.study import Study


def _check_parts(analysis: Analysis, study: Study) -> None:
    plans = [analysis.rule, *(kept.rule for kept in analysis.kept if kept.scope == analysis.scope)]
    parts: list[Any] = [own.request.target if isinstance(own, Projected) else own for own in plans]
    parts += [own.target for own in (analysis.target, analysis.projection) if own]
    for part in parts:
        if isinstance(built := part.build(study), Rule):
            check_suits(built, study)
    if analysis.budget:
        analysis.budget.prices(study, analysis.reference)
        analysis.budget.limits(study)


def restore(analysis: Analysis, source: Source, progress: Progress = silent) -> Workspace:
    """Fit a saved analysis again, and check that all its parts suit the study."""
    opened = Workspace.start(source, analysis.roles, analysis.fitting, progress)
    if opened.analysis.scope != analysis.scope:
        raise damaged("its strata or levels are not those that its roles give")
    names = [TODAY, CURRENT, *(kept.name for kept in analysis.kept)]
    if len(set(names)) < len(names):
        raise damaged("two rules have one name")
    if analysis.reference >= max(len(analysis.scope.arms), 1):
        raise damaged("its reference arm does not exist")
    try:
        _check_parts(analysis, opened.study)
    except (ValueError, IndexError) as error:
        raise damaged(f"a rule, target or budget does not suit the study: {error}") from error
    opened.analysis = analysis
    opened.warm(analysis, progress)
    return opened


def _rescoped(kept: Kept, new: Scope) -> Kept:
    """The same rule for a new scope, if it means the same there; otherwise as it was."""
    rule, old = kept.rule, kept.scope
    if isinstance(rule, Projected) or (old.instrument, old.arms) != (new.instrument, new.arms):
        return kept
    if isinstance(rule, Shares) and (old.stratum_columns, old.strata) != (
        new.stratum_columns,
        new.strata,
    ):
        if any(row != rule.shares[0] for row in rule.shares):
            return kept
        rule = Shares(shares=rule.shares[:1] * len(new.strata))
    return kept.but(rule=rule, scope=new)


def inherit(workspace: Workspace, old: Analysis) -> None:
    """Take over the choices made before a new fit, as far as they still mean the same."""
    new = workspace.analysis
    same_scope = old.scope == new.scope
    if not same_scope and old.data.digests != new.data.digests:
        workspace.change(level=old.level)
        return
    carried = {"question", "targeting", "level", "simultaneous", "baseline"}
    carried |= {"maximize"} if old.roles.outcome == new.roles.outcome else set()
    carried |= {"reference"} if old.scope.arms == new.scope.arms else set()
    carried |= {"target", "projection", "budget"} if same_scope else set()
    kept = [_rescoped(own, new.scope) for own in old.kept]
    workspace.change(kept=kept, **{name: getattr(old, name) for name in carried})
    name = workspace.free_name("Earlier rule")
    current = _rescoped(Kept(name=name, rule=old.rule, scope=old.scope), new.scope)
    if not workspace.obstacle(current.rule, current.scope):
        workspace.change(rule=current.rule)
    elif old.rule not in [Today(), *(own.rule for own in old.kept)]:
        workspace.change(kept=[*kept, current])
