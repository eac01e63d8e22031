"""The form for joining a second file."""

from typing import Any

import streamlit as st

from ivcore.errors import InputError
from ivcore.notices import message_of
from ivcore.reading.options import AmbiguousFileError
from ui import widgets
from ui.analysis.origin import ReadingChoices
from ui.analysis.source import File, Source
from ui.data.step_forms import Fields, Form
from ui.escaping import markdown
from ui.uploads import uploader
from ui.visitor import current


def _read(form: Form, file: File) -> Source | None:
    """Read the second file, asking whatever it leaves open. None means a question is waiting."""
    readings: dict[Any, Source | InputError] = form.draft.second_files
    choices = ReadingChoices()
    while True:
        if (key := choices.model_dump_json()) not in readings:
            try:
                with st.spinner("Reading…"):
                    readings[key] = Source.of_file(file, choices)
            except InputError as error:
                readings[key] = error
        if isinstance(result := readings[key], Source):
            return result
        if not isinstance(result, AmbiguousFileError) or getattr(choices, result.option):
            raise InputError(f"{file.name}: " + message_of(result))
        names = {value: markdown(words) for value, words in result.choices.items()}
        answer = st.radio(
            markdown(result.question),
            **widgets.named(names),
            index=None,
            key=form.key(f"{id(file)} {key}"),
        )
        if answer is None:
            return None
        choices = choices.but(**{result.option: answer})


def join_form(form: Form) -> tuple[Fields, dict[str, Source]]:
    """The step's fields, and the table that it joins."""
    assert form.draft.source is not None
    held = current().pages

    def keep(files: list[File]) -> None:
        held["second file"] = files[0]
        form.draft.second_files.clear()

    if not uploader("The second file", form.key("file"), keep):
        held.pop("second file", None)
        form.draft.second_files.clear()
    if (upload := held.get("second file")) is None or (other := _read(form, upload)) is None:
        return None, {}
    name, taken = upload.name, form.draft.source.others
    while name in taken and taken[name].origin != other.origin:
        name += " (2)"
    widgets.notes(other.notes)
    with st.container(horizontal=True):
        on, theirs = form.column("ID in the table"), list(other.table.columns)
        to = st.selectbox(
            "ID in the second file",
            theirs,
            index=theirs.index(on) if on in theirs else None,
            placeholder="Choose a column",
            key=form.key(f"to {on} {id(upload)}"),
            width=300,
        )
    return {"other": name, "on": on, "to": to} if on and to else None, {name: other}
