"""Amounts that have no smooth density, and how to cut them into arms.

A *heap* is one value that far more rows have than have its neighbours, such as an incentive of 0.
"""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ivcore.arrays import Array, weighted_quantiles
from ivcore.errors import quoted

if TYPE_CHECKING:
    from ivcore.study.study import Study

_OFFER = "Cut it into arms (`breaks`), and move people between them."
_FEWEST_IN_HEAP = 10
_MOST_HEAPS, _MOST_GROUPS, _MOST_VALUES = 3, 4, 8
_PEOPLE_A_GROUP = 100
_LEAST_KEPT = 0.9
_LEEWAY = np.array([-0.02, 0.02])


def _heaps(counts: Array) -> list[int]:
    """From how many people have each value, in order: the heaps' places, largest first."""
    common = np.flatnonzero(counts >= max(0.03 * counts.sum(), _FEWEST_IN_HEAP))
    return [
        k
        for k in common[np.argsort(-counts[common], kind="stable")].tolist()
        if len(counts) > 1 and counts[k] >= 2.5 * np.delete(counts, k)[max(k - 2, 0) : k + 2].mean()
    ]


def _heaped(column: Array, people: Array) -> str | None:
    values, places = np.unique(column, return_inverse=True)
    counts = np.bincount(places, people)
    if (top := int(counts.argmax())) in _heaps(counts):
        share = counts[top] / people.sum()
        return f"is heaped: {share:.0%} of rows are at exactly {values[top]:,.6g}"
    if len(values) < min(15, people.sum() / 3):
        return f"is heaped on only {len(values)} values"
    return None


def _bounded(column: Array, people: Array) -> str | None:
    margin = 0.1 * np.ptp(weighted_quantiles(column, people, np.array([0.25, 0.75])))
    for edge in (column.min(), column.max()):
        if people @ (np.abs(column - edge) <= margin) >= max(0.02 * people.sum(), 8):
            return f"is bounded, with many rows close to {edge:.3g}"
    return None


def heaping(study: "Study") -> str | None:
    """Why a shift of the instrument cannot be estimated, if it cannot."""
    for name, column in zip(study.instruments, study.z.values.T, strict=True):
        if fault := _heaped(column, study.copies):
            return (
                f"The instrument {quoted(name)} {fault}. It has no smooth score, and a shift would "
                f"move people to amounts that the data hardly show. {_OFFER}"
            )
    return None


def hard_edges(study: "Study") -> list[str]:
    """A warning for each column whose density does not fade out before its range ends."""
    return [
        f"The instrument {quoted(name)} {fault}. It has no smooth score there, so a shift can be "
        f"biased, above all one that crosses the bound. {_OFFER}"
        for name, column in zip(study.instruments, study.z.values.T, strict=True)
        if (fault := _bounded(column, study.copies))
    ]


def why_cut(study: "Study") -> str | None:
    """Why the instrument, if it is one amount, is better tilted than shifted: "is heaped: ...".

    A bound is no reason where the arms would leave many rows in blocks that lack one.
    """
    column, people = study.amounts, study.copies
    if column is None:
        return None
    heaped, bounded = _heaped(column, people), _bounded(column, people)
    if bounded and not heaped and study.blocking is not None:
        block = study.blocking.codes
        kept = _in_whole_blocks(column, suggested_breaks(column, people, block), block, people)
        return bounded if kept >= _LEAST_KEPT * study.n else None
    return heaped or bounded


def suggested_breaks(
    column: Array, people: Array | None = None, block: Array | None = None, most: int = 0
) -> list[float]:
    """Cuts that give each heap an arm of its own, and share out the rest among `most` quantiles.

    A block that lacks an arm is set aside, so the arms are made fewer until nearly all are kept.
    """
    people = np.ones(len(column)) if people is None else people
    values, places = np.unique(column, return_inverse=True)
    counts = np.bincount(places, people)
    heaps = _heaps(counts)[:_MOST_HEAPS]
    rest = counts.sum() - counts[heaps].sum()
    most = most or int(np.clip(rest // _PEOPLE_A_GROUP, 2, _MOST_GROUPS))
    plans = [(list(range(len(values))), 1)] * (len(values) <= _MOST_VALUES)
    plans += [(heaps, groups) for groups in range(most, 0, -1)]
    plans += [(heaps[:1], 1), ([], 2)]
    options = [cuts for plan in plans if (cuts := _cuts(values, counts, *plan))]
    if not options:  # all but a few rows share one value, or every row does
        return [float(values[min(max(int(counts.argmax()), 1), len(values) - 1)])]
    if block is None:
        return options[0]
    kept = [_in_whole_blocks(column, cuts, block, people) for cuts in options]
    enough = _LEAST_KEPT * max(kept)
    return next(cuts for cuts, size in zip(options, kept, strict=True) if size >= enough)


def _in_whole_blocks(column: Array, cuts: list[float], block: Array, people: Array) -> float:
    """How many people are in a block that has every arm."""
    arm = np.searchsorted(cuts, column, "right")
    seen = np.zeros((block.max() + 1, arm.max() + 1), bool)
    seen[block, arm] = True
    return float(people @ seen[block].all(axis=1))


def _cuts(values: Array, counts: Array, heaps: list[int], groups: int) -> list[float]:
    """Round the heaps, and into about so many `groups` between them. No arm is left tiny."""
    if len(values) < 2:
        return []
    starts = {k + side for k in heaps for side in (0, 1)} | {0, len(values)}
    rest = counts.sum() - counts[heaps].sum()
    for low, high in pairwise(sorted(starts)):
        parts = 1 if low in heaps else round(groups * counts[low:high].sum() / rest)
        for k in range(1, parts):
            # Any cut near the quantile would do, so take a round one.
            near = weighted_quantiles(values[low:high], counts[low:high], (k + _LEEWAY) / parts)
            starts.add(int(np.searchsorted(values, _round_between(*near))))
    ends, fewest = sorted(starts), max(_FEWEST_IN_HEAP, 0.01 * counts.sum())
    while len(ends) > 2 and (sizes := np.add.reduceat(counts, ends[:-1])).min() < fewest:
        k = int(sizes.argmin())  # it joins its smaller neighbour
        below, above = np.r_[np.inf, sizes, np.inf][[k, k + 2]]
        del ends[k + (above < below)]
    return [_round_between(values[k - 1], values[k]) for k in ends[1:-1]]


def _round_between(below: float, value: float) -> float:
    """The number with the fewest digits that is above `below`, and at most `value`."""
    largest = int(np.ceil(np.log10(max(abs(below), abs(value)) or 1)))
    for power in range(largest, largest - 12, -1):
        cut = float(f"{np.floor(value / 10.0**power + 1e-9) * 10.0**power:.12g}")
        if below < cut <= value:
            return cut + 0.0
    return float(value)
