"""Getting a table: a sample, an upload, the Oregon files, or a saved analysis."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ivcore import limits
from ivcore.reading.options import SEPARATORS, AmbiguousFileError
from ivcore.samples.catalogue import SAMPLES
from ui import reopening, widgets
from ui.analysis.origin import ReadingChoices
from ui.analysis.saved import loads
from ui.analysis.source import File, Source
from ui.data.draft import Desk, Draft
from ui.escaping import markdown
from ui.uploads import uploader
from ui.visitor import Visitor
from ui.wording.telling import tell

WAYS = {
    "sample": "A sample",
    "file": "My own file",
    "oregon": "The Oregon lottery files",
    "saved": "A saved analysis",
}
_OVERRIDES: dict[str, tuple[str, dict[Any, str]]] = {
    "separator": ("Separator", SEPARATORS),
    "decimal": ("Decimal mark", {".": "point (1,234.5)", ",": "comma (1.234,5)"}),
    "encoding": (
        "Encoding",
        {
            name: name
            for name in ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "shift_jis", "gb18030")
        },
    ),
    "header": ("Column names", {True: "in the first row", False: "none"}),
    "row_names": ("An unnamed first column", {True: "holds row names", False: "is not there"}),
    "skip": ("Lines above the table", {count: str(count) for count in range(31)}),
}
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 6, 100


def _sample(desk: Desk) -> None:
    def choose(name: str) -> None:
        source = Source.of_sample(name)
        desk.drafts["sample"] = Draft.of(source, source.opening_roles)

    if "sample" not in desk.drafts:
        choose(next(iter(SAMPLES)))
    source = desk.drafts["sample"].source
    assert source is not None and source.sample is not None
    titles = {name: sample.title for name, sample in SAMPLES.items()}
    st.selectbox(
        "Sample",
        **widgets.named(titles),
        **widgets.bound("sample", source.origin.sample, choose),
        width=560,
    )
    widgets.remark(source.sample.credit)


def _reread(desk: Desk, option: str, value: Any) -> None:
    draft = desk.drafts["file"]
    with st.spinner("Reading…"):
        desk.drafts["file"] = Draft.read(draft.files, draft.reading.but(**{option: value}), draft)


def _overrides(desk: Desk, draft: Draft) -> None:
    reading = draft.table.attrs.get("reading", {}) if draft.source else {}
    kind, options = reading.get("format", "text"), dict(_OVERRIDES)
    if kind != "text":
        offered = {"Excel": ["decimal", "header", "skip"], "Parquet": []}.get(kind, ["encoding"])
        options = {name: options[name] for name in offered}
    if len(reading.get("sheets", [])) > 1:
        label = "Sheet" if kind == "Excel" else "Data set"
        options["sheet"] = (label, {sheet: sheet for sheet in reading["sheets"]})

    def bound(option: str) -> dict[str, Any]:
        return widgets.bound(
            draft.key(option), getattr(draft.reading, option), partial(_reread, desk, option)
        )

    with st.container(horizontal=True):
        for option, (label, names) in options.items():
            detected, chosen = reading.get(option), getattr(draft.reading, option)
            detect = (
                f"Detected: {names.get(detected, detected)}"
                if detected is not None and chosen is None
                else "Detect"
            )
            names = names | ({} if chosen in (None, *names) else {chosen: str(chosen)})
            st.selectbox(
                label,
                **widgets.named(names),
                index=None,
                placeholder=detect,
                width=230,
                **bound(option),
            )
        if kind in ("text", "Excel"):
            st.text_input(
                "Words that mean missing",
                placeholder="NA  #N/A  .  and the like",
                help="Separated by spaces. They replace the usual ones.",
                width=230,
                **widgets.bound(
                    draft.key("missing"),
                    " ".join(draft.reading.missing or []),
                    lambda text: _reread(desk, "missing", text.split() or None),
                ),
            )
    if kind in ("Stata", "SPSS", "SAS", "R"):
        st.toggle("Show value labels in place of their codes", **bound("labels"))
    if draft.reading != ReadingChoices() and st.button("Detect everything again"):
        desk.drafts["file"] = Draft.read(draft.files, ReadingChoices(), draft)
        st.rerun()


def _file(desk: Desk) -> None:
    def receive(files: list[File]) -> None:
        desk.drafts["file"] = Draft.read(files, ReadingChoices(), desk.drafts.get("file"))

    uploader(
        "A row for each person: CSV or other text, Excel, Stata, SPSS, SAS, Parquet or R",
        "upload",
        receive,
        help=f"Zipped or not; up to {limits.MOST_ROWS:,} rows and {limits.MOST_COLUMNS:,} columns. "
        "The file stays in the memory of the computer that runs this app, and no other visitor "
        "sees it.",
    )
    if (draft := desk.drafts.get("file")) is None:
        return
    if isinstance(problem := draft.problem, AmbiguousFileError):
        names = {value: markdown(words) for value, words in problem.choices.items()}
        answer = widgets.bound(draft.key("answer"), None, partial(_reread, desk, problem.option))
        st.radio(markdown(problem.question), **widgets.named(names), index=None, **answer)
    elif problem is not None:
        st.error(markdown(f"{draft.files[0].name}: {tell(problem)}"), icon=":material/error:")
    kind = draft.table.attrs["reading"]["format"] if draft.source else "unread"
    with st.expander(
        markdown(f"How {draft.files[0].name} is read ({kind}), and how to overrule it"),
        key="overrides",
    ):
        _overrides(desk, draft)


def _oregon(desk: Desk) -> None:
    st.markdown(
        "The paper's application. The files may not be redistributed, so download the Oregon "
        "Health "
        "Insurance Experiment's public data from the NBER. Give the **descriptive** and **12-month "
        "survey** files, and the **initial survey** file for the paper's stratum and its two "
        "policies."
    )

    def receive(files: list[File]) -> None:
        desk.drafts["oregon"] = Draft.read(files, None)

    uploader("The Oregon files", "oregon files", receive, accept_multiple_files=True)
    if (draft := desk.drafts.get("oregon")) is not None and draft.problem is not None:
        st.error(markdown(tell(draft.problem)), icon=":material/error:")


def _saved(visitor: Visitor) -> None:
    def receive(files: list[File]) -> None:
        visitor.pages.pop("saved", None)
        analysis = visitor.pages["saved"] = loads(files[0].data)
        if (at_hand := reopening.files_at_hand(visitor, analysis)) is not None:
            reopening.open_with(visitor, analysis, at_hand)

    uploader("The analysis, as made by Save", "saved analysis", receive)
    if (analysis := visitor.pages.get("saved")) is not None and analysis.data.needed:
        lead = "A saved analysis holds no rows. Now give its data"
        reopening.ask_for_data(visitor, analysis, lead, "saved data")


def take_file(visitor: Visitor, file: File) -> None:
    """Open a file, of data or a saved analysis, as if it had been uploaded."""
    visitor.uploaded = True
    if file.name.lower().endswith(".json"):
        reopening.open_or_wait(visitor, loads(file.data), "Open the saved analysis")
        return
    desk = Desk.of(visitor)
    with st.spinner("Reading…"):
        desk.way, desk.drafts["file"] = "file", Draft.read([file], ReadingChoices())


def choose_source(visitor: Visitor, desk: Desk) -> Draft | None:
    """The draft to assign roles in, once there is a table."""
    way = widgets.bound("way", desk.way, lambda new: setattr(desk, "way", new))
    st.radio("Where are the data?", **widgets.named(WAYS), horizontal=True, **way)
    with st.container(key=f"way {desk.way}"):
        if desk.way == "saved":
            _saved(visitor)
        else:
            {"sample": _sample, "file": _file, "oregon": _oregon}[desk.way](desk)
    draft = desk.drafts.get(desk.way)
    return draft if draft is not None and draft.source is not None else None


def _cell(value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 40 else text[:39] + "…"


def first_rows(table: pd.DataFrame) -> None:
    head = table.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype(object)
    shown = head.map(_cell).mask(head.isna(), "")
    widgets.table(shown.set_axis(pd.RangeIndex(1, len(head) + 1, name="Row")), raw=True)


def preview(source: Source) -> None:
    rows, columns = source.table.shape
    title = f"Preview: {rows:,} rows and {columns:,} columns"
    with st.expander(title, expanded=source.sample is None):
        first_rows(source.table)
    if source.notes:
        st.info("\n".join(f"- {markdown(note)}" for note in source.notes), icon=":material/info:")
