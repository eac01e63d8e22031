"""Valuing a way of choosing rules on rows that did not make the choice."""

from dataclasses import replace

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit
from ivcore.estimation.variance import Moments
from ivcore.learners.folds import deal_folds
from ivcore.policy.costs import priced_name

PARTS = 10


class Online:
    """Values each part of rows by the rule learned on the parts before it.

    This is the online estimator of Luedtke and van der Laan (2016). In plain cross-fitting each
    fold helps to choose the rule of every other, and the interval is too narrow.
    """

    def __init__(self, fit: Fit) -> None:
        study, names = fit.study, (priced_name(fit.study), "outcome")
        rng = np.random.default_rng([fit.settings.seed, PARTS])
        parts = deal_folds(study.units.folds, study.cells, min(PARTS, study.units.most_folds), rng)
        curves = (np.hstack([s.influence[k][:, :-1] for k in names]) for s in fit.discrete.splits)
        self._moments = Moments.of(study, curves, parts)
        self._lone = study.lone.arms.any()
        self._table = self._moments.table.reshape(
            -1, len(study.groups), 1 + 2 * len(study.z.levels)
        )

    def pasts(self) -> list[list[Array]]:
        """For each part after the first: uptake and outcome before it, as strata by arms."""
        sums = np.cumsum(self._table, axis=0)[:-1]
        return [np.split(ratio(past[:, 1:], past[:, :1]), 2, axis=1) for past in sums]

    def value(self, rules: Array, baseline: Array) -> Estimate:
        """Of a rule for each part after the first, against a baseline, on those parts."""
        loadings, counted = np.zeros((2, *self._table.shape))
        loadings[1:, :, -rules.shape[-1] :] = rules - baseline
        counted[1:, :, 0] = 1
        mass = float((counted * self._table).sum())
        value = float((loadings * self._table).sum()) / mass
        estimate = self._moments.estimate(value, (loadings - value * counted) / mass)
        return replace(estimate, se=np.nan) if self._lone else estimate
