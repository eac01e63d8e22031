"""The zero-order basis: indicators 1{x >= knot} and their products, never written out in full.

A *block* is a set of columns, and holds one function for each choice of a knot on each of them.
A row falls in one cell of a block's grid of knots, and switches on the functions at or below
that cell. So with M the sparse row-by-cell incidence matrix and C a cumulative sum along each
axis of each block, the design matrix is M C, and its products cost one entry a row and block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import sparse

from ivcore.arrays import Array, weighted_quantiles

Block = tuple[int, ...]


@dataclass(frozen=True)
class Knots:
    """Each column's knots, and which of them each degree of interaction uses."""

    values: list[Array]
    ranks: list[list[Array]]
    """ranks[degree - 1][column]: positions in `values[column]`, counted from 1."""

    @classmethod
    def at_quantiles(cls, features: Array, weights: Array, counts: Sequence[int]) -> "Knots":
        values: list[Array] = []
        ranks: list[list[Array]] = [[] for _ in counts]
        for column in features.T:
            distinct, inverse = np.unique(column, return_inverse=True)
            mass = np.bincount(inverse, weights)
            chosen = [_column_knots(distinct, mass, count) for count in counts]
            values.append(np.unique(np.concatenate(chosen)))
            for by_column, knots in zip(ranks, chosen, strict=True):
                by_column.append(np.searchsorted(values[-1], knots) + 1)
        return cls(values, ranks)

    def bins(self, features: Array) -> Array:
        """How many knots each value reaches, as a columns-by-rows array."""
        most = max((len(knots) for knots in self.values), default=0)
        bins = np.empty((len(self.values), len(features)), np.min_scalar_type(most + 1))
        for j, knots in enumerate(self.values):
            bins[j] = np.searchsorted(knots, features[:, j], side="right")
        return bins


def _column_knots(distinct: Array, mass: Array, count: int) -> Array:
    if len(distinct) <= count + 1:
        return distinct[1:]
    if mass.max() * (count + 1) > mass.sum():
        # A heap counts for one step only, or a column of mostly zeros would keep a knot or two.
        from_each = np.cumsum(np.sort(mass))[::-1][: count + 1]
        mass = np.minimum(mass, (from_each / np.arange(count + 1, 0, -1)).min())
    knots = weighted_quantiles(distinct, mass, np.arange(1, count + 1) / (count + 1))
    # A knot at the minimum is the intercept again; what a heap there needs is the next value.
    return np.unique(np.maximum(knots, distinct[1]))


class Basis:
    """The functions of some blocks, numbered from 1; function 0 is the intercept."""

    def __init__(self, knots: Knots, blocks: Sequence[Block]) -> None:
        self.knots = knots
        self.blocks = sorted(blocks, key=lambda block: (len(block), self._shape(block), block))
        sizes = [int(np.prod(self._shape(block))) for block in self.blocks]
        self.starts = np.cumsum([1, *sizes])
        self.size = int(self.starts[-1])
        degree = max(map(len, self.blocks), default=1)
        # Rank 0 is reached by every row, so it pads the functions of lower degree.
        self.column = np.zeros((self.size, degree), np.intp)
        self.rank = np.zeros((self.size, degree), np.intp)
        self.neighbours = np.zeros((self.size, 2 * degree), np.intp)
        self._runs: list[tuple[slice, tuple[int, ...]]] = []
        start = 1
        for shape, same in groupby(self.blocks, self._shape):
            start = self._index(start, shape, list(same))

    def _shape(self, block: Block) -> tuple[int, ...]:
        return tuple(len(self.knots.ranks[len(block) - 1][j]) for j in block)

    def _index(self, start: int, shape: tuple[int, ...], blocks: list[Block]) -> int:
        """Fill the look-up tables for a run of blocks of one shape."""
        place = np.indices((len(blocks), *shape)).reshape(len(shape) + 1, -1)
        ids = start + np.arange(place.shape[1])
        for axis, length in enumerate(shape):
            columns = [block[axis] for block in blocks]
            ranks = np.array([self.knots.ranks[len(shape) - 1][j] for j in columns])
            at, stride = place[axis + 1], int(np.prod(shape[axis + 1 :]))
            self.column[ids, axis] = np.array(columns)[place[0]]
            self.rank[ids, axis] = ranks[place[0], at]
            self.neighbours[ids, 2 * axis] = np.where(at > 0, ids - stride, 0)
            self.neighbours[ids, 2 * axis + 1] = np.where(at < length - 1, ids + stride, 0)
        self._runs.append((slice(start, start + len(ids)), (len(blocks), *shape)))
        return start + len(ids)

    def blocks_used(self, coefficients: Array) -> list[int]:
        """The positions of those with a coefficient. `coefficients` are outputs by functions."""
        functions = np.flatnonzero(coefficients[:, 1:].any(axis=0)) + 1
        return (np.unique(np.searchsorted(self.starts, functions, "right")) - 1).tolist()

    def incidence(self, bins: Array, only: Sequence[int] | None = None) -> sparse.csr_array:
        """M: for each row, a one at the intercept and at its cell in each block that it reaches.

        The blocks at other positions than `only` are left empty.
        """
        rows, places = bins.shape[1], range(len(self.blocks)) if only is None else only
        cells = np.zeros((len(places) + 1, rows), np.int32)
        reached = np.ones(cells.shape, bool)
        levels: dict[tuple[int, int], Array] = {}
        for b, place in enumerate(places, 1):
            block = self.blocks[place]
            for j in block:
                ranks = self.knots.ranks[len(block) - 1][j]
                if (len(block), j) not in levels:
                    table = np.searchsorted(
                        ranks, np.arange(len(self.knots.values[j]) + 1), "right"
                    )
                    levels[len(block), j] = (table.astype(np.int32) - 1)[bins[j]]
                level = levels[len(block), j]
                reached[b] &= level >= 0
                cells[b] = cells[b] * len(ranks) + level
            cells[b] += self.starts[place]
        indices = cells.T[reached.T]
        pointers = np.concatenate([[0], np.cumsum(reached.sum(axis=0))]).astype(np.int32)
        return sparse.csr_array((np.ones(len(indices)), indices, pointers), (rows, self.size))

    def cell_values(self, coefficients: Array) -> Array:
        """C b: what each cell adds to a prediction, for each column of `coefficients`."""
        return self._accumulate(np.array(coefficients, order="C"), 1)

    def inner_products(self, histogram: Array) -> Array:
        """C' h: from sums by cell to sums by function, in place."""
        return self._accumulate(histogram, -1)

    def _accumulate(self, table: Array, direction: int) -> Array:
        for run, shape in self._runs:
            grid = table[run].reshape(*shape, -1)
            for axis in range(1, len(shape)):
                if shape[axis] > 1:
                    view = grid if direction > 0 else np.flip(grid, axis)
                    np.add.accumulate(view, axis, out=view)
        return table

    def functions(self, ids: Array, bins: Array) -> Array:
        """A few functions written out, as a functions-by-rows array of booleans."""
        rank = self.rank[ids].astype(bins.dtype)
        on = bins[self.column[ids, 0]] >= rank[:, :1]
        for axis in range(1, rank.shape[1]):
            on &= bins[self.column[ids, axis]] >= rank[:, axis, None]
        return on

    def conditions(self, function: int) -> tuple[tuple[int, float], ...]:
        """The (column, knot) pairs whose indicators multiply to a function."""
        pairs = zip(self.column[function], self.rank[function], strict=True)
        return tuple((int(j), float(self.knots.values[j][rank - 1])) for j, rank in pairs if rank)
