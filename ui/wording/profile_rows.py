"""How a profile's covariates are named and rounded, in its table and its figure alike."""

import numpy as np

from ivcore.classical_iv.profiles import Profile
from ivcore.study.covariates import Term
from ui.wording.units import Units
from ui.wording.words import Words

MOST_DRAWN = 12
GROUP_TITLES = {
    "everybody": "Everybody",
    "compliers": "Compliers",
    "always_takers": "Always-takers",
    "never_takers": "Never-takers",
    "moved_in": "Moved in",
    "moved_out": "Moved out",
}


def _is_date(words: Words, term: Term) -> bool:
    column = words.workspace.study.selection.columns[term.source]
    return term.kind == "amount" and column.dtype.kind == "M"


def term_names(words: Words, profile: Profile, measured: bool = True) -> list[str]:
    """Each covariate's name, with the unit of the file's numbers if `measured`."""

    def name(term: Term) -> str:
        levels = words.names.levels(term.source)
        if term.kind == "amount" and set(levels) == {0, 1} and not levels[1].is_yes:
            return levels[1].full
        bare = term.kind == "amount" and not measured
        text = words.names.column(term.source) if bare else words.names.term(term)
        return f"{text} (days since 1970)" if _is_date(words, term) else text

    return list(map(name, profile.terms))


def term_units(words: Words, profile: Profile) -> list[Units]:
    """How each covariate's means are written. A category, or zeros and ones, gives shares."""
    design, units = words.workspace.study.design, []
    for term, spread in zip(profile.terms, profile.spreads, strict=True):
        names, values = words.names.given(term.source), design.matrix[:, design.terms.index(term)]
        if term.kind != "amount" or (not names.unit and np.isin(values, (0, 1)).all()):
            units.append(Units(True, 1))
        else:
            units.append(Units.resolving(spread / 3, False, 2, names.unit or "", names.scale or 1))
    return units
