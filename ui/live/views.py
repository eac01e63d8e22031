"""The live views of a study: the rule on Explore, and the target on Project."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from ivcore.analysis.choices import (
    SavedByStratum,
    SavedFromToday,
    SavedNatural,
    SavedRule,
    SavedShift,
    SavedUptakeTarget,
)
from ivcore.analysis.workspace import Workspace
from ivcore.errors import InputError
from ivcore.estimation.rules import Natural
from ivcore.policy.costs import arm_shares
from ivcore.reporting import live
from ivcore.reporting.units import Units
from ivcore.reporting.words import Words
from ui.live.component import mount
from ui.visitor import Visitor

_SCRIPTS = [
    Path(__file__).with_name(f"{name}.js")
    for name in (
        *("intervals", "summary", "today", "band", "effects", "headline", "pictures"),
        *("arms", "shift", "target"),
    )
]


def _units(units: Units) -> dict[str, Any]:
    """As `units` in dom.js takes them."""
    parts = ("percent", "decimals", "scale", "prefix", "suffix")
    return {part: getattr(units, part) for part in parts}


def _study(visitor: Visitor, words: Words) -> dict[str, Any]:
    workspace, names = visitor.workspace, words.names
    fit, study = workspace.fit, workspace.study

    def fixed() -> dict[str, Any]:
        return {
            "summary": live.cell_summary(fit) if study.z.levels else None,
            "today": live.rule_results(fit, Natural()),
            "points": live.treatment_points(fit),
        }

    counts, shares = study.stratum_sizes.tolist(), study.stratum_shares.tolist()
    return workspace.remembered("live", fixed) | {
        "token": f"{visitor.generation} {workspace.analysis.level}",
        "strata": [
            {"label": label, "n": n, "share": share}
            for label, n, share in zip(names.strata, counts, shares, strict=True)
        ],
        "reach": live.critical_values(words.joint),
        "pointwise": live.critical_values(words.pointwise),
        "reference": workspace.analysis.reference,
        "words": {
            "outcome": _units(words.outcome),
            "uptake": _units(words.uptake),
            "outcomeHeading": words.outcome_heading,
            "treatmentTitle": names.title(study.treatment),
            "instruments": [names.title(column) for column in study.instruments],
            "uptakes": names.responses(study.a),
            "encouraged": words.encouraged,
            "people": names.people,
            "counted": names.counted,
            "arms": [arm.full for arm in names.arms],
            "levels": [arm.short for arm in names.arms],
            "treatmentLevels": [level.short for level in names.levels(study.treatment).values()],
            "confidence": words.confidence,
            "interval": words.interval,
            "outcomeName": words.outcome_name,
        },
    }


def _results(workspace: Workspace, saved: SavedRule) -> dict[str, Any]:
    key = ("reading", saved.model_dump_json())
    return workspace.remembered(
        key, lambda: live.rule_results(workspace.fit, workspace.rule(saved))
    )


def _arms_rule(workspace: Workspace, saved: SavedRule) -> dict[str, Any]:
    if saved.kind == "by_stratum":
        return {"kind": saved.kind, "shares": saved.shares, "reading": None}
    if saved.kind == "from_today":
        return {"kind": saved.kind, "shares": saved.table(workspace.study), "reading": None}
    shares = arm_shares(workspace.fit, workspace.rule(saved)).tolist()
    return {"kind": saved.kind, "shares": shares, "reading": _results(workspace, saved)}


def _shift_rule(workspace: Workspace, saved: SavedRule) -> dict[str, Any]:
    fit = workspace.fit
    beta = saved.beta if saved.kind == "shift" else [0.0] * len(workspace.study.instruments)
    curves = []
    for axis, limit in enumerate(np.maximum(live.shift_limits(fit), np.abs(beta)).tolist()):
        key = ("curve", axis, limit, *beta[:axis], *beta[axis + 1 :])
        curves.append(workspace.remembered(key, partial(live.shift_curve, fit, beta, axis, limit)))
    return {"beta": beta, "reading": _results(workspace, saved), "curves": curves}


def rule_sliders(visitor: Visitor, words: Words) -> None:
    """The current rule. Letting a slider go makes its position the analysis's rule."""
    workspace, reference = visitor.workspace, visitor.workspace.analysis.reference

    def receive(state: dict[str, Any]) -> None:
        kinds: dict[str, type[SavedRule]] = {
            "natural": SavedNatural,
            "from_today": SavedFromToday,
            "by_stratum": SavedByStratum,
            "shift": SavedShift,
        }
        saved = kinds[state["kind"]](**state)
        if why := visitor.workspace.obstacle(saved):
            raise InputError(words.retell(why))
        visitor.workspace.change(rule=saved)

    view, describe = ("arms", _arms_rule) if workspace.study.z.levels else ("shift", _shift_rule)
    # The spinner comes below, so that no slider moves from under the mouse.
    place = st.container(key="sliders")
    with st.spinner("Working out the curves…"):
        data = _study(visitor, words) | {
            "view": view,
            "effects": workspace.remembered(
                ("effects", reference), partial(live.arm_effects, workspace.fit, reference)
            ),
            "rule": describe(workspace, workspace.analysis.rule),
        }
    with place:
        mount("ivcore_study", _SCRIPTS, data, visitor.key("rule"), receive)


def target_sliders(
    visitor: Visitor,
    words: Words,
    target: SavedUptakeTarget,
    save: Callable[[SavedUptakeTarget], None],
) -> None:
    data = _study(visitor, words) | {"view": "target", "shares": target.shares}
    key = visitor.key("target")
    mount("ivcore_study", _SCRIPTS, data, key, lambda state: save(SavedUptakeTarget(**state)))
