"""Waiting for what each amount does, without holding up the sliders above it."""

from contextlib import suppress

import streamlit as st

from ivcore.errors import InputError
from ui.analysis.workspace import Workspace
from ui.jobs import Job
from ui.views.dose import dose_of, dosed


def await_doses(workspace: Workspace) -> None:
    """Compute each dose-response on a thread, so a release neither waits for nor restarts it."""
    if not (columns := dosed(workspace.study)):
        return

    def work(_: object) -> None:
        for column in columns:
            with suppress(InputError):  # it is remembered, and the view says why
                dose_of(workspace, column)

    key = "dose job", workspace.analysis.level
    job, place = workspace.remembered(key, lambda: Job("", work, lambda _: None)), st.empty()
    while not job.done(0.1):  # Streamlit can begin a rerun only when it is called
        place.caption("Working out what each amount does. The sliders can be used meanwhile.")
    place.empty()
