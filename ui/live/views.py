"""The live views of a study: Explore's rule, Estimate's hidden cause and Project's target."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from ivcore.checking.sensitivity import confounding, equal_shares, sensitivity
from ivcore.errors import InputError
from ivcore.estimation.rules import Natural
from ivcore.policy.costs import arm_shares
from ivcore.policy.valuing import is_corrected
from ui.analysis import amounts
from ui.analysis.choices import SavedUptakeTarget
from ui.analysis.rules import SavedByStratum, SavedFromToday, SavedNatural, SavedRule, ordinary
from ui.analysis.workspace import Workspace
from ui.live import summaries
from ui.live.component import mount
from ui.live.curves import curves
from ui.visitor import Visitor
from ui.wording.hidden_cause import HiddenCauseWords, has_bounds
from ui.wording.units import Units
from ui.wording.words import Words

_SCRIPTS = [
    Path(__file__).with_name(f"{name}.js")
    for name in (
        *("intervals", "summary", "today", "band", "effects", "headline", "pictures"),
        *("arms", "amount_curves", "amount_parts", "amounts", "hidden_cause", "target"),
    )
]


def _units(units: Units) -> dict[str, Any]:
    """Units as `units` in dom.js takes them."""
    parts = ("percent", "decimals", "scale", "prefix", "suffix")
    return {part: getattr(units, part) for part in parts}


def _study(visitor: Visitor, words: Words, arms: bool = True) -> dict[str, Any]:
    """What every live view is sent about the study. That of an amount needs no `arms`."""
    workspace, names = visitor.workspace, words.names
    fit, study = workspace.fit, workspace.study

    def fixed() -> dict[str, Any]:
        return {
            "summary": summaries.cell_summary(fit) if arms and study.z.levels else None,
            "today": summaries.rule_results(workspace, Natural()),
            "points": summaries.treatment_points(fit),
        }

    counts, shares = study.stratum_sizes.tolist(), study.stratum_shares.tolist()
    return workspace.remembered(("live", arms), fixed) | {
        "token": f"{visitor.generation} {workspace.analysis.level}",
        "strata": [
            {"label": label, "n": n, "share": share}
            for label, n, share in zip(names.strata, counts, shares, strict=True)
        ],
        "reach": summaries.critical_values(words.joint),
        "pointwise": summaries.critical_values(words.pointwise),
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
    key = ("reading", workspace.with_search(saved).model_dump_json())
    return workspace.remembered(
        key, lambda: summaries.rule_results(workspace, workspace.valued(saved))
    )


def _arms_rule(workspace: Workspace, saved: SavedRule) -> dict[str, Any]:
    """A rule's shares, with a `reading` of its results if the browser cannot work them out."""
    if saved.kind == "by_stratum" and not is_corrected(workspace.valued(saved)):
        return {"kind": saved.kind, "shares": saved.shares, "reading": None}
    if saved.kind == "from_today":
        return {"kind": saved.kind, "shares": saved.table(workspace.study), "reading": None}
    shares = arm_shares(workspace.fit, workspace.rule(saved)).tolist()
    return {"kind": saved.kind, "shares": shares, "reading": _results(workspace, saved)}


def _hidden_cause(workspace: Workspace, expressed: bool) -> dict[str, Any] | None:
    """What Explore needs to show the bounds. A rule `expressed` by sliders needs no `scale`."""
    fit, chosen = workspace.fit, workspace.analysis.hidden_cause
    if not (chosen.on_explore and has_bounds(workspace.study)):
        return None
    rule = workspace.rule(workspace.analysis.rule)
    scale = (
        None
        if expressed
        else summaries.sensitivity_results(sensitivity(fit, rule, Natural()))["scale"]
    )
    spreads = workspace.remembered("spreads", partial(summaries.spread_summary, fit))
    return {"strength": chosen.strength, "spreads": spreads, "scale": scale}


def _arms_view(visitor: Visitor, words: Words) -> dict[str, Any]:
    workspace, reference = visitor.workspace, visitor.workspace.analysis.reference
    data, rule = _study(visitor, words), _arms_rule(workspace, workspace.analysis.rule)
    hidden = _hidden_cause(workspace, rule["kind"] == "natural" or rule["reading"] is None)
    return data | {
        "view": "arms",
        "token": f"{data['token']} {hidden is None}",
        "hidden": hidden,
        "effects": workspace.remembered(
            ("effects", reference), partial(summaries.arm_effects, workspace.fit, reference)
        ),
        "rule": rule,
    }


def _amount_view(visitor: Visitor, words: Words) -> dict[str, Any]:
    workspace, saved = visitor.workspace, visitor.workspace.analysis.rule
    rule, study = workspace.rule(saved), workspace.study
    now = amounts.positions(workspace, rule)
    overall = study.stratum_shares @ now if study.z.levels else now[0]
    drawn, data = curves(workspace, now), _study(visitor, words, arms=False)
    return data | {
        "view": "shift",
        "token": f"{data['token']} {[curve['overall'][-1] for curve in drawn]}",
        "curves": drawn,
        "average": words.average and _units(words.average),
        "rule": {
            "kind": saved.kind,
            "amounts": now.tolist(),
            "together": overall.tolist() if amounts.is_for_all(saved) else None,
            "onCurves": saved.kind in ("shift", "tilt"),
            "beyond": bool(amounts.support_warnings(workspace, saved)),
            "reading": _results(workspace, saved),
        },
    }


def rule_sliders(visitor: Visitor, words: Words, by_arm: bool) -> None:
    """The current rule. Letting a slider go makes its position the analysis's rule."""

    def receive(state: dict[str, Any]) -> None:
        kinds: dict[str, Callable[..., SavedRule]] = {
            "natural": SavedNatural,
            "from_today": SavedFromToday,
            "by_stratum": SavedByStratum,
            "amounts": lambda **_: amounts.rule_at(visitor.workspace, state["amounts"]),
        }
        saved = kinds[state["kind"]](**state)
        if saved == ordinary(visitor.workspace.analysis.rule):  # let go where it was
            return
        if why := visitor.workspace.obstacle(saved):
            raise InputError(words.tell(why))
        visitor.workspace.change(rule=saved)

    # The spinner comes below, so that no slider moves from under the mouse.
    place = st.container(key="sliders")
    with st.spinner("Working out the curves…"):
        data = (_arms_view if by_arm else _amount_view)(visitor, words)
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


def strength_slider(visitor: Visitor, hidden: HiddenCauseWords) -> None:
    """The slider for a hidden cause. Each covariate is marked where it gives the same bounds."""
    workspace, words, result = visitor.workspace, hidden.words, hidden.result
    marks: list[dict[str, Any]] = [
        {
            "name": f"As strong as {words.names.quoted(column)}",
            "at": equal_shares(confounding(benchmark.outcome_share, benchmark.instrument_share)),
            "kind": "covariate",
        }
        for column, benchmark in hidden.benchmarks.items()
    ]
    edges = {
        "The interval reaches zero": result.interval_robustness_value(*words.joint),
        "The bounds reach zero": result.robustness_value,
    }
    marks += [{"name": name, "at": at, "kind": "threshold"} for name, at in edges.items() if at]
    marks.sort(key=lambda mark: -mark["at"])
    needed = max(1.5 * result.robustness_value, hidden.strength, *(m["at"] for m in marks))
    data = summaries.sensitivity_results(result) | {
        "view": "hiddenCause",
        "marks": marks,
        "most": next((end for end in (0.05, 0.1, 0.2, 0.3, 0.5) if end >= needed), 0.95),
        "reach": summaries.critical_values(words.joint),
        "words": {"outcome": _units(words.outcome), "interval": words.interval},
    }

    def receive(state: dict[str, Any]) -> None:
        workspace.change(hidden_cause=workspace.analysis.hidden_cause.but(**state))

    data |= {"token": str(hash(repr(data))), "strength": hidden.strength}
    mount("ivcore_study", _SCRIPTS, data, visitor.key("hidden cause"), receive)
