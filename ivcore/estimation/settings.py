"""How a study is fitted."""

from dataclasses import dataclass
from typing import Any

from ivcore.errors import InputError, one_of, whole_number
from ivcore.learners.choice import NUISANCES, learner_for, resolve

TARGETINGS = ("cells", "pooled")
FLUCTUATIONS = ("logistic", "linear")
SCORES = ("auto", "network", "gaussian")


def check_jobs(n_jobs: int) -> None:
    if whole_number(n_jobs, "n_jobs", -1) == 0:
        raise InputError("n_jobs must be at least 1, or -1 for every core.")


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit` that decide its numbers.

    Attributes:
        learner, folds, seed, repeats, targeting, fluctuation, score: as for `fit`.
    """

    learner: Any = "hal"
    folds: int = 5
    seed: int = 0
    repeats: int = 1
    targeting: str = "cells"
    fluctuation: str = "logistic"
    score: str = "auto"

    def __post_init__(self) -> None:
        for nuisance in NUISANCES:
            resolve(learner_for(self.learner, nuisance), classes=True)
        whole_number(self.folds, "folds", 1, 50)
        whole_number(self.seed, "seed", 0)
        whole_number(self.repeats, "repeats", 1, 100)
        one_of(self.targeting, "targeting", TARGETINGS)
        one_of(self.fluctuation, "fluctuation", FLUCTUATIONS)
        one_of(self.score, "score", SCORES)
