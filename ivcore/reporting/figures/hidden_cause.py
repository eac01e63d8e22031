"""The bound nearest to zero, for every pair of a hidden cause's two shares."""

import numpy as np
import plotly.graph_objects as go

from ivcore.policy.sensitivity import confounding
from ivcore.reporting import palette
from ivcore.reporting.escaping import plotted
from ivcore.reporting.figures.base import axis, finish, line
from ivcore.reporting.hidden_cause import Exposure

_STEPS = 61


def contours(exposure: Exposure) -> go.Figure:
    found, words = exposure.found, exposure.words
    value, units, edge = found.estimate.value, words.outcome, found.robustness_value
    marks = {
        words.names.column(name): (own.instrument_share, own.outcome_share)
        for name, own in exposure.benchmarks.items()
    }
    shown = [2 * edge, exposure.strength, 0.02, *np.ravel([*marks.values()])]
    most = min(1.2 * max(shown), 0.99)
    shares = most * np.linspace(0, 1, _STEPS) ** 2  # the bound is steepest near zero
    bias = found.scale * confounding(shares[:, None], shares)
    bound = (value - np.copysign(bias, value)) * units.scale
    digits = f"+,.{max(units.decimals - 1, 0)}f"
    figure = go.Figure(
        go.Contour(
            x=shares,
            y=shares,
            z=bound,
            ncontours=9,
            contours={"coloring": "none", "showlabels": True, "labelformat": digits}
            | {"labelfont": {"color": palette.TODAY, "size": 12}},
            line={"color": palette.faint(palette.TODAY, 0.8), "width": 1},
            name=f"The {'lower' if value > 0 else 'upper'} bound",
            hoverinfo="z",
            zhoverformat=digits,
        )
    )
    if 0 < edge < 1:
        k = float(confounding(edge, edge))
        across = np.geomspace(k**2 / (most + k**2), most, _STEPS)
        name = f"Beyond this, the {exposure.finding} could be erased"
        figure.add_trace(line(across, k**2 * (1 - across) / across, palette.TARGET, name))
    if marks:
        # Weak covariates crowd the corner, where only hovering can name them.
        placed: list[tuple[float, float]] = []
        for x, y in marks.values():
            free = all(abs(y - b) > most / 16 or abs(x - a) > most / 3 for a, b in placed)
            placed.append((x, y) if free else (-1.0, -1.0))
        figure.add_scatter(
            x=[x for x, _ in marks.values()],
            y=[y for _, y in marks.values()],
            text=[plotted(n, 28) * (x >= 0) for n, (x, _) in zip(marks, placed, strict=True)],
            hovertext=list(map(plotted, marks)),
            hoverinfo="text",
            textposition=["top left" if x > 0.6 * most else "top right" for x, _ in placed],
            mode="markers+text",
            marker={"color": palette.REACHABLE, "size": 10, "symbol": "square"},
            name="Measured covariates",
            cliponaxis=False,
        )
    if strength := exposure.strength:
        chosen = {"name": "The chosen strength", "marker": {"color": palette.RULE, "size": 12}}
        figure.add_scatter(x=[strength], y=[strength], mode="markers", hoverinfo="name", **chosen)
    scale = {"range": [0, most], "tickformat": ".4~%", "showgrid": False}
    figure.update_xaxes(**axis("Share explained of who was encouraged"), **scale)
    figure.update_yaxes(**axis("Share explained of the outcome"), **scale)
    return finish(figure, 430)
