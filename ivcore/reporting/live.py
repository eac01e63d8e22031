"""What the browser needs to follow a slider without asking Python: plain lists and numbers."""

from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.bands import WEAK
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Natural, Rule, Shift

_CURVE_POINTS = 17
_SLIDER_SDS = 2.0
_HALVINGS = 4


def _listed(values: Any) -> Any:
    """JSON has no NaN. A cell that the data never show is locked, so its zero is never used."""
    return np.nan_to_num(np.asarray(values, float), posinf=0, neginf=0).tolist()


def _in_order(fit: Fit, masses: Array) -> Any:
    return _listed(masses[..., np.argsort(fit.engine.treatment_law.points)])


def treatment_points(fit: Fit) -> list[float] | None:
    """The middles of a continuous treatment's bins."""
    return None if fit.study.a.levels else sorted(fit.engine.treatment_law.points)


def cell_summary(fit: Fit) -> dict[str, Any]:
    """For each response: the cells' means and covariance, overall and inside each stratum.

    Overall, a stratum has an entry for each arm and a last one for today, as cell weights do.
    """
    study, summary, moments = fit.study, fit.summary, fit.summary.moments
    places = np.arange(moments.mean.size).reshape(moments.table.shape)
    columns = []
    for name, centre in summary.centres.items():
        cells = places[:, summary.places[name]].ravel()
        second = moments.second[cells][:, cells].tocoo()
        means, gradients = summary.arm_means(name)
        column = {
            "centre": centre,
            "mean": _listed(moments.mean[cells]),
            "second": [second.row.tolist(), second.col.tolist(), _listed(second.data)],
            "factors": _listed(moments.factors[:, cells]),
            "arms": _listed(means + centre),
            "within": _listed([moments.covariance(gradient) for gradient in gradients]),
        }
        columns.append(column)
    return {
        "columns": columns,
        "signs": _listed(moments.signs),
        "natural": _listed(study.arm_shares),
        "available": study.available.tolist(),
        "weak": (fit.bands()["strength"] < WEAK).tolist(),
        "masses": None if study.a.levels else _in_order(fit, fit.discrete.operator),
    }


def rule_results(fit: Fit, rule: Rule) -> dict[str, Any]:
    """Each as [value, standard error], as the browser lays them out."""
    study, (summary, (ruled, today)) = fit.study, fit.summarise([rule, Natural()], "cells")
    treatments = [f"treatment{suffix}" for suffix in study.a.suffixes]

    def overall(weights: Array, name: str) -> list[float]:
        estimate = summary.overall(weights, name)
        return [estimate.value, estimate.se]

    by_stratum = [summary.by_stratum(ruled, name) for name in treatments]
    return {
        "outcome": None if study.y is None else overall(ruled, "outcome"),
        "change": None if study.y is None else overall(ruled - today, "outcome"),
        "uptake": [overall(ruled, name) for name in treatments],
        "strata": _listed(np.transpose(by_stratum, (2, 0, 1))),
        "masses": None if study.a.levels else _in_order(fit, fit.distribution(rule).to_numpy()),
    }


def shift_limits(fit: Fit) -> Array:
    """For each instrument column, a round number near twice its spread given all else."""
    limits = _SLIDER_SDS / np.linalg.norm(fit.continuous.law().typical_in_u, axis=1)
    unit = 10.0 ** np.floor(np.log10(limits)) / 2.5
    return np.asarray(np.round(limits / unit) * unit)


def shift_curve(fit: Fit, beta: list[float], axis: int, limit: float) -> dict[str, Any]:
    """Results as one column's shift runs from -limit to limit, with the others held at `beta`.

    `zone` is the stretch of it that the data support, if there is one.
    """

    def rule(amount: float) -> Shift:
        return Shift([*beta[:axis], amount, *beta[axis + 1 :]])

    def supported(amount: float) -> bool:
        return not fit.engine.rule_warnings(rule(amount))

    def edge(inside: float, outside: float) -> float:
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if supported(middle) else (inside, middle)
        return inside

    amounts = (np.linspace(-1, 1, _CURVE_POINTS) * limit).tolist()
    fine, step = list(filter(supported, amounts)), amounts[1] + limit
    return {
        "points": [{"at": amount, **rule_results(fit, rule(amount))} for amount in amounts],
        "zone": fine and [edge(fine[0], fine[0] - step), edge(fine[-1], fine[-1] + step)],
    }
