"""Continuous instruments that have no smooth density, and how to cut them into arms."""

from typing import TYPE_CHECKING

import numpy as np

from ivcore.arrays import Array, weighted_quantiles
from ivcore.errors import quoted

if TYPE_CHECKING:
    from ivcore.study.study import Study

_OFFER = "Cut it into arms (`breaks`), and set a share for each."


def heaping(study: "Study") -> str | None:
    """Why a shift of the instrument cannot be estimated, if it cannot."""
    for name, column in zip(study.instruments, study.z.values.T, strict=True):
        values, places = np.unique(column, return_inverse=True)
        counts = np.bincount(places, study.copies)
        top = int(counts.argmax())
        around = np.delete(counts, top)[max(top - 2, 0) : top + 2]
        share = counts[top] / study.n
        if share >= 0.03 and counts[top] >= max(10, 2.5 * around.mean()):
            fault = f"is heaped: {share:.0%} of rows are at exactly {values[top]:,.6g}"
        elif len(values) < min(15, study.n / 3):
            fault = f"is heaped on only {len(values)} values"
        else:
            continue
        return (
            f"The instrument {quoted(name)} {fault}. It has no smooth score, and a shift would "
            f"move people to amounts that the data hardly show. {_OFFER}"
        )
    return None


def hard_edges(study: "Study") -> list[str]:
    """A warning for each column whose density does not fade out before its range ends."""
    warnings = []
    for name, column in zip(study.instruments, study.z.values.T, strict=True):
        margin = 0.1 * np.ptp(weighted_quantiles(column, study.copies, np.array([0.25, 0.75])))
        for edge in (column.min(), column.max()):
            if study.copies @ (np.abs(column - edge) <= margin) >= max(0.02 * study.n, 8):
                warnings.append(
                    f"The instrument {quoted(name)} is bounded, with many rows close to "
                    f"{edge:.3g}. It has no smooth score there, so a shift can be biased, above "
                    f"all one that crosses the bound. {_OFFER}"
                )
                break
    return warnings


def suggested_breaks(values: Array, arms: int = 4) -> list[float]:
    """Cuts that give a heap at the bottom an arm of its own, and share out the rest."""
    heap = np.mean(values == values.min()) >= 0.03
    rest = values[values > values.min()] if heap else values
    shares = np.arange(0 if heap else 1, arms - heap) / (arms - heap)
    cuts = weighted_quantiles(rest, np.ones(len(rest)), shares)
    # Round down, so that the rows at a cut stay above it.
    unit = 10.0 ** (np.floor(np.log10(np.std(values))) - 2)
    rounded = [float(f"{np.floor(cut / unit + 1e-9) * unit:.12g}") for cut in cuts]
    return sorted(
        {low if low > values.min() else float(cut) for low, cut in zip(rounded, cuts, strict=True)}
    )
