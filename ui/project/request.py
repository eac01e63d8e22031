"""Setting a target, and how to search for it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from ivcore.errors import InputError, number
from ivcore.parallel import Progress
from ivcore.projection.targets import target_masses
from ui import widgets
from ui.analysis.choices import (
    Request,
    SavedNormalTarget,
    SavedShiftedTarget,
    SavedTarget,
    SavedUptakeTarget,
)
from ui.analysis.naming import in_sentence
from ui.analysis.suggested_targets import first_target, opening_request
from ui.escaping import markdown
from ui.figures.projections import distributions
from ui.live.views import target_sliders
from ui.visitor import Visitor
from ui.wording.words import Words

_SHAPES = {"shifted": "Today's distribution, moved", "normal": "A normal distribution"}
_PARAMETERS = {"by": "Moved by", "mean": "Mean", "sd": "Standard deviation"}
_LOSSES = {
    "l2": ("Least squares (L2)", "Keep the gaps small where most people are."),
    "kl": ("Likelihood (KL)", "Make whatever the target asks for likely."),
}
_SPACES = {
    "strata": ("The strata", "One share for each."),
    "covariates": ("All covariates", "A chance for each person (HAL)."),
}


def wanted(visitor: Visitor) -> Request:
    return visitor.workspace.analysis.target or opening_request(visitor.workspace)


def answered(visitor: Visitor, words: Words) -> Request | None:
    """The request whose result is shown. One over strata is quick, so it needs no click."""
    workspace, request = visitor.workspace, wanted(visitor)
    if request.over != "strata":
        return workspace.analysis.projection
    try:
        with st.spinner("Finding the closest rule…"):
            workspace.projection(request)
    except InputError as error:
        st.error(widgets.for_pages(words.tell(error)), icon=":material/error:")
        return None
    # A target that was only looked at stays out of the report.
    if workspace.analysis.target is not None:
        workspace.change(projection=request)
    return request


def _change(visitor: Visitor, **changes: Any) -> None:
    visitor.workspace.change(target=wanted(visitor).but(**changes))


def _parameters(
    visitor: Visitor, words: Words, target: SavedNormalTarget | SavedShiftedTarget
) -> None:
    table = pd.DataFrame(target.model_dump(exclude={"kind"}), words.strata_index)

    def save(**columns: list[float]) -> None:
        if "sd" in columns:
            number(min(columns["sd"]), "The standard deviation", 1e-12)
        _change(visitor, target=wanted(visitor).target.but(**columns))

    def save_all(name: str, value: float | None) -> None:
        if value is not None:
            save(**{name: [value] * len(table)})

    step = float(10 ** np.floor(np.log10(np.std(visitor.workspace.study.a.values) / 3)))
    for name, column in table.items():
        alike = float(column.iloc[0]) if column.nunique() == 1 else None
        binding = widgets.bound(visitor.key(f"target {name}"), alike, partial(save_all, name))
        st.number_input(
            _PARAMETERS[str(name)],
            value=None,
            step=step,
            format="%g",
            placeholder="Differs by stratum",
            **binding,
        )
    if len(table) > 1:
        with st.expander("By stratum"):
            widgets.number_grid(
                visitor.key(f"target {target.kind}"),
                table.rename(columns=_PARAMETERS),
                lambda edited: save(**edited.set_axis(table.columns, axis=1).to_dict("list")),
            )


def _amount_target(
    visitor: Visitor, words: Words, target: SavedNormalTarget | SavedShiftedTarget
) -> None:
    fit, study = visitor.workspace.fit, visitor.workspace.study
    treatment = in_sentence(words.names.title(study.treatment))
    opening = opening_request(visitor.workspace).target

    def start(kind: str) -> SavedTarget:
        return opening if opening.kind == kind else first_target(fit, kind)

    left, right = st.columns([2, 3], gap="large")
    with left:
        shape = widgets.bound(
            visitor.key("shape"),
            target.kind,
            lambda new: _change(visitor, target=start(new)),
        )
        st.radio(markdown(f"The target for {treatment}"), **widgets.named(_SHAPES), **shape)
        _parameters(visitor, words, target)
    law = fit.engine.treatment_law
    masses = target_masses(
        target.build(study), study, law.bins, law.today, np.arange(len(law.today))
    )
    with right:
        table = pd.DataFrame(
            {"today": law.today.ravel(), "target": masses.ravel()}, np.tile(law.points, len(masses))
        )
        widgets.figure(
            distributions(words, table).update_layout(height=280),
            "target",
            "The target distribution beside today's",
        )


def _launch(visitor: Visitor, words: Words) -> None:
    workspace, request = visitor.workspace, wanted(visitor)

    def search(progress: Progress) -> None:
        try:
            workspace.projection(request, progress)
        except InputError as error:
            raise InputError(words.tell(error)) from error

    visitor.launch(
        "Projecting",
        search,
        lambda _: workspace.change(projection=request, target=workspace.analysis.target or request),
    )


def request_form(visitor: Visitor, words: Words) -> None:
    study, request = visitor.workspace.study, wanted(visitor)
    if isinstance(request.target, SavedUptakeTarget):
        shares = f"shares of {words.names.quoted(study.treatment)}"
        what = shares if study.a.kind == "discrete" else words.quantity(study.a)
        widgets.say(f"Set the {what} that you want.")
        target_sliders(
            visitor, words, request.target, lambda target: _change(visitor, target=target)
        )
    else:
        _amount_target(visitor, words, request.target)

    def field(name: str) -> dict[str, Any]:
        return widgets.bound(
            visitor.key(f"request {name}"),
            getattr(request, name),
            lambda new: _change(visitor, **{name: new}),
        )

    def radio(label: str, name: str, choices: dict[str, tuple[str, str]]) -> None:
        titles = widgets.named({key: title for key, (title, _) in choices.items()})
        st.radio(
            label, **titles, captions=[caption for _, caption in choices.values()], **field(name)
        )

    with st.container(border=True, horizontal=True, gap="large", vertical_alignment="center"):
        if study.z.levels:
            radio("“Closest” means", "loss", _LOSSES)
            if study.covariates:
                radio("The rule may depend on", "over", _SPACES)
            if request.loss == "kl":
                st.checkbox(
                    "One draw a row",
                    help="As the paper's Algorithm 1 does. The default averages over the target, "
                    "which is less noisy.",
                    **field("draw"),
                )
            elif study.a.kind != "binary":
                st.checkbox(
                    "Weight the gaps",
                    help="By how common each treatment is today, as the paper's risk does. Without "
                    "it, this is its Algorithm 2 as written.",
                    **field("weighted"),
                )
        else:
            st.caption("For a continuous instrument, the search is over shifts, by least squares.")
        live = request.over == "strata"
        clicked = st.button(
            "Find the closest rule",
            type="secondary" if live else "primary",
            help="By stratum, the result follows the target by itself. This also puts it in the "
            "report, as changing the target does."
            if live
            else None,
        )
        widgets.when(clicked, _launch, visitor, words)
