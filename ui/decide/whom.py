"""How the groups are chosen, what they are, how firm they are, and who is in them."""

import streamlit as st

from ivcore.errors import InputError
from ivcore.policy.finding import usable_columns
from ui import navigation, widgets
from ui.analysis.regrouping import by_groups
from ui.analysis.searches import has_searched_strata
from ui.data.fields import labelled
from ui.decide.terms import change, field
from ui.render.page import draw
from ui.showing import show
from ui.views.recipients import column_titles, recipients_table
from ui.visitor import Visitor, attempt
from ui.wording.decision import Decision
from ui.wording.words import Words

_WAYS = {"search": "Search for groups", "strata": "By the strata", "random": "At random"}


def _more_columns(visitor: Visitor) -> None:
    """A rule may use only what the fit adjusts for, so another column needs a new fit."""
    workspace = visitor.workspace
    source, analysis = workspace.source, workspace.analysis
    unused = [name for name in source.table.columns if name not in analysis.roles.columns()]
    if not unused:
        return
    with st.expander(f"Let it use more of the file's columns ({len(unused):,} unused)"):
        more = st.multiselect(
            "Columns that were known before the offer",
            **labelled(source, unused),
            key=visitor.key("more"),
        )
        st.caption(
            "A column that the offer could have changed would bias every result. Leave out IDs too."
        )

        def add() -> None:
            roles = analysis.roles.but(covariates=[*analysis.roles.covariates, *more])
            if (using := workspace.budget.using) is not None:
                change(visitor, using=[*using, *more])
            visitor.refit(source, roles, analysis.fitting)

        widgets.when(st.button("Add them and fit again", disabled=not more), add)


def choices(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    usable, budget = usable_columns(workspace.study), workspace.budget
    ways = dict(_WAYS)
    if has_searched_strata(workspace.study) and budget.whom != "strata":
        del ways["strata"]
        st.caption(
            "These strata were found by a search, so choosing by them would flatter the rule. "
            "Searching for groups allows for that."
        )
    with st.container(horizontal=True, vertical_alignment="top", gap="medium"):
        st.radio("Choose whom", **widgets.named(ways), horizontal=True, **field(visitor, "whom"))
        if budget.whom == "search" and usable:
            depths = widgets.named({1: "One question", 2: "Two questions"})
            st.radio("Asking at most", **depths, horizontal=True, **field(visitor, "depth"))
    if budget.whom != "search":
        return
    if usable:
        using = workspace.budget_arguments()["using"]
        st.multiselect(
            "Columns that the rule may use",
            **widgets.named({name: words.names.column(name) for name in usable}),
            help="Take out any that it would be unfair or unlawful to choose by.",
            **widgets.bound(visitor.key("using"), using, lambda new: change(visitor, using=new)),
        )
        if budget.using is None and len(using) < len(usable):
            st.caption(
                "The study encouraged whole clusters, so columns that differ within one are "
                "left out."
            )
    else:
        st.caption("The study has no covariates, so there is nothing to choose by.")
    _more_columns(visitor)


def _as_strata(visitor: Visitor, decision: Decision) -> None:
    workspace, plan = visitor.workspace, decision.best.plan
    groups = [plan.conditions[group] for group in plan.order]
    source, roles = by_groups(workspace, dict(zip(decision.group_names(), groups, strict=True)))
    visitor.refit(source, roles, workspace.analysis.fitting)
    st.switch_page(navigation.script("explore"))


def _recipients(visitor: Visitor, decision: Decision) -> None:
    words = decision.words
    st.header("Who gets the offers", anchor=False)
    names = column_titles(words)
    key = visitor.key("offers by")
    shown = visitor.pages.get(key, next(iter(names)))
    name = st.selectbox(
        "By",
        **widgets.named(names),
        **widgets.bound(key, shown, lambda new: visitor.pages.update({key: new})),
        width=320,
        help="Any column of the file, whether or not the rule may use it.",
    )
    try:
        draw([recipients_table(words, name, names[name])])
    except InputError as error:
        st.error(widgets.for_pages(words.tell(error)), icon=":material/error:")


def groups(visitor: Visitor, decision: Decision) -> None:
    show(decision.words, "decide", "groups")
    as_strata = "Make these groups Explore's strata"
    if decision.has_tree and st.button(as_strata, icon=":material/tune:"):
        attempt(_as_strata, visitor, decision)()
        st.rerun()
    left, right = st.columns(2, gap="large")
    with left:
        show(decision.words, "decide", "columns", wait="Looking at each column…")
    with right if decision.evidence.search else left:
        _recipients(visitor, decision)
