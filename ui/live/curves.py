"""The curves that the sliders of an amount follow during a drag. A fit needs them only once.

Each stratum is targeted on its own, so its results depend on its own slider alone (blocks that
span strata aside). One pass with all strata moved alike therefore gives a point for each of them.
"""

from functools import partial
from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Natural, Rule, Shift
from ivcore.estimation.tilt import Tilt, tilt_to
from ui.analysis.amounts import average_range, positions
from ui.analysis.workspace import Workspace
from ui.live.summaries import rule_results

_STEPS_A_SIDE = 8
_SLIDER_SDS = 2.0
_HALVINGS = 4


def _parts(whole: list[Any], strata: list[Estimate], shares: Array) -> list[list[Any]]:
    """An overall `Result` as a sum over strata, in which the errors add as squares."""
    _, se, inverse_df, inverse_trials, *_ = whole
    variances = (shares * [estimate.se for estimate in strata]) ** 2
    portions = variances / variances.sum() if variances.sum() > 0 else shares
    return [
        [
            share * estimate.value,
            se and se * portion**0.5,
            share * inverse_df,
            inverse_trials and inverse_trials * portion,
            0,
            0,
        ]
        for estimate, share, portion in zip(strata, shares.tolist(), portions.tolist(), strict=True)
    ]


def _point(workspace: Workspace, rule: Rule) -> list[dict[str, Any]]:
    """For each stratum: its `own` results, and its `part` of the overall ones."""
    study, results = workspace.study, rule_results(workspace, rule)
    summary, (ruled, today) = workspace.beside_today(rule)

    def parts(whole: list[Any] | None, weights: Array, name: str) -> list[Any]:
        if whole is None:
            return [None] * len(study.groups)
        return _parts(whole, summary.by_stratum(weights, name), study.stratum_shares)

    outcomes = parts(results["outcome"], ruled, "outcome")
    changes = parts(results["change"], ruled - today, "outcome")
    uptakes = [
        parts(whole, ruled, f"treatment{suffix}")
        for whole, suffix in zip(results["uptake"], study.a.suffixes, strict=True)
    ]
    return [
        {
            "own": {k: results[k] and results[k][s] for k in ("strata", "changes", "masses")},
            "part": {"outcome": outcomes[s], "change": changes[s], "uptake": uptake},
        }
        for s, uptake in enumerate(map(list, zip(*uptakes, strict=True)))
    ]


def _steps(low: float, high: float) -> list[float]:
    """Evenly spaced points on each side of zero, from `low` to `high`."""
    side = np.linspace(0, 1, _STEPS_A_SIDE + 1)
    return [*(low * side[:0:-1]).tolist(), *(high * side).tolist()]


def _curve(workspace: Workspace, rules: list[Rule], column: int) -> dict[str, Any]:
    """A `Curve` of amount_curves.js, less its zone."""
    amounts = np.array([positions(workspace, rule)[:, column] for rule in rules])
    rules = [Natural() if k == _STEPS_A_SIDE else rule for k, rule in enumerate(rules)]
    points = [_point(workspace, rule) for rule in rules]
    return {
        "overall": (amounts @ workspace.study.stratum_shares).tolist(),
        "amounts": amounts.T.tolist(),
        "points": [list(by_step) for by_step in zip(*points, strict=True)],
    }


def _tilt_curve(workspace: Workspace) -> dict[str, Any]:
    fit, study = workspace.fit, workspace.study
    ends = (tilt_to(fit, end).deltas(study)[0] for end in average_range(workspace) or ())
    return _curve(workspace, [Tilt(delta) for delta in _steps(*ends)], 0) | {"zone": None}


def _shift_curve(workspace: Workspace, column: int, limit: float) -> dict[str, Any]:
    """The curve of one column's shift. Its `zone` is the stretch that the data support."""
    columns = range(len(workspace.study.instruments))

    def rule(amount: float) -> Rule:
        return Shift([amount if j == column else 0.0 for j in columns])

    def supported(amount: float) -> bool:
        return not workspace.fit.engine.rule_warnings(rule(amount))

    def edge(step: float) -> float:
        inside = 0.0
        while abs(inside) < limit and supported(inside + step):
            inside += step
        for halving in range(1, _HALVINGS + 1):
            if supported(further := inside + step / 2**halving):
                inside = further
        return inside

    zone = [edge(side * limit / _STEPS_A_SIDE) for side in (-1, 1)]
    return _curve(workspace, [*map(rule, _steps(-limit, limit))], column) | {"zone": zone}


def _shift_limits(fit: Fit) -> Array:
    """For each instrument column, a round number near twice its spread given all else."""
    limits = _SLIDER_SDS / np.linalg.norm(fit.continuous.law().typical_in_u, axis=1)
    unit = 10.0 ** np.floor(np.log10(limits)) / 2.5
    return np.asarray(np.round(limits / unit) * unit)


def curves(workspace: Workspace, now: Array) -> list[dict[str, Any]]:
    """A curve for each instrument column. A shift's is doubled until it reaches `now`."""
    if workspace.study.z.levels:
        return [workspace.remembered("tilt curve", partial(_tilt_curve, workspace))]
    limits = workspace.remembered("shift limits", partial(_shift_limits, workspace.fit))
    beyond = np.maximum(np.abs(now).max(axis=0) / limits - 1e-9, 1)
    return [
        workspace.remembered(("shift curve", j, limit), partial(_shift_curve, workspace, j, limit))
        for j, limit in enumerate((limits * 2 ** np.ceil(np.log2(beyond))).tolist())
    ]
