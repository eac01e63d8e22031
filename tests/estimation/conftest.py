import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import ivcore as iv
from ivcore.notices import kind_of


@pytest.fixture(scope="session")
def people():
    """Makes a table in which the instrument depends on `x` and `c`, which are not strata."""

    def make(n=600, seed=0):
        rng = np.random.default_rng(seed)
        s, c, x, u = rng.integers(2, size=n), rng.integers(2, size=n), *rng.normal(size=(2, n))
        z = (rng.random(n) < expit(0.6 * x + 0.5 * c - 0.4 * s)) * 1
        a = (rng.random(n) < expit(2 * z + 0.5 * x + u - 1)) * 1
        y = 2 * a + x + s + c + u + rng.normal(size=n)
        columns = {"s": s, "c": c, "x": x, "z": z, "a": a, "y": y, "good": (y > 2) * 1}
        return pd.DataFrame(columns | {"w": rng.integers(1, 5, n), "home": np.arange(n) // 3})

    return make


@pytest.fixture(scope="session")
def study_of():
    def make(table, outcome="y", covariates=("x", "c"), strata=("s",), **options):
        return iv.Study(table, "z", "a", outcome, covariates, strata, **options)

    return make


@pytest.fixture(scope="session")
def cell_means(study_of):
    """Fits a table by cell means on all its rows, for which closed forms exist."""

    def make(table, covariates=(), **options):
        study = study_of(table, covariates=covariates, **options)
        return iv.fit(study, "saturated", folds=1, n_jobs=1)

    return make


@pytest.fixture(scope="session")
def mean_and_se():
    """The textbook weighted mean of row scores, and its cluster-robust standard error."""

    def compute(scores, weights=None, cluster=None):
        scores = np.asarray(scores, float)
        weights = np.ones(len(scores)) if weights is None else np.asarray(weights)
        cluster = np.arange(len(scores)) if cluster is None else np.asarray(cluster)
        mean = np.average(scores, weights=weights)
        sums = pd.Series(weights * (scores - mean)).groupby(cluster).sum()
        return mean, np.sqrt(len(sums) * sums.var(ddof=1)) / weights.sum()

    return compute


@pytest.fixture(scope="session")
def warned():
    """The one warning of a result that is of a kind, or "" if none is."""

    def find(result, kind):
        matches = [warning for warning in result.warnings if kind_of(warning) == kind]
        assert len(matches) <= 1
        return matches[0] if matches else ""

    return find
