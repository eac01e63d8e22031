"""The settings of a fit, which wait until TMLE is launched."""

from functools import partial
from typing import Any

import streamlit as st

from ui import widgets
from ui.analysis.choices import Fitting
from ui.visitor import Visitor
from ui.wording.methods import LEARNERS

_TARGETINGS = {"cells": "By stratum and arm", "pooled": "Pooled, as in the paper"}
_FLUCTUATIONS = {"logistic": "Logistic", "linear": "Linear"}
_SCORES = {"auto": "The better of the two", "network": "Neural network", "gaussian": "Gaussian"}


def _launch(visitor: Visitor, wanted: dict[str, Any]) -> None:
    workspace, settings = visitor.workspace, dict(wanted)
    targeting, analysis = settings.pop("targeting"), workspace.analysis
    visitor.refit(workspace.source, analysis.roles, Fitting(**settings), targeting=targeting)


def settings_form(visitor: Visitor) -> bool:
    """Returns whether the settings shown differ from those behind the results."""
    analysis, arms = visitor.workspace.analysis, bool(visitor.workspace.study.z.levels)
    used = analysis.fitting.model_dump() | {"targeting": analysis.targeting}
    wanted = visitor.pages.setdefault(visitor.key("settings"), dict(used))

    def field(name: str) -> dict[str, Any]:
        return widgets.bound(visitor.key(name), wanted[name], partial(wanted.__setitem__, name))

    with st.container(border=True):
        places = st.columns([3, 1.3, 2.6, 1.7, 1.6], vertical_alignment="bottom")
        learners = {name: title for name, title in LEARNERS.items() if arms or name != "saturated"}
        places[0].selectbox(
            "Learner",
            **widgets.named(learners),
            help="How the outcome, the treatment and the encouragement are predicted from the "
            "covariates.",
            **field("learner"),
        )
        places[1].number_input(
            "Folds",
            1,
            50,
            help="Each row is predicted by a model that did not see its fold. One fold turns that "
            "off.",
            **field("folds"),
        )
        places[2].selectbox(
            "Targeting",
            **widgets.named(_TARGETINGS),
            help="Both are TMLEs of the same quantity. Only the first serves every slider position "
            "at once, so the other pages always use it.",
            **field("targeting"),
        )
        with places[3]:
            widgets.level_choice(visitor)
        launched = places[4].button(
            "Run TMLE",
            type="primary",
            width="stretch",
            help="Fit again with these settings, by targeted maximum likelihood estimation (TMLE).",
        )
        with st.expander("More settings", type="compact"):
            places = list(st.columns(4))
            places[0].number_input(
                "Repeats",
                1,
                100,
                help="Average over several splits into folds. The interval includes their spread.",
                **field("repeats"),
            )
            places[1].number_input(
                "Seed", 0, 2**31, help="Drives every random step.", **field("seed")
            )
            places[2].selectbox(
                "Fluctuation",
                **widgets.named(_FLUCTUATIONS),
                help="The scale of the targeting step. The paper's Table 1 uses the linear one.",
                **field("fluctuation"),
            )
            if not arms:
                places[3].selectbox(
                    "Score",
                    **widgets.named(_SCORES),
                    help="How the instrument's distribution is learned.",
                    **field("score"),
                )
    widgets.when(launched, _launch, visitor, wanted)
    return bool(wanted != used)
