"""What each amount does, below Explore's sliders. It does not depend on the rule."""

from functools import partial

import streamlit as st

from ivcore.errors import InputError
from ivcore.estimation.dose import DoseResponse
from ui import widgets
from ui.analysis.workspace import Workspace
from ui.figures.dose import dose_response_figure
from ui.jobs import Job
from ui.views.dose import dose_caption, dose_cautions, dose_of, dosed
from ui.views.downloads import explained
from ui.visitor import Visitor
from ui.wording.words import Words


def _dose(workspace: Workspace, column: str) -> DoseResponse:
    """It may need a fit. That is on its own thread, so a release neither waits nor restarts it."""
    work = partial(dose_of, workspace, column, workspace.analysis.level)

    def start() -> tuple[Job, list[DoseResponse]]:
        results: list[DoseResponse] = []
        return Job("", lambda _: work(), results.append), results

    job, results = workspace.remembered(("dose job", column, workspace.analysis.level), start)
    place = st.empty()
    while not job.done(0.1):  # Streamlit can begin a rerun only when it is called
        place.caption("Working out what each amount does. The sliders can be used meanwhile.")
    place.empty()
    if not results:
        job.hand_over()
    return results[0]


def show_dose(visitor: Visitor, words: Words) -> None:
    """Nothing, unless the instrument is an amount."""
    workspace, study, names = words.workspace, words.workspace.study, words.names
    if not dosed(study):
        return
    st.header("What each amount does", anchor=False)
    column = visitor.pages.get(key := visitor.key("dose"), study.instruments[0])
    if len(study.instruments) > 1:
        st.selectbox(
            "Instrument",
            **widgets.named({name: names.column(name) for name in study.instruments}),
            width=320,
            **widgets.bound(key, column, lambda new: visitor.pages.update({key: new})),
        )
    try:
        dose = _dose(workspace, column)
    except InputError as error:
        widgets.notes(["These data cannot show it amount by amount.", words.tell(error)])
        return
    widgets.remark(dose_caption(words, column))
    if dose.warnings:
        widgets.notes(["Read this figure with care.", *dose_cautions(words, dose)])
    drawn = "dose figure", column, workspace.analysis.level, names
    figure = workspace.remembered(drawn, partial(dose_response_figure, words, dose))
    widgets.figure(figure, "dose_response", "Uptake and outcome against the amount")
    widgets.downloads(partial(explained, names, dose.table), "dose_response")
