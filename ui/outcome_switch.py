"""Which of several outcomes the pages are about."""

import streamlit as st

from ui import widgets
from ui.visitor import Visitor


def outcome_switch(visitor: Visitor) -> None:
    """Nothing, unless there is a choice."""
    workspace, roles = visitor.workspace, visitor.workspace.analysis.roles
    columns = [column for column in roles.every_outcome if column not in roles.placebos]
    if len(columns) < 2:
        return
    st.selectbox(
        "Outcome shown",
        **widgets.named({column: workspace.names.column(column) for column in columns}),
        help="Every page follows, with the same rules and no new fit.",
        width=240,
        disabled=visitor.job is not None,  # whose result is for the outcome that it began with
        **widgets.bound("outcome shown", roles.outcome, visitor.switch),
    )
