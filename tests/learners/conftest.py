import numpy as np
import pytest

from ivcore.learners.task import Task
from ivcore.parallel import single_threaded


@pytest.fixture(autouse=True)
def one_thread():
    """Learners run under the limit that `fit` sets."""
    with single_threaded():
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def make_task():
    """A task from features and amounts or, with `classes`, labels below that number."""

    def make(features, response, classes=0, folds=5, **changes):
        n = len(features)
        values = np.eye(classes)[response * 1] if classes else response.reshape(n, -1) * 1.0
        usual = {"weights": np.ones(n), "cluster": np.arange(n), "fold": np.arange(n) % folds}
        return Task(features, values, bool(classes), folds=folds, seed=0, **(usual | changes))

    return make
