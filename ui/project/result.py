"""Showing what a projection found."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from ivcore.estimation.rules import ByCovariates, Rule
from ivcore.parallel import Progress, Tally
from ivcore.projection.result import Projection
from ui import keeping, shell, widgets
from ui.analysis.choices import Request
from ui.analysis.naming import Naming
from ui.analysis.source import File
from ui.analysis.suggested_targets import family
from ui.figures import projections as figures
from ui.figures.rules import rule_bars
from ui.project.contrast import show_contrast
from ui.project.people import show_people
from ui.render.page import draw
from ui.showing import show
from ui.uploads import uploader
from ui.views.projection import distributions_figure
from ui.visitor import Visitor, attempt
from ui.wording.projection import can_contrast
from ui.wording.words import Words


def _distributions(visitor: Visitor, words: Words, projection: Projection) -> None:
    study, stratum = visitor.workspace.study, None
    if study.a.kind != "binary" and len(study.groups) > 1:
        names = widgets.named(dict(enumerate(words.names.strata)))
        stratum = st.selectbox(
            "Show",
            **names,
            index=None,
            placeholder="Everybody",
            key=visitor.key("shown stratum"),
            width=300,
        )
    draw([distributions_figure(words, projection, stratum)])


def _surface(visitor: Visitor, words: Words, rule: ByCovariates) -> None:
    study = visitor.workspace.study
    terms = {
        j: words.names.term(term)
        for j, term in enumerate(study.design.terms)
        if term.source not in study.strata
    }
    if not terms:
        widgets.figure(rule_bars(words, rule), "closest_rule", "The rule's share in each stratum")
        return
    with st.container(horizontal=True):
        chosen = [st.selectbox("Across", **widgets.named(terms), key=visitor.key("across"))]
        if others := {j: name for j, name in terms.items() if j != chosen[0]}:
            chosen.append(
                st.selectbox("Up", **widgets.named(others), key=visitor.key(f"up {chosen[0]}"))
            )
        arm = 1
        if len(study.z.levels) > 2:
            arm = st.selectbox(
                "Arm",
                **widgets.named({z: name.full for z, name in enumerate(words.names.arms)}),
                index=1,
                key=visitor.key("arm"),
            )
    widgets.figure(
        figures.surface(words, rule, chosen, arm), "closest_rule", "The rule over two covariates"
    )
    widgets.remark(
        f"The chance of “{words.names.arms[arm].full}”, averaged over any other covariates."
    )


def _family(visitor: Visitor, words: Words, request: Request) -> None:
    workspace, key = visitor.workspace, visitor.key("family")
    st.header("Targets, coloured by their shift", anchor=False)
    made_for, projections = visitor.pages.get(key, (None, []))
    if made_for == request:
        widgets.figure(
            figures.targets_by_shift(words, projections),
            "targets_by_shift",
            "Several targets, and the shift closest to each",
        )
        return
    requests = family(workspace.fit, request)

    def work(progress: Progress) -> list[Projection]:
        tally = Tally(progress, len(requests))
        return [workspace.projection(member, tally.part(k)) for k, member in enumerate(requests)]

    st.button(
        f"Project {len(requests)} targets like this one",
        on_click=attempt(
            visitor.launch,
            "Projecting",
            work,
            lambda done: visitor.pages.update({key: (request, done)}),
        ),
    )


def _by_row(names: Naming, chances: pd.DataFrame) -> pd.DataFrame:
    """People's chances, by their row number in the file."""
    chances = chances.rename(lambda row: row + 1).rename_axis("row")
    return chances.set_axis([f"chance of {arm.full}" for arm in names.arms], axis=1)


def _apply(visitor: Visitor, rule: Rule) -> None:
    fit, names = visitor.workspace.fit, visitor.workspace.names
    with st.expander("Download the rule, or apply it to new people"):
        st.caption("Each person's chance of each arm, by their row number in the file.")
        widgets.rows_download(lambda: _by_row(names, fit.probabilities(rule)), "chances")
        held = visitor.pages.setdefault("new rows", {})
        label = "New rows, with the same stratum and covariate columns"

        def keep(files: list[File]) -> None:
            held.update(file=files[0], rule=None)

        if not uploader(label, visitor.key("new rows"), keep):
            held.clear()
        others = {name: source.table for name, source in visitor.workspace.source.others.items()}
        caption = "They are read and prepared as the study's own file was."
        if others:
            caption += " A joined column that they lack is looked up by their ID."
        st.caption(caption)
        if held:
            with shell.guarded():
                if held["rule"] is not rule:
                    chances = fit.probabilities(rule, held["file"].opened(), others)
                    held.update(chances=chances, rule=rule)
                chances = held["chances"]
                st.caption(f"The chances for those {len(chances):,} rows:")
                widgets.rows_download(partial(_by_row, names, chances), "new_chances")


def show_result(visitor: Visitor, words: Words, request: Request) -> None:
    workspace = visitor.workspace
    projection, saved = workspace.projection(request), workspace.saved_projection(request)
    # A target that was only looked at is shown, though the analysis does not record it.
    words = replace(words, workspace=workspace.supposing(projection=request))
    rule, shifted = projection.policy, projection.over == "shift"
    show(words, "project", "verdict")
    study = workspace.study
    if request.over == "strata" and study.covariates and not (study.a.levels or projection.reached):
        st.caption("A rule that tells people apart may come closer: choose “All covariates” above.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        keeping.keep_form(visitor, saved, "Projection")
        keeping.send_buttons(visitor, saved, "projection")

    left, right = st.columns(2, gap="large")
    with left:
        figure = partial(_distributions, visitor, words, projection)
        show(words, "project", "distributions", {"figure": figure})
    with right:
        st.header(
            "The fan of implied distributions" if shifted else "The rule",
            anchor=False,
        )
        if shifted:
            widgets.figure(
                figures.fan(words, rule), "fan", "The implied distribution as the shift grows"
            )
        elif isinstance(rule, ByCovariates):  # its figure needs the HAL fit inside it
            _surface(visitor, words, rule)
        else:
            widgets.figure(
                rule_bars(words, rule), "closest_rule", "The rule's share in each stratum"
            )
    show(words, "project", "distances")
    if can_contrast(words):
        show_contrast(visitor, words, request)
    if study.covariates or study.strata:
        show_people(visitor, words, request)

    left, right = st.columns(2, gap="large")
    with left:
        st.header("Convergence", anchor=False)
        st.caption(
            "The search converged."
            if projection.converged
            else "The search stopped before it converged."
        )
        widgets.figure(
            figures.convergence(projection),
            "convergence",
            "The objective at each step of the search",
        )
    with right:
        if projection.path is not None:
            st.header("The path of the search", anchor=False)
            caption = "A rule must stay in the green, between nobody and everybody."
            if projection.loss == "l2":
                caption += " An unconstrained share past -100% or 200% is drawn there."
            st.caption(caption)
            widgets.figure(
                figures.descent(words, projection),
                "descent",
                "Each share at each step of the search",
            )
        elif projection.over == "covariates":
            st.header("The rule's averages", anchor=False)
            widgets.figure(
                rule_bars(words, rule), "rule_averages", "The rule's share in each stratum"
            )
    if shifted:
        _family(visitor, words, request)
    else:
        _apply(visitor, rule)
