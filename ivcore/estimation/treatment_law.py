"""The treatment's whole distribution under a rule: over its levels, or over bins of an amount."""

from functools import cached_property
from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.estimation.arms import Arms
from ivcore.estimation.rules import ByStratum, Natural, Rule
from ivcore.estimation.shifts import Shifts
from ivcore.estimation.targeting import Response
from ivcore.learners.density import Bins, arm_density
from ivcore.learners.location import relative_spread, smoothed


class TreatmentLaw:
    """`points` are the treatment's levels, or the middles of its `bins`."""

    def __init__(self, engine: Arms | Shifts) -> None:
        self._engine = engine
        self._study = study = engine.study
        self.bins = None if study.a.levels else Bins.of(study.a.values, study.w)
        self.points: tuple[Any, ...] = (
            study.a.levels if self.bins is None else tuple(self.bins.middles.tolist())
        )
        self._codes = study.a.values if self.bins is None else self.bins.locate(study.a.values)
        self.today = self.reweighted(np.ones(study.n))

    def reweighted(self, weight: Array) -> Array:
        """Strata by points, with rows weighted by h*/h (the paper's Proposition 4)."""
        study, count = self._study, len(self.points)
        sums = np.bincount(
            study.groups.codes * count + self._codes, study.w * weight, len(study.groups) * count
        )
        table = sums.reshape(-1, count)
        return np.asarray(table / table.sum(axis=1, keepdims=True))

    def rows(self, arm: int) -> Array:
        """p(a | Z = arm, W), rows by points, averaged over repeats."""
        engine, study = self._engine, self._study
        assert isinstance(engine, Arms)
        if self.bins is None:
            return np.asarray(
                np.mean([s.targeted["treatment"][:, arm] for s in engine.splits], axis=0)
            )
        total, centre = np.zeros((study.n, len(self.bins))), engine.responses["treatment"].centre
        covariates, amounts, own = study.design.matrix, study.a.values, study.z.values == arm
        for split in engine.splits:
            mean = split.targeted["treatment"][:, arm, 0] + centre
            fold, seed = split.nuisances.fold, split.nuisances.seed
            mean = smoothed(mean, covariates, amounts, study.w * own, fold, seed)
            scale = relative_spread(covariates, amounts - mean, study.w * own, fold, seed)
            total += arm_density(self.bins, amounts, mean, own, study.w, fold, scale)
        return total / len(engine.splits)

    @cached_property
    def by_arm(self) -> Array:
        """The operator B: the standardised, targeted p(a | z, s), strata by arms by points."""
        engine, study = self._engine, self._study
        assert isinstance(engine, Arms)
        weights = study.w * np.mean([split.inverse for split in engine.splits], axis=0)
        tables = []
        for arm in range(engine.arms):
            masses, own = self.rows(arm), study.z.values == arm
            if self.bins is not None:
                response = Response(
                    np.eye(len(self.bins))[self._codes[own]], True, np.ones(own.sum(), bool)
                )
                update = response.target(
                    masses[own], weights[own], study.groups.codes[own], len(study.groups)
                )
                masses = update(masses, study.groups.codes)
            tables.append(study.stratum_means(masses))
        return np.asarray(np.stack(tables, axis=1) * engine.available[:, :, None])

    def under(self, rule: Rule) -> Array:
        """Strata by points."""
        engine = self._engine
        if isinstance(rule, Natural):
            return self.today
        if isinstance(engine, Arms) and isinstance(rule, ByStratum):
            return np.asarray(
                np.einsum(
                    "sz,sza->sa", engine.check_positivity(rule.table(self._study)), self.by_arm
                )
            )
        repeats = range(len(engine.splits if isinstance(engine, Arms) else engine.nuisances))
        return self.reweighted(
            np.mean([engine.density_ratio(rule, r, "cells") for r in repeats], axis=0)
        )
