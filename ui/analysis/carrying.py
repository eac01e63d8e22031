"""Carrying choices into a new fit: from a saved file, or from the fit before."""

from ivcore.estimation.rules import check_suits
from ivcore.notices import Notice
from ivcore.parallel import Progress, silent
from ivcore.study.study import Study
from ui.analysis.budget import Budget
from ui.analysis.choices import Scope
from ui.analysis.migration import migrated, with_searches_stated
from ui.analysis.names import redefined
from ui.analysis.robustness import repeat_refits
from ui.analysis.rules import Kept, SavedNatural, ordinary, search_of
from ui.analysis.saved import FORMAT_VERSION, SURVIVAL, Aim, Analysis, Survives, damaged
from ui.analysis.searches import ByBudget
from ui.analysis.source import Source
from ui.analysis.workspace import CURRENT, TODAY, Workspace

_REGROUPED = Notice(
    "regrouped",
    "This analysis was saved by an earlier release, which found other strata, arms or treatment "
    "levels in these data. Rules that were made for those are kept but not used, and the target "
    "and the budget need to be set again.",
)


def _levels(scope: Scope) -> list[set[object]]:
    return [set(scope.arms), set(scope.treatment_levels), set(map(tuple, scope.strata))]


def _check_budget(budget: Budget, study: Study, reference: int) -> None:
    if reference >= len(study.z.levels):
        raise ValueError("its reference arm does not exist")
    budget.prices(study, reference)
    budget.limits(study)


def _check_parts(analysis: Analysis, study: Study) -> None:
    for saved in (analysis.rule, *(k.rule for k in analysis.kept if k.scope == analysis.scope)):
        if saved.request is None:
            check_suits(saved.build(study), study)
        if isinstance(search := search_of(saved), ByBudget):
            _check_budget(search.budget, study, search.reference)
        elif search is not None:
            search.request.target.build(study)
    for request in filter(None, (analysis.target, analysis.projection, *analysis.corrected)):
        request.target.build(study)
    if analysis.pinned_target:
        analysis.pinned_target.build(study)
    if analysis.budget:
        _check_budget(analysis.budget, study, analysis.reference)


def restore(analysis: Analysis, source: Source, progress: Progress = silent) -> Workspace:
    """Fit a saved analysis again, and check that all its parts suit the study."""
    older = analysis.format_version < FORMAT_VERSION
    analysis, source = migrated(analysis, source)
    opened = Workspace.start(source, analysis.roles, analysis.fitting, progress)
    if opened.analysis.scope != analysis.scope:
        if not older or _levels(opened.analysis.scope) == _levels(analysis.scope):
            raise damaged("its strata or levels are not those that its roles give")
        inherit(opened, analysis)
        opened.fit.warnings += (_REGROUPED,)
        return opened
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
    if older:
        opened.analysis = with_searches_stated(opened)
    repeat_refits(opened, progress)
    return opened


def _main_columns(analysis: Analysis) -> list[str | None]:
    return [*analysis.roles.instrument, analysis.roles.treatment, analysis.roles.outcome]


def inherit(workspace: Workspace, old: Analysis) -> None:
    """Take over the choices made before a new fit, as far as they still mean the same."""
    new = workspace.analysis
    if old.data.digests != new.data.digests:  # other rows chose its rules, which is no flattery
        kept = [each.but(rule=ordinary(each.rule)) for each in old.kept]
        old = old.but(rule=ordinary(old.rule), kept=kept)
    same_study = old.scope == new.scope or old.data.digests == new.data.digests
    held = {
        Survives.ALWAYS: True,
        Survives.SAME_STUDY: same_study,
        Survives.SAME_COLUMNS: same_study or _main_columns(old) == _main_columns(new),
        Survives.SAME_OUTCOME: same_study and old.roles.outcome == new.roles.outcome,
        Survives.SAME_ARMS: same_study and old.scope.arms == new.scope.arms,
        Survives.SAME_SCOPE: old.scope == new.scope,
    }
    workspace.change(**{name: getattr(old, name) for name in SURVIVAL if held.get(SURVIVAL[name])})
    workspace.change(names=workspace.analysis.names.carried(old.data, new.data))
    if not same_study:
        return
    workspace.change(kept=[kept.rescoped(new.scope) for kept in old.kept])
    if old.budget and (budget := old.budget.rescoped(old.scope, new.scope)):
        workspace.change(budget=budget)
    gone = redefined(old.data, new.data)
    for outcome in (new.roles.outcome, *new.roles.further):
        aim = Aim() if outcome in gone else old.aim(outcome)
        aim = aim if workspace.analysis.budget else aim.but(worth=None)  # it was in its money
        workspace.analysis = workspace.analysis.with_aim(outcome, aim)
    name = workspace.free_name("Earlier rule")
    current = Kept(name=name, rule=old.rule, scope=old.scope).rescoped(new.scope)
    if not workspace.obstacle(current.rule, current.scope):
        workspace.change(rule=current.rule)
    elif old.rule not in [SavedNatural(), *(kept.rule for kept in old.kept)]:
        workspace.change(kept=[*workspace.analysis.kept, current])
