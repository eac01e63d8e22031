"""What each option would gain and cost, row by row and summed over groups."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ivcore.arrays import Array, ratio
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit
from ivcore.estimation.variance import Moments, means_and_errors
from ivcore.learners.folds import deal_folds
from ivcore.policy.costs import priced_name
from ivcore.policy.knapsack import Ladder
from ivcore.policy.terms import Terms

PARTS = 10
GAIN, ADDED, PAID, PRICE, OFFERED, PRICED, MASS = range(7)
"""The kinds of score, all against encouraging nobody. The first three are estimated: the outcome,
the treatments added, and what those cost. The rest are known: the price of the offers, the chance
of an offer, that chance times the price of a treatment, and 1."""


def costs(scores: Array) -> Array:
    """Total cost: the price of the offers plus that of the treatments they add.

    The last two axes of `scores` are kinds and options.
    """
    return np.asarray(scores[..., PRICE, :] + scores[..., PAID, :])


class Scores:
    """Each row's gain and cost under each option.

    They are doubly robust scores, so their mean over any group of people estimates that group's.

    Attributes:
        by_repeat: for each split of the fit: rows by kinds by options.
        rows: their average.
        parts: each row's part, of up to ten. A cluster or a small block lies in one.
        whole: kinds by options: the population's means.
    """

    def __init__(self, fit: Fit, terms: Terms) -> None:
        self.fit, self.terms, self.study = fit, terms, fit.study
        study, prices, options = fit.study, terms.prices, terms.options.transpose(1, 0, 2)
        codes, moves = study.groups.codes, options - np.eye(options.shape[2])[prices.reference]
        offered = -moves[..., prices.reference]
        known = [np.vecdot(options, prices.offer[:, None]), offered]
        known += [offered * prices.treatment[:, None], np.ones(offered.shape)]
        self.by_repeat = []
        for split in fit.discrete.splits:
            rows = np.empty((study.size, 7, len(terms.options)))
            rows[:, PRICE:] = np.stack(known, axis=1)[codes]
            for kind, name in ((GAIN, "outcome"), (ADDED, priced_name(study))):
                rows[:, kind] = np.vecdot(moves[codes], split.influence[name][:, None, :-1])
            rows[:, PAID] = rows[:, ADDED] * prices.treatment[codes, None]
            self.by_repeat.append(rows)
        self.rows = rows if len(self.by_repeat) == 1 else np.mean(self.by_repeat, axis=0)
        self.whole = np.tensordot(study.w / study.size, self.rows, 1)
        units, rng = study.units, np.random.default_rng([fit.settings.seed, PARTS])
        together = units.codes if units.grouped else units.folds
        self.count = min(PARTS, int(together.max()) + 1)
        self.parts = deal_folds(together, study.cells, self.count, rng)

    def tally(self, groups: Array) -> Array:
        """The rows' sums per person in the population, as parts by groups by kinds by options."""
        n, count = self.study.size, int(groups.max()) + 1
        places = (self.study.w / n, self.parts * count + groups, np.arange(n + 1))
        sums = sparse.csc_array(places, (self.count * count, n)) @ self.rows.reshape(n, -1)
        return np.asarray(sums.reshape(self.count, count, *self.whole.shape))

    def estimates(self, curves: Iterable[Array]) -> tuple[list[Estimate], Array]:
        """The means of some curves, and their covariance. Each repeat gives rows by curves."""
        splits = list(curves)
        known = np.all([split == splits[0][0] for split in splits], axis=(0, 1))
        moments = Moments.of(self.study, splits)
        loadings = np.tile(np.eye(moments.table.shape[1])[1:], moments.strata)
        # Rounding would give a constant an error.
        values, loadings = loadings @ moments.mean, loadings * ~known[:, None]
        estimates = list(map(moments.estimate, values, loadings))
        if self.study.lone.arms.any():
            return [replace(e, se=np.nan) for e in estimates], np.full([len(loadings)] * 2, np.nan)
        return estimates, moments.covariance(loadings)

    @cached_property
    def variances(self) -> Array:
        """The variances of the population's means, as the three estimated kinds by options."""
        curves = (rows[:, :PRICE].reshape(len(rows), -1) for rows in self.by_repeat)
        return means_and_errors(self.study, curves)[1].reshape(PRICE, -1) ** 2

    def shrunk(self, kind: int, seen: Array, everyone: Array) -> Array:
        """Shrunk estimates of `ADDED` or `PAID` among `everyone`, from the rows `seen`.

        Each group's uptake is drawn towards the population's as far as noise explains their
        spread (empirical Bayes). A ranking favours the groups whose uptake came out low, so their
        own figures would put the cost too low. Both tallies are groups by kinds by options, and the
        result is groups by options.
        """
        per = OFFERED if kind == ADDED else PRICED
        total, exposure = self.whole[kind], self.whole[per]
        if not exposure.any():
            return np.zeros(seen[:, kind].shape)
        rates = ratio(seen[:, kind], seen[:, per])
        gaps = rates - ratio(seen[:, kind].sum(axis=0), seen[:, per].sum(axis=0))
        precision = seen[:, per] * ratio(exposure, self.variances[kind] + 1e-24 * exposure**2)
        # The variance between groups, by the moments of DerSimonian and Laird (1986).
        excess = (precision * gaps**2).sum(axis=0) - ((precision > 0).sum(axis=0) - 1)
        summed = precision.sum(axis=0)
        between = ratio(excess.clip(0), summed - ratio((precision**2).sum(axis=0), summed))
        gaps *= between * precision / (1 + between * precision)
        gaps -= ratio((gaps * everyone[:, per]).sum(axis=0), exposure)
        return np.asarray(everyone[:, per] * (ratio(total, exposure) + gaps))

    def group_costs(self, seen: Array, everyone: Array) -> Array:
        """Each group's total cost under each option, with its uptake shrunk."""
        return np.asarray(everyone[:, PRICE] + self.shrunk(PAID, seen, everyone))

    def ladder(self, seen: Array, everyone: Array) -> Ladder:
        """The best rules for `everyone`, by the rows `seen`. A group with none is average.

        The groups' differences are scaled so that their noise is that of all rows. Otherwise few
        rows would pick the worse arm more often than the shown rule does.
        """
        share = seen[:, MASS].sum(axis=0)
        average = seen[:, GAIN].sum(axis=0) / share
        gaps = ratio(seen[:, GAIN] - average * seen[:, MASS], seen[:, MASS])
        gains = average + np.sqrt(share) * gaps
        values = self.terms.sign * gains * everyone[:, MASS]
        return Ladder.of(values, self.group_costs(seen, everyone))

    def alike(self, seen: Array) -> Ladder:
        """The best rules that treat everybody alike, by the rows `seen`."""
        gains = seen[:, GAIN].sum(axis=0) / seen[:, MASS].sum(axis=0)
        return Ladder.of(self.terms.sign * gains[None], costs(self.whole)[None])
