"""A form for each preparation step. It returns the step's fields, or None until they are given."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import streamlit as st

from ivcore.preparing.categories import either
from ivcore.preparing.numbers import COMPARISONS, DATE_ORDERS
from ivcore.study.columns import conventional, is_text
from ui.data.draft import Draft
from ui.data.fields import MOST_LISTED, column_choices, level_choices

Fields = dict[str, Any] | None
_WIDTH = 300
_MOST_MERGEABLE = 5000


@dataclass(frozen=True)
class Form:
    """The widgets of one step's form. They start empty for each new step."""

    draft: Draft
    prefix: str

    def key(self, name: str) -> str:
        return f"{self.prefix} {name}"

    def column(self, label: str = "Column") -> str | None:
        name: str | None = st.selectbox(
            label,
            **column_choices(self.draft),
            index=None,
            placeholder="Choose a column",
            key=self.key(label),
            width=_WIDTH,
        )
        return name

    def columns(self, label: str, default: list[str] | None = None) -> list[str]:
        return st.multiselect(
            label,
            **column_choices(self.draft),
            default=default,
            placeholder="Choose columns",
            select_all=False,
            key=self.key(label),
            width=2 * _WIDTH,
        )

    def values(self, label: str, name: str, most: int = _MOST_MERGEABLE) -> list[Any]:
        return st.multiselect(
            label,
            **level_choices(self.draft, name, self.draft.levels(name)[:most]),
            placeholder="Choose values",
            select_all=False,
            key=self.key(f"{label} {name}"),
            width=_WIDTH,
        )

    def text(self, label: str, placeholder: str = "") -> str:
        return st.text_input(
            label, placeholder=placeholder, key=self.key(label), width=_WIDTH
        ).strip()

    def option(self, label: str, options: Any) -> Any:
        return st.selectbox(label, list(options), key=self.key(label), width=_WIDTH // 2 + 20)

    def yes(self, label: str, name: str | None) -> list[Any] | None:
        """The values that count as a yes. It is None where convention says which."""
        if name is None or conventional(self.draft.levels(name)) is not None:
            return None
        return self.values(label, name, MOST_LISTED)


def _merge(form: Form) -> Fields:
    if (column := form.column()) is None:
        return None
    groups: dict[str, list[Any]] = {}
    with st.container():
        for number in range(1, MOST_LISTED):
            which = f" (group {number})" if number > 1 else ""
            with st.container(horizontal=True):
                if not (levels := form.values(f"Values to merge{which}", column)):
                    break
                name = form.text(f"Call them{which}", either(levels)) or either(levels)
                groups[name] = groups.get(name, []) + levels
        rest = form.text("Call all other values (optional)", "They stay as they are")
    return {"column": column, "groups": groups, "rest": rest or None} if groups else None


def _one_of(form: Form) -> Fields:
    column = form.column()
    positive = column and form.values("Values that count as a yes", column)
    return {"column": column, "positive": positive} if positive else None


def _fill(form: Form) -> Fields:
    column, value = form.column(), form.text("Fill with", "such as 0 or no")
    return {"column": column, "value": value} if column and value else None


def _threshold(form: Form) -> Fields:
    column, yes = form.column(), form.option("Is a yes if it is", COMPARISONS)
    at = st.number_input("Threshold", value=None, format="%.12g", key=form.key("at"), width=170)
    return {"column": column, "yes": yes, "at": at} if column and at is not None else None


def _logarithm(form: Form) -> Fields:
    column, plus = form.column(), st.checkbox("Add 1 first", key=form.key("plus"))
    return {"column": column, "plus": int(plus)} if column else None


def _several(label: str, form: Form) -> Fields:
    return {"columns": columns} if len(columns := form.columns(label)) > 1 else None


def _pair(first: str, second: str, form: Form) -> Fields:
    columns = [form.column(first), form.column(second)]
    return None if None in columns else {"columns": columns}


def _days(form: Form) -> Fields:
    column = form.column()
    since = st.date_input(
        "Days since",
        date(2000, 1, 1),
        date(1700, 1, 1),
        date(2200, 1, 1),
        format="YYYY-MM-DD",
        key=form.key("since"),
        width=170,
    )
    if column is None:
        return None
    written = form.draft.raw(column).dtype.kind != "M"
    order = {"order": form.option("Written with the", DATE_ORDERS)} if written else {}
    return {"column": column, "since": since} | order


def _four_arms(form: Form) -> Fields:
    columns, positive = [], {}
    for which in ("First", "Second"):
        columns.append(name := form.column(f"{which} encouragement"))
        if (yes := form.yes(f"{which} is a yes if", name)) is not None:
            positive[name] = yes
    return (
        {"columns": columns, "positive": positive} if all([*columns, *positive.values()]) else None
    )


def _leave_one_out(form: Form) -> Fields:
    column, positive = form.column("Mean of (the treatment)"), None
    if column and (is_text(form.draft.raw(column)) or len(form.draft.levels(column)) == 2):
        positive = form.yes("Treated if", column)
    by = form.column("By (the judge)")
    within = form.columns("Within blocks (optional)", form.draft.roles.blocks)
    given = column and by and positive != []
    return {"column": column, "by": by, "within": within, "positive": positive} if given else None


FORMS: dict[str, tuple[str, Callable[[Form], Fields]]] = {
    "merge": ("Merge values", _merge),
    "one_of": ("Some values against the rest", _one_of),
    "fill": ("Fill empty cells", _fill),
    "threshold": ("A threshold", _threshold),
    "logarithm": ("A logarithm", _logarithm),
    "sum": ("A sum of columns", partial(_several, "Add up")),
    "difference": ("A difference of two columns", partial(_pair, "Take", "Subtract")),
    "product": ("A product of columns", partial(_several, "Multiply")),
    "ratio": ("A ratio of two columns", partial(_pair, "Divide", "By")),
    "equal": ("Whether two columns are equal", partial(_pair, "Compare", "With")),
    "days": ("Dates as days", _days),
    "four_arms": ("Two encouragements as one with four arms", _four_arms),
    "leave_one_out": ("A judge's leave-one-out leniency", _leave_one_out),
}
