"""The bound nearest to zero, for every pair of a hidden cause's two shares."""

import numpy as np
import plotly.graph_objects as go

from ivcore.checking.sensitivity import confounding
from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import axis, finish, line
from ui.figures.labels import Labels, Point
from ui.wording.hidden_cause import HiddenCauseWords

_STEPS = 61


def _round_step(least: float) -> float:
    unit = 10.0 ** np.floor(np.log10(least))
    return float(next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least))


def _along(k: float, most: float) -> list[Point]:
    """Points of the curve on which `confounding` is `k`, those nearest to the diagonal first."""
    across = np.linspace(0, most, _STEPS)[1:]
    points = zip(across, k**2 * (1 - across) / across, strict=True)
    return sorted(points, key=lambda point: abs(point[0] - point[1]))


def contours(hidden: HiddenCauseWords) -> go.Figure:
    result, words = hidden.result, hidden.words
    value, units, edge = result.estimate.value, words.outcome, result.robustness_value
    marks = {
        words.names.column(name): (benchmark.instrument_share, benchmark.outcome_share)
        for name, benchmark in hidden.benchmarks.items()
    }
    shown = [2 * edge, hidden.strength, 0.02, *np.ravel([*marks.values()])]
    most = min(1.2 * max(shown), 0.99)
    shares = most * np.linspace(0, 1, _STEPS) ** 2  # the bound is steepest near zero
    bias = result.scale * confounding(shares[:, None], shares)
    bound = (value - np.copysign(bias, value)) * units.scale
    digits = f"+,.{max(units.decimals - 1, 0)}f"
    step = _round_step(max(np.ptp(bound) / 7, 10.0 ** -max(units.decimals - 1, 0)))
    levels = step * np.arange(np.floor(bound.min() / step), np.ceil(bound.max() / step) + 1)
    figure = go.Figure(
        go.Contour(
            x=shares,
            y=shares,
            z=bound,
            contours={"coloring": "none", "start": levels[0], "end": levels[-1], "size": step},
            line={"color": palette.faint(palette.TODAY, 0.8), "width": 1},
            name=f"The {'lower' if value > 0 else 'upper'} bound",
            hoverinfo="z",
            zhoverformat=digits,
        )
    )
    if 0 < edge < 1:
        k = float(confounding(edge, edge))
        across = np.geomspace(k**2 / (most + k**2), most, _STEPS)
        name = f"Beyond this, the {hidden.finding} could be erased"
        figure.add_trace(line(across, k**2 * (1 - across) / across, palette.TARGET, name))
    if marks:
        figure.add_scatter(
            x=[x for x, _ in marks.values()],
            y=[y for _, y in marks.values()],
            hovertext=list(map(plotted, marks)),
            hoverinfo="text",
            mode="markers",
            marker={"color": palette.REACHABLE, "size": 10, "symbol": "square"},
            name="Measured covariates",
            cliponaxis=False,
        )
    if strength := hidden.strength:
        chosen = {"name": "The chosen strength", "marker": {"color": palette.RULE, "size": 12}}
        figure.add_scatter(x=[strength], y=[strength], mode="markers", hoverinfo="name", **chosen)
    # Weak covariates crowd the corner, where only hovering can name them.
    labels = Labels((0, most), (0, most), [*marks.values(), (strength, strength)])
    for name, point in marks.items():
        labels.add(name, [point])
    for level in levels:
        gap = (value - level / units.scale) * np.copysign(1, value)
        if level and gap > 0 and result.scale:  # zero has a line of its own
            points = _along(gap / result.scale, most)
            labels.add(format(level, digits), points, ["top right"])
    figure.add_trace(labels.trace())
    scale = {"range": [0, most], "tickformat": ".4~%", "showgrid": False}
    figure.update_xaxes(**axis("Share explained of who was encouraged"), **scale)
    figure.update_yaxes(**axis("Share explained of the outcome"), **scale)
    return finish(figure, 430)
