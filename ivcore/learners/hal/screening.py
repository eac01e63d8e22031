"""Choosing which interactions to consider when there are too many to take them all."""

from itertools import combinations
from math import comb

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.learners.hal.basis import Block, Knots

MOST_ROWS = 20_000
MOST_COLUMNS = 150
_PROBES = (0.25, 0.5, 0.75)


def all_blocks(knots: Knots, degree: int) -> list[Block]:
    """Every block of one degree, over the columns that vary."""
    return list(combinations([j for j, values in enumerate(knots.values) if len(values)], degree))


def count_blocks(knots: Knots, degree: int) -> int:
    return comb(sum(len(values) > 0 for values in knots.values), degree)


def screen(knots: Knots, bins: Array, response: Array, weights: Array, most: int) -> list[Block]:
    """The `most` blocks of each degree above one that explain most beyond the main terms.

    Each column is probed at three knots. A block scores the largest covariance between the
    residual of a main-terms fit and a product of its columns' centred probes. The candidates
    of each degree extend the blocks kept at the degree before.
    """
    rows = np.flatnonzero(weights > 0)
    rows = rows[:: -(-len(rows) // MOST_ROWS)]
    bins, response, weights = bins[:, rows], response[rows], weights[rows] / weights[rows].sum()
    response = response - weights @ response
    columns = [j for (j,) in all_blocks(knots, 1)]
    if len(columns) > MOST_COLUMNS:
        weighted = response * weights[:, None]
        alone = [np.abs(_probes(knots, bins, j, weights) @ weighted).max() for j in columns]
        columns = sorted(columns[i] for i in np.argsort(alone)[-MOST_COLUMNS:])
    probes = np.concatenate([_probes(knots, bins, j, weights) for j in columns])
    owner = np.repeat(columns, len(_PROBES))
    gram = (probes * weights) @ probes.T
    gram += np.eye(len(gram)) * (1e-3 + len(gram) / len(rows)) * np.mean(np.diag(gram) + 1e-12)
    residual = response - probes.T @ np.linalg.solve(gram, (probes * weights) @ response)

    kept: list[Block] = []
    parents: list[Block] = [(int(j),) for j in owner]
    products = probes
    for degree in range(2, len(knots.ranks) + 1):
        score = np.max([np.abs((products * (weights * r)) @ probes.T) for r in residual.T], axis=0)
        best: dict[Block, Array] = {}
        for flat in np.argsort(-score, axis=None, kind="stable"):
            parent, probe = divmod(int(flat), len(owner))
            block = tuple(sorted({*parents[parent], int(owner[probe])}))
            if len(block) == degree and block not in best:
                best[block] = products[parent] * probes[probe]
                if len(best) == most:
                    break
        if not best:
            break
        parents, products = list(best), np.array(list(best.values()))
        kept += parents
    return kept


def _probes(knots: Knots, bins: Array, column: int, weights: Array) -> Array:
    ranks = 1 + (np.array(_PROBES) * len(knots.values[column])).astype(int)
    on = bins[column] >= ranks[:, None]
    share = np.clip(on @ weights, 0, 1)[:, None]
    # Half way to standardised: rare indicators get a hearing, but chance among them does not win.
    return ratio(on - share, (share * (1 - share)) ** 0.25)
