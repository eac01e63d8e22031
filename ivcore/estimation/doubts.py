"""What a fit to an instrument with arms should warn of."""

import numpy as np
from scipy import stats

from ivcore.arrays import Array, ratio
from ivcore.errors import quoted
from ivcore.estimation.arms import Arms
from ivcore.estimation.bands import WEAK
from ivcore.study.checks import THIN, cell_names
from ivcore.study.study import Study


def stratum_names(study: Study, mask: Array) -> str:
    labels = [study.groups.labels[s] for s in np.flatnonzero(mask)]
    return "; ".join(labels[:5]) + (f"; and {len(labels) - 5} more" if len(labels) > 5 else "")


def arm_doubts(engine: Arms, strength: Array) -> list[str]:
    study, said = engine.study, []
    counts = study.cell_sums(study.observed)
    if (weak := strength < WEAK).any():
        said.append(
            f"The instrument is weak for {stratum_names(study, weak)} (first-stage F under "
            f"{WEAK:g}): it barely moves {quoted(study.a.name)}. A rule's outcome is still "
            "estimated validly, but the reachable range is narrow and the rule needed for a given "
            "uptake is very uncertain."
        )
    if (scarce := engine.available & (engine.truncated > 0.002)).any():
        said.append(
            f"Given their covariates, up to {engine.truncated[scarce].max():.1%} of people have "
            f"almost no chance of {cell_names(study, scarce)} (poor positivity). Their weights "
            "were capped, so rules that send them there rest on extrapolation and may be biased."
        )
    weights = study.w * engine.splits[0].inverse * engine.splits[0].nuisances.stand_in
    effective = ratio(study.cell_sums(weights) ** 2, study.cell_sums(weights**2))
    if (uneven := (counts >= THIN) & (effective < np.maximum(THIN * 0.8, counts / 10))).any():
        said.append(
            "A few heavily weighted rows decide the result for "
            f"{cell_names(study, uneven, effective)}; the effective sample size is in brackets."
        )
    if study.h is not None:
        if (barred := ~engine.available & (counts > 0)).any():
            said.append(
                f"By the known h, some people had no chance of {cell_names(study, barred)} "
                "(positivity), so no stratum rule may send anyone there."
            )
        if (off := _contradicted(study)).any():
            said.append(
                f"The known h is far from the share that in fact has {cell_names(study, off)}. "
                "Check it: a wrong h can bias every result."
            )
    return said


def _contradicted(study: Study) -> Array:
    assert study.h is not None
    gaps = (study.z.indicators() - study.h) * study.w[:, None]
    off = np.zeros((len(study.groups), gaps.shape[1]), bool)
    for s, row in enumerate(off):
        own = study.groups.codes == s
        sums = np.array([np.bincount(study.cluster_codes[own], gap) for gap in gaps[own].T])
        row[:] = (
            np.abs(sums.sum(axis=1))
            > stats.norm.isf(5e-4 / len(off)) * np.linalg.norm(sums, axis=1) + 1e-9
        )
    return off
