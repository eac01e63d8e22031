"""Which groups of rows are independent: what the variance sums over, and what a fold keeps."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ivcore.arrays import Array, distinct_rows
from ivcore.errors import InputError
from ivcore.notices import Column, Phrase, column_names
from ivcore.study.blocks import Blocks
from ivcore.study.coded_rows import CodedRows

MANY_BLOCKS = 20
_FEWEST_BLOCKS = 5
_LARGE_BLOCK, _LARGE_ARM = 20, 10


@dataclass(frozen=True, eq=False)
class IndependentUnits:
    """The independent units of a study: its rows, its clusters or its blocks.

    Attributes:
        kind: what one of them is.
        columns: the columns that name the clusters or the blocks.
        codes: each row's unit.
        copies: by unit: how many identical units it stands for. Only counts make that more than 1.
        folds: for each row, the group that must stay in one fold.
        large: by row: whether its block has enough units for an intercept of its own in Q.
        large_arms: by row: whether it has enough for one in each arm.
    """

    kind: Literal["row", "cluster", "block"]
    columns: tuple[Any, ...]
    codes: Array
    copies: Array
    folds: Array
    large: Array
    large_arms: Array

    @property
    def count(self) -> int:
        return round(self.copies.sum())

    @property
    def grouped(self) -> bool:
        """Whether a unit is a group of people."""
        return self.kind != "row"

    @property
    def name(self) -> Phrase:
        """What they are, in the plural: "rows", or "clusters of 'village'"."""
        return self._with_columns(f"{self.kind}s")

    @property
    def one(self) -> Phrase:
        """Such as "one row", or "one cluster of 'village'"."""
        return self._with_columns(f"one {self.kind}")

    def _with_columns(self, noun: str) -> Phrase:
        return Phrase(noun, " of ", column_names(self.columns)) if self.grouped else Phrase(noun)

    @property
    def most_folds(self) -> int:
        return int(self.folds.max()) + 1

    def parts(self, group: Array) -> tuple[Array, Array]:
        """The part of each unit that lies in each group: every row's part, and a row of each."""
        if not self.grouped:
            return self.codes, self.codes
        return distinct_rows([group, self.codes], len(group))

    def count_in(self, group: Array, groups: int, rows: Array) -> Array:
        """How many units each group has, among some rows."""
        part, first = self.parts(group)
        present = np.bincount(part, rows) > 0
        return np.bincount(group[first], present * self.copies[self.codes[first]], groups)


class Lone(NamedTuple):
    """Masks of the strata, arms and cells that rest on one unit, and so have no standard error."""

    strata: Array
    arms: Array
    cells: Array
    """Strata by arms. A continuous instrument counts as one arm."""


def lone_parts(study: CodedRows, units: IndependentUnits) -> Lone:
    strata, arms = len(study.groups), max(len(study.z.levels), 1)
    arm = study.z.values if study.z.levels else np.zeros(study.size, np.intp)

    def single(group: Array, groups: int) -> Array:
        return np.asarray(units.count_in(group, groups, study.observed) == 1)

    by_stratum, by_arm = single(study.groups.codes, strata), single(arm, arms)
    by_cell = single(study.groups.codes * arms + arm, strata * arms)
    return Lone(by_stratum, by_arm, by_cell.reshape(strata, arms))


def independent_units(
    study: CodedRows, blocks: Blocks | None, lots: Array | None = None
) -> IndependentUnits:
    """Decide whether a study's rows, clusters or blocks are its independent units.

    Many blocks are the units, as the error in a block's share of each arm cancels inside it.
    A few large ones are not, and get intercepts instead. `lots` are those of a table of counts.
    """
    rows, never = np.arange(study.size), np.zeros(study.size, bool)
    folds = rows if lots is None else lots
    people = IndependentUnits("row", (), rows, study.copies, folds, never, never)
    units = people
    if study.cluster is not None:
        units = _grouped(people, "cluster", (study.cluster,), study.cluster_codes)
        if units.count < 2:
            raise InputError(
                Phrase(
                    "Every row is in one cluster of ",
                    Column(study.cluster),
                    ", so no interval can be had. Choose another cluster column, or none.",
                )
            )
    if blocks is None:
        return units
    joined = _connected(blocks.codes, units.codes)
    # Where a cluster holds whole blocks, it was people who were assigned inside them.
    coarser = units.count == joined.max() + 1
    assigned = people if coarser else units
    arms = max(len(study.z.levels), 1)
    cells = blocks.codes * arms + (study.z.values if study.z.levels else 0)
    sizes = assigned.count_in(cells, len(blocks) * arms, study.observed).reshape(-1, arms)
    totals = assigned.count_in(blocks.codes, len(blocks), study.observed)
    large = (totals >= _LARGE_BLOCK)[blocks.codes]
    large_arms = large & ((sizes >= _LARGE_ARM) | (sizes == 0)).all(axis=1)[blocks.codes]
    units = replace(units, large=large, large_arms=large_arms)
    # Strata that each lie in one block ask about these very blocks.
    pairings = len(distinct_rows([study.groups.codes, blocks.codes], study.size)[1])
    few = len(blocks) < MANY_BLOCKS or pairings == len(study.groups)
    if len(blocks) < _FEWEST_BLOCKS or (few and np.average(large, weights=study.w) >= 0.9):
        return replace(units, folds=assigned.folds)
    # Blocks that cut across the clusters would join them all into one.
    if coarser or 2 * (joined.max() + 1) < min(len(blocks), units.count):
        return units
    return _grouped(units, "block", blocks.columns, joined)


def _grouped(
    units: IndependentUnits,
    kind: Literal["cluster", "block"],
    columns: tuple[Any, ...],
    codes: Array,
) -> IndependentUnits:
    copies = np.ones(codes.max() + 1)
    return replace(units, kind=kind, columns=columns, codes=codes, copies=copies, folds=codes)


def _connected(blocks: Array, units: Array) -> Array:
    """The finest groups of rows that split no block and no unit."""
    offset = blocks.max() + 1
    nodes = offset + units.max() + 1
    links = sparse.coo_array((np.ones(len(blocks)), (blocks, offset + units)), (nodes, nodes))
    return np.asarray(connected_components(links, directed=False)[1][blocks], np.intp)
