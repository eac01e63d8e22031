"""The classical table on Estimate, and the slider for a direct effect of the encouragement."""

import math
from functools import partial

import streamlit as st

from ui import widgets
from ui.compare.classical import explain_absence, pair_choice
from ui.escaping import markdown
from ui.showing import show
from ui.visitor import Visitor
from ui.wording.direct_effect import DirectEffect
from ui.wording.words import Words


def _direct_effect(visitor: Visitor, words: Words) -> None:
    direct, units = DirectEffect.of(words), words.outcome
    assert direct is not None
    low, high, chosen = (size * units.scale for size in (*direct.span, direct.chosen))
    digits = 2 - math.floor(math.log10(high - low))
    label = "Direct effect of the encouragement"
    if measure := "percentage points" if units.suffix == "%" else units.unit:
        label += f" ({measure})"
    st.slider(
        markdown(label),
        min(round(low, digits), chosen),
        max(round(high, digits), chosen),
        step=10.0**-digits,
        format=f"%.{max(digits, 0)}f",
        **widgets.bound(
            visitor.key("direct effect"),
            chosen,
            lambda new: visitor.workspace.change(direct_effect=new / units.scale),
        ),
    )


def show_classical(visitor: Visitor, words: Words) -> None:
    explain_absence(words)
    controls = {
        "pair": partial(pair_choice, visitor, words),
        "direct effect": partial(_direct_effect, visitor, words),
    }
    show(words, "estimate", "Classical IV", controls, wait="Computing the classical estimates…")
