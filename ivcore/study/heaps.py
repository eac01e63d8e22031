"""Whether an instrument that is an amount lacks a smooth density, being heaped or bounded."""

import numpy as np

from ivcore.arrays import Array, weighted_quantiles
from ivcore.notices import Column, Notice, Phrase, argument
from ivcore.study.arranged_rows import ArrangedRows
from ivcore.study.auto_cuts import LEAST_KEPT, find_heaps, in_whole_blocks, suggested_breaks

_ADVICE = Phrase("Cut it into arms", argument("breaks"), ", and move people between them.")


def _heaped(column: Array, people: Array) -> str | None:
    values, places = np.unique(column, return_inverse=True)
    counts = np.bincount(places, people)
    if (top := int(counts.argmax())) in find_heaps(counts):
        share = counts[top] / people.sum()
        return f"is heaped: {share:.0%} of rows are at exactly {values[top]:,.6g}"
    if len(values) < min(15, people.sum() / 3):
        return f"is heaped on only {len(values)} values"
    return None


def _bounded(column: Array, people: Array) -> str | None:
    margin = 0.1 * np.ptp(weighted_quantiles(column, people, np.array([0.25, 0.75])))
    for edge in (column.min(), column.max()):
        if people @ (np.abs(column - edge) <= margin) >= max(0.02 * people.sum(), 8):
            return f"is bounded, with many rows close to {edge:.3g}"
    return None


def heaping(study: ArrangedRows) -> Notice | None:
    """Why a shift of the instrument cannot be estimated, if it cannot."""
    for name, column in zip(study.instruments, study.z.values.T, strict=True):
        if fault := _heaped(column, study.copies):
            return Notice(
                "heaped_instrument",
                "The instrument ",
                Column(name),
                f" {fault}. It has no smooth score, and a shift would move people to amounts that "
                "the data hardly show. ",
                _ADVICE,
            )
    return None


def hard_edges(study: ArrangedRows) -> list[Notice]:
    """A warning for each column whose density does not fade out before its range ends."""
    return [
        Notice(
            "bounded_instrument",
            "The instrument ",
            Column(name),
            f" {fault}. It has no smooth score there, so a shift can be biased, above all one that "
            "crosses the bound. ",
            _ADVICE,
        )
        for name, column in zip(study.instruments, study.z.values.T, strict=True)
        if (fault := _bounded(column, study.copies))
    ]


def why_cut(study: ArrangedRows) -> str | None:
    """Why the instrument, if it is one amount, is better tilted than shifted: "is heaped: ...".

    A bound is no reason where the arms would leave many rows in blocks that lack one.
    """
    column, people = study.amounts, study.copies
    if column is None:
        return None
    heaped, bounded = _heaped(column, people), _bounded(column, people)
    if bounded and not heaped and study.blocking is not None:
        block = study.blocking.codes
        kept = in_whole_blocks(column, suggested_breaks(column, people, block), block, people)
        return bounded if kept >= LEAST_KEPT * study.n else None
    return heaped or bounded
