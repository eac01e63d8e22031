"""TMLE for a shift of a continuous instrument (Diaz and van der Laan 2012)."""

from dataclasses import replace

import numpy as np

from ivcore.arrays import Array
from ivcore.errors import InputError
from ivcore.estimation.instrument_law import InstrumentLaw, learn_law
from ivcore.estimation.nuisances import Nuisances, Regression, responses
from ivcore.estimation.rules import Rule, Shift
from ivcore.estimation.settings import Settings
from ivcore.learners.task import Task
from ivcore.parallel import Progress, Tally
from ivcore.study.heaps import heaping
from ivcore.study.study import Study

LEAST_EFFECTIVE = 0.25
MOST_OUTSIDE = 0.02
_ROWS_A_VALUE = 3


def _leaves_range(points: Array, moves: Array) -> Array:
    moved = points + moves
    return np.asarray(((moved < points.min(axis=0)) | (moved > points.max(axis=0))).any(axis=1))


class Shifts:
    """Turns a shift into row scores, laid out as those of `Arms`."""

    def __init__(
        self,
        study: Study,
        settings: Settings,
        nuisances: list[Nuisances],
        n_jobs: int,
        progress: Progress,
    ) -> None:
        self.study, self.responses, self.nuisances = study, responses(study), nuisances
        if (unseen := np.flatnonzero(np.bincount(study.groups.codes, study.observed) == 0)).size:
            raise InputError(
                f"Every outcome is missing where {study.groups.labels[unseen[0]]}, so no row can "
                "stand for those people (positivity). Merge strata, or drop the rows that lack "
                "an outcome."
            )
        self._fluctuation, self.heaped = settings.fluctuation, heaping(study)
        distinct = map(np.unique, study.z.values.T)
        self.grids = {j: v for j, v in enumerate(distinct) if _ROWS_A_VALUE * len(v) <= study.n}
        """The values of each instrument column that comes in steps, such as whole prices."""
        tally = Tally(progress, len(nuisances))
        self.tasks = [
            Task(
                study.design.matrix,
                study.z.values,
                False,
                study.w,
                study.cluster_codes,
                split.fold,
                settings.folds,
                split.seed,
                n_jobs,
            )
            for split in nuisances
        ]
        self._laws = [
            learn_law(replace(task, progress=tally.part(r)), settings.score)
            for r, task in enumerate([] if self.heaped else self.tasks)
        ]

    def law(self, repeat: int = 0) -> InstrumentLaw:
        if self.heaped:
            raise InputError(self.heaped)
        return self._laws[repeat]

    def moves(self, rule: Rule) -> Array:
        """What is added to each row's instrument."""
        if isinstance(rule, Shift):
            return np.asarray(rule.table(self.study)[self.study.groups.codes])
        return np.zeros(self.study.z.values.shape)

    def normalised(self, weight: Array) -> Array:
        """Scaled to average one in each stratum, as a density ratio does."""
        return np.asarray(weight / self.study.stratum_means(weight)[self.study.groups.codes])

    def density_ratio(self, rule: Rule, repeat: int, targeting: str = "cells") -> Array:
        moves = self.moves(rule)
        return (
            self.normalised(self.law(repeat).shift_ratio(moves))
            if moves.any()
            else np.ones(len(moves))
        )

    def scores(self, rule: Rule, repeat: int, targeting: str) -> tuple[Array, Array | None]:
        """(h*/h) (Y - Q*(Z, W)) + Q*(Z + beta, W) for each row, and the untargeted value.

        The second term is at the row's own Z, and not averaged over h: that is the part of the
        influence curve which comes from h being estimated.
        """
        study, split, moves = self.study, self.nuisances[repeat], self.moves(rule)
        weight = self.density_ratio(rule, repeat)
        group = study.groups.codes * (targeting != "pooled")
        scores, plug_in = [], []
        for name, response in self.responses.items():
            regression, own = split.regressions[name], weight * split.observed_weights(name)
            shifted = (
                self._at(regression, study.z.values + moves) if moves.any() else regression.fitted
            )
            update = response.target(
                regression.fitted, study.w * own, group, int(group.max()) + 1, self._fluctuation
            )
            residual = response.values - update(regression.fitted, group)
            scores.append(response.reported(own[:, None] * residual + update(shifted, group)))
            plug_in.append(response.reported(study.w @ shifted / study.n))
        return np.hstack(scores), np.concatenate(plug_in) if moves.any() else None

    def _at(self, regression: Regression, z: Array) -> Array:
        """Q(z, W), interpolated between the steps of an instrument that has them.

        No row lies between two steps, so a step function is free to be flat there, and no weight
        could correct it: half a step up would do nothing, and half a step down as much as a whole.
        """
        below, above, part = z.copy(), z.copy(), np.zeros(z.shape)
        for j, grid in self.grids.items():
            inside = (z[:, j] > grid[0]) & (z[:, j] < grid[-1])
            place = np.searchsorted(grid, z[inside, j], side="right")
            below[inside, j], above[inside, j] = grid[place - 1], grid[place]
            part[inside, j] = (z[inside, j] - grid[place - 1]) / np.diff(grid)[place - 1]
        base = regression.at(below)
        rises = (
            part[:, [j]] * (regression.at(np.where(axis, above, below)) - base)
            for j, axis in enumerate(np.eye(z.shape[1], dtype=bool))
            if part[:, j].any()
        )
        return np.asarray(base + sum(rises))

    def tilt_gap(self, rule: Rule) -> float:
        """The total variation distance between the exact shift and the paper's tilt."""
        tilt = self.normalised(self.law().tilt_ratio(self.moves(rule)))
        return float(
            np.average(np.abs(tilt - self.density_ratio(rule, 0)), weights=self.study.w) / 2
        )

    def unsupported(self, rule: Rule) -> float:
        """The share of people pushed beyond the instrument's range, overall or for their like.

        Where W sets a price to within a narrow margin, a shift can leave that margin and still be
        well inside the range of all prices. Error in the fitted mean widens the margin, so this
        share errs low.
        """
        moves = self.moves(rule)
        if not moves.any():
            return 0.0
        outside = _leaves_range(self.study.z.values, moves)
        if not self.heaped:
            outside |= _leaves_range(self.law().u, self.law().in_u(moves))
        return float(np.average(outside, weights=self.study.w))

    def effective_share(self, rule: Rule) -> float:
        """The effective sample size of the shift's weights, as a share of the rows.

        Far out, the sample misses the rare large weights, so the normal law's value caps it.
        """
        moves = self.moves(rule)
        if not moves.any():
            return 1.0
        seen = 1 / np.average(self.density_ratio(rule, 0) ** 2, weights=self.study.w)
        distance = np.minimum((self.law().in_u(moves) ** 2).sum(axis=1), 500)
        return float(min(seen, 1 / np.average(np.exp(distance), weights=self.study.w)))

    def shift_doubts(self, rule: Rule) -> list[str]:
        effective, outside = self.effective_share(rule), self.unsupported(rule)
        if effective >= LEAST_EFFECTIVE and outside <= MOST_OUTSIDE:
            return []
        return [
            f"This shift goes beyond what the data support: the effective sample size is "
            f"{effective:.0%} of the rows, and {outside:.1%} of people are pushed outside the "
            "range observed for people like them. The estimate rests on extrapolation, and its "
            "interval may miss."
        ]
