"""The form: how many people, the budget, the prices, and the limits."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from ivcore.errors import InputError, number
from ivcore.limits import MOST_PEOPLE
from ui import widgets
from ui.analysis.names import LONGEST_UNIT
from ui.analysis.workspace import Workspace
from ui.escaping import markdown
from ui.visitor import Visitor
from ui.wording.totals import unit_of_outcome
from ui.wording.words import Words

_WIDTH = 180


def change(visitor: Visitor, **changes: Any) -> None:
    visitor.workspace.change(budget=visitor.workspace.budget.but(**changes))


def field(visitor: Visitor, name: str) -> dict[str, Any]:
    """`widgets.bound`, for a field of the budget."""
    value = getattr(visitor.workspace.budget, name)
    return widgets.bound(
        visitor.key(f"budget {name}"), value, lambda new: change(visitor, **{name: new})
    )


def _amount(
    visitor: Visitor,
    label: str,
    key: str,
    value: float | None,
    save: Callable[[float | None], None],
    most: float = math.inf,
    **options: Any,
) -> None:
    """A number box that refuses a slip in words. The browser's own limits would be silent."""

    def checked(new: float | None) -> None:
        save(None if new is None else number(new, f"“{label}”", 0, most))

    shown = None if value is None else float(f"{value:.12g}")
    options = {"step": 1.0} | options | widgets.bound(visitor.key(key), shown, checked)
    st.number_input(markdown(label), value=None, format="%.12g", width=_WIDTH, **options)


def _cost_of_an_offer(workspace: Workspace) -> float:
    """An offer's cost with the treatments that it adds: under the plan, or else on average."""
    budget, reference = workspace.budget, workspace.analysis.reference
    with suppress(InputError):
        totals = workspace.best().totals(**budget.prices(workspace.study, reference))["value"]
        if totals["offers"] > 0:
            return float(totals["cost"] / totals["offers"])
    return budget.cost_of_an_offer(workspace.fit, reference)


def _switch(visitor: Visitor, money: bool) -> None:
    """Turn the budget into money or a share that pays for the plan. An unpriced offer costs 1.

    Under the other kind of budget the best plan may differ, so switching straight back undoes it.
    """
    workspace, before = visitor.workspace, visitor.workspace.budget
    earlier, since = visitor.pages.get(visitor.key("switched"), (None, None))
    if before == since:
        workspace.change(budget=earlier)
    else:
        if money and not before.has_prices:
            change(visitor, priced=True, offer_cost=[[1.0] * len(row) for row in before.offer_cost])
        each = max(_cost_of_an_offer(workspace), 0)
        if money:
            change(visitor, money=True, amount=before.share * each)
        else:
            share = round(before.amount / each, 12) if before.amount < each else 1.0
            change(visitor, money=False, priced=each > 0, share=share)
    visitor.pages[visitor.key("switched")] = before, workspace.budget


def _size(visitor: Visitor, words: Words) -> None:
    budget = visitor.workspace.budget
    people = budget.people or visitor.workspace.study.n

    def save_people(new: float | None) -> None:
        """A total in money stays as it was typed."""
        count = round(number(new or 0, "The number of people", 1, MOST_PEOPLE))
        change(visitor, people=count, amount=budget.amount * people / count)

    _amount(
        visitor,
        f"Number of {words.names.people}",
        "people",
        people,
        save_people,
        step=100.0,
        help="All those among whom you choose, whether or not they get an offer.",
    )
    kinds = widgets.named({False: "A share", True: "Money"})
    kind = widgets.bound(visitor.key("money"), budget.money, partial(_switch, visitor))
    st.radio("The budget is", **kinds, horizontal=True, width=_WIDTH, **kind)
    if budget.money:
        _amount(
            visitor,
            "Total budget",
            "total",
            budget.amount * people,
            lambda new: change(visitor, amount=(new or 0) / people),
            step=1000.0,
        )
    else:
        _amount(
            visitor,
            "Offers for at most (%)",
            "share",
            100 * budget.share,
            lambda new: change(visitor, share=(new or 0) / 100),
            step=5.0,
            most=100.0,
        )


def _price_table(words: Words) -> tuple[pd.DataFrame, list[int]]:
    """Strata by prices: one for each of these arms and then, if it has one, the treatment's."""
    workspace, budget = words.workspace, words.workspace.budget
    offers = [z for z in range(len(words.names.arms)) if z != workspace.analysis.reference]
    titles = [words.offer_costs[z] for z in offers]
    rows = [[row[z] for z in offers] for row in budget.offer_cost]
    if workspace.study.a.kind != "discrete":
        titles.append("Cost of an added treatment")
        rows = [[*row, cost] for row, cost in zip(rows, budget.treatment_cost, strict=True)]
    prices = pd.DataFrame(rows, words.strata_index, titles)
    return prices if budget.has_prices else 0 * prices, offers


def _save_prices(visitor: Visitor, offers: list[int], edited: pd.DataFrame) -> None:
    table = pd.DataFrame(visitor.workspace.budget.offer_cost)
    table[offers] = edited.iloc[:, : len(offers)].to_numpy()
    treated = edited.iloc[:, -1] if edited.shape[1] > len(offers) else np.zeros(len(edited))
    priced = bool(edited.to_numpy().any())
    change(
        visitor,
        offer_cost=table.to_numpy().tolist(),
        treatment_cost=treated.tolist(),
        priced=priced,
        levelled=False,
    )


def _prices(visitor: Visitor, words: Words) -> None:
    (frame, offers), budget = _price_table(words), visitor.workspace.budget

    def save_all(place: int, value: float | None) -> None:
        edited = frame.copy()
        edited.iloc[:, place] = value or 0.0
        _save_prices(visitor, offers, edited)

    for place, (title, column) in enumerate(frame.items()):
        alike = column.nunique() == 1
        value = float(column.iloc[0]) if alike and budget.has_prices else None
        hint = "Optional" if alike else "Differs by stratum"
        _amount(
            visitor, str(title), f"price {place}", value, partial(save_all, place), placeholder=hint
        )
    unit, factor = unit_of_outcome(words)
    _amount(
        visitor,
        "Worth of a unit gained",
        "worth",
        None if budget.worth is None else budget.worth / factor,
        lambda new: change(visitor, worth=None if new is None else new * factor),
        placeholder="Optional",
        help=markdown(
            f"What {unit} is worth, in the money of the costs. For an outcome that is "
            "itself that money, type 1."
        ),
    )


def _further(visitor: Visitor, words: Words) -> None:
    def save(edited: pd.DataFrame) -> None:
        floor, cap = (edited.to_numpy().T / 100).tolist()
        change(visitor, floor=floor, cap=cap, levelled=False)

    budget, (prices, offers) = visitor.workspace.budget, _price_table(words)
    st.text_input(
        "Currency",
        max_chars=LONGEST_UNIT,
        placeholder="Such as $ or kr",
        width=_WIDTH,
        **field(visitor, "currency"),
    )
    limits = pd.DataFrame(
        {"At least (%)": budget.floor, "At most (%)": budget.cap}, words.strata_index
    )
    st.caption("A floor and a cap on each person's chance of an offer")
    widgets.number_grid(
        visitor.key("limits"), (100 * limits).round(10), save, min_value=0, max_value=100
    )
    if len(prices) > 1:
        st.caption("Costs that differ by stratum")
        key = visitor.key(f"costs {offers}")
        widgets.number_grid(key, prices, partial(_save_prices, visitor, offers), min_value=0)
    if budget.levelled:
        st.button("These are right", on_click=partial(change, visitor, levelled=False))


def form(visitor: Visitor, words: Words) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="small"):
        _size(visitor, words)
        _prices(visitor, words)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="small"):
        widgets.direction_choices(visitor, words.names)
        with st.expander("Currency, floors and caps, and costs by stratum", width="stretch"):
            _further(visitor, words)
