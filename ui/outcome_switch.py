"""Which of several outcomes the pages are about."""

import streamlit as st

from ivcore.errors import InputError
from ivcore.reporting.retelling import Retelling
from ui import widgets
from ui.visitor import Visitor


def outcome_switch(visitor: Visitor) -> None:
    """Nothing, unless there is a choice."""
    workspace, roles = visitor.workspace, visitor.workspace.analysis.roles
    if not (columns := [c for c in roles.every_outcome if c not in roles.placebos])[1:]:
        return

    def switch(column: str) -> None:
        try:
            visitor.switch(column)
        except InputError as error:
            raise InputError(Retelling(workspace.names)(error)) from error

    st.selectbox(
        "Outcome shown",
        **widgets.named({column: workspace.names.column(column) for column in columns}),
        help="Every page follows, with the same rules and no new fit.",
        width=240,
        disabled=visitor.job is not None,  # whose result is for the outcome that it began with
        **widgets.bound("outcome shown", roles.outcome, switch),
    )
