"""Which columns matter to a tree, and how often a resample finds its splits again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ivcore.parallel import single_threaded
from ivcore.policy.bins import Binned
from ivcore.policy.growing import Grower, Leaves, SplitSide
from ivcore.policy.online import Ranking
from ivcore.policy.scores import Scores
from ivcore.preparing.groups import Condition

RESAMPLES = 20
_SAME_SIDE = 0.9


@dataclass(frozen=True, eq=False)
class Stability:
    """How stable the tree with these `leaves` is. Each part is worked out on first use."""

    scores: Scores
    binned: list[Binned]
    leaves: Leaves
    depth: int

    @cached_property
    def _resampled(self) -> list[Leaves]:
        """The trees of resamples. Whole parts of the rows are drawn, which keeps clusters whole."""
        rng = np.random.default_rng([self.scores.fit.settings.seed, RESAMPLES])
        count = self.scores.count
        with single_threaded():
            grower = Grower(self.scores, self.binned)
            draws = rng.multinomial(count, [1 / count] * count, RESAMPLES)
            return [grower.grow(times, self.depth)[-1] for times in draws]

    @cached_property
    def columns(self) -> pd.DataFrame:
        """The table `FoundRule.columns`. Alone, a column ranks its categories or its quarters."""
        scores, rows = self.scores, []
        for j, column in enumerate(self.binned):
            bins = Binned.of(scores.study, column.name, 4).codes
            groups = np.unique(bins, return_inverse=True)[1]
            ranking = Ranking(scores, groups)
            (_, value), (_, se) = ranking.rough()
            df = min(each.df for each in ranking.passes)
            se = se if df > 1e-9 and not scores.study.lone.arms.any() else np.nan
            used = [any(s.column == j for leaf in t for s in leaf) for t in self._resampled]
            rows.append([value, se, df, np.mean(used)])
        index = pd.Index([column.name for column in self.binned], object, name="column")
        table = pd.DataFrame(rows, index, ["advantage", "se", "df", "used"], float)
        return table.sort_values("advantage", ascending=scores.terms.sign < 0, kind="stable")

    @cached_property
    def splits(self) -> list[tuple[Condition, float]]:
        """The inside of each split, the root first, with the share of resamples that found it."""
        first, last = self.leaves[0], self.leaves[-1]
        insides = [*first, *self.leaves[-2][1:]] if len(last) == 2 else first
        return [
            (self.binned[side.column].condition(side.bins), self._again(side)) for side in insides
        ]

    def _again(self, side: SplitSide) -> float:
        """The share of resamples with a split that puts nearly the same people on this side."""
        study = self.scores.study
        shares = np.bincount(self.binned[side.column].codes, study.w, len(side.bins)) / study.size

        def alike(other: SplitSide) -> bool:
            return other.column == side.column and shares @ (other.bins == side.bins) >= _SAME_SIDE

        return float(np.mean([any(alike(s) for leaf in t for s in leaf) for t in self._resampled]))
