"""How wrong the LATE could be, if the encouragement does not act only through the treatment."""

import math

import streamlit as st

from ui import widgets
from ui.compare.bridge import show_table
from ui.escaping import markdown
from ui.figures.direct_effect import late_line
from ui.views.direct_effect import DirectEffect
from ui.visitor import Visitor
from ui.wording.words import Words


def show_classical(visitor: Visitor, words: Words) -> None:
    """The classical table, and then its LATE under a direct effect."""
    if not show_table(visitor, words) or (direct := DirectEffect.of(words)) is None:
        return
    st.header("What if the encouragement acts directly?", anchor=False)
    st.markdown(f"**{markdown(direct.verdict())}**")
    units = words.outcome
    low, high, chosen = (size * units.scale for size in (*direct.span, direct.chosen))
    digits = 2 - math.floor(math.log10(high - low))
    measure = "percentage points" if units.suffix == "%" else units.unit
    st.slider(
        markdown("Direct effect of the encouragement" + f" ({measure})" * bool(measure)),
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
    widgets.say(direct.result())
    widgets.figure(late_line(direct), "direct_effect", "The LATE for each direct effect")
    widgets.downloads(direct.download(), "direct_effect")
