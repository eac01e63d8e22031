"""What the browser needs to follow a slider without asking Python: plain lists and numbers."""

from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.bands import WEAK
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Natural, Rule, Shift
from ivcore.estimation.shifts import Shifts

_CURVE_POINTS = 17
_SLIDER_SDS = 2.0
_HALVINGS = 4


def _listed(values: Any) -> Any:
    """JSON has no NaN. A cell that the data never show is locked, so its zero is never used."""
    return np.nan_to_num(np.asarray(values, float), posinf=0, neginf=0).tolist()


def _in_order(fit: Fit, masses: Array) -> Any:
    return _listed(masses[..., np.argsort(fit._law.points)])


def treatment_points(fit: Fit) -> list[float] | None:
    """The middles of a continuous treatment's bins."""
    return None if fit.study.a.levels else sorted(fit._law.points)


def cell_summary(fit: Fit) -> dict[str, Any]:
    """For each response column: the cells' means and covariance, overall and inside each stratum.

    Overall, a stratum has a slot for each arm and a last one for today, as in `Arms.slots`.
    """
    engine, study = fit._arms, fit.study
    moments, slots = engine.summary, engine.arms + 1
    places = np.arange(moments.mean.size).reshape(moments.table.shape)
    columns = []
    for column, centre in enumerate(fit._centres):
        own = places[:, 1 + column * slots : 1 + (column + 1) * slots].ravel()
        second = moments.second[own][:, own].tocoo()
        means, gradients = engine.arm_means(column)
        columns.append(
            {
                "centre": float(centre),
                "mean": _listed(moments.mean[own]),
                "second": [second.row.tolist(), second.col.tolist(), _listed(second.data)],
                "factors": _listed(moments.factors[:, own]),
                "arms": _listed(means + centre),
                "within": _listed([moments.covariance(gradient) for gradient in gradients]),
            }
        )
    return {
        "columns": columns,
        "signs": _listed(moments.signs),
        "natural": _listed(engine.natural),
        "available": engine.available.tolist(),
        "weak": (fit.bands()["strength"] < WEAK).tolist(),
        "masses": None if study.a.levels else _in_order(fit, fit._law.by_arm),
    }


def reading(fit: Fit, rule: Rule) -> dict[str, Any]:
    """One rule's results, each as [value, standard error], as the browser lays them out."""
    study, found = fit.study, fit._read([rule, Natural()], "cells")
    moments, centres = found.moments, fit._centres
    own, today = found.loadings
    treated = range(len(centres) - (study.y is not None))

    def total(loadings: Array, centre: float) -> list[float]:
        value, se = moments.total(loadings)
        return [value + centre, se]

    within = [moments.within(own[j]) for j in treated]
    by_stratum = [(v + centres[j], moments.se(g)) for j, (v, g) in enumerate(within)]
    return {
        "outcome": None if study.y is None else total(own[-1], centres[-1]),
        "change": None if study.y is None else total(own[-1] - today[-1], 0.0),
        "uptake": [total(own[j], centres[j]) for j in treated],
        "strata": _listed(np.transpose(by_stratum, (2, 0, 1))),
        "masses": None if study.a.levels else _in_order(fit, fit.distribution(rule).to_numpy()),
    }


def shift_limits(fit: Fit) -> Array:
    """For each instrument column, a round number near twice its spread given all else."""
    assert isinstance(fit._engine, Shifts)
    law = fit._engine.law()
    reach = _SLIDER_SDS / np.linalg.norm(
        np.median(1 / law.scale, axis=0)[:, None] * law.whiten, axis=1
    )
    unit = 10.0 ** np.floor(np.log10(reach)) / 2.5
    return np.asarray(np.round(reach / unit) * unit)


def shift_curve(fit: Fit, beta: list[float], axis: int, limit: float) -> dict[str, Any]:
    """Readings as one column's shift runs from -limit to limit, with the others held at `beta`.

    `zone` is the stretch of it that the data support, if there is one.
    """
    engine = fit._engine
    assert isinstance(engine, Shifts)

    def rule(amount: float) -> Shift:
        return Shift([*beta[:axis], amount, *beta[axis + 1 :]])

    def edge(inside: float, outside: float) -> float:
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (
                (inside, middle) if engine.shift_doubts(rule(middle)) else (middle, outside)
            )
        return inside

    amounts = (np.linspace(-1, 1, _CURVE_POINTS) * limit).tolist()
    fine, step = [own for own in amounts if not engine.shift_doubts(rule(own))], amounts[1] + limit
    return {
        "points": [{"at": amount, **reading(fit, rule(amount))} for amount in amounts],
        "zone": fine and [edge(fine[0], fine[0] - step), edge(fine[-1], fine[-1] + step)],
    }
