"""Any figure, laid out again for a phone."""

import html
from typing import Any

import plotly.graph_objects as go
from plotly.io.json import to_json_plotly

from ui.escaping import plotted

_TICK, _TITLE = 17, 34  # letters in a line
_LINE, _BETWEEN = 15, 100  # pixels: a line of a tick, and the axis between two panels


def _rewrapped(text: str, width: int, lines: int) -> str:
    """Wrap again, more narrowly, some text that has been through `plotted`."""
    return plotted(html.unescape(text.replace("<br>", " ")), width, lines)


def _axes(layout: dict[str, Any], letter: str) -> dict[str, dict[str, Any]]:
    """The layout's axes, by the names that anchors use: x, x2, and so on."""
    axes = {name: axis for name, axis in layout.items() if name.startswith(f"{letter}axis")}
    return {name.replace("axis", ""): axis for name, axis in axes.items()}


def _shorten_lines(layout: dict[str, Any]) -> None:
    """Names beside the rows take more lines, and the figure grows if they need it to."""
    room = layout["height"] - 110
    needed = room
    for axis in _axes(layout, "y").values():
        if names := [_rewrapped(name, _TICK, 3) for name in axis.get("ticktext", ())]:
            axis["ticktext"] = names
            lines = 1 + max(name.count("<br>") for name in names)
            low, high = axis.get("domain", (0, 1))
            needed = max(needed, len(names) * (_LINE * lines + 6) / (high - low))
    layout["height"] += round(needed - room)
    for axis in _axes(layout, "x").values():
        if title := axis.get("title", {}).get("text"):
            axis["title"]["text"] = _rewrapped(title, _TITLE, 3)
        if "ticktext" in axis:
            axis["ticktext"] = [_rewrapped(name, 10, 3) for name in axis["ticktext"]]
        else:
            axis["nticks"] = 5


def _stack_panels(layout: dict[str, Any]) -> None:
    """Panels that stood side by side go one under another."""
    across = _axes(layout, "x")
    lefts = {name: axis.get("domain", (0, 1))[0] for name, axis in across.items()}
    columns = sorted(set(lefts.values()))
    if len(columns) < 2:
        return
    each = layout["height"] - _BETWEEN
    whole = len(columns) * (each + _BETWEEN) - _BETWEEN
    for axis in _axes(layout, "y").values():
        below = len(columns) - 1 - columns.index(lefts[axis["anchor"]])
        axis["domain"] = [
            (below * (each + _BETWEEN) + end * each) / whole for end in axis["domain"]
        ]
        axis["showticklabels"] = True
    for axis in across.values():
        axis["domain"] = [0, 1]
    layout["height"] = whole + _BETWEEN


def narrow_layout(figure: go.Figure) -> dict[str, Any]:
    """The layout of a figure from `finish`, for a width of about 350 pixels."""
    layout: dict[str, Any] = figure.layout.to_plotly_json()
    _shorten_lines(layout)
    _stack_panels(layout)
    layout["legend"] |= {"x": 1, "xanchor": "right"}  # so it may run on above the names
    if layout["showlegend"]:
        layout["height"] += _LINE * sum(
            bool(t.name) and t.showlegend is not False for t in figure.data
        )
    return layout


def with_narrow_layout(figure: go.Figure) -> str:
    """A figure as JSON, with a `narrow` layout too, as a file cannot know its reader's screen."""
    return str(to_json_plotly(figure.to_dict() | {"narrow": narrow_layout(figure)}))
