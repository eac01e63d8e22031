"""Targets that are worked out from today's treatment, as places to start from."""

import numpy as np

from ivcore.estimation.fit import Fit
from ivcore.estimation.rules import Natural
from ivcore.projection.blur import blurred, kernels
from ivcore.projection.targets import TOLERATED_TAIL, target_masses
from ui.analysis.choices import (
    Request,
    SavedNormalTarget,
    SavedShiftedTarget,
    SavedTarget,
    SavedUptakeTarget,
)
from ui.analysis.samples import OPENING_TARGETS
from ui.analysis.workspace import Workspace

_PARTS = (-1.0, -0.5, 0.25, 0.5, 0.75, 1.0)
_TRIES = 5


def _rounded(values: np.ndarray, scale: float) -> list[float]:
    """The values, rounded to about a hundredth of `scale`."""
    return [round(value, 1 - int(np.floor(np.log10(scale)))) for value in values.tolist()]


def _first_shares(fit: Fit) -> SavedUptakeTarget:
    """A target in whole percents, in which a tenth of the others go to the last level."""
    shares = fit.engine.treatment_law.today.copy()
    moved = 0.1 * shares[:, :-1] * (shares[:, -1:] > 0)
    shares += np.column_stack([-moved, moved.sum(axis=1)])
    shares, commonest = shares.round(2), (np.arange(len(shares)), shares.argmax(axis=1))
    shares[commonest] = (shares[commonest] + 1 - shares.sum(axis=1)).round(2)
    return SavedUptakeTarget(shares=shares.tolist())


def _suits_kl(fit: Fit, target: SavedTarget) -> bool:
    """Whether nearly all of a target lies at values seen today, overall and by stratum."""
    study, law = fit.study, fit.engine.treatment_law
    strata = np.arange(len(study.groups))
    masses = target_masses(target.build(study), study, law.bins, law.today, strata)
    seen, kernel = law.today.sum(axis=0) > 0, kernels(fit)
    kept = masses * seen, blurred(masses, kernel) * (blurred(law.today, kernel) > 0)
    return all(study.stratum_shares @ k.sum(axis=1) >= 1 - TOLERATED_TAIL for k in kept)


def first_target(fit: Fit, kind: str) -> SavedTarget:
    """A modest step from today, made smaller or narrower until both losses can take it."""
    if kind == "uptake":
        return _first_shares(fit)
    study = fit.study
    values, count = study.a.values, len(study.groups)
    mean = np.average(values, weights=study.w)
    sd = float(np.sqrt(np.average((values - mean) ** 2, weights=study.w)))

    def target(step: int) -> SavedTarget:
        if kind == "shifted":
            return SavedShiftedTarget(by=[float(f"{sd / 4 / 2**step:.1g}")] * count)
        return SavedNormalTarget(
            mean=_rounded(np.full(count, mean), sd), sd=_rounded(np.full(count, sd * 0.8**step), sd)
        )

    return next((t for t in map(target, range(_TRIES)) if _suits_kl(fit, t)), target(0))


def first_request(fit: Fit) -> Request:
    target = first_target(fit, "uptake" if fit.study.a.levels else "shifted")
    return Request(target=target, over="strata" if fit.study.z.levels else "shift")


def opening_request(workspace: Workspace) -> Request:
    """`first_request`, or the paper's own where a sample has one and keeps its roles."""
    source, roles, study = workspace.source, workspace.analysis.roles, workspace.study
    target = OPENING_TARGETS.get(source.origin.sample or "")
    suits = study.z.levels and not study.a.levels
    if target and suits and roles.treatment == source.roles.treatment:
        mean, sd = target.parameters(study)
        return Request(target=SavedNormalTarget(mean=mean.tolist(), sd=sd.tolist()), loss="kl")
    return workspace.remembered("first request", lambda: first_request(workspace.fit))


def family(fit: Fit, request: Request) -> list[Request]:
    """Similar requests, whose targets go part of the way from today, or the other way."""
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
