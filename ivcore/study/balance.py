"""Whether the covariates, and the chance of encouragement, are what the stated design implies."""

from typing import Any

import numpy as np
import pandas as pd

from ivcore.arrays import Array, group_sums, ratio
from ivcore.deferred import stats
from ivcore.notices import Column, Notice, column_names
from ivcore.study.arranged_rows import ArrangedRows
from ivcore.study.blocks import Blocks, splits_arms, unevenness

_FALSE_ALARM = 0.005


def _within(study: ArrangedRows, values: Array) -> Array:
    """`values` less their mean in the block or, with no blocks, in the stratum."""
    if study.blocking is not None:
        return np.asarray((values - study.blocking.means(values)) * study.blocking.vary(values))
    return np.asarray(values - study.stratum_means(values)[study.groups.codes])


def _terms(study: ArrangedRows) -> list[int]:
    """The columns of the covariates' matrix that do not come from the strata."""
    return [j for j, term in enumerate(study.design.terms) if term.source not in study.strata]


def balance(study: ArrangedRows) -> pd.Series:
    """How each covariate term differs across the instrument, in standard deviations.

    That is inside blocks or else strata. With arms it is the widest gap between two of them;
    otherwise, the change over two standard deviations of the instrument, which is the same scale.
    """
    w, gaps = study.w, {}
    z = study.z.indicators() if study.z.levels else _within(study, study.z.values)
    for j in _terms(study):
        x = _within(study, study.design.matrix[:, [j]])[:, 0]
        if study.z.levels:
            gap = np.ptp((w * x) @ z / (w @ z))
        else:
            gap = 2 * np.abs(ratio((w * x) @ z, np.sqrt(w @ z**2 * study.size))).max()
        gaps[study.design.terms[j].name] = float(ratio(gap, np.sqrt(w @ x**2 / study.size)))
    return pd.Series(gaps, dtype=float)


def unbalanced(study: ArrangedRows) -> list[Any]:
    """In a lottery, the covariates that go with the instrument by more than chance allows."""
    if not (study.lottery or study.h is not None):
        return []
    z, units, terms = study.z.numbers(), study.units, _terms(study)
    luck = study.w[:, None] * (_within(study, z) if study.h is None else z - study.h[:, 1:])
    limit, names = stats.norm.isf(_FALSE_ALARM / 2 / max(len(terms) * z.shape[1], 1)), []
    for j in terms:
        x = study.design.matrix[:, [j]]
        sums = group_sums(units.codes, luck * _within(study, x), len(units.copies))
        error = np.sqrt(1 / units.copies @ sums**2)
        if (np.abs(sums.sum(axis=0)) > limit * error + 1e-9 * np.ptp(x) * study.size).any():
            names.append(study.design.terms[j].source)
    return list(dict.fromkeys(names))


def design_warnings(study: ArrangedRows) -> list[Notice]:
    """Warnings that the data speak against the design that was stated."""
    warnings = []
    if names := unbalanced(study):
        warnings.append(
            Notice(
                "unbalanced_lottery",
                "In a lottery the arms should be alike, but they differ beyond chance in ",
                column_names(names),
                ". A covariate that was measured after the encouragement biases every result: "
                "leave it out. If instead the lottery's chances depended on it, name it among the "
                "blocks.",
            )
        )
    if _clusters_look_like_blocks(study):
        warnings.append(
            Notice(
                "clusters_like_blocks",
                "The encouragement varies inside the ",
                study.units.name,
                ", and differs between them beyond chance. If it was assigned within each, name ",
                Column(study.cluster),
                " as the blocks too: clusters alone widen the interval, but remove no bias.",
            )
        )
    if study.blocking is not None and _blocks_belie_known_h(study, study.blocking):
        warnings.append(
            Notice(
                "known_h_differs_by_block",
                "The share encouraged differs between the ",
                study.blocking.name,
                " by more than the known chance allows. Leave the known chance out, so that each "
                "block's own share is used.",
            )
        )
    return warnings


def _clusters_look_like_blocks(study: ArrangedRows) -> bool:
    """Whether the encouragement seems to have been drawn in each cluster, with unequal chances."""
    if study.blocking is not None or study.h is not None or study.cluster is None:
        return False
    uneven = unevenness(study.z.numbers(), study.copies, study.units.codes) < _FALSE_ALARM / 5
    return uneven and splits_arms(study, study.cluster)


def _blocks_belie_known_h(study: ArrangedRows, blocks: Blocks) -> bool:
    """Whether the blocks' shares in each arm are further from a known h than chance allows."""
    if study.h is None:
        return False
    if study.cluster is not None and not splits_arms(study, study.cluster):
        return False
    chances = study.h[:, 1:]
    gaps, spread = study.z.numbers() - chances, chances * (1 - chances)
    squares = ratio(
        blocks.sums(gaps * study.copies[:, None]) ** 2,
        blocks.sums(spread * study.copies[:, None]),
    )
    return bool(stats.chi2.sf(squares.sum(axis=0).max(), len(blocks)) < _FALSE_ALARM / 5)
