"""Targets that are worked out from today's treatment, as places to start from."""

import numpy as np

from ivcore.analysis.choices import (
    Request,
    SavedNormalTarget,
    SavedShiftedTarget,
    SavedTarget,
    SavedUptakeTarget,
)
from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Natural

_PARTS = (-1.0, -0.5, 0.25, 0.5, 0.75, 1.0)


def _rounded(values: np.ndarray, scale: float) -> list[float]:
    """To about a hundredth of `scale`."""
    return [round(value, 1 - int(np.floor(np.log10(scale)))) for value in values.tolist()]


def first_target(fit: Fit, kind: str) -> SavedTarget:
    """A modest step from today."""
    study = fit.study
    if kind == "uptake":
        shares = fit.distribution(Natural()).to_numpy().copy()
        shares[:, -1] += 0.1 * shares[:, :-1].sum(axis=1)
        shares[:, 1:] = (
            np.floor(100 * shares[:, 1:] / shares.sum(axis=1, keepdims=True) + 0.5) / 100
        )
        shares[:, 0] = np.maximum(1 - shares[:, 1:].sum(axis=1), 0)
        return SavedUptakeTarget(shares=(shares / shares.sum(axis=1, keepdims=True)).tolist())
    values, count = study.a.values, len(study.groups)
    mean = np.average(values, weights=study.w)
    sd = float(np.sqrt(np.average((values - mean) ** 2, weights=study.w)))
    if kind == "shifted":
        return SavedShiftedTarget(by=[float(f"{sd / 4:.1g}")] * count)
    return SavedNormalTarget(
        mean=_rounded(np.full(count, mean), sd), sd=_rounded(np.full(count, sd), sd)
    )


def first_request(fit: Fit) -> Request:
    target = first_target(fit, "uptake" if fit.study.a.levels else "shifted")
    return Request(target=target, over="strata" if fit.study.z.levels else "shift")


def family(fit: Fit, request: Request) -> list[Request]:
    """Like targets: part of the way from today, and as far again in the other direction."""
    target, targets = request.target, list[SavedTarget]()
    for part in _PARTS:
        if isinstance(target, SavedShiftedTarget):
            targets.append(target.but(by=[part * by for by in target.by]))
        elif isinstance(target, SavedNormalTarget):
            today = fit.implied(Natural())["uptake"].to_numpy()
            targets.append(target.but(mean=(today + part * (target.mean - today)).tolist()))
        else:
            today = fit.distribution(Natural()).to_numpy()
            shares = np.maximum(today + part * (target.shares - today), 0)
            targets.append(target.but(shares=(shares / shares.sum(axis=1, keepdims=True)).tolist()))
    return [request.but(target=nearby) for nearby in targets]
