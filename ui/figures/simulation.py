"""A simulation's runs against the truth.

Each estimator has a figure of its own, so that they fit side by side or one under another. A figure
has a panel for each sample size, and all estimators share its scale.
"""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ivcore.simulation.experiment import ESTIMATORS, QUANTITIES, Simulation
from ui.figures import palette
from ui.figures.base import axis, finish, histogram

_TRUTH = {"line": {"color": palette.TRUTH, "width": 2.5}, "opacity": 1, "layer": "above"}


def _span(values: pd.DataFrame, truth: float, room: float = 0.04) -> list[float]:
    ends = np.append(values, truth)
    low, high = np.nanmin(ends), np.nanmax(ends)
    margin = room * (high - low) or 1.0
    return [low - margin, high + margin]


def _panels(name: str, headings: list[str], each: int) -> go.Figure:
    """Lay out a figure with a panel for each size. `each` is a panel's height among several."""
    height = 340 if len(headings) == 1 else 100 + each * len(headings)
    figure = make_subplots(
        len(headings), shared_xaxes=True, subplot_titles=headings, vertical_spacing=36 / height
    )
    finish(figure.update_annotations(font_size=13), height, legend=False)
    title = {
        "text": ESTIMATORS[name],
        "font_size": 15,
        "x": 0.5,
        "xanchor": "center",
        "xref": "paper",
    }
    return figure.update_layout(title=title, margin_t=64)


def _marks(runs: pd.DataFrame, colour: str, missed: bool, count: int) -> list[go.Scatter]:
    """A line for each interval and a dot at its estimate, fine enough for `count` in a row."""
    gaps = np.full(len(runs), np.nan)
    lines = go.Scatter(
        x=np.column_stack([runs["place"], runs["place"], gaps]).ravel(),
        y=np.column_stack([runs["low"], runs["high"], gaps]).ravel(),
        mode="lines",
        line={
            "color": colour if missed else palette.faint(colour, 0.85),
            "width": float(np.clip(120 / count, 0.5, 2.5)),
        },
        name="Misses" if missed else "Holds the truth",
        hoverinfo="skip",
    )
    estimates = go.Scatter(
        x=runs["place"],
        y=runs["estimate"],
        customdata=runs["run"] + 1,
        mode="markers",
        marker={"color": colour, "size": float(np.clip(300 / count, 2, 6))},
        hovertemplate="Run %{customdata}: %{y:.4g}<extra></extra>",
    )
    return [lines, estimates]


def _crosses(places: pd.Series, span: list[float]) -> go.Scatter:
    """A cross for each miss, in a row above the intervals, which would otherwise hide it."""
    cross = {"symbol": "x-thin", "size": 8, "line": {"color": palette.TARGET, "width": 2}}
    heights = np.full(len(places), np.interp(0.96, [0, 1], span))
    return go.Scatter(x=places, y=heights, mode="markers", marker=cross, hoverinfo="skip")


def _tally(runs: pd.DataFrame) -> str:
    if not (count := runs["low"].count()):
        return "no interval"
    return f"{runs['missed'].sum():,} of {count:,} missed"


def intervals(simulation: Simulation, of: str, truth: float, title: str) -> dict[str, go.Figure]:
    """By estimator: each run's 95% interval, in order of its estimate. A miss has a cross."""
    low, high = simulation.intervals(of=of)
    runs = simulation.runs.assign(estimate=simulation.runs[QUANTITIES[of][0]], low=low, high=high)
    runs["missed"] = (low > truth) | (high < truth)
    spans = {
        n: _span(rows[["estimate", "low", "high"]], truth, 0.1) for n, rows in runs.groupby("n")
    }
    figures = {}
    for name, its_runs in runs.groupby("estimator", sort=False):
        by_size = its_runs.groupby("n")
        figure = _panels(name, [f"{n:,} rows: {_tally(rows)}" for n, rows in by_size], 150)
        colour = palette.UNTARGETED if name == "plug_in" else palette.RULE
        for row, (n, rows) in enumerate(by_size, 1):
            drawn = rows.dropna(subset="estimate").sort_values("estimate")
            drawn["place"] = np.arange(len(drawn))
            held = _marks(drawn[~drawn["missed"]], colour, False, len(rows))
            missed = drawn[drawn["missed"]]
            marks = _marks(missed, palette.TARGET, True, len(rows))
            figure.add_traces([*held, *marks, _crosses(missed["place"], spans[n])], row, 1)
            figure.update_yaxes(range=spans[n], **axis(title), row=row)
        figure.add_hline(truth, **_TRUTH)
        figure.update_xaxes(showticklabels=False, showgrid=False, zeroline=False)
        figures[name] = figure.update_xaxes(**axis("Runs, in order of estimate"), row=len(by_size))
    return figures


def histograms(simulation: Simulation, of: str, truth: float, title: str) -> dict[str, go.Figure]:
    """By estimator: how the estimates are spread, after the paper's Figure 3."""
    column, figures = QUANTITIES[of][0], {}
    for name, its_runs in simulation.runs.groupby("estimator", sort=False):
        by_size = its_runs.groupby("n")
        figure = _panels(name, [f"{n:,} rows" for n, _ in by_size], 115)
        colour = palette.UNTARGETED if name == "plug_in" else palette.RULE
        for row, (_, rows) in enumerate(by_size, 1):
            values = rows[column].dropna().to_numpy()
            bars = histogram(values, colour, edges=int(np.clip(len(values) ** 0.5 * 1.2, 6, 30)))
            hover = "%{y:.1%} of runs near %{x:.4g}<extra></extra>"
            figure.add_trace(bars.update(hovertemplate=hover), row, 1)
        figure.add_vline(truth, **_TRUTH)
        figure.update_xaxes(range=_span(simulation.runs[[column]], truth), zeroline=False)
        figure.update_xaxes(showline=True, linecolor=palette.faint(palette.TODAY, 0.6))
        figure.update_xaxes(**axis(title), row=len(by_size))
        figure.update_yaxes(showticklabels=False, showgrid=False, rangemode="tozero")
        figures[name] = figure
    return figures
