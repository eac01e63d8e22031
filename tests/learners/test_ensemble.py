import numpy as np
import pytest
from scipy.optimize import minimize

from ivcore.learners.choice import LEARNERS, ensemble


def test_the_weights_solve_the_convex_problem(make_task, rng):
    x, weights = rng.uniform(-2, 2, (600, 3)), rng.uniform(0.2, 2, 600)
    y = x.sum(axis=1) + (x[:, 0] > 0) * (x[:, 1] > 0) + rng.normal(0, 0.5, 600)
    task = make_task(x, y, folds=3, weights=weights)
    model = ensemble(task)
    alone = np.hstack([LEARNERS[name](task).predict(x, task.fold) for name in model.members])

    def risk(shares):
        return np.average((y - alone @ shares) ** 2, weights=weights)

    total = {"type": "eq", "fun": lambda shares: shares.sum() - 1}
    peer = minimize(risk, np.ones(3) / 3, bounds=[(0, 1)] * 3, constraints=total, tol=1e-12)
    risks, shares = np.array(list(model.members.values())).T
    np.testing.assert_allclose(shares, peer.x, atol=1e-4)
    np.testing.assert_allclose(risks, [risk(corner) for corner in np.eye(3)])
    np.testing.assert_allclose(model.predict(x, task.fold)[:, 0], alone @ shares)
    assert risk(shares) < risks.min()


@pytest.mark.slow
@pytest.mark.parametrize("folds", [1, 3])
@pytest.mark.parametrize("linear", [True, False])
def test_the_glm_leads_only_where_the_truth_is_linear(make_task, rng, folds, linear):
    x = rng.uniform(-2, 2, (500, 3))
    y = (x.sum(axis=1) if linear else x[:, 0] ** 2) + rng.normal(0, 0.5, 500)
    share = ensemble(make_task(x, y, folds=folds)).members["glm"][1]
    assert share == pytest.approx(float(linear), abs=0.2)
