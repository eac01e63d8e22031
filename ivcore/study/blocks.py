"""Blocks: the sites, lotteries or pairs within which the instrument was assigned."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from ivcore.arrays import Array, distinct_rows, group_sums, ratio
from ivcore.deferred import stats
from ivcore.errors import InputError, agreeing, counted
from ivcore.limits import FEWEST_ROWS, MOST_CATEGORIES
from ivcore.notices import Column, Notice, Phrase, argument, column_names
from ivcore.study.coded_rows import CodedRows
from ivcore.study.columns import coded

_MANY_LEVELS, _THIN_LEVEL = 13, 50
_NESTED = 0.9


@dataclass(frozen=True, eq=False)
class Blocks:
    """A study's blocks. `codes` give each row's block, and `share` its part of their weight."""

    columns: tuple[Any, ...]
    codes: Array
    share: Array

    @classmethod
    def of(cls, study: CodedRows, columns: Sequence[Any]) -> Self:
        """The blocks that the values of some columns make.

        A stratum that never has some arm was in another lottery, so it splits a block.
        """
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
        """Sums over each block's rows, with blocks on the first axis."""
        return group_sums(self.codes, values, len(self))

    def means(self, values: Array) -> Array:
        """For each row, its block's weighted mean of each column."""
        return np.asarray(self.sums(values * self.share[:, None])[self.codes])

    def vary(self, values: Array) -> Array:
        """Rows by columns: whether the column takes several values in the row's block."""
        first = np.unique(self.codes, return_index=True)[1]
        return np.asarray(self.sums(values != values[first[self.codes]])[self.codes] > 0)

    def comparable(self, study: CodedRows) -> Array:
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


def _in_clusters(study: CodedRows, name: Any) -> bool:
    """Whether each level of a column lies, but for a few rows, in one cluster."""
    codes, levels = coded(study.selection.columns[name])
    if study.cluster is None or len(levels) < 2:
        return False
    pair, first = distinct_rows([codes + 1, study.cluster_codes], study.size)
    largest = np.zeros(len(levels) + 1)
    np.maximum.at(largest, codes[first] + 1, np.bincount(pair))
    return bool(largest[1:].sum() >= _NESTED * (codes >= 0).sum())


def splits_arms(study: CodedRows, name: Any) -> bool:
    """Whether the instrument can be compared inside at least two of a column's levels."""
    blocks = Blocks.of(study, [name])
    varied = blocks.comparable(study) & blocks.vary(study.z.numbers()).any(axis=1)
    return len(np.unique(blocks.codes[varied])) > 1


def _acts_as_blocks(study: CodedRows, name: Any) -> str | None:
    """Why no cross-fitted regression could adjust for this category, if none could."""
    codes, levels = coded(study.selection.columns[name])
    fewest, most = max(_MANY_LEVELS, study.n / _THIN_LEVEL), min(MOST_CATEGORIES, study.n / 2)
    thin = fewest <= len(levels) <= most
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
    """The columns that make the blocks, with what there is to say about their choice.

    `absorbed` are the columns that leave the covariates: the blocks', and any of no use.
    """

    names: list[Any]
    absorbed: list[Any]
    notes: list[Notice]
    warnings: list[Notice]


def block_columns(study: CodedRows, categories: list[Any]) -> BlockColumns:
    """The columns named as blocks, and any categorical covariate that has to be taken as blocks."""
    names, absorbed, notes, warnings = list(study.blocks), list(study.blocks), [], []
    others = [name for name in categories if name not in names]
    for name in sorted(others, key=lambda name: -study.selection.columns[name].nunique()):
        nested = name not in study.strata and _in_clusters(study, name)
        if nested and not splits_arms(study, name):
            absorbed.append(name)
            notes.append(
                Notice(
                    "covariate_assigned_whole",
                    "The encouragement was given to whole levels of ",
                    Column(name),
                    ", so there is nothing to compare inside them, and it is not used as a "
                    "covariate.",
                )
            )
        elif study.h is None and (nested or not names) and (why := _acts_as_blocks(study, name)):
            subject = Phrase("The covariate ", Column(name))
            comparable = Blocks.of(study, [*names, name]).comparable(study)
            # Rules name every stratum, so none may vanish unasked.
            if np.bincount(study.groups.codes, comparable).all():
                names.append(name)
                absorbed.append(name)
                notes.append(
                    Notice("covariate_as_blocks", subject, f" is taken as blocks, as {why}.")
                )
            else:
                warnings.append(
                    Notice(
                        "covariate_needs_blocks",
                        subject,
                        f" is not fully adjusted for, as {why}. Name it as the blocks",
                        argument("blocks"),
                        ". That sets aside a stratum in which none of its levels allows a "
                        "comparison.",
                    )
                )
    return BlockColumns(names, absorbed, notes, warnings)


def set_aside_warning(study: CodedRows, blocks: Blocks, kept: Array) -> Notice:
    """The warning for blocks that give no comparison, or an error if too little else is left."""
    count, people = len(np.unique(blocks.codes[~kept])), round(study.copies[~kept].sum())
    if study.z.levels:
        lack = agreeing(count, "lacks", "lack") + " an arm"
    else:
        lack = agreeing(count, "has", "have") + " one amount only"
    if not study.observed.all() or study.outcome in study.dropped:
        lack += " with an outcome"
    fault = Phrase(f"{count:,} of the {len(blocks):,} ", blocks.name, f" {lack}")
    if study.n - people < FEWEST_ROWS:
        raise InputError(
            fault + ", which leaves too few rows to compare. If the encouragement was given to "
            "whole groups, name them as the clusters, and not as blocks."
        )
    they_say, their = agreeing(count, "it says", "they say"), agreeing(count, "its", "their")
    return Notice(
        "blocks_set_aside",
        fault,
        f", so {they_say} nothing about the encouragement, and {their} {counted(people, 'row')} "
        f"{agreeing(people, 'was', 'were')} set aside. The results are about the "
        f"{1 - np.average(~kept, weights=study.w):.1%} of people in the other blocks.",
    )
