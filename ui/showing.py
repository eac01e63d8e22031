"""Putting the views on their pages."""

from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from ui import widgets
from ui.render.page import Controls, draw
from ui.views.catalogue import sections_of, views_at
from ui.views.view import collect
from ui.visitor import Visitor
from ui.wording.words import Words

Tab = Callable[[Visitor, Words], None]
FOOT = "foot"
"""The section at the end of every page about the study."""


def show(
    words: Words, page: str, section: str, controls: Controls | None = None, wait: str = ""
) -> None:
    """The views whose place this is. While they are computed, the page says to `wait`."""
    for view in views_at(page, section):
        if wait:
            with st.spinner(wait, show_time=True):
                blocks = collect([view], words, "page")
        else:
            blocks = collect([view], words, "page")
        draw(blocks, controls)


def tabs(visitor: Visitor, words: Words, page: str, with_controls: Mapping[str, Tab]) -> None:
    """A choice among a page's sections, and the one chosen.

    Those `with_controls` come first and draw themselves. Any other is its views alone.
    """
    names = [*with_controls]
    names += [name for name in sections_of(page) if name not in (*names, "top", FOOT)]
    key = f"{page} view"
    chosen = visitor.pages[key] if visitor.pages.get(key) in names else names[0]
    binding = widgets.bound(key, chosen, partial(visitor.pages.__setitem__, key))
    st.segmented_control("View", names, required=True, label_visibility="collapsed", **binding)
    with st.container(key=chosen):
        if chosen in with_controls:
            with_controls[chosen](visitor, words)
        else:
            show(words, page, chosen)
