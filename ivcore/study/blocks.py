"""Blocks: the sites, lotteries or pairs within which the instrument was assigned."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ivcore.arrays import Array, distinct_rows, group_sums, ratio
from ivcore.deferred import stats
from ivcore.errors import quoted
from ivcore.limits import MOST_CATEGORIES
from ivcore.notices import Phrase, column_names
from ivcore.study.columns import coded

if TYPE_CHECKING:
    from ivcore.study.study import Study

_MANY_LEVELS, _THIN_LEVEL = 13, 50
_NESTED = 0.9


@dataclass(frozen=True, eq=False)
class Blocks:
    """`codes` give each row's block, and `share` its part of that block's weight."""

    columns: tuple[Any, ...]
    codes: Array
    share: Array

    @classmethod
    def of(cls, study: "Study", columns: Sequence[Any]) -> Self:
        """A stratum that never has some arm was in another lottery, so it splits a block."""
        parts = [coded(study.selection.columns[name])[0] + 1 for name in columns]
        if study.z.levels:
            menus = np.unique(study.cell_counts > 0, axis=0, return_inverse=True)[1]
            parts.append(menus[study.groups.codes])
        codes = distinct_rows(parts, study.size)[0]
        return cls(tuple(columns), codes, study.w / np.bincount(codes, study.w)[codes])

    def __len__(self) -> int:
        return int(self.codes.max()) + 1

    @property
    def name(self) -> Phrase:
        """Such as "blocks of 'site'"."""
        return Phrase("blocks of ", column_names(self.columns))

    def sums(self, values: Array) -> Array:
        """With blocks on the first axis."""
        return group_sums(self.codes, values, len(self))

    def means(self, values: Array) -> Array:
        """For each row, its block's weighted mean of each column."""
        return np.asarray(self.sums(values * self.share[:, None])[self.codes])

    def vary(self, values: Array) -> Array:
        """Rows by columns: whether the column takes several values in the row's block."""
        first = np.unique(self.codes, return_index=True)[1]
        return np.asarray(self.sums(values != values[first[self.codes]])[self.codes] > 0)

    def comparable(self, study: "Study") -> Array:
        """The rows whose block has an outcome in each arm, or has several amounts."""
        if not study.z.levels:
            seen = self.sums(study.observed)[self.codes] > 0
            return np.asarray(seen & self.vary(study.z.values).all(axis=1))
        seen = self.sums(study.z.indicators() * study.observed[:, None])[self.codes] > 0
        return np.asarray((seen | (study.cell_counts == 0)[study.groups.codes]).all(axis=1))


def unevenness(z: Array, people: Array, codes: Array) -> float:
    """The p-value of the instrument's spread between groups, were it assigned regardless of them.

    Near 0 the groups have unequal chances. Near 1 they are too alike, as matched pairs are.
    """
    z, sizes = z - np.average(z, axis=0, weights=people), np.bincount(codes, people)
    sums = group_sums(codes, z * people[:, None], len(sizes))
    whitener = np.linalg.pinv((z.T * people) @ z / (people.sum() - 1))
    between = ratio((sums @ whitener * sums).sum(axis=1), sizes).sum()
    return float(stats.chi2.sf(between, max(np.count_nonzero(sizes) - 1, 1) * z.shape[1]))


def _in_clusters(study: "Study", name: Any) -> bool:
    """Whether each level of a column lies, but for a few rows, in one cluster."""
    codes, levels = coded(study.selection.columns[name])
    if study.cluster is None or len(levels) < 2:
        return False
    pair, first = distinct_rows([codes + 1, study.cluster_codes], study.size)
    largest = np.zeros(len(levels) + 1)
    np.maximum.at(largest, codes[first] + 1, np.bincount(pair))
    return bool(largest[1:].sum() >= _NESTED * (codes >= 0).sum())


def splits_arms(study: "Study", name: Any) -> bool:
    """Whether the instrument can be compared inside at least two of a column's levels."""
    blocks = Blocks.of(study, [name])
    varied = blocks.comparable(study) & blocks.vary(study.z.numbers()).any(axis=1)
    return len(np.unique(blocks.codes[varied])) > 1


def _acts_as_blocks(study: "Study", name: Any) -> str | None:
    """Why no cross-fitted regression could adjust for this category, if none could."""
    codes, levels = coded(study.selection.columns[name])
    thin = (
        max(_MANY_LEVELS, study.n / _THIN_LEVEL) <= len(levels) <= min(MOST_CATEGORIES, study.n / 2)
    )
    reason = None
    if _in_clusters(study, name):
        reason = "each of its levels lies in one cluster"
    elif name in study.strata:  # its cells' intercepts adjust for it, but one row shows no error
        if thin and study.z.levels and (study.cell_counts == 1).sum() > 0.1 * study.n:
            reason = "many of its levels have a single row in an arm"
    elif thin:
        if (chance := unevenness(study.z.numbers(), study.copies, codes + 1)) < 0.05:
            reason = "it has many small levels, and the encouragement differs between them"
        elif chance > 0.999:
            reason = "it has many small levels, and the encouragement was balanced in each"
    return reason if reason and splits_arms(study, name) else None


class BlockColumns(NamedTuple):
    """`absorbed` are the columns that leave the covariates: the blocks', and any of no use."""

    names: list[Any]
    absorbed: list[Any]
    notes: list[str]
    warnings: list[str]


def block_columns(study: "Study", categories: list[Any]) -> BlockColumns:
    """Those that were named, and any categorical covariate that has to be taken as blocks."""
    names, absorbed, notes, warnings = list(study.blocks), list(study.blocks), [], []
    others = [name for name in categories if name not in names]
    for name in sorted(others, key=lambda name: -study.selection.columns[name].nunique()):
        nested = name not in study.strata and _in_clusters(study, name)
        if nested and not splits_arms(study, name):
            absorbed.append(name)
            notes.append(
                f"The encouragement was given to whole levels of {quoted(name)}, so there is "
                "nothing to compare inside them, and it is not used as a covariate."
            )
        elif study.h is None and (nested or not names) and (why := _acts_as_blocks(study, name)):
            # Rules name every stratum, so none may vanish unasked.
            if np.bincount(
                study.groups.codes, Blocks.of(study, [*names, name]).comparable(study)
            ).all():
                names.append(name)
                absorbed.append(name)
                notes.append(f"The covariate {quoted(name)} is taken as blocks, as {why}.")
            else:
                warnings.append(
                    f"The covariate {quoted(name)} is not fully adjusted for, as {why}. Name it as "
                    "the blocks (`blocks`). That sets aside a stratum in which none of its levels "
                    "allows a comparison."
                )
    return BlockColumns(names, absorbed, notes, warnings)
