"""Making new columns from a menu, with a preview and undo."""

from typing import Any

import pandas as pd
import streamlit as st

from ivcore.errors import InputError, quoted
from ivcore.preparing.prepare import AnyStep, as_step
from ivcore.preparing.step import ColumnStep, RefusedRowsError
from ivcore.study.columns import MOST_LEVELS, is_text, tidy
from ui import widgets
from ui.analysis.source import Source
from ui.data.draft import Draft
from ui.data.second_file import join_form
from ui.data.sources import first_rows
from ui.data.step_forms import FORMS, Form
from ui.escaping import markdown
from ui.visitor import attempt, current
from ui.wording.telling import tell

_MENU = {kind: words for kind, (words, _) in FORMS.items()} | {
    "join": "Join a second file by an ID"
}
_WAYS_OUT = {
    "undefined": ("missing", "Leave those rows empty"),
    "repeated": ("first", "Take each ID's first row"),
}


def _undo(draft: Draft, position: int) -> None:
    current().news = draft.undo(position) or None


def _done(draft: Draft) -> None:
    assert draft.source is not None
    for position, record in enumerate(draft.source.records):
        later = {name for step in draft.steps[position + 1 :] for name in step.sources}
        needed = bool(later & set(record["made"]))
        with st.container(horizontal=True, vertical_alignment="center", gap="small"):
            st.button(
                f"Undo step {position + 1}",
                key=draft.key(f"undo {position}"),
                icon=":material/undo:",
                disabled=needed,
                help="A later step uses its column. Undo that one first." if needed else None,
                on_click=attempt(_undo, draft, position),
            )
            with st.container():
                widgets.say(" ".join([record["text"], *record["notes"]]))


def _summary(column: pd.Series) -> str:
    values, empty = tidy(column).dropna(), int(column.isna().sum())
    if is_text(values) or values.nunique() <= MOST_LEVELS:
        counts = values.value_counts().sort_index().loc[lambda n: n > 0]
        each = [f"{quoted(value)} in {n:,}" for value, n in counts.head(MOST_LEVELS).items()]
        text = f"It is {', '.join(each)} rows" if each else "It has no value"
        text = f"It has {len(counts):,} values" if len(counts) > MOST_LEVELS else text
    else:
        low, mean, high = values.min(), values.mean(), values.max()
        text = f"It runs from {low:,.6g} to {high:,.6g}, with a mean of {mean:,.4g}"
    if empty:
        text += f", and is empty in {empty:,}"
    return f"{text}."


def _named(form: Form, step: AnyStep) -> AnyStep:
    if not isinstance(step, ColumnStep):
        return step
    suggested = form.draft.free_name(step.title(str))
    return step.model_copy(
        update={"name": form.text("Name the new column", suggested) or suggested}
    )


def _tried(form: Form, step: AnyStep, others: dict[str, Source]) -> Source | None:
    """The data with a step added. If it fails in some rows, say so and offer a way on."""
    try:
        return form.draft.tried([step], others)
    except RefusedRowsError as error:
        value, words = _WAYS_OUT[error.option]
        place = st.container()
        if st.checkbox(words, key=form.key(error.option)):
            return form.draft.tried([step.model_copy(update={error.option: value})], others)
        with place:
            widgets.warnings([tell(error)])
        return None


def _propose(form: Form, kind: str) -> None:
    others: dict[str, Source] = {}
    fields: dict[str, Any] | None
    if kind == "join":
        fields, others = join_form(form)
    else:
        with st.container(
            horizontal=True, vertical_alignment="top" if kind == "merge" else "bottom"
        ):
            fields = FORMS[kind][1](form)
        fields = fields and fields | {"name": kind}
    if fields is None:
        return
    step = _named(form, as_step({"kind": kind} | fields))
    if (source := _tried(form, step, others)) is None:
        return
    record = source.records[-1]
    summary = [_summary(source.table[step.name])] if isinstance(step, ColumnStep) else []
    widgets.say(" ".join([record["text"], *record["notes"], *summary]))
    first_rows(source.table.head(20)[list(dict.fromkeys(step.sources + record["made"]))])
    added = st.button("Add this step", type="primary")
    widgets.when(added, form.draft.become, form.draft.roles, source)


def section(draft: Draft) -> None:
    if draft.stalled is not None and draft.earlier and draft.earlier.files == draft.files:
        widgets.warnings(
            [
                f"The steps do not suit the file as it is now read: {tell(draft.stalled)} They "
                "come back, with the roles, if you read it as before."
            ]
        )
    _done(draft)
    prefix = draft.key(f"step {draft.edition}")
    kind = st.selectbox(
        "Make a new column (optional). The file's own stay as they are.",
        **widgets.named(_MENU),
        index=None,
        placeholder="Merge values, take a logarithm, join a second file…",
        key=prefix,
        width=560,
    )
    if kind is not None:
        with st.container(border=True):
            try:
                _propose(Form(draft, f"{prefix} {kind}"), kind)
            except InputError as error:
                st.error(markdown(tell(error)), icon=":material/error:")
