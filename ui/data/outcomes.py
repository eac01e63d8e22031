"""The outcome, further outcomes and placebos: which they are, and what their values mean."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from ivcore.errors import counted, listed, quoted
from ivcore.notices import Column, Notice, kind_of
from ivcore.study import columns
from ivcore.study.study import Study
from ui import widgets
from ui.analysis.names import redefined
from ui.analysis.naming import Naming
from ui.analysis.outcomes import forms_of
from ui.data import meanings
from ui.data.draft import Draft
from ui.data.fields import column_choices, field, set_entry
from ui.escaping import markdown
from ui.visitor import Visitor
from ui.wording.telling import tell

_DIRECTIONS = {True: "More is better", False: "Less is better"}


def _values(draft: Draft, name: str, if_missing: Callable[[], dict[str, Any]]) -> None:
    """Ask which of an outcome's values are a yes, and what to do where it is missing."""
    column = draft.column(name)
    if column.nunique() == 2 and columns.outcome_needs_positive(columns.coded(column)[1]):
        meanings.ask_positive(draft, name, "a yes")
    elif column.nunique() > 2 and (meanings.is_words(column) or name in draft.roles.positive):
        meanings.ask_some(draft, name, "a yes")
    if absent := int(column.isna().sum()):
        st.radio(
            f"It is missing in {counted(absent, 'row')}",
            **widgets.named({"drop": "Drop them", "weight": "Weight for them"}),
            horizontal=True,
            help="Weighting lets the other rows stand for them, inside the TMLE. It assumes that, "
            "given the encouragement and the covariates, being missing is unrelated to the "
            "outcome.",
            **if_missing(),
        )


def first(draft: Draft) -> None:
    st.selectbox(
        "Outcome (Y)",
        **column_choices(draft),
        index=None,
        placeholder="None: uptake only",
        **field(draft, "outcome"),
    )
    st.caption("What you care about in the end: a number, or a yes or no.")
    if (name := draft.roles.outcome) is not None:
        _values(draft, name, partial(field, draft, "missing_outcome"))


def direction(visitor: Visitor, column: str, label: str, width: int) -> None:
    """Ask whether more of a fitted outcome is better. The answer needs no new fit."""
    binding = widgets.bound(
        visitor.key(f"direction {column}"),
        visitor.workspace.analysis.aim(column).maximize,
        partial(visitor.workspace.set_direction, column),
    )
    st.selectbox(label, **widgets.named(_DIRECTIONS), width=width, **binding)


def _direction(visitor: Visitor, draft: Draft, name: str) -> None:
    """Ask whether more is better. For a new outcome, the answer waits in the draft for the fit."""
    assert draft.source is not None
    workspace, label = visitor.workspace, markdown(f"Of {quoted(name)}")
    old, new = workspace.source.origin, draft.source.origin
    same_column = old.digests == new.digests and name not in redefined(old, new)
    if same_column and name in workspace.analysis.roles.every_outcome:
        draft.directions.pop(name, None)
        direction(visitor, name, label, 190)
        return
    binding = widgets.bound(
        draft.key(f"direction {name}"),
        draft.directions.setdefault(name, True),
        partial(draft.directions.__setitem__, name),
    )
    st.selectbox(label, **widgets.named(_DIRECTIONS), width=190, **binding)


def _if_missing(draft: Draft, name: str) -> dict[str, Any]:
    return widgets.bound(
        draft.key(f"if missing {name}"),
        draft.roles.if_missing.get(name, "drop"),
        lambda way: set_entry(draft, "if_missing", name, way if way == "weight" else None),
    )


def _card(visitor: Visitor, draft: Draft, name: str) -> None:
    assert draft.source is not None
    roles = draft.roles
    if name not in roles.placebos:
        _direction(visitor, draft, name)
    elif forms := forms_of(draft.source, roles, name):
        widgets.say(
            f"The placebo {quoted(name)} is checked without adjusting for {listed(forms)}. It "
            "will fail if the encouragement depended on that, even by design."
        )
    else:
        widgets.say(f"The placebo {quoted(name)} should show no effect.")
    if name != roles.outcome:
        _values(draft, name, partial(_if_missing, draft, name))


def further(visitor: Visitor, draft: Draft) -> None:
    roles = draft.roles
    if not roles.every_outcome:
        return

    def choose(names: list[str]) -> None:
        stay = [name for name in roles.outcomes if name in (roles.outcome, *names)]
        draft.change(outcomes=list(dict.fromkeys(stay + names)))

    choices: dict[str, Any] = column_choices(draft) | {"placeholder": "None", "select_all": False}
    outcomes = [name for name in roles.outcomes if name != roles.outcome]
    left, right = st.columns(2, gap="medium")
    with left:
        binding = widgets.bound(draft.key("outcomes"), outcomes, choose)
        st.multiselect("Further outcomes (optional)", **choices, **binding)
        st.caption("They are fitted together, and shown side by side on Compare.")
    with right:
        st.multiselect("Placebos (optional)", **choices, **field(draft, "placebos"))
        st.caption(
            "Measured before the offer, such as last year's outcome. The offer cannot have changed "
            "them, so an effect is a warning."
        )
    with st.container(horizontal=True, key="outcomes"):
        for name in roles.every_outcome if roles.further else []:
            with st.container(border=True, width=285):
                _card(visitor, draft, name)


def warnings(naming: Naming, others: list[Study]) -> list[str]:
    """The further outcomes' warnings that the first does not share, in the user's names."""
    return [
        tell(Notice(kind_of(warning), "For ", Column(study.outcome), ": ", warning), naming)
        for study in others
        for warning in study.warnings
        if warning not in naming.study.warnings
    ]
