"""The best rule for a budget."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ivcore.analysis.choices import Budget
from ivcore.errors import InputError
from ivcore.reporting.downloads import explained
from ivcore.reporting.escaping import markdown
from ivcore.reporting.figures.rules import frontier, rule_bars
from ivcore.reporting.tables import strata_index
from ivcore.reporting.words import Words
from ui import keeping, widgets
from ui.visitor import Visitor


def _change(visitor: Visitor, **changes: Any) -> None:
    budget = visitor.workspace.analysis.budget
    assert budget is not None
    visitor.workspace.change(budget=budget.but(**changes))


def _prices(visitor: Visitor, words: Words, budget: Budget) -> None:
    workspace = visitor.workspace
    levels, reference = workspace.study.z.levels, workspace.analysis.reference
    offers = [z for z in range(len(levels)) if z != reference]
    titles = [words.offer_costs[z] for z in offers]
    frame = pd.DataFrame(
        [[row[z] for z in offers] for row in budget.offer_cost], strata_index(words), titles
    )
    treated = workspace.study.a.kind != "discrete"
    if treated:
        frame.insert(
            len(offers), "Cost of an added treatment", budget.treatment_cost, allow_duplicates=True
        )

    def save(edited: pd.DataFrame) -> None:
        table = pd.DataFrame(budget.offer_cost)
        table[offers] = edited.iloc[:, : len(offers)].to_numpy()
        more = {"treatment_cost": edited.iloc[:, -1].tolist()} if treated else {}
        _change(visitor, offer_cost=table.to_numpy().tolist(), **more)

    def save_all(place: int, value: float | None) -> None:
        if value is not None:
            edited = frame.copy()
            edited.iloc[:, place] = value
            save(edited)

    with st.container(horizontal=True):
        for place, (title, column) in enumerate(frame.items()):
            alike = float(column.iloc[0]) if column.nunique() == 1 else None
            binding = widgets.bound(visitor.key(f"price {place}"), alike, partial(save_all, place))
            st.number_input(
                markdown(title),
                0.0,
                value=None,
                step=1.0,
                format="%g",
                placeholder="Differs by stratum",
                width=230,
                **binding,
            )
    if len(frame) > 1:
        with st.expander("Costs that differ by stratum"):
            widgets.number_grid(visitor.key(f"costs {reference}"), frame, save, min_value=0)


def _limits(visitor: Visitor, words: Words, budget: Budget) -> None:
    def save(edited: pd.DataFrame) -> None:
        floor, cap = (edited.to_numpy().T / 100).tolist()
        _change(visitor, floor=floor, cap=cap)

    frame = pd.DataFrame(
        {"At least (%)": budget.floor, "At most (%)": budget.cap}, strata_index(words)
    )
    with st.expander("A floor and a cap on the share encouraged in each stratum"):
        widgets.number_grid(
            visitor.key("limits"), (100 * frame).round(10), save, min_value=0, max_value=100
        )


def _form(visitor: Visitor, words: Words, budget: Budget) -> None:
    def field(name: str, scale: float = 1) -> dict[str, Any]:
        value = round(getattr(budget, name) * scale, 12)
        return widgets.bound(
            visitor.key(f"budget {name}"),
            value,
            lambda new: _change(visitor, **{name: new / scale}),
        )

    with st.container(border=True):
        with st.container(horizontal=True, gap="large"):
            kind = widgets.bound(
                visitor.key("money"), budget.money, lambda new: _change(visitor, money=new)
            )
            st.radio(
                "The budget is",
                **widgets.named({False: "A share of people", True: "Money"}),
                horizontal=True,
                **kind,
            )
            if budget.money:
                st.number_input(
                    "Money a person",
                    0.0,
                    step=0.1,
                    format="%g",
                    width=230,
                    help="The whole budget, divided by the size of the population.",
                    **field("amount"),
                )
            else:
                st.number_input(
                    "Share that may be encouraged (%)",
                    0.0,
                    100.0,
                    step=5.0,
                    format="%g",
                    width=250,
                    **field("share", 100),
                )
        if budget.money:
            _prices(visitor, words, budget)
        _limits(visitor, words, budget)


def show_budget(visitor: Visitor, words: Words) -> None:
    workspace = visitor.workspace
    if not workspace.study.z.levels or workspace.study.y is None:
        widgets.elsewhere(
            "A budget needs an outcome, and an instrument with arms. A continuous one can be cut "
            "into arms.",
            "data",
            "Change the roles",
        )
    budget = workspace.analysis.budget or workspace.first_budget()
    workspace.change(budget=budget)
    _form(visitor, words, budget)
    try:
        with st.spinner("Finding the best rule…"):
            best = workspace.best()
    except InputError as error:
        st.error(markdown(words.retell(error)), icon=":material/error:")
        return
    widgets.say(words.budget(best))
    widgets.warnings(words.warnings(best.warnings))
    left, right = st.columns([3, 2], gap="large")
    with left:
        st.header("What each budget buys", anchor=False)
        widgets.figure(
            frontier(words, best), "frontier", "The gain against the spend, targeted and at random"
        )
        widgets.remark(
            f"The bands are {words.confidence} intervals. The targeted gain is valued on rows that "
            "did not choose the rule, so it is honest, and tends to be a little low. The dots are "
            "valued on all rows, which flatters a rule that was picked by looking."
        )
        widgets.downloads(explained(words.names, best.frontier), "frontier")
    with right:
        st.header("The best rule", anchor=False)
        widgets.figure(
            rule_bars(words, best.policy), "best_rule", "The best rule's share in each stratum"
        )
        saved = workspace.saved(best.policy)
        keeping.keep_form(visitor, saved, "Best for budget")
        keeping.send_buttons(visitor, saved, "best")
