"""The figure of uptake and outcome against an amount."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ivcore.arrays import weighted_quantiles
from ivcore.estimation.dose import DoseResponse
from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import axis, finish, histogram, whiskers_to
from ui.wording.units import SHARE
from ui.wording.words import Words

_COLOURS = (palette.RULE, palette.UNTARGETED, palette.REACHABLE, palette.TRUTH, palette.TARGET)
_SYMBOLS = ("circle", "square", "diamond")


def dose_response_figure(words: Words, dose: DoseResponse) -> go.Figure:
    """Uptake beside the outcome, each above the amounts that people get today."""
    study, table = words.workspace.study, dose.table
    names = words.names.responses(study.a)
    uptakes = dict(zip((f"uptake{s}" for s in study.a.suffixes), names, strict=True))
    panels = [(uptakes, words.uptake, names[0] if len(names) == 1 else "Share of people")]
    if study.y is not None:
        panels.append(({"outcome": ""}, words.outcome, words.outcome_name))
    figure = make_subplots(
        2,
        len(panels),
        shared_xaxes=True,
        row_heights=[0.78, 0.22],
        vertical_spacing=0.04,
        horizontal_spacing=0.14,
    )
    place = study.instruments.index(dose.instrument)
    amounts = study.z.values[:, place] if study.amounts is None else study.amounts
    # A few far amounts would squeeze the rest, so they join the last bar.
    low, high = weighted_quantiles(amounts, study.w, np.array([0.002, 0.998]))
    low, high = min(low, table["amount"].min()), max(high, table["amount"].max())
    half = (high - low) / 80
    edges = np.linspace(low - half, high + half, 42)
    for column, (responses, units, title) in enumerate(panels, 1):
        for k, (response, name) in enumerate(responses.items()):
            values = table[response] * units.factor
            ends = table[[f"{response}_low", f"{response}_high"]] * units.factor
            colour = _COLOURS[k % len(_COLOURS)]
            figure.add_scatter(
                x=table["amount"],
                y=values,
                error_y=whiskers_to(values, ends) | {"width": 0, "color": colour},
                mode="lines+markers",
                line={"color": palette.faint(colour, 0.4)},
                marker={"color": colour, "size": 9, "symbol": _SYMBOLS[k // len(_COLOURS) % 3]},
                name=plotted(name),
                showlegend=len(responses) > 1,
                hoverinfo="x+y",
                row=1,
                col=column,
            )
        today = histogram(amounts.clip(low, high), palette.TODAY, edges=edges, weights=study.w)
        figure.add_trace(today.update(hoverinfo="x+y"), 2, column)
        figure.update_yaxes(**axis(title, units, 30), row=1, col=column)
    figure.update_yaxes(**axis("People", SHARE), nticks=3, showgrid=False, row=2)
    figure.update_xaxes(zeroline=False, hoverformat=",.3~r")
    figure.update_xaxes(**axis(words.names.title(dose.instrument), width=40), row=2)
    return finish(figure, 390, legend=len(uptakes) > 1)
