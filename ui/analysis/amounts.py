"""A rule for an amount as its sliders have it, in the instrument's own units.

A slider is the shift of a continuous instrument or, where arms are amounts, their average.
"""

from functools import partial

import numpy as np

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.estimation.rules import Rule, moves_by_stratum
from ivcore.estimation.tilt import Tilt, amount_limits, average_amounts, tilt_to
from ui.analysis.rules import SavedNatural, SavedRule, SavedShift, SavedTilt
from ui.analysis.workspace import Workspace


def average_range(workspace: Workspace) -> tuple[float, float] | None:
    """The ends of the slider of the average, if the arms were cut from an amount and can move."""
    study = workspace.study
    if study.amounts is None or study.z.name not in study.cuts:
        return None
    try:
        limits = workspace.remembered("amount limits", partial(amount_limits, workspace.fit))
    except InputError:  # a known chance is for an arm that no row of some stratum has
        return None
    low, high = (study.stratum_shares @ limits).tolist()
    return (low, high) if high - low > 1e-6 * np.ptp(study.amounts) else None


def positions(workspace: Workspace, rule: Rule) -> Array:
    """Where a rule puts the sliders, as strata by instrument columns."""
    study = workspace.study
    if study.z.levels:
        return average_amounts(workspace.fit, rule)[:, None]
    return moves_by_stratum(rule, study)


def support_warnings(workspace: Workspace, saved: SavedRule) -> list[str]:
    """Warnings that a rule goes beyond the data. They take a pass over the rows, so are kept."""
    rule, key = workspace.rule(saved), ("support", saved.model_dump_json())
    return workspace.remembered(key, partial(workspace.fit.engine.rule_warnings, rule))


def is_for_all(saved: SavedRule) -> bool:
    """Whether a rule is the same for all strata, so that one slider a column can show it."""
    if saved.kind == "shift":
        return np.ndim(saved.beta) == 1
    return np.ndim(saved.delta) == 0 if saved.kind == "tilt" else saved.kind == "natural"


def rule_at(workspace: Workspace, wanted: list[list[float]]) -> SavedRule:
    """The rule with these positions: one row for everybody, or a row for each stratum."""
    fit, study = workspace.fit, workspace.study
    if not study.z.levels:
        return SavedShift.of(wanted) if np.any(wanted) else SavedNatural()
    averages = np.ravel(wanted)
    if len(averages) == 1:
        deltas = tilt_to(fit, averages[0]).deltas(study)
    else:  # a stratum whose slider did not move keeps the very tilt that it had
        rule, today = workspace.rule(workspace.analysis.rule), average_amounts(fit, Tilt(0))
        had = rule if isinstance(rule, Tilt) else Tilt(0)
        unmoved = averages == average_amounts(fit, had)
        solved = tilt_to(fit, np.where(unmoved, today, averages))
        deltas = np.where(unmoved, had.deltas(study), solved.deltas(study))
    return SavedTilt.of(deltas.tolist()) if deltas.any() else SavedNatural()
