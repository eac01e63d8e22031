"""A study's rows as its design arranges them: in blocks and units, with their covariates."""

from typing import Any

import numpy as np

from ivcore.arrays import Array
from ivcore.study.blocks import Blocks, block_columns, set_aside_warning
from ivcore.study.coded_rows import CodedRows
from ivcore.study.columns import is_text
from ivcore.study.counts import deal_into_lots
from ivcore.study.covariates import make_design, refuse_copies
from ivcore.study.sampling import independent_units, lone_parts


class ArrangedRows(CodedRows):
    """The part of a `Study` that knows its design. It is all that the checks look at.

    Attributes:
        blocking: the blocks within which people are compared, if there are any.
        units: the groups of rows that are independent of each other.
        lone: the strata, arms and cells that rest on one unit.
        design: the covariates, as a matrix.
    """

    def _arrange(self, covariates: list[Any]) -> None:
        """Find the blocks and the independent units, and adjust for `covariates` and the strata."""
        baseline = list(dict.fromkeys(covariates + self.strata))
        absorbed = self._find_blocks(baseline)
        self.units = independent_units(self, self.blocking)
        if self.counts is not None and self.units.most_folds == self.size:
            rows, copies, lots = deal_into_lots(self.copies)
            self._keep_in_blocks(rows, copies)
            self.units = independent_units(self, self.blocking, lots)
        self.lone = lone_parts(self, self.units)
        self._make_design([name for name in baseline if name not in absorbed])

    def _find_blocks(self, baseline: list[Any]) -> list[Any]:
        """Set `blocking`, and return the columns that it takes out of the covariates.

        Blocks that allow no comparison are set aside, unless h is known.
        """
        columns = block_columns(self, self._categories(baseline))
        self._notes += columns.notes
        self._warnings += columns.warnings
        self.blocking: Blocks | None = Blocks.of(self, columns.names) if columns.names else None
        while self.blocking and self.h is None:
            if (kept := self.blocking.comparable(self)).all():
                break
            self._warnings.append(set_aside_warning(self, self.blocking, kept))
            self._keep_in_blocks(np.flatnonzero(kept), self.copies[kept])
        return columns.absorbed

    def _keep_in_blocks(self, rows: Array, copies: Array) -> None:
        """Go on with these rows alone, and find each one's block again."""
        self._keep(rows, copies)
        if self.blocking is not None:
            self.blocking = Blocks.of(self, self.blocking.columns)

    def _categories(self, names: list[Any]) -> list[Any]:
        """Those of some covariates and strata that enter as an indicator for each level."""
        columns = self.selection.columns
        return [
            name
            for name in names
            if name not in self.groups.cuts
            and (is_text(columns[name]) or name in self.label_columns or name in self.strata)
        ]

    def _make_design(self, names: list[Any]) -> None:
        columns = {name: self.selection.columns[name] for name in names}
        # Text that is not declared a category may be numbers or dates with a slip in them, and a
        # stratum of two numbers is an indicator as it is.
        declared = [*self.categorical, *self.provenance.made_by("merge")] + [
            name
            for name in self._categories(names)
            if not is_text(columns[name]) and columns[name].nunique() > 2
        ]
        self.design, warnings, notes = make_design(
            columns, declared, self.groups.cuts, self.w, self.n
        )
        self._warnings += warnings
        self._notes += notes
        for instrument in self._z_columns:
            refuse_copies(self.design, instrument, "instrument")
        refuse_copies(self.design, self.a, "treatment")
        if self.y is not None:
            refuse_copies(self.design, self.y, "outcome")

    def block_terms(self, z: Array) -> Array:
        """Which of the blocks' intercepts each row would get, were its instrument z."""
        assert self.blocking is not None
        if not self.z.levels:
            return self.blocking.codes
        return np.asarray(self.blocking.codes * len(self.z.levels) + z * self.units.large_arms)
