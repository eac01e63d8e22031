"""A continuous instrument, whose rules shift it (Diaz and van der Laan 2012)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ivcore.arrays import Array
from ivcore.deferred import stats
from ivcore.errors import InputError
from ivcore.estimation import within_blocks
from ivcore.estimation.engine import Engine
from ivcore.estimation.instrument_law import InstrumentLaw, learn_law
from ivcore.estimation.nuisances import Nuisances
from ivcore.estimation.propensity import normalised
from ivcore.estimation.rules import Rule, checked_moves
from ivcore.estimation.settings import Settings
from ivcore.estimation.shared_values import tie_warnings
from ivcore.estimation.tmle import Intercepts, Intervention
from ivcore.estimation.warnings import continuous_warnings, shared_warnings
from ivcore.learners.task import Task
from ivcore.notices import Notice, Phrase
from ivcore.parallel import Progress, Tally
from ivcore.study.heaps import heaping
from ivcore.study.study import Study

LEAST_EFFECTIVE = 0.25
MOST_OUTSIDE = 0.02


def _leaves_range(points: Array, moves: Array) -> Array:
    moved = points + moves
    return np.asarray(((moved < points.min(axis=0)) | (moved > points.max(axis=0))).any(axis=1))


def _law(study: Study, task: Task, score: str) -> InstrumentLaw:
    """The instrument's law given W. In blocks, it is that of the distance from the block's mean.

    A row that holds much of its block lies near that mean, so each distance is divided by its
    standard deviation under independent draws.
    """
    if (blocks := study.blocking) is None:
        return learn_law(task, score)
    person_share = blocks.share / study.copies
    squared_shares = blocks.sums(person_share * blocks.share)[blocks.codes]
    spread = np.sqrt(1 - 2 * person_share + squared_shares)[:, None]
    covariates = within_blocks.varying(study, task.features)
    inside = replace(
        task,
        features=(covariates - blocks.means(covariates)) / spread,
        response=(task.response - blocks.means(task.response)) / spread,
    )
    law = learn_law(inside, score)
    return replace(law, scale=law.scale * spread)


class ContinuousEngine(Engine):
    """The engine for an instrument that is an amount.

    Attributes:
        heaped: why no shift can be estimated, if many rows share one value of the instrument.
        laws: for each repeat, unless it is heaped. They may be given, from a fit of the same rows.
    """

    def __init__(
        self,
        study: Study,
        settings: Settings,
        nuisances: list[Nuisances],
        progress: Progress,
        laws: Sequence[InstrumentLaw] = (),
    ) -> None:
        self.study, self.nuisances, self.fluctuation = study, nuisances, settings.fluctuation
        if (unseen := np.flatnonzero(np.bincount(study.groups.codes, study.observed) == 0)).size:
            raise InputError(
                Phrase(
                    "Every outcome is missing ",
                    study.groups.name(unseen[0], place=True),
                    ", so no row can stand for those people (positivity). Merge strata, or drop "
                    "the rows that lack an outcome.",
                )
            )
        self.heaped = heaping(study)
        self.regressions = [split.of_responses for split in nuisances]
        self.laws: Sequence[InstrumentLaw] = laws
        if not laws and not self.heaped:
            tally = Tally(progress, len(nuisances))
            self.laws = [
                _law(study, replace(split.task, progress=tally.part(repeat)), settings.score)
                for repeat, split in enumerate(nuisances)
            ]

    def law(self, repeat: int = 0) -> InstrumentLaw:
        if self.heaped:
            raise InputError(self.heaped)
        return self.laws[repeat]

    def intervention(self, rule: Rule, repeat: int, targeting: str) -> Intervention:
        """Each row goes from its own Z to Z + beta, so the plug-in is Q*(Z + beta, W).

        That is at the row's own Z, and not averaged over h, which is how the influence curve
        allows for h being estimated.
        """
        study, moves, ones = self.study, checked_moves(rule, self.study), np.ones(self.study.size)
        intercepts: Intercepts = "pooled" if targeting == "pooled" else "stratum"
        if not moves.any():
            return Intervention([], np.empty((study.size, 0)), ones, ones, intercepts)
        ratio = self.law(repeat).shift_ratio(moves)
        if study.blocking is not None:  # so that whatever a block's rows share cancels
            ratio = ratio / study.blocking.means(ratio[:, None])[:, 0]
        ratio = normalised(study, ratio)
        kept = np.zeros(study.size)
        return Intervention([study.z.values + moves], ones[:, None], kept, ratio, intercepts)

    def tilt_gap(self, rule: Rule) -> float:
        """The total variation distance between the exact shift and the paper's tilt."""
        tilt = normalised(self.study, self.law().tilt_ratio(checked_moves(rule, self.study)))
        exact = self.intervention(rule, 0, "cells").density_ratio
        return float(np.average(np.abs(tilt - exact), weights=self.study.w) / 2)

    def unsupported(self, rule: Rule) -> float:
        """The share of people pushed beyond the instrument's range, overall or for their like.

        Where W sets a price to within a narrow margin, a shift can leave that margin and still be
        well inside the range of all prices. Error in the fitted mean widens the margin, so this
        share errs low.
        """
        moves = checked_moves(rule, self.study)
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
        moves = checked_moves(rule, self.study)
        if not moves.any():
            return 1.0
        ratio = self.intervention(rule, 0, "cells").density_ratio
        seen = 1 / np.average(ratio**2, weights=self.study.w)
        distance = np.minimum((self.law().in_u(moves) ** 2).sum(axis=1), 500)
        return float(min(seen, 1 / np.average(np.exp(distance), weights=self.study.w)))

    def warnings(self) -> list[str]:
        warnings = continuous_warnings(self.study)
        if not self.heaped:
            q = self.regressions[0][-1]
            residuals = np.where(q.response.observed, (q.response.values - q.fitted)[:, -1], 0)
            warnings += tie_warnings(self.study, residuals)
        return warnings + shared_warnings(self.study, self.nuisances[0], [])

    def rule_warnings(self, rule: Rule) -> list[str]:
        effective, outside = self.effective_share(rule), self.unsupported(rule)
        # Any shift at all takes the outermost row beyond the range, and a few more go by chance.
        units = self.study.units.count
        allowed = (1 + stats.binom.ppf(0.95, units, MOST_OUTSIDE)) / units
        if effective >= LEAST_EFFECTIVE and outside <= allowed + 1e-9:
            return []
        return [
            Notice(
                "unsupported_shift",
                "This shift goes beyond what the data support: the effective sample size is "
                f"{effective:.0%} of the rows, and {outside:.1%} of people are pushed outside the "
                "range observed for people like them. The estimate rests on extrapolation, and its "
                "interval may miss.",
            )
        ]
