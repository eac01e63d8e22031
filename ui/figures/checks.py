"""Figures that show whether a study and its fit can be trusted."""

from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ivcore.arrays import Array, group_sums, weighted_quantiles
from ivcore.estimation.fit import Fit
from ui.analysis.naming import Naming
from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import (
    axis,
    dots,
    finish,
    histogram,
    line,
    listed_axis,
    mark_x,
    rows_height,
)
from ui.wording.units import SHARE

_MOST_TERMS = 15


def spread(numbers: Array, title: str) -> go.Figure:
    """A histogram whose log scale shows the few extreme rows that matter."""
    flat = np.ptp(numbers) <= 1e-9 * np.abs(numbers).max()
    edges = np.linspace(-1.025, 1.025, 42) + numbers[0] if flat else 40
    bars = histogram(numbers, palette.RULE, edges=edges)
    figure = go.Figure(bars.update(y=np.round(bars.y * len(numbers)))).update_xaxes(**axis(title))
    figure.update_yaxes(
        **axis("Rows"), type="log", dtick=1, range=[-0.3, np.log10(len(numbers)) + 0.1]
    )
    return finish(figure, 250, legend=False)


def balance(gaps: pd.Series) -> go.Figure:
    """The covariates that differ most across the instrument."""
    worst = gaps.nlargest(_MOST_TERMS)
    figure = go.Figure(dots(worst, [], np.where(worst > 0.1, palette.TARGET, palette.RULE)))
    mark_x(figure, 0.1)
    figure.update_yaxes(**listed_axis(list(worst.index)))
    span = [0, max(0.25, 1.1 * worst.max())]
    figure.update_xaxes(**axis("Gap, in standard deviations"), range=span, hoverformat=".3f")
    return finish(figure, rows_height(list(worst.index), 24), legend=False)


def overlap(fit: Fit, names: Naming) -> go.Figure:
    """People's chance of encouragement, by whether they had it; with more arms, of each arm."""
    study, edges = fit.study, np.linspace(0, 1, 41)
    chances = fit.discrete.propensity
    colours = cycle(
        [palette.TODAY, palette.RULE, palette.UNTARGETED, palette.REACHABLE, palette.TRUTH]
    )
    figure, two = go.Figure(layout={"barmode": "overlay"}), len(study.z.levels) == 2
    for z, arm in enumerate(names.arms):
        rows = study.z.values == z if two else np.ones(study.size, bool)
        values = chances[rows, 1 if two else z]
        figure.add_trace(histogram(values, next(colours), arm.full, edges, study.copies[rows]))
    title = f"Chance of {'encouragement' if two else 'the arm'}, given the covariates"
    figure.update_xaxes(**axis(title, SHARE), range=[0, 1])
    return finish(figure.update_yaxes(**axis("Share of rows", SHARE)), 280)


def score_check(fit: Fit, names: Naming, column: int) -> go.Figure:
    """The learned score against one read off a histogram, along one standardised column.

    The mean score in a bin is the rise of the density across it, over the bin's mass.
    """
    law, w = fit.continuous.law(), fit.study.w
    u, learned = law.u[:, column], law.score_u(law.u)[:, column]
    edges = np.unique(weighted_quantiles(u, w, np.linspace(0.02, 0.98, 11)))
    codes = np.searchsorted(edges, u)
    mass = group_sums(codes, w, len(edges) + 1)[1:-1]
    middles = group_sums(codes, w * u, len(edges) + 1)[1:-1] / mass
    width = 1.06 * len(u) ** -0.2
    density = np.array([w @ np.exp(-0.5 * ((u - edge) / width) ** 2) for edge in edges])
    figure = go.Figure(line(middles, -middles, palette.TODAY, "A normal law", "dot"))
    fitted = group_sums(codes, w * learned, len(edges) + 1)[1:-1] / mass
    figure.add_trace(line(middles, fitted, palette.RULE, "Learned"))
    figure.add_scatter(
        x=middles,
        y=np.diff(density) / (width * np.sqrt(2 * np.pi)) / mass,
        mode="markers",
        marker={"color": palette.TARGET, "size": 8},
        name=plotted("From a histogram"),
    )
    figure.update_xaxes(
        **axis(f"{names.column(fit.study.instruments[column])}, standardised given the covariates")
    )
    return finish(figure.update_yaxes(**axis("Score")), 290)
