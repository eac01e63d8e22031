"""What the browser needs to follow a slider without asking Python: plain lists and numbers."""

from typing import Any

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.checking.sensitivity import Sensitivity
from ivcore.checking.spreads import spreads
from ivcore.estimation.bands import WEAK
from ivcore.estimation.estimate import Confidence, Estimate, critical_value
from ivcore.estimation.fit import Fit
from ivcore.estimation.variance import Moments
from ivcore.policy.valuing import AnyRule, policy_of
from ui.analysis.workspace import Workspace

_DF_STEPS = 240


def _listed(values: Any) -> Any:
    """Numbers as lists, with 0 for NaN, which JSON lacks. Such a cell is locked, and unused."""
    return np.nan_to_num(np.asarray(values, float), posinf=0, neginf=0).tolist()


def _sparse(matrix: Any) -> list[Any]:
    entries = matrix.tocoo()
    return [entries.row.tolist(), entries.col.tolist(), _listed(entries.data)]


def _covariance(moments: Moments, places: Array) -> dict[str, Any]:
    """The covariance of some of the means, in the two parts that `Moments` has."""
    second = _sparse(moments.second[places][:, places])
    return {"second": second, "factors": _listed(moments.factors[:, places])}


def _result(estimate: Estimate) -> list[float | None]:
    """An estimate as intervals.js takes it."""
    known, trials = not np.isnan(estimate.se), estimate.trials
    inverse_trials = 1 / trials if known and trials else None
    return [
        _listed(estimate.value),
        estimate.se if known else None,
        1 / estimate.df,
        inverse_trials,
        *(estimate.skew or (0.0, 0.0)),
    ]


def critical_values(confidence: Confidence) -> list[float]:
    """The critical values at even steps of one over the degrees of freedom, from 0 to 1."""
    return list(
        critical_value(*confidence, ratio(np.ones(1), np.linspace(0, 1, _DF_STEPS + 1), np.inf))
    )


def _in_order(fit: Fit, masses: Array) -> Any:
    return _listed(masses[..., np.argsort(fit.engine.treatment_law.points)])


def treatment_points(fit: Fit) -> list[float] | None:
    """The middles of a continuous treatment's bins."""
    return None if fit.study.a.levels else sorted(fit.engine.treatment_law.points)


def cell_summary(fit: Fit) -> dict[str, Any]:
    """For each response: the cells' means and covariance, overall and inside each stratum.

    A stratum has an entry for each arm and a last one for today, as cell weights do.
    """
    study, summary, moments = fit.study, fit.summary, fit.summary.moments
    places = np.arange(moments.mean.size).reshape(moments.table.shape)
    columns, freedom, arms = [], moments.freedom, len(study.z.levels)
    blocks = (slice(s * arms, (s + 1) * arms) for s in range(len(study.groups)))
    each, of_shares = np.eye(arms + 1), places[:, -arms:].ravel()
    for name, centre in summary.centres.items():
        cells = places[:, summary.places[name]].ravel()
        place = summary.places[name]
        means = summary.arm_means(name)[0]
        values, gradients = zip(
            *(moments.within(summary.loadings(weights, name)) for weights in each), strict=True
        )
        column = {
            "centre": centre,
            "share": summary.is_share(name),
            "spreads": _listed(freedom.spreads[:, :, place][:, :, :, place]),
            "results": [[*map(_result, summary.by_stratum(arm, name))] for arm in each[:-1]],
            "mean": _listed(moments.mean[cells]),
            **_covariance(moments, cells),
            "arms": _listed(means + centre),
            "today": _listed(values[-1] + centre),
            "within": _listed([*map(moments.covariance, np.stack(gradients, axis=1))]),
        }
        columns.append(column)
    return {
        "columns": columns,
        "shareErrors": _covariance(moments, of_shares),
        "signs": _listed(moments.signs),
        "overlap": _sparse(freedom.overlap),
        "overlaps": [_listed(freedom.overlap[cells, cells].toarray()) for cells in blocks],
        "sizes": _listed(freedom.sizes),
        "mostDf": freedom.most,
        "loneArms": study.lone.arms.tolist(),
        "loneCells": study.lone.cells.tolist(),
        "loneStrata": study.lone.strata.tolist(),
        "strata": _listed(study.stratum_shares),
        "natural": _listed(study.arm_shares),
        "available": study.available.tolist(),
        "weak": (fit.bands()["strength"] < WEAK).tolist(),
        "masses": None if study.a.levels else _in_order(fit, _masses(fit)),
    }


def _masses(fit: Fit) -> Array:
    """The treatment's law in each stratum: under each arm, and then today."""
    return np.concatenate([fit.discrete.operator, fit.engine.treatment_law.today[:, None]], axis=1)


def arm_effects(fit: Fit, reference: int) -> list[dict[str, Any]]:
    """For each other arm: by stratum, its outcome less the reference's, where both are seen."""
    study, effects = fit.study, list[dict[str, Any]]()
    if study.y is None or not study.z.levels:
        return effects
    each = np.eye(len(study.z.levels) + 1)
    for arm in (z for z in range(len(study.z.levels)) if z != reference):
        estimates = fit.summary.by_stratum(each[arm] - each[reference], "outcome")
        pairs = zip(estimates, study.available[:, arm] & study.available[:, reference], strict=True)
        effects.append({"arm": arm, "strata": [_result(e) if seen else None for e, seen in pairs]})
    return effects


def rule_results(workspace: Workspace, given: AnyRule) -> dict[str, Any]:
    """A rule's results, each as a `Result` of intervals.js, laid out as the browser does."""
    fit, study = workspace.fit, workspace.study
    rule = policy_of(fit, given)
    outcome, change = map(_result, workspace.outcomes(given)) if study.y else (None, None)
    summary, (ruled, today) = workspace.beside_today(rule)
    treatments = [f"treatment{suffix}" for suffix in study.a.suffixes]

    def overall(weights: Array, name: str) -> list[float | None]:
        return _result(summary.overall(weights, name))

    by_stratum = [summary.by_stratum(ruled, name) for name in treatments]
    return {
        "outcome": outcome,
        "change": change,
        "uptake": [overall(ruled, name) for name in treatments],
        "strata": [[*map(_result, levels)] for levels in zip(*by_stratum, strict=True)],
        "changes": study.y and [*map(_result, summary.by_stratum(ruled - today, "outcome"))],
        "masses": None if study.a.levels else _in_order(fit, fit.distribution(rule).to_numpy()),
    }


def spread_summary(fit: Fit) -> dict[str, Any]:
    """The means that bound a hidden cause's bias for any stratum rule, and their covariance.

    A stratum has the outcome under each arm and today, sigma^2, and each arm's part of nu^2.
    """
    curves = (
        np.column_stack([split.influence["outcome"], spread.squared_residuals, spread.inverses])
        for split, spread in zip(fit.discrete.splits, spreads(fit), strict=True)
    )
    moments = Moments.of(fit.study, curves)
    places = np.arange(moments.mean.size).reshape(moments.table.shape)[:, 1:].ravel()
    means = {"mean": _listed(moments.mean[places]), "signs": _listed(moments.signs)}
    return means | _covariance(moments, places)


def sensitivity_results(result: Sensitivity) -> dict[str, Any]:
    """The change and the scale of its bounds, as `boundsAt` in hidden_cause.js takes them."""
    scale = [result.scale, result.scale_se, result.correlation]
    return {"change": _result(result.estimate), "scale": _listed(scale)}
