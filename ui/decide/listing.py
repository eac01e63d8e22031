"""The list: next year's applicants, each with a chance and a yes or no."""

from functools import partial

import pandas as pd
import streamlit as st

from ivcore.errors import InputError, agreeing, counted, quoted
from ivcore.notices import Phrase, message_of
from ivcore.policy.assignment import Drawn, draw_for, needs_strata
from ivcore.policy.costs import Prices
from ivcore.policy.listing import ASSIGNED, NOT_PLACED
from ivcore.policy.placement import by_whole_clusters
from ivcore.preparing.groups import named_columns
from ivcore.study.prepared import feeding
from ui import widgets
from ui.analysis.source import File
from ui.data.sources import first_rows
from ui.decide.terms import field
from ui.escaping import markdown
from ui.render.spreadsheets import to_csv, to_excel
from ui.uploads import uploader
from ui.visitor import Visitor
from ui.wording.decision import Decision
from ui.wording.totals import Totals
from ui.wording.units import SHARE

_MOST_NAMED = 200


def _needs_strata(decision: Decision) -> bool:
    options = decision.options
    scores = decision.best.plan.scores
    prices = Prices.of(
        scores.study,
        options.get("cost"),
        options.get("treatment_cost", 0),
        scores.study.z.levels[scores.terms.prices.reference],
    )
    return needs_strata(decision.best.plan, prices)


def _needed(decision: Decision) -> list[str]:
    """The columns that applicants must have. For a prepared one, those that it is made from."""
    study = decision.words.workspace.study
    names = named_columns(decision.best.plan.conditions or [])
    if _needs_strata(decision):
        names += study.strata
    if by_whole_clusters(study):
        names.append(study.cluster)
    steps = feeding(study.provenance.steps, names)
    made = {name for record in steps for name in record["made"]}
    names += [name for record in steps for name in record["missing_codes"]]
    return [name for name in dict.fromkeys(names) if name not in made]


def _drawn(visitor: Visitor, decision: Decision, file: File) -> Drawn:
    """Draw the list, once. A share is of the applicants, and a total in money stays as it is."""
    budget, workspace, strata = decision.budget, visitor.workspace, _needs_strata(decision)

    def total(applicants: int) -> float:
        return budget.size * (decision.people if budget.money else applicants)

    key = decision.best, total(1), budget.seed, strata
    if visitor.pages.get("list", [None])[0] != key:
        others = {name: other.table for name, other in workspace.source.others.items()}
        with st.spinner("Drawing lots…"):
            drawn = draw_for(decision.best, file.opened(), budget.seed, total, others, strata)
        visitor.pages["list"] = key, drawn, {}
    kept: Drawn = visitor.pages["list"][1]
    return kept


def _applicants(visitor: Visitor) -> File | None:
    data = visitor.workspace.source.origin.digests

    def keep(files: list[File]) -> None:
        visitor.pages["applicants"] = data, files
        visitor.pages.pop("list", None)

    label, remove = "The applicants, a row for each", partial(keep, [])
    shown = uploader(label, f"applicants {data}", keep, remove)
    study, files = visitor.pages.get("applicants", (None, []))
    if study != data or not files:
        return None
    file: File = files[0]
    if not shown:
        name = markdown(f"Remove {file.name}")
        st.button(name, on_click=remove, type="tertiary", icon=":material/close:")
    return file


def _totals(visitor: Visitor, decision: Decision, drawn: Drawn) -> Totals:
    """The list's expected totals. They take a pass over the rows, so are kept with the list."""
    kept, options = visitor.pages["list"][2], decision.options
    if (key := repr(options)) not in kept:
        kept[key] = drawn.totals(**options)
    return Totals(decision.words, kept[key], len(drawn.placed.chances))


def _preview(head: pd.DataFrame) -> None:
    """Show the first rows with the new columns first, where a wide file cannot hide them."""
    chances = head.attrs["chance_columns"]
    head = head.assign(**{c: head[c].map(SHARE.level, "ignore") for c in chances})
    first_rows(head[list(dict.fromkeys([head.columns[0], *chances, ASSIGNED, *head]))])


def _downloads(listing: pd.DataFrame) -> None:
    files = {
        "CSV": ("list.csv", lambda: to_csv(listing, index=False)),
        "Excel": ("list.xlsx", lambda: to_excel({"list": listing}, index=False)),
    }
    with st.container(horizontal=True, vertical_alignment="center"):
        for kind, (file, make) in files.items():
            widgets.download_button(f"The list as {kind}", make, file, primary=True)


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
    words, used = decision.words, _needed(decision)
    needs = ""
    if used:
        columns = ", ".join(map(quoted, used))
        needs = f" It needs {columns}, with the codes and units of the study's file."
    widgets.remark(
        f"Upload those who apply, to draw lots among them under this rule.{needs} Their other "
        "columns are kept."
    )
    if not (given := _applicants(visitor)):
        return
    try:
        drawn = _drawn(visitor, decision, given)
    except InputError as error:
        st.error(
            widgets.for_pages(Phrase(f"{given.name}: ", message_of(error))), icon=":material/error:"
        )
        return
    listing, placed = drawn.listing, len(drawn.placed.chances)
    left, right = st.columns(2, gap="large")
    with left:
        assigned, arms = listing[ASSIGNED].dropna(), words.workspace.study.z.levels
        offers = (
            assigned != (0 if len(arms) == 2 else arms[words.workspace.analysis.reference])
        ).sum()
        widgets.say(
            f"Of the {counted(len(listing), 'applicant')} in {given.name}, {offers:,} "
            f"{agreeing(offers, 'gets', 'get')} an offer."
        )
        if decision.best.plan.targets:
            widgets.remark(
                "Offers go down the groups in order, until the budget is spent or they are no "
                "longer worth making. So a group's chance may differ from the one above."
            )
        _downloads(listing)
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
            totals = _totals(visitor, decision, drawn)
            table = pd.DataFrame({"Expected, against no offers": totals.column()})
            widgets.table(table.rename_axis(f"For {counted(placed, 'applicant')}"))
    widgets.warnings(listing.attrs["warnings"])
    if NOT_PLACED in listing:
        _unplaced(listing)
    widgets.notes(listing.attrs["notes"])
    _preview(listing.head(20))
