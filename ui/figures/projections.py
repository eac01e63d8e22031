"""Figures about a projection: what was asked, what was reached, and how."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale
from plotly.subplots import make_subplots

from ivcore.arrays import Array
from ivcore.estimation.rules import ByCovariates, Natural, Rule, Shift, checked_moves
from ivcore.projection.result import Projection
from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import axis, bars, dots, finish, line, listed_axis, rows_height
from ui.wording.units import SHARE
from ui.wording.words import Words

_CURVES = {
    "today": ("Today", palette.TODAY, "dot", "diamond"),
    "target": ("Target", palette.TARGET, "dash", "square-open"),
    "closest": ("Closest reachable", palette.RULE, "solid", "circle"),
}
_GRID = 30
_MOST_PATHS = 12


def _overall(
    words: Words, masses: pd.Series | pd.DataFrame, stratum: int | None = None
) -> pd.Series:
    """The distribution of one stratum or of everybody, from those of all the strata."""
    study = words.workspace.study
    table = masses.to_numpy().reshape(len(study.groups), -1)
    points = masses.axes[-1].get_level_values(-1)[: table.shape[1]]
    return pd.Series(study.stratum_shares @ table if stratum is None else table[stratum], points)


def _curve(
    words: Words, masses: pd.Series, colour: str, name: str = "", dash: str = "solid"
) -> go.Scatter:
    if words.workspace.study.a.levels:
        return line(np.arange(len(masses)), masses, colour, name, dash).update(mode="lines+markers")
    ordered = masses.groupby(level=0).sum()
    return line(ordered.index, ordered, colour, name, dash)


def _treatment_axes(words: Words, figure: go.Figure) -> go.Figure:
    names, column = words.names, words.workspace.study.treatment
    levels = [level.short for level in names.levels(column).values()]
    figure.update_xaxes(
        **axis(names.title(column)) | (listed_axis(levels, False) if levels else {})
    )
    return figure.update_yaxes(**axis(f"Share of {names.people}", SHARE, 36), rangemode="tozero")


def distributions(words: Words, table: pd.DataFrame, stratum: int | None = None) -> go.Figure:
    """Plot today's, the target's and the closest distribution, as far as `table` has them."""
    study, figure = words.workspace.study, go.Figure()
    curves = {key: style for key, style in _CURVES.items() if key in table}
    if study.a.kind == "binary":
        return _uptakes(words, table)
    for key, (name, colour, dash, _) in curves.items():
        masses = _overall(words, table[key], stratum)
        if study.a.levels:
            figure.add_bar(
                x=np.arange(len(masses)), y=masses, name=name, marker_color=colour, hoverinfo="y"
            )
        else:
            figure.add_trace(_curve(words, masses, colour, name, dash))
    return finish(_treatment_axes(words, figure))


def _uptakes(words: Words, table: pd.DataFrame) -> go.Figure:
    fit, study, figure = words.workspace.fit, words.workspace.study, go.Figure()
    if study.z.levels:
        bands, green = fit.bands(), palette.faint(palette.REACHABLE, 0.35)
        band = bars(bands["upper"] - bands["lower"], green, "Reachable by stratum", 0.5)
        figure.add_trace(band.update(base=bands["lower"], hoverinfo="skip"))
    for key, (name, colour, _, symbol) in _CURVES.items():
        marks = dots(table[key].to_numpy()[1::2], [], colour, name, symbol=symbol)
        figure.add_trace(
            marks.update(marker={"size": 18, "line_width": 2.5}) if key == "target" else marks
        )
    figure.update_yaxes(**listed_axis(words.names.strata))
    title = f"{words.names.responses(study.a)[0]}, uptake (g)"
    figure.update_xaxes(**axis(title, SHARE), range=[-0.03, 1.03], showgrid=True)
    return finish(figure, rows_height(words.names.strata, 36) + 30)


def convergence(projection: Projection) -> go.Figure:
    history = projection.history["objective"]
    figure = go.Figure(line(history.index, history, palette.RULE).update(mode="lines+markers"))
    name = "Squared gap" if projection.loss == "l2" else "KL divergence"
    if projection.loss == "kl" and projection.over == "covariates":
        name += " + penalty"
    figure.update_xaxes(**_step_axis(len(history)))
    figure.update_yaxes(**axis(name), exponentformat="e")
    return finish(figure, 290, legend=False)


def _step_axis(steps: int) -> dict[str, Any]:
    return axis("Step") | {"tickformat": "d"} | ({"dtick": 1} if steps < 9 else {})


def descent(words: Words, projection: Projection) -> go.Figure:
    """Each stratum's share encouraged, step by step, and where it would go if unconstrained."""
    assert projection.path is not None
    study, figure = words.workspace.study, go.Figure()
    steps = projection.path.index.get_level_values("step").unique().to_numpy()
    path = projection.path.to_numpy().reshape(len(steps), len(study.groups), -1)
    arms = [z for z in range(path.shape[2]) if z != words.workspace.analysis.reference]
    pairs = [(s, z) for s in range(len(study.groups)) for z in arms][:_MOST_PATHS]
    figure.add_hrect(0, 1, fillcolor=palette.faint(palette.REACHABLE, 0.1), line_width=0)
    for place, (s, z) in enumerate(pairs):
        stratum = words.names.strata[s]
        label = plotted(f"{stratum}, {words.names.arms[z].short}" if len(arms) > 1 else stratum)
        hover: dict[str, Any] = {"text": [label] * len(steps), "hoverinfo": "y+text"}
        figure.add_trace(
            line(steps, path[:, s, z], palette.RULE, "Descent" if place == 0 else "", **hover)
        )
        if projection.unconstrained is not None:
            free = float(projection.unconstrained.iloc[s, z])
            hover = {"text": [f"{label}: {SHARE.level(free)}"] * 2, "hoverinfo": "text"}
            ends, name = [np.clip(free, -1, 2)] * 2, "Unconstrained" if place == 0 else ""
            figure.add_trace(
                line([0, max(steps[-1], 1)], ends, palette.TARGET, name, "dash", **hover)
            )
    figure.update_xaxes(**_step_axis(steps[-1]))
    return finish(figure.update_yaxes(**axis("Share (h*)", SHARE)), 290)


def surface(words: Words, rule: ByCovariates, terms: Sequence[int], arm: int) -> go.Figure:
    """A rule over one or two covariate terms, averaged over people's other covariates."""
    study = words.workspace.study
    matrix, names = study.design.matrix, [words.names.term(study.design.terms[j]) for j in terms]
    rows = np.random.default_rng(0).choice(study.size, 40, p=study.w / study.w.sum())
    grids = []
    for j in terms:
        distinct = np.unique(matrix[:, j])
        low, high = np.quantile(matrix[:, j], [0.01, 0.99])
        grids.append(distinct if len(distinct) <= _GRID else np.linspace(low, high, _GRID))
    points = np.stack(np.meshgrid(*grids), axis=-1).reshape(-1, len(terms))
    people = np.tile(matrix[rows], (len(points), 1))
    people[:, list(terms)] = np.repeat(points, len(rows), axis=0)
    chances = rule.predict(people, np.tile(study.groups.codes[rows], len(points)))[:, arm]
    heights = chances.reshape(len(points), -1).mean(axis=1)
    if len(terms) == 1:
        figure = go.Figure(line(grids[0], heights, palette.RULE))
        figure.update_yaxes(
            **axis(f"Chance of {words.names.arms[arm].full}", SHARE, 36), range=[0, 1.02]
        )
    else:
        figure = go.Figure(
            go.Heatmap(
                x=grids[0],
                y=grids[1],
                z=heights.reshape(len(grids[1]), -1),
                zmin=0,
                zmax=1,
                zhoverformat=".1%",
                hoverinfo="x+y+z",
                colorscale=palette.SCALE,
                colorbar={"tickformat": ".0%", "title": "h*", "thickness": 14},
            )
        )
        figure.update_yaxes(**axis(names[1], width=36))
    return finish(figure.update_xaxes(**axis(names[0])), 380, legend=False)


def _colours(amounts: Array) -> list[str]:
    spread = np.ptp(amounts) or 1.0
    return list(sample_colorscale(palette.SCALE, 0.3 + 0.6 * (amounts - amounts.min()) / spread))


def _beta(beta: Array) -> str:
    return "β = " + ", ".join(f"{value:.2g}" for value in beta)


def fan(words: Words, shift: Rule) -> go.Figure:
    """The implied distributions from no shift to the one found, and a little past it."""
    fit, beta = words.workspace.fit, checked_moves(shift, words.workspace.study)[0]
    today = _overall(words, fit.distribution(Natural()))
    figure = go.Figure(_curve(words, today, palette.TODAY, "Today", "dot"))
    parts = np.arange(1, 6) / 4
    for part, colour in zip(parts, _colours(parts), strict=True):
        masses = _overall(words, fit.distribution(Shift(list(part * beta))))
        figure.add_trace(_curve(words, masses, colour, _beta(part * beta)))
    return finish(_treatment_axes(words, figure), 360)


def targets_by_shift(words: Words, family: Sequence[Projection]) -> go.Figure:
    """Each target, beside the shift that comes closest to it, in one colour."""
    study = words.workspace.study
    betas = np.array([checked_moves(member.policy, study)[0] for member in family])
    colours = _colours(betas[:, np.ptp(betas, axis=0).argmax()])
    figure = make_subplots(1, 2, column_widths=[0.62, 0.38], horizontal_spacing=0.12)
    for member, colour in zip(family, colours, strict=True):
        figure.add_trace(
            _curve(words, _overall(words, member.distributions["target"]), colour), 1, 1
        )
    _treatment_axes(words, figure)
    shifts = [f"{words.names.title(column)}, shift" for column in study.instruments]
    several = betas.shape[1] > 1
    heights = betas[:, 1] if several else [member.distance for member in family]
    marker = {"color": colours, "size": 13, "line": {"color": palette.TODAY, "width": 1}}
    figure.add_scatter(
        x=betas[:, 0], y=heights, mode="markers", marker=marker, hoverinfo="x+y", row=1, col=2
    )
    figure.layout.xaxis2.update(axis(shifts[0], width=36), tickvals=None, ticktext=None, range=None)
    figure.layout.yaxis2.update(
        axis(shifts[1], width=36) | {"tickformat": "", "hoverformat": ".3g"}
        if several
        else axis("Share off target", SHARE)
    )
    return finish(figure, legend=False)
