"""Figures that compare rules."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ivcore.estimation.rules import Natural, Rule
from ivcore.policy.costs import arm_shares
from ui.analysis.workspace import TODAY
from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import (
    axis,
    bars,
    change_axis,
    dots,
    finish,
    line,
    listed_axis,
    mark_x,
    rows_height,
    whiskers_to,
)
from ui.figures.labels import Labels
from ui.wording.units import SHARE
from ui.wording.words import Words


def forest(words: Words, numbers: pd.DataFrame, baseline: str) -> go.Figure:
    """Each rule's outcome, and its paired difference from the baseline."""
    figure = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.11)
    today, numbers = numbers.index == TODAY, numbers * words.outcome.factor
    for column, (value, prefix) in enumerate((("outcome", ""), ("difference", "difference_")), 1):
        for colour, rows in ((palette.TODAY, today), (palette.RULE, ~today)):
            ends = numbers[[f"{prefix}low", f"{prefix}high"]]
            figure.add_trace(dots(numbers[value].where(rows), ends, colour), 1, column)
    mark_x(figure, float(numbers.loc[baseline, "outcome"]), row=1, col=1)
    mark_x(figure, 0, row=1, col=2)
    figure.update_yaxes(**listed_axis(list(numbers.index)))
    figure.update_xaxes(**axis(words.outcome_heading, words.outcome, 36), showgrid=True, col=1)
    figure.update_xaxes(
        **change_axis(f"Difference from {baseline}", words.outcome, 36), showgrid=True, col=2
    )
    return finish(figure, rows_height(list(numbers.index), 38), legend=False)


def gains(words: Words, numbers: pd.DataFrame) -> go.Figure:
    """Who gains: the change in the outcome, stratum by stratum."""
    numbers = numbers * words.outcome.factor
    figure = go.Figure(
        dots(numbers["change"], numbers[["change_low", "change_high"]], palette.RULE)
    )
    mark_x(figure, 0)
    figure.update_yaxes(**listed_axis(list(numbers.index)))
    title = f"{words.outcome_name}, change"
    figure.update_xaxes(**change_axis(title, words.outcome), showgrid=True)
    return finish(figure, rows_height(list(numbers.index)), legend=False)


def rule_bars(words: Words, rule: Rule) -> go.Figure:
    """The share that a rule puts in each arm, by stratum, with today's marked."""
    fit, study = words.workspace.fit, words.workspace.study
    shares, today = arm_shares(fit, rule), arm_shares(fit, Natural())
    arms = [1] if shares.shape[1] == 2 else list(range(shares.shape[1]))
    shorts = [words.names.arms[z].short for z in arms]
    names = words.names.strata
    if len(arms) > 1:
        names = [f"{arm}, {name}" for name in names for arm in shorts] if study.strata else shorts
    ruled = bars(shares[:, arms].ravel(), palette.RULE, "This rule", 0.55)
    figure = go.Figure(ruled.update(hoverinfo="x"))
    figure.add_trace(dots(today[:, arms].ravel(), [], palette.TODAY, "Today", symbol="diamond"))
    figure.update_yaxes(**listed_axis(names))
    title = f"{words.encouraged} (h*)" if len(arms) == 1 else "Share in the arm (h*)"
    figure.update_xaxes(**axis(title, SHARE), range=[0, 1.02], showgrid=True)
    return finish(figure, rows_height(names) + 15)


def _span(*values: Any) -> list[float]:
    """The range of an axis that shows zero and all of these."""
    every = np.concatenate([[0], *map(np.ravel, values)])
    low, high = every[np.isfinite(every)].min(), every[np.isfinite(every)].max()
    margin = 0.08 * (high - low) or 1
    return [low - margin, high + margin]


def wald_lines(words: Words, wald: pd.DataFrame, rule: Rule, baseline: Rule) -> go.Figure:
    """Theorem 5: each stratum's contrast lies on a line whose slope is its Wald ratio."""
    fit, study = words.workspace.fit, words.workspace.study
    moved = (fit.implied(rule)["uptake"] - fit.implied(baseline)["uptake"]).to_numpy()
    change, figure = fit.outcomes(rule, baseline, level=words.pointwise.level), go.Figure()
    across, up = words.uptake.factor, words.outcome.factor
    moved, change = moved * across, change * up
    slopes = zip(wald["first_stage"] * across, wald["effect"] * up, strict=True)
    for place, (first, effect) in enumerate(slopes):
        ends = np.array([-1 if moved[place] * first < 0 else 0, 1])
        name = "Slope: the stratum's Wald ratio" if place == 0 else ""
        slope = line(ends * first, ends * effect, palette.REACHABLE, name, hoverinfo="skip")
        figure.add_trace(slope.update(line_width=1.5, opacity=0.6))  # names may lie across it
    figure.add_scatter(
        x=moved,
        y=change["outcome"],
        error_y=whiskers_to(change["outcome"], change[["low", "high"]])
        | {"width": 0, "color": palette.RULE},
        mode="markers",
        text=[plotted(label, 30) for label in words.names.strata],
        marker={"color": palette.RULE, "size": 11},
        name="This contrast",
        cliponaxis=False,
        hoverinfo="x+y+text",
    )
    wide = _span(moved, *(trace.x for trace in figure.data))
    tall = _span(change[["low", "high"]], *(trace.y for trace in figure.data))
    points = list(zip(moved, change["outcome"], strict=True))
    labels = Labels(wide, tall, points)
    for label, point in zip(words.names.strata, points, strict=True):
        # A name beside a point that several strata share would be taken for the only one.
        if len(points) <= 6 and np.isclose(points, point).all(axis=1).sum() == 1:
            labels.add(label, [point])
    figure.add_trace(labels.trace())
    figure.update_xaxes(
        **change_axis(f"{words.names.responses(study.a)[0]}, change", words.uptake)
        | {"zeroline": True, "range": wide}
    )
    figure.update_yaxes(
        **change_axis(f"{words.outcome_name}, change", words.outcome, 36)
        | {"zeroline": True, "range": tall}
    )
    return finish(figure, 380)
