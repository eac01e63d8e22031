"""The list: next year's applicants, each with a chance and a yes or no."""

from typing import Any

import pandas as pd
import streamlit as st

from ivcore.analysis.source import File
from ivcore.errors import InputError
from ivcore.policy.assignment import Drawn, draw_for
from ivcore.policy.listing import ASSIGNED, NOT_PLACED
from ivcore.reporting.decision import Decision
from ivcore.reporting.totals import Totals, capital
from ui import widgets
from ui.data.sources import first_rows
from ui.decide.terms import field
from ui.visitor import Visitor

_MOST_NAMED = 200


def _drawn(visitor: Visitor, decision: Decision, file: File, file_id: str) -> Drawn:
    """A share is of the applicants, and a total in money stays what it is however many they are."""
    budget, workspace = decision.budget, visitor.workspace

    def total(applicants: int) -> float:
        return budget.size * (decision.people if budget.money else applicants)

    key = visitor.generation, file_id, repr(workspace.budget_arguments()), total(1), budget.seed
    if visitor.pages.get("list", [None])[0] != key:
        others = {name: other.table for name, other in workspace.source.others.items()}
        with st.spinner("Drawing lots…"):
            drawn = draw_for(decision.best, file.opened(), budget.seed, total, others)
        visitor.pages["list"] = key, drawn
    kept: Drawn = visitor.pages["list"][1]
    return kept


def _applicants(visitor: Visitor) -> Any:
    """The file and its ID. An uploader forgets on a page change, so the visitor keeps it."""

    def changed() -> None:
        upload = st.session_state["applicants"]
        visitor.pages["applicants"] = upload and (
            File(upload.name, upload.getvalue()),
            upload.file_id,
        )
        visitor.pages.pop("list", None)

    st.file_uploader("The applicants, a row for each", key="applicants", on_change=changed)
    return visitor.pages.get("applicants")


def _unplaced(listing: pd.DataFrame) -> None:
    rows = listing.set_axis(pd.RangeIndex(1, len(listing) + 1, name="Row"))
    rows = rows.loc[rows[NOT_PLACED].notna(), [rows.columns[0], NOT_PLACED]]
    with st.expander(f"Rows that could not be placed ({len(rows):,})", expanded=len(rows) <= 5):
        widgets.table(
            rows.head(_MOST_NAMED).astype(object).fillna("").rename(columns={NOT_PLACED: "Why"})
        )
        if len(rows) > _MOST_NAMED:
            st.caption(f"These are the first {_MOST_NAMED}. The list marks them all.")


def the_list(visitor: Visitor, decision: Decision) -> None:
    words, plan = decision.words, decision.best.plan
    used = (
        words.workspace.study.strata
        if plan.conditions is None
        else [c.column for g in plan.conditions for c in g]
    )
    needs = f" It needs {', '.join(dict.fromkeys(used))}, coded as in the study." * bool(used)
    widgets.remark(
        f"Upload those who apply, to draw lots among them under this rule.{needs} Their other "
        "columns are kept."
    )
    if not (given := _applicants(visitor)):
        return
    try:
        drawn = _drawn(visitor, decision, *given)
    except InputError as error:
        st.error(widgets.for_pages(f"{given[0].name}: {error}"), icon=":material/error:")
        return
    listing, placed = drawn.listing, int(drawn.people.sum())
    left, right = st.columns(2, gap="large")
    with left:
        assigned, arms = listing[ASSIGNED].dropna(), words.workspace.study.z.levels
        offers = (
            assigned != (0 if len(arms) == 2 else arms[words.workspace.analysis.reference])
        ).sum()
        widgets.say(
            f"Of the {len(listing):,} applicants in {given[0].name}, {offers:,} get an offer."
        )
        widgets.downloads(listing, "list", index=False, label="The list as {}")
        st.number_input(
            "Seed of the lottery",
            0,
            2**31,
            width=190,
            help="The same seed and file give the same list. Fix it before you look.",
            **field(visitor, "seed"),
        )
    if placed:
        with right:
            totals = Totals(words, drawn.totals(**decision.options), placed)
            table = pd.DataFrame({"Expected, against no offers": totals.column()})
            widgets.table(table.rename_axis(capital(f"for these {placed:,}")))
    widgets.warnings(listing.attrs["warnings"])
    if NOT_PLACED in listing:
        _unplaced(listing)
    widgets.notes(listing.attrs["notes"])
    first_rows(listing.head(20))
