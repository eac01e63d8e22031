"""Histograms of a simulation's estimates against the truth, after the paper's Figure 3."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ivcore.reporting import palette
from ivcore.reporting.figures.base import axis, finish, histogram
from ivcore.simulation.experiment import ESTIMATORS, QUANTITIES, Simulation


def histograms(simulation: Simulation, of: str, truth: float, title: str) -> go.Figure:
    """A row for each size and a column for each estimator, all on one horizontal scale."""
    runs, column = simulation.runs, QUANTITIES[of][0]
    sizes, names = list(runs["n"].unique()), list(runs["estimator"].unique())
    height = 90 + len(sizes) * (190 if len(sizes) < 3 else 115)
    figure = make_subplots(
        len(sizes),
        len(names),
        shared_xaxes=True,
        column_titles=[ESTIMATORS[name] for name in names],
        horizontal_spacing=0.05,
        vertical_spacing=18 / height,
    )
    for row, n in enumerate(sizes, 1):
        for col, name in enumerate(names, 1):
            values = runs[column][(runs["n"] == n) & (runs["estimator"] == name)].dropna()
            colour = palette.UNTARGETED if name == "plug_in" else palette.RULE
            bins = int(np.clip(len(values) ** 0.5 * 1.2, 6, 30))
            bars = histogram(values.to_numpy(), colour, edges=bins)
            hover = "%{y:.1%} of runs near %{x:.4g}<extra></extra>"
            figure.add_trace(bars.update(hovertemplate=hover), row, col)
        figure.update_yaxes(**axis(f"{n:,} rows"), row=row, col=1)
    figure.add_vline(truth, line={"color": palette.TRUTH, "width": 2.5}, opacity=1)
    ends = np.array([*runs[column].dropna(), truth])
    margin = 0.04 * np.ptp(ends) or 1.0
    figure.update_xaxes(range=[ends.min() - margin, ends.max() + margin], zeroline=False)
    figure.update_xaxes(showline=True, linecolor=palette.faint(palette.TODAY, 0.6))
    figure.update_xaxes(**axis(title), row=len(sizes))
    figure.update_yaxes(showticklabels=False, showgrid=False, rangemode="tozero")
    return finish(figure.update_annotations(font_size=14), height, legend=False)
