"""Policy trees from EconML and pystreed, on arrays in a file: policy_trees.py PEER IN OUT.

It runs under an interpreter that has them, and so imports nothing of ivcore.
"""

import sys
from importlib.metadata import version
from time import perf_counter
from typing import Any

import numpy as np


def econml(given: Any) -> dict[str, Any]:
    """The leaves of the study's rows and of new ones: for honest and plain trees, at each price."""
    from econml.policy import PolicyTree

    own, new = [], []
    for honest in (True, False):
        for price in given["prices"]:
            rewards = np.column_stack([0 * given["gains"], given["gains"] - price])
            tree = PolicyTree(max_depth=2, honest=honest, random_state=0).fit(given["x"], rewards)
            own.append(tree.apply(given["x"]))
            new.append(tree.apply(given["new"]))
    shape = 2, len(given["prices"]), -1
    return {"own": np.reshape(own, shape).astype("i1"), "new": np.reshape(new, shape).astype("i1")}


def pystreed(given: Any) -> dict[str, Any]:
    """The best total reward of a tree of depth two on binary features, and the seconds it took."""
    from pystreed import STreeDInstanceCostSensitiveClassifier

    x, rewards = given["x"].astype(np.int32), given["rewards"]
    costs = rewards.max(axis=1, keepdims=True) - rewards
    tree = STreeDInstanceCostSensitiveClassifier(max_depth=2, time_limit=3_600)
    start = perf_counter()
    tree.fit(x, costs)
    seconds = perf_counter() - start
    return {"reward": rewards[np.arange(len(x)), tree.predict(x)].sum(), "seconds": seconds}


if __name__ == "__main__":
    peer, source, target = sys.argv[1:]
    results = {"econml": econml, "pystreed": pystreed}[peer](np.load(source))
    np.savez(target, version=version(peer), **results)
