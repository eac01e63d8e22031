"""How a profile's covariates are named and rounded, in its table and its figure alike."""

import numpy as np

from ivcore.classical_iv.profiles import Profile
from ivcore.study.covariates import Term
from ui.wording.units import Units
from ui.wording.words import Words


def _is_date(words: Words, term: Term) -> bool:
    column = words.workspace.study.selection.columns[term.source]
    return term.kind == "amount" and column.dtype.kind == "M"


def term_names(words: Words, profile: Profile, measured: bool = True) -> list[str]:
    """If `measured`, with the unit of the file's own numbers."""

    def name(term: Term) -> str:
        levels = words.names.levels(term.source)
        if term.kind == "amount" and set(levels) == {0, 1} and not levels[1].is_yes:
            return levels[1].full
        bare = term.kind == "amount" and not measured
        text = words.names.column(term.source) if bare else words.names.term(term)
        return text + " (days since 1970)" * _is_date(words, term)

    return list(map(name, profile.terms))


def term_units(words: Words, profile: Profile) -> list[Units]:
    """A category, or a column of zeros and ones, is a share."""
    design, units = words.workspace.study.design, []
    for term, spread in zip(profile.terms, profile.spreads, strict=True):
        own, values = words.names.own(term.source), design.matrix[:, design.terms.index(term)]
        if term.kind != "amount" or (not own.unit and np.isin(values, (0, 1)).all()):
            units.append(Units(True, 1))
        else:
            units.append(Units.resolving(spread / 3, False, 2, own.unit or "", own.scale or 1))
    return units
