"""Where to cut an amount into arms or strata, when the user leaves that to us.

A *heap* is one value that far more rows have than have its neighbours, such as an incentive of 0.
"""

from itertools import pairwise

import numpy as np

from ivcore.arrays import Array, weighted_quantiles

LEAST_KEPT = 0.9
_FEWEST_IN_HEAP = 10
_MOST_HEAPS, _MOST_GROUPS, _MOST_VALUES = 3, 4, 8
_PEOPLE_A_GROUP = 100
_LEEWAY = np.array([-0.02, 0.02])


def find_heaps(counts: Array) -> list[int]:
    """The heaps' positions, largest first, given how many people have each value in order."""

    def stands_out(position: int) -> bool:
        neighbours = np.delete(counts, position)[max(position - 2, 0) : position + 2]
        return bool(counts[position] >= 2.5 * neighbours.mean())

    if len(counts) < 2:
        return []
    common = np.flatnonzero(counts >= max(0.03 * counts.sum(), _FEWEST_IN_HEAP))
    largest_first = common[np.argsort(-counts[common], kind="stable")].tolist()
    return [position for position in largest_first if stands_out(position)]


def suggested_breaks(
    column: Array, people: Array | None = None, block: Array | None = None, most: int = 0
) -> list[float]:
    """Cuts that give each heap an arm of its own, and share out the rest among `most` quantiles.

    A block that lacks an arm is set aside, so the arms are made fewer until nearly all are kept.
    """
    people = np.ones(len(column)) if people is None else people
    values, places = np.unique(column, return_inverse=True)
    counts = np.bincount(places, people)
    heaps = find_heaps(counts)[:_MOST_HEAPS]
    rest = counts.sum() - counts[heaps].sum()
    most = most or int(np.clip(rest // _PEOPLE_A_GROUP, 2, _MOST_GROUPS))
    # Each plan, the finest first: the values that get an arm each, and the groups for the rest.
    plans = []
    if len(values) <= _MOST_VALUES:
        plans.append((list(range(len(values))), 1))
    plans += [(heaps, groups) for groups in range(most, 0, -1)]
    plans += [(heaps[:1], 1), ([], 2)]
    options = [cuts for plan in plans if (cuts := _cuts(values, counts, *plan))]
    if not options:  # all but a few rows share one value, or every row does
        return [float(values[min(max(int(counts.argmax()), 1), len(values) - 1)])]
    if block is None:
        return options[0]
    kept = [in_whole_blocks(column, cuts, block, people) for cuts in options]
    enough = LEAST_KEPT * max(kept)
    return next(cuts for cuts, size in zip(options, kept, strict=True) if size >= enough)


def in_whole_blocks(column: Array, cuts: list[float], block: Array, people: Array) -> float:
    """How many people are in a block that has every arm."""
    arm = np.searchsorted(cuts, column, "right")
    seen = np.zeros((block.max() + 1, arm.max() + 1), bool)
    seen[block, arm] = True
    return float(people @ seen[block].all(axis=1))


def _cuts(values: Array, counts: Array, heaps: list[int], groups: int) -> list[float]:
    """Cuts on each side of each heap, and for about `groups` groups of the rest. None is tiny."""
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
        del ends[k + 1 if above < below else k]
    return [_round_between(values[k - 1], values[k]) for k in ends[1:-1]]


def _round_between(below: float, value: float) -> float:
    """The number with the fewest digits that is above `below`, and at most `value`."""
    largest = int(np.ceil(np.log10(max(abs(below), abs(value)) or 1)))
    for power in range(largest, largest - 12, -1):
        cut = float(f"{np.floor(value / 10.0**power + 1e-9) * 10.0**power:.12g}")
        if below < cut <= value:
            return cut + 0.0
    return float(value)
