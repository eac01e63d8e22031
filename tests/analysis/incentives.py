"""A simulated study in which the encouragement is an amount of money."""

import numpy as np
import pandas as pd

from ui.analysis.choices import Fitting, Roles
from ui.analysis.source import File, Source
from ui.analysis.workspace import Workspace

ROLES = {"instrument": "pay", "treatment": "came", "outcome": "score"}


def incentives(n, heaped=True, seed=0):
    """`pay` is higher in the south. If it is heaped, about a third of people get exactly 0."""
    rng = np.random.default_rng(seed)
    age, south, keen = rng.normal(size=n), rng.random(n) < 0.4, rng.random(n)
    pay = 3 + 0.4 * south + 0.2 * age + 0.6 * rng.normal(size=n)
    if heaped:
        pay = np.exp(pay - 2.7).round(2) * (rng.random(n) > 0.33 + 0.1 * np.tanh(age))
    came = keen < 0.5 + 0.4 * np.tanh(pay - pay.mean())
    score = (1 + south) * came - keen + 0.3 * age + 0.5 * rng.normal(size=n)
    area = np.where(south, "south", "north")
    return pd.DataFrame({"pay": pay, "came": came * 1, "score": score, "age": age, "area": area})


def started(table, **changes):
    """As the dashboard would fit it, with a quick learner."""
    source = Source.of_file(File("pay.csv", table.to_csv(index=False).encode()))
    roles = Roles.of(**ROLES, covariates=["age"], strata=["area"]).but(**changes)
    return Workspace.start(source, roles, Fitting(learner="glm", folds=2, score="gaussian"))
