"""Whether the encouragement seems to change what was measured before it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ivcore.deferred import stats
from ivcore.errors import InputError, number
from ivcore.estimation.estimate import Estimate
from ivcore.estimation.fit import Fit, check_fit, check_outcome
from ivcore.estimation.outcomes import blaming
from ivcore.estimation.rules import Shift
from ivcore.notices import Column, Phrase

_SHIFT_SDS = 0.25
"""The shift up and down, in the instrument's SDs given W. Further out, weights grow unsteady."""

Comparison = tuple[Any, Any, Estimate]


class _Shifted(NamedTuple):
    """One instrument column, moved by an amount."""

    column: Any
    by: float


def _between_arms(fit: Fit) -> Iterator[Comparison]:
    """Each arm against the first that it meets, in the strata that have both."""
    study = fit.study
    usable = study.available & ~study.lone.cells
    for arm in range(1, len(study.z.levels)):
        for first in range(arm):
            if (both := usable[:, arm] & usable[:, first]).any():
                weights = np.zeros((len(both), len(study.z.levels) + 1))
                weights[both, first], weights[both, arm] = -1, 1
                share = study.stratum_shares[both].sum()
                effect = fit.summary.overall(weights / share, "outcome")
                yield study.z.levels[arm], study.z.levels[first], effect
                break


def _along_amounts(fit: Fit) -> Iterator[Comparison]:
    """The effect of a small shift up against the same shift down, for each instrument column."""
    steps = _SHIFT_SDS / np.linalg.norm(fit.continuous.law().typical_in_u, axis=1)
    for name, step, along in zip(fit.study.instruments, steps, np.eye(len(steps)), strict=True):
        by = float(f"{step:.2g}")
        effect = fit.contrast(Shift(by * along), Shift(-by * along), "cells")
        yield _Shifted(name, by), _Shifted(name, -by), effect


def _comparisons(fit: Fit) -> list[Comparison]:
    check_fit(fit, "placebo_test")
    check_outcome(fit.study)
    with blaming(fit.study.outcome):
        every = _between_arms(fit) if fit.study.z.levels else _along_amounts(fit)
        if not (comparisons := [entry for entry in every if entry[2].se > 0]):
            raise InputError(
                "No stratum has rows that differ in it in two arms, so it cannot test the "
                "encouragement as a placebo. Choose another column."
            )
    return comparisons


def placebo_test(fits: Sequence[Fit], *, level: float = 0.95) -> pd.DataFrame:
    """Test the instrument on outcomes that it cannot have changed, as they were measured before it.

    Each arm is compared with the first or, for a continuous instrument, a small shift up with one
    down. Bonferroni's correction covers all the comparisons of all the placebos together.

    Args:
        fits: one for each placebo outcome, of a study that does not adjust for it.
        level: the confidence level. A valid instrument fails about 1 - `level` of the time.

    Returns:
        A row for each `placebo`, `arm` and `against`: the `effect` with its `se`; `low`, `high`
        and `p_value`, which are corrected; and whether it `failed`. For an amount,
        `attrs["shifts"]` gives the column and the size behind each `arm` and `against`.
    """
    if not isinstance(fits, list | tuple) or not fits:
        raise InputError("`placebo_test` takes a list of fits, one for each placebo outcome.")
    if not 0 < number(level, "The confidence level", 0, 1) < 1:
        raise InputError(f"The confidence level must lie strictly between 0 and 1, not {level}.")
    comparisons = [(fit, *comparison) for fit in fits for comparison in _comparisons(fit)]
    if twice := [f for f in fits if sum(g.study.outcome == f.study.outcome for g in fits) > 1]:
        raise InputError(Phrase("The placebo ", Column(twice[0].study.outcome), " is given twice."))
    rows, shifts = [], {}

    def label(side: Any) -> Any:
        if not isinstance(side, _Shifted):
            return side
        shifts[text := f"{side.column} {side.by:+g}"] = tuple(side)
        return text

    for fit, arm, against, effect in comparisons:
        low, high = effect.ci(1 - (1 - level) / len(comparisons))
        p = min(2 * len(comparisons) * stats.t.sf(abs(effect.value) / effect.se, effect.df), 1.0)
        numbers = effect.value, effect.se, low, high, float(p), bool(p < 1 - level)
        rows.append((fit.study.outcome, label(arm), label(against), *numbers))
    keys = ["placebo", "arm", "against"]
    columns = [*keys, "effect", "se", "low", "high", "p_value", "failed"]
    table = pd.DataFrame(rows, columns=columns).set_index(keys)
    table.attrs["shifts"] = shifts
    return table
