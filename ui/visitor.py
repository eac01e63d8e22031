"""All that one visitor has. Widgets forget on a page change, so it lives in one object."""

import threading
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st

from ivcore.errors import InputError
from ivcore.parallel import Progress, silent
from ivcore.samples.catalogue import SAMPLES
from ui import navigation
from ui.analysis.carrying import inherit
from ui.analysis.choices import Fitting, Roles
from ui.analysis.saved import Analysis
from ui.analysis.source import Source
from ui.analysis.workspace import Workspace
from ui.faults import explained
from ui.jobs import Job
from ui.tabs import browser
from ui.wording.telling import tell

_OPENING_SAMPLE = "401k"
_samples: dict[str, Workspace] = {}
_fitting_sample = threading.Lock()


@dataclass(eq=False)
class Unopened:
    """An analysis that waits for its data.

    Attributes:
        heading: of the page that asks for them. Without one, the analysis is only offered.
    """

    analysis: Analysis
    heading: str | None


@dataclass(eq=False)
class Visitor:
    """
    Attributes:
        previous: the study before this one, to go back to.
        generation: counts the workspaces, so that no widget outlives the one it was made for.
            Each switch of the outcome makes one.
        complaint, news: shown once, on the next page drawn.
        refused: the complaint that stops a click on the page being drawn, if there is one.
        refusal: the complaint on the page drawn last, and when it was shown.
        editing: the kept rule that is open on Explore.
        uploaded: whether any file of their own has come.
        links: the samples that links have opened, which Back must not open again.
        pages: what a page keeps for itself, by a name of its own.
    """

    workspace: Workspace
    previous: Workspace | None = None
    job: Job | None = None
    generation: int = 0
    complaint: str | None = None
    news: str | None = None
    refused: str | None = None
    refusal: tuple[str, float] | None = None
    editing: str | None = None
    figure_format: str = "svg"
    unopened: Unopened | None = None
    uploaded: bool = False
    links: set[str] = field(default_factory=set)
    pages: dict[str, Any] = field(default_factory=dict)

    def key(self, name: str) -> str:
        return f"{name} {self.generation}"

    def launch(
        self, title: str, work: Callable[[Progress], Any], finish: Callable[[Any], None]
    ) -> None:
        """One job at a time: a new one stops the last."""
        self.stop()
        self.job = Job(title, work, finish)

    def stop(self) -> None:
        if self.job is not None:
            self.job.stop()
        self.job = None

    def adopt(self, workspace: Workspace) -> None:
        self.stop()
        self.previous, self.workspace = self.workspace, workspace
        self.generation, self.editing, self.unopened = self.generation + 1, None, None

    def switch(self, outcome: str) -> None:
        """Show another outcome, once any projections are ready for it. Nothing is fitted."""
        other = self.workspace.of_outcome(outcome)

        def finish(_: None) -> None:
            try:
                self.workspace = self.workspace.switched(outcome)
            except InputError as error:
                raise InputError(tell(error, self.workspace.names)) from error
            self.generation += 1

        self.launch("Switching the outcome", partial(other.warm, other.analysis), finish)

    def refit(
        self,
        source: Source,
        roles: Roles,
        fitting: Fitting,
        directions: Mapping[str, bool] | None = None,
        **choices: Any,
    ) -> None:
        """Fit in the background. The study in hand stays until the new one is ready.

        `directions` say, for some of the outcomes, whether more is better.
        """
        before = self.workspace.analysis

        def work(progress: Progress) -> Workspace:
            opened = Workspace.start(source, roles, fitting, progress)
            opened.warm(before, progress)
            return opened

        def finish(opened: Workspace) -> None:
            inherit(opened, self.workspace.analysis)
            opened.change(**choices)
            for outcome, maximize in (directions or {}).items():
                if outcome in roles.every_outcome:
                    opened.set_direction(outcome, maximize)
            self.adopt(opened)
            self.news = "The fit is ready, and every page now uses it."

        self.launch("Fitting", work, finish)


def _fit_sample(name: str) -> Workspace:
    source = Source.of_sample(name)
    return Workspace.start(source, source.opening_roles, Fitting(), silent)


def _sample(name: str) -> Workspace:
    """Shared by all visitors, which is safe only because a sample is public."""
    if name not in _samples:
        with _fitting_sample:
            if name not in _samples:
                _samples[name] = _fit_sample(name)
    return _samples[name]


def opening_sample() -> Workspace:
    return _sample(_OPENING_SAMPLE)


def sample_workspace(name: str) -> Workspace:
    with nullcontext() if name in _samples else st.spinner("Opening the sample…"):
        return _sample(name).copy()


def is_untouched(workspace: Workspace) -> bool:
    """Whether it is just what every newcomer gets."""
    opening = workspace.source.origin.sample == _OPENING_SAMPLE
    return opening and workspace.analysis == opening_sample().analysis


def newcomer() -> Visitor:
    linked = st.query_params.get("sample", "")
    return Visitor(sample_workspace(linked if linked in SAMPLES else _OPENING_SAMPLE))


def current() -> Visitor:
    if "visitor" not in st.session_state:
        if browser.is_there():  # then only the tab can say whose page this is
            navigation.ensure_routed()
            st.rerun()
        st.session_state["visitor"] = newcomer()
    visitor: Visitor = st.session_state["visitor"]
    return visitor


def _attempt(action: Callable[..., object], *arguments: Any) -> None:
    try:
        action(*arguments)
    except Exception as error:
        current().complaint = explained(error)


def attempt(action: Callable[..., object], *arguments: Any) -> Callable[[], None]:
    """A widget's callback whose errors reach the visitor in words."""
    return partial(_attempt, action, *arguments)
