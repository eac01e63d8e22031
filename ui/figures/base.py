"""What all figures share. Each function here escapes the text that it is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ivcore.arrays import Array
from ui.analysis.names import ColumnNames
from ui.escaping import plotted
from ui.figures import palette
from ui.wording.units import Units

_IN_FULL = {"separatethousands": True, "exponentformat": "none"}


def finish(figure: go.Figure, height: int = 340, legend: bool = True) -> go.Figure:
    figure.update_layout(
        template="none",
        height=height,
        showlegend=legend,
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        margin={"l": 10, "r": 24, "t": 40 if legend else 28, "b": 10},
        dragmode=False,
    )
    return figure.update_xaxes(automargin=True).update_yaxes(automargin=True)


def axis(title: str, units: Units | None = None, width: int = 60) -> dict[str, Any]:
    """The settings of an axis that shows amounts in `units`, once they are times its `factor`."""
    if units is None:
        return {"title_text": plotted(title, width, 2), "zeroline": False}
    settings = axis(ColumnNames(unit=units.unit).titled(title), width=width)
    settings["hoverformat"] = f",.{max(units.decimals, 0)}{'%' if units.percent else 'f'}"
    return settings | ({"tickformat": ".4~%"} if units.percent else _IN_FULL)


def change_axis(title: str, units: Units, width: int = 60) -> dict[str, Any]:
    """The settings of an axis of differences. Those of a share are in percentage points."""
    points = units.suffix == "%"
    settings = axis(title, replace(units, unit="") if points else units, width)
    if points:
        settings["title_text"] += "<br>(percentage points)"
    return settings


def _tick(name: object, width: int = 44) -> str:
    return plotted(name, width, 3)


def listed_axis(names: Sequence[object], downward: bool = True, width: int = 44) -> dict[str, Any]:
    """An axis of names at 0, 1, 2, ...: Plotly would merge like names, and read some as dates."""
    span = [len(names) - 0.5, -0.5]
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [_tick(name, width) for name in names],
        "range": span if downward else span[::-1],
        "showgrid": False,
        "zeroline": False,
    }


def rows_height(names: Sequence[object], each: int = 30) -> int:
    """The height of a figure with a row for each name. A name may take several lines."""
    lines = 1 + max((_tick(name).count("<br>") for name in names), default=0)
    return 120 + max(len(names), 2) * max(each if len(names) <= 25 else 20, 17 * lines + 3)


def whiskers_to(values: Any, ends: Any) -> dict[str, Any]:
    """Error bars, from rows of a low and a high end."""
    values, (low, high) = np.asarray(values), np.asarray(ends).T
    return {"array": high - values, "arrayminus": values - low}


def dots(
    values: Any,
    ends: Any,
    colour: Any,
    name: str = "",
    offset: float = 0.0,
    symbol: str = "circle",
) -> go.Scatter:
    """A value on each row of a `listed_axis`, with its interval if `ends` has the low and high."""
    whiskers = (whiskers_to(values, ends) if len(ends) else {}) | {"width": 0, "thickness": 2}
    return go.Scatter(
        x=np.asarray(values),
        y=np.arange(len(values)) + offset,
        error_x=whiskers | {"color": colour if isinstance(colour, str) else palette.TODAY},
        mode="markers",
        marker={"color": colour, "size": 11, "symbol": symbol},
        name=plotted(name),
        showlegend=bool(name),
        hoverinfo="x",
    )


def bars(lengths: Any, colour: str, name: str, width: float) -> go.Bar:
    """A bar on each row of a `listed_axis`."""
    style = {"orientation": "h", "width": width, "marker_color": colour}
    return go.Bar(x=lengths, y=np.arange(len(lengths)), name=name, **style)


def line(
    x: Any, y: Any, colour: str, name: str = "", dash: str = "solid", **more: Any
) -> go.Scatter:
    style = {"color": colour, "dash": dash, "width": 2.5}
    return go.Scatter(
        x=x, y=y, mode="lines", line=style, name=plotted(name), showlegend=bool(name), **more
    )


def ribbon(x: Array, middle: Array, margin: Array, colour: str) -> go.Scatter:
    return go.Scatter(
        x=np.concatenate([x, x[::-1]]),
        y=np.concatenate([middle - margin, (middle + margin)[::-1]]),
        mode="none",
        fill="toself",
        fillcolor=palette.faint(colour, 0.18),
        hoverinfo="skip",
        showlegend=False,
    )


def histogram(
    values: Array, colour: str, name: str = "", edges: Any = 40, weights: Any = None
) -> go.Bar:
    """A histogram that is binned here, so that no row goes to the browser or into a report."""
    counts, edges = np.histogram(values, edges, weights=weights)
    return go.Bar(
        x=(edges[:-1] + edges[1:]) / 2,
        y=counts / max(counts.sum(), 1e-300),
        width=np.diff(edges),
        marker={"color": palette.faint(colour, 0.7), "line_width": 0},
        name=plotted(name),
        showlegend=bool(name),
    )


def mark_x(figure: go.Figure, x: float, **where: Any) -> None:
    figure.add_vline(x, line={"color": palette.TODAY, "dash": "dot", "width": 1.5}, **where)
