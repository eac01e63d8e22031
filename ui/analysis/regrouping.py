"""New roles that a page other than Data asks for."""

from collections.abc import Mapping, Sequence

from ivcore.errors import InputError
from ivcore.preparing.groups import Condition, Groups
from ui.analysis.choices import Roles
from ui.analysis.source import Source
from ui.analysis.workspace import Workspace


def by_groups(
    workspace: Workspace, groups: Mapping[str, Sequence[Condition]]
) -> tuple[Source, Roles]:
    """The data and roles that make some found groups the strata, and adjust for all as before."""
    source, roles, study = workspace.source, workspace.analysis.roles, workspace.study
    if roles.set_aside:
        raise InputError(
            "Some strata are set aside, and other strata would bring their rows back. On Data, "
            "leave those rows out with a filter first."
        )
    if workspace.budget.by_stratum:
        raise InputError(
            "The budget has prices or limits that differ by stratum, and new strata would lose "
            "them. Make them the same for all first."
        )
    names = ("group", *(f"group {k}" for k in range(2, len(source.table.columns) + 3)))
    name = next(name for name in names if name not in source.table.columns)
    step = Groups(name=name, groups={k: list(where) for k, where in groups.items()}, searched=True)
    codes = roles.missing_codes | source.origin.missing_codes
    former = [column for column in roles.strata if column not in study.provenance.searched]
    labels = [c for c in former if c in study.design.levels]
    return source.prepared([*source.origin.steps, step], codes), roles.but(
        strata=[name],
        covariates=list(dict.fromkeys(roles.covariates + former)),
        categorical=list(dict.fromkeys(roles.categorical + labels)),
        breaks={
            column: cuts for column, cuts in roles.breaks.items() if column not in roles.strata
        },
        # A chance that was stated for the former strata is estimated from their columns.
        lottery=roles.lottery and bool(roles.blocks or not roles.strata),
        known_h=None if isinstance(roles.known_h, list) else roles.known_h,
    )


def with_one_instrument(roles: Roles, column: str) -> Roles:
    """The roles with `column` as the only instrument.

    The others become covariates: they may go with this one, and move the treatment too.
    """
    others = [name for name in roles.instrument if name != column]
    return roles.but(
        instrument=[column], covariates=roles.covariates + others, instrument_kind="continuous"
    )
