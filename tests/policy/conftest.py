import numpy as np
import pytest

import ivcore as iv
from benchmarks.budgets import trial


@pytest.fixture(scope="session")
def trial_fit():
    """Fits a simulated trial by cell means. An offer adds `effects` and raises uptake by a half."""

    def make(effects, seed=0, roles=None, **design):
        table = trial(np.array(effects, float), np.random.default_rng(seed), **design)
        study = iv.Study(table, "Z", "A", "Y", strata=["S"], **(roles or {}))
        return iv.fit(study, "saturated", folds=1, seed=seed, n_jobs=1)

    return make


@pytest.fixture(scope="session")
def four(trial_fit):
    return trial_fit([-1, 0.5, 1, 2], n=6_000)


@pytest.fixture(scope="session")
def three_arms(trial_fit):
    return trial_fit([-0.5, 0, 0.5, 1], arms=3)
