"""The rule that starts from today's encouragement, and changes as little of it as it can."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, ratio
from ivcore.errors import InputError
from ivcore.estimation.rules import Rule, Wording, checked
from ivcore.notices import ForPython, Phrase, first_few
from ivcore.preparing.new_rows import NewRows
from ivcore.study.study import Study

_ROUNDING = 1e-12


@dataclass(frozen=True)
class FromToday(Rule):
    """Reach a share of each stratum by changing as few people's arms as can be.

    With two arms, it adds people at random to those who are encouraged today, or drops some of
    them at random. How many is worked out from the study's own shares, and then taken as fixed.

    Args:
        p: as for `ByStratum`. A stratum that is given None stays as it is today.
    """

    p: Any

    def __post_init__(self) -> None:
        p = self.p.to_dict() if isinstance(self.p, pd.Series) else self.p
        if isinstance(p, Mapping):
            moved = {key: entry for key, entry in p.items() if entry is not None}
            p = dict.fromkeys(p) | checked(moved, "The rule's probability", 0, 1)
        else:
            p = checked(p, "The rule's probability", 0, 1)
        object.__setattr__(self, "p", p)

    def table(self, study: Study) -> Array:
        """The shares to reach, as strata by arms."""
        groups, levels = study.groups, study.z.levels
        today = groups.as_mapping(study.arm_shares, levels)
        given = zip(groups.keys, groups.spread(self.p, "The rule"), strict=True)
        wanted = {key: today[key] if entry is None else entry for key, entry in given}
        return groups.shares(wanted, levels, "The rule")

    def cell_weights(self, study: Study) -> Array:
        """Each stratum's share drawn afresh into each arm, and then the share left as today.

        That last is as large as can be: the least ratio of an arm's wanted share to today's.
        """
        wanted, today = self.table(study), study.arm_shares
        kept = ratio(wanted, today, np.inf).min(axis=1, keepdims=True)
        fresh = wanted - kept * today
        fresh[fresh < _ROUNDING] = 0  # or an arm that nobody is sent to would need positivity
        kept[~fresh.any(axis=1)] = 1
        return np.column_stack([fresh, kept])

    def describe(self, study: Study) -> str:
        return self.worded(study, Wording.of(study))

    def worded(self, study: Study, wording: Wording) -> str:
        def move(wanted: Array, today: Array) -> str:
            if len(wanted) > 2:
                return "moved to " + " / ".join(map("{:.1%} {}".format, wanted, wording.arms))
            return f"{'raised' if wanted[1] > today[1] else 'cut'} to {wanted[1]:.1%}"

        table = np.abs(self.table(study))  # so that no share reads -0.0%
        moved = np.flatnonzero(self.cell_weights(study)[:, -1] < 1).tolist()
        moves = [move(table[s], study.arm_shares[s]) for s in moved]
        if not moves:
            return "encouragement as it is today"
        if len(moves) == len(table) and len(set(moves)) == 1:
            everywhere = " in every stratum" if len(table) > 1 else ""
            return f"today's encouragement, {moves[0]}{everywhere}"
        if len(moves) > 4:
            return f"today's encouragement, changed in {len(moves)} of {len(table)} strata"
        placed = (f"{text} {wording.places[s]}" for text, s in zip(moves, moved, strict=True))
        return f"today's encouragement, {'; '.join(placed)}"

    def apply(self, study: Study, people: NewRows) -> Array:
        if (kept := np.flatnonzero(self.cell_weights(study)[:, -1])).size:
            mark = ForPython("'")  # a user's name for a stratum brings its own quotation marks
            strata = first_few(Phrase(mark, study.groups.name(s), mark) for s in kept.tolist())
            raise InputError(
                Phrase(
                    "This rule cannot apply to new rows: it keeps the arms that people have today "
                    "in ",
                    strata,
                    ", and new people have none. Use a rule that draws these shares afresh, and "
                    "check its outcome, which may differ.",
                )
            )
        return super().apply(study, people)
