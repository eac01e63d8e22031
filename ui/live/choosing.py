"""Which sliders Explore shows: those of an amount, or one for each arm."""

import streamlit as st

from ui import navigation, widgets
from ui.analysis.rules import SavedNatural
from ui.visitor import Visitor
from ui.wording.words import Words, auto_cut

_VIEWS = {"average": "The average amount", "arms": "Arm by arm"}


def choose_sliders(visitor: Visitor, words: Words) -> bool:
    """Offer the choice of sliders, if there is one. Returns whether they are by arm."""
    study, rule = visitor.workspace.study, visitor.workspace.analysis.rule
    if words.average is None:
        return bool(study.z.levels)
    key, first = visitor.key("sliders"), "average" if study.auto_cut else "arms"
    view, seen = visitor.pages.get(key, (first, SavedNatural()))
    if rule not in (seen, SavedNatural()):  # one from another page opens on its own sliders
        view = "average" if rule.kind == "tilt" else "arms"
    visitor.pages[key] = view, rule
    meaning = (
        " A higher average makes the larger amounts more likely for everybody. Nobody gets an "
        "amount that the study did not give."
    )
    names = words.names  # saying why it was cut takes a pass over the rows
    cut = visitor.workspace.remembered(("auto cut", names), lambda: auto_cut(names))
    if note := cut + meaning if view == "average" else cut:
        widgets.remark(note.strip())
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        binding = widgets.bound(key, view, lambda new: visitor.pages.update({key: (new, rule)}))
        st.segmented_control(
            "Set", **widgets.named(_VIEWS), required=True, label_visibility="collapsed", **binding
        )
        navigation.link("data", "Change or undo the cuts")
    return bool(view == "arms")
