"""The editor of what the pages and the downloads call things."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from ivcore.study.study import Study
from ui import navigation, widgets
from ui.analysis.names import LONGEST_UNIT, SCALES, Names
from ui.analysis.naming import Naming
from ui.data.draft import Draft
from ui.escaping import markdown
from ui.visitor import Visitor

_OPEN = "names are open"


def link(visitor: Visitor) -> None:
    """A button for other pages, which opens Data at the editor."""
    if st.button("Change these names", type="tertiary", icon=":material/edit:"):
        visitor.pages[_OPEN] = True
        st.switch_page(navigation.script("data"))


def of_draft(visitor: Visitor, draft: Draft, study: Study) -> Naming:
    """The names for a study that is not confirmed yet. The user's apply only to the same data."""
    workspace, source = visitor.workspace, draft.source
    assert source is not None
    if study is workspace.study:
        return workspace.names
    names = workspace.analysis.names.carried(workspace.source.origin, source.origin)
    same = source.origin.digests == workspace.source.origin.digests
    return Naming(source, study, names if same else Names(), draft.roles.further)


def _field(
    visitor: Visitor, key: object, value: Any, change: Callable[[Names, Any], Names]
) -> dict[str, Any]:
    def save(new: Any) -> None:
        visitor.workspace.change(names=change(visitor.workspace.analysis.names, new))

    return widgets.bound(visitor.key(f"names {key!r}"), value, save)


def _name(visitor: Visitor, column: str, width: int) -> None:
    shown = visitor.workspace.names.column(column)
    st.text_input(
        markdown(f"Name for {column}"),
        width=width,
        **_field(visitor, [column], shown, lambda names, new: names.with_column(column, name=new)),
    )


def _unit(visitor: Visitor, column: str) -> None:
    given = visitor.workspace.names.given(column)

    def field(part: str, value: Any) -> dict[str, Any]:
        return _field(
            visitor, (column, part), value, lambda old, new: old.with_column(column, **{part: new})
        )

    st.text_input(
        markdown(f"Unit of {column}"),
        max_chars=LONGEST_UNIT,
        placeholder="$, €, years, points",
        width=210,
        **field("unit", given.unit or ""),
    )
    st.selectbox(
        markdown(f"{column} is counted in"),
        **widgets.named(SCALES),
        help="If 19.1 in the file means 19,100, choose thousands.",
        width=210,
        **field("scale", given.scale or 1),
    )


def _level(visitor: Visitor, column: str, key: Any, label: str, shown: str) -> None:
    st.text_input(
        label,
        width=260,
        **_field(visitor, [column, key], shown, lambda old, new: old.with_level(column, key, new)),
    )


def _column(visitor: Visitor, column: str, alone: bool) -> None:
    """The fields for a column's name, unit and levels.

    The levels of strata and arms are read `alone`, and others beside their column's name.
    """
    workspace = visitor.workspace
    further = column in workspace.others and not alone
    names = (workspace.of_outcome(column) if further else workspace).names
    levels, defaults = names.levels(column), names.default_levels(column)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _name(visitor, column, 320)
        if not levels or column in names.study.cuts:
            _unit(visitor, column)
        for key, level in levels.items():
            value = f" = {key}" if isinstance(key, int) else f": {markdown(defaults[key].short)}"
            label = f"Name for {markdown(column)}{value}"
            _level(visitor, column, key, label, level.full if alone else level.short)


def _form(visitor: Visitor) -> None:
    workspace = visitor.workspace
    study, names, chosen = workspace.study, workspace.names, workspace.analysis.roles
    widgets.remark(
        f"These are for the study in use, {workspace.source.title}. Every page and download "
        "follows at once, with no new fit. Empty a name to get back the original."
    )
    st.text_input(
        "The people, in the plural",
        help="Such as pupils, patients or households.",
        width=320,
        **_field(visitor, "people", names.people, lambda old, new: old.but(people=new)),
    )
    roles = {
        "Encouragement (Z)": study.instruments,
        "Treatment (A)": [study.treatment],
        "Outcome (Y)": [c for c in chosen.every_outcome if c not in chosen.placebos],
        "Placebos": [column for column in chosen.placebos if column not in study.strata],
        "Strata": study.strata,
    }
    for role, columns in roles.items():
        if columns:
            st.markdown(f"**{role}**")
        for column in columns:
            _column(visitor, column, column in study.instruments + study.strata)
    main = [column for columns in roles.values() for column in columns]
    if others := [column for column in names.columns if column not in main]:
        st.markdown("**Covariates and other columns**")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for column in others:
                _name(visitor, column, 260)


def editor(visitor: Visitor) -> None:
    binding = widgets.bound(
        _OPEN, visitor.pages.get(_OPEN, False), lambda now: visitor.pages.update({_OPEN: now})
    )
    box = st.expander("Names and units, in your own words", icon=":material/edit:", **binding)
    if box.open:
        with box:
            _form(visitor)
