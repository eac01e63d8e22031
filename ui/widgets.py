"""Small parts that several pages use. Those that take text escape it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from ui import navigation, screen
from ui.analysis.naming import Naming
from ui.escaping import in_html, markdown
from ui.figures.narrow import narrow_layout
from ui.render.html import html_table
from ui.render.spreadsheets import to_csv
from ui.visitor import Visitor, attempt, current
from ui.wording.telling import tell

_LEVELS = (0.8, 0.9, 0.95, 0.99)
_MOST_STACKED = 16


def bound(key: str, value: Any, save: Callable[[Any], object]) -> dict[str, Any]:
    """The arguments that make a widget show `value`, and pass each change to `save`."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value

    def changed() -> None:
        current().refusal = None
        save(st.session_state[key])

    return {"key": key, "on_change": attempt(changed)}


def when(clicked: bool, action: Callable[..., object], *arguments: Any) -> None:
    """For a button that acts on fields. Pressing it enters what was just typed, and `on_click`
    could run first. Here the field is saved already; if it was refused, nothing is done.
    """
    if not clicked:
        return
    if refused := current().refused:
        current().complaint = refused
    else:
        attempt(action, *arguments)()
    st.rerun()


def choice(visitor: Visitor, name: str) -> dict[str, Any]:
    """`bound`, for a field of the analysis."""
    value = getattr(visitor.workspace.analysis, name)
    return bound(visitor.key(name), value, lambda new: visitor.workspace.change(**{name: new}))


def named(names: Mapping[Any, str]) -> dict[str, Any]:
    """The arguments that offer the keys of `names` under their values."""
    return {"options": list(names), "format_func": names.__getitem__}


def level_choice(visitor: Visitor) -> None:
    levels = sorted({*_LEVELS, visitor.workspace.analysis.level})
    st.selectbox(
        "Confidence level",
        **named({level: f"{100 * level:g}%" for level in levels}),
        **choice(visitor, "level"),
    )


def simultaneous_switch(visitor: Visitor, listed: bool = True) -> None:
    """The switch for joint intervals. `listed` says that the page has only the rules compared."""
    analysis, arms = visitor.workspace.analysis, visitor.workspace.study.z.levels
    st.toggle(
        "Intervals that hold for all rules at once",
        help="An ordinary interval is for one rule, fixed in advance. If you try many and pick the "
        "best, it is too narrow. These wider ones cover the overall outcome and difference of "
        + (
            "every slider position and kept rule together (Scheffé's method)."
            if arms
            else "the rules compared together, if you fixed those in advance."
        ),
        **choice(visitor, "simultaneous"),
    )
    if listed and arms and analysis.simultaneous:
        st.checkbox(
            "These rules were fixed in advance",
            help="If you chose them before seeing any result, the intervals need cover only the "
            "rules compared, and are narrower (the largest |t|). Explore and Project keep the "
            "wider ones, since a rule found there is on no such list.",
            **choice(visitor, "fixed_rules"),
        )


def direction_choices(visitor: Visitor, names: Naming) -> None:
    """Which arm is no encouragement, and which way the outcome is better."""
    if len(names.arms) > 2:
        arms = named({z: arm.short for z, arm in enumerate(names.arms)})
        label = "The arm that is no encouragement"
        st.selectbox(label, **arms, width=230, **choice(visitor, "reference"))
    if names.study.y is not None:
        directions = named({True: "More is better", False: "Less is better"})
        st.selectbox("Of the outcome", **directions, width=190, **choice(visitor, "maximize"))


def say(text: str) -> None:
    st.markdown(markdown(text))


def remark(text: str) -> None:
    st.caption(markdown(text))


def for_pages(message: str | Exception) -> str:
    """Escaped, and without what is only for those who write Python."""
    return markdown(tell(message))


def notes(messages: Iterable[str]) -> None:
    """What needs no action, in small print."""
    if text := " ".join(map(tell, messages)):
        st.caption(markdown(text))


def warnings(messages: Iterable[str], but: Iterable[str] = ()) -> None:
    """Show warnings in one box, less those in `but`, which the page shows elsewhere."""
    skipped = set(but)
    if shown := [for_pages(text) for text in dict.fromkeys(messages) if text not in skipped]:
        st.warning(
            shown[0] if len(shown) == 1 else "\n".join(f"- {text}" for text in shown),
            icon=":material/warning:",
        )


def elsewhere(why: str, page: str, label: str) -> NoReturn:
    """End a page that does not apply, with the reason and where to go."""
    st.info(markdown(why), icon=":material/info:")
    navigation.link(page, label)
    st.stop()


def _stacked(frame: pd.DataFrame) -> str:
    """Each row under its heading, with a line for each column. A long text takes the width."""

    def line(title: object, value: object) -> str:
        if len(str(value)) > 48:
            return (
                f'<tr><td colspan="2"><small>{in_html(title)}</small><br>{in_html(value)}</td></tr>'
            )
        return f'<tr><th scope="row">{in_html(title)}</th><td>{in_html(value)}</td></tr>'

    groups = [
        f'<tbody><tr><th scope="rowgroup" colspan="2">{in_html(name)}</th></tr>'
        + "".join(line(*cell) for cell in zip(frame.columns, row, strict=True) if cell[1] != "")
        + "</tbody>"
        for name, *row in frame.itertuples(name=None)
    ]
    caption = f"<caption>{in_html(frame.index.name)}</caption>" if frame.index.name else ""
    return f'<div class="results stacked"><table>{caption}{"".join(groups)}</table></div>'


def _fits_a_phone(frame: pd.DataFrame) -> bool:
    """Whether a table fits, if titles break at any word and cells before their intervals."""
    letters = [
        max(map(len, str(title).split() + " (".join(map(str, column)).split(" (")))
        for title, column in frame.items()
    ]
    return len(letters) < 2 or sum(letters) + 8 * len(letters) <= 54


def table(frame: pd.DataFrame, raw: bool = False) -> None:
    """Show a table. On a phone a wide one is stacked, but `raw` rows and long tables scroll."""
    if screen.is_narrow() and not (raw or len(frame) > _MOST_STACKED or _fits_a_phone(frame)):
        st.html(_stacked(frame))
        return
    classes = "results raw" if raw else "results"
    st.html(f'<div class="{classes}" tabindex="0">{html_table(frame)}</div>')


def download_button(
    label: str, make: Callable[[], bytes], file: str, key: str = "", primary: bool = False
) -> None:
    """The `file`, whose name is ours, is made at the click."""
    st.download_button(
        label,
        make,
        file,
        key=key or file,
        on_click="ignore",
        icon=":material/download:",
        type="primary" if primary else "tertiary",
    )


def rows_download(rows: Callable[[], pd.DataFrame], name: str) -> None:
    """For a table with a row for each person, which no report or workbook holds."""
    download_button("CSV", lambda: to_csv(rows()), f"{name}.csv")


def figure(drawn: go.Figure, name: str, alt: str) -> None:
    """Show a figure. `name` is ours, and names the file that is saved. `alt` describes it."""
    kind = current().figure_format
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage"]],
        "toImageButtonOptions": {
            "format": kind,
            "filename": name,
            "scale": 3 if kind == "png" else 1,
        },
    }
    if screen.is_narrow():
        drawn = go.Figure(drawn.data, narrow_layout(drawn))
    st.plotly_chart(drawn, key=f"figure {name}", config=config, alt=alt)


def number_grid(
    key: str,
    frame: pd.DataFrame,
    save: Callable[[pd.DataFrame], object],
    **limits: float,
) -> None:
    """An editable table of numbers. `limits` are `min_value` and `max_value`."""
    # The editor lays its own edits over `frame`, so it starts anew whenever the two would differ.
    versions = current().pages.setdefault("grids", {})
    shown, version = versions.get(key, (frame, 0))
    version += not np.allclose(shown, frame, atol=0) if shown.shape == frame.shape else 1
    versions[key], widget = (frame, version), f"{key} {version}"

    def edited() -> None:
        changed = frame.astype(float)
        for row, cells in st.session_state[widget]["edited_rows"].items():
            for column, value in cells.items():
                if value is not None:
                    changed.iloc[int(row), int(column)] = value
        versions[key] = changed, version
        save(changed)

    columns = {
        str(place): st.column_config.NumberColumn(str(name), required=True, **limits)  # type: ignore[arg-type]
        for place, name in enumerate(frame.columns)
    }
    st.data_editor(
        frame.astype(float).set_axis(list(columns), axis=1),
        key=widget,
        on_change=attempt(edited),
        column_config=columns,
        disabled=["_index"],
        width="content",
    )
