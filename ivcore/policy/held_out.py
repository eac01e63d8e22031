"""Rules learned on some parts of the rows, and valued on the next (Luedtke and van der Laan 2016).

In plain cross-fitting each fold would help to choose the rule of every other, and the interval
would be too narrow.
"""

from typing import NamedTuple

import numpy as np

from ivcore.arrays import Array, ratio
from ivcore.estimation.variance import means_and_errors
from ivcore.policy.scores import Scores


def orders(scores: Scores) -> list[Array]:
    """The orders in which to go through the parts: forwards and backwards.

    One order alone leaves too much to how the rows happened to be dealt into parts.
    """
    return [np.arange(scores.count), np.arange(scores.count)[::-1]]


class Learned(NamedTuple):
    """Groups that were learned from some of the parts: each row's group, and their `tally`."""

    groups: Array
    tally: Array


class Pass:
    """One pass through the parts, in which each is valued under a rule from those before it.

    `learned` has an entry for each part in the `order` but the first.

    Attributes:
        places: by row: how many parts come before its own.
        df: the degrees of freedom that the units held out allow.
    """

    def __init__(self, scores: Scores, order: Array, learned: list[Learned]) -> None:
        study, self._scores = scores.study, scores
        self.places = order.argsort().astype(np.int8)[scores.parts]
        self._groups, self._ladders = np.zeros(study.size, np.int16), []
        for place, (groups, tally) in enumerate(learned, 1):
            np.copyto(self._groups, groups, "unsafe", where=self.places == place)
            past = tally[order[:place]].sum(axis=0)
            self._ladders.append((scores.ladder(past, tally.sum(axis=0)), scores.alike(past)))
        # A rule from few rows is a poor stand-in for the one shown, so later parts count for more.
        self._counted = self.places / np.average(self.places, weights=study.w)
        units = study.units
        pull = np.bincount(units.codes, study.w * self._counted) / study.size / units.copies
        self._inflation = np.sqrt(ratio(np.full(1, 1 - 1 / units.count), 1 - pull.round(12)))
        self.df = float(1 / (pull**2 @ units.copies) - 1)

    def gains(self, spend: float, net: Array) -> Array:
        """What each row gains under the rule learned before it, over the random rule.

        Both rules spend exactly `spend`. `net` is rows by options.
        """
        size = max(ladder.mixes.shape[1] for ladder, _ in self._ladders)
        changes = np.zeros((self._scores.count, size, net.shape[1]))
        for change, (ladder, alike) in zip(changes[1:], self._ladders, strict=True):
            change[: ladder.mixes.shape[1]] = ladder.at(spend) - alike.at(spend)
        return np.asarray(np.vecdot(changes[self.places, self._groups], net))

    def curve(self, spend: float, net: Array) -> Array:
        """The influence curve of the mean of `gains`, corrected for each unit's pull on it."""
        study, gains = self._scores.study, self.gains(spend, net)
        mean = study.w @ (self._counted * gains) / study.size
        errors = self._counted * (gains - mean) * self._inflation[study.units.codes]
        return np.asarray(errors - study.w @ errors / study.size + mean)


def averaged(scores: Scores, curves: list[Array]) -> Array:
    """The mean of the passes' curves, rescaled to have the standard error of a single pass.

    The passes rest on the same rows, so they may err together.
    """
    both = np.column_stack([np.mean(curves, axis=0), *curves])
    (mean, *_), (of_mean, *errors) = means_and_errors(scores.study, [both])
    of_one_pass = np.sqrt(np.mean(np.square(errors)))
    return np.asarray(mean + (both[:, 0] - mean) * ratio(of_one_pass, of_mean))
