import numpy as np
import pandas as pd
import pytest

import ivcore as iv


@pytest.fixture
def table():
    rng, n = np.random.default_rng(0), 400
    z, s, x = rng.integers(0, 2, n), rng.integers(0, 2, n), rng.normal(size=n)
    a = (rng.random(n) < 0.2 + 0.5 * z).astype(int)
    return pd.DataFrame({"z": z, "a": a, "y": 2 * a + x + s + rng.normal(size=n), "x": x, "s": s})


@pytest.fixture(scope="session")
def study():
    """The usual roles, with any of them changed."""
    roles = {"instrument": "z", "treatment": "a", "outcome": "y"}
    roles |= {"covariates": ["x"], "strata": ["s"]}
    return lambda table, **changes: iv.Study(table, **roles | changes)


@pytest.fixture(scope="session")
def estimate(study):
    """The outcome and the first stratum's uptake under one rule, with a standard error."""

    def estimate(table, learner="glm", folds=1, **changes):
        fit, rule = iv.fit(study(table, **changes), learner=learner, folds=folds), iv.ByStratum(0.8)
        result = fit.tmle(rule)
        return np.array([result.value, result.se, fit.implied(rule)["uptake"].iloc[0]])

    return estimate


@pytest.fixture(scope="session")
def warned(study):
    return lambda table, **changes: "\n".join(study(table, **changes).warnings)


@pytest.fixture(scope="session")
def noted(study):
    return lambda table, **changes: "\n".join(study(table, **changes).notes)
