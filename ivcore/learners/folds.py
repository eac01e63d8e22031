"""Dealing rows into folds."""

import numpy as np

from ivcore.arrays import Array


def deal_folds(cluster: Array, balance: Array, folds: int, rng: np.random.Generator) -> Array:
    """Each row's fold. Clusters (coded 0, 1, ...) stay whole; each `balance` code is spread evenly.

    A cluster counts under the code of its first row.
    """
    _, first = np.unique(cluster, return_index=True)
    order = rng.permutation(len(first))
    order = order[np.argsort(balance[first][order], kind="stable")]
    fold = np.empty(len(first), np.intp)
    fold[order] = np.arange(len(first)) % folds
    return fold[cluster]
