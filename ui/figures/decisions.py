"""Figures about a decision: what each budget buys, and which columns matter."""

import numpy as np
import plotly.graph_objects as go

from ivcore.estimation.estimate import critical_value
from ivcore.policy.finding import FoundRule
from ivcore.policy.stability import RESAMPLES
from ui.figures import palette
from ui.figures.base import (
    axis,
    change_axis,
    dots,
    finish,
    line,
    listed_axis,
    mark_x,
    ribbon,
    rows_height,
)
from ui.wording.decision import Decision
from ui.wording.units import SHARE, Units


def frontier(decision: Decision, height: int = 380) -> go.Figure:
    """The gain against the budget, by the rule's order of groups and at random."""
    words, best, budget = decision.words, decision.best, decision.budget
    table, scale = best.frontier * words.outcome.factor, decision.people if budget.money else 1
    table = table[table.index <= max(best.plan.ranking.ladder.spends[-1], 0) * (1 + 1e-9)]
    critical = critical_value(*words.pointwise, best.gain.df)
    spends, figure = table.index.to_numpy() * scale, go.Figure()
    lines = [("random", "random_se", palette.UNTARGETED, "At random", "dash")]
    if len(best.groups) > 1:
        lines.append(("gain", "se", palette.REACHABLE, "In the rule's order", "solid"))
    for value, se, colour, name, dash in lines:
        middle = table[value].to_numpy()
        figure.add_trace(ribbon(spends, middle, critical * table[se].to_numpy(), colour))
        figure.add_trace(line(spends, middle, colour, name, dash))
    figure.add_scatter(
        x=[best.spend * scale],
        y=[best.gain.value * words.outcome.factor],
        mode="markers",
        marker={"color": palette.RULE, "size": 13},
        name="This plan",
        cliponaxis=False,
    )
    share = axis(f"Share of {words.names.people} who may get an offer", SHARE)
    figure.update_xaxes(
        **(axis("Budget", Units(False, 0, budget.currency)) if budget.money else share)
    )
    figure.update_yaxes(**change_axis("Change in the mean", words.outcome, 26) | {"zeroline": True})
    return finish(figure, height)


def columns(decision: Decision, search: FoundRule) -> go.Figure:
    """What ranking by each column alone would add. The intervals hold for all of them at once."""
    words, table, matters = decision.words, search.columns, decision.evidence.matters(search)
    values = table["advantage"].to_numpy() * words.outcome.factor
    margins = decision.evidence.margins(search) * words.outcome.factor
    figure, names = go.Figure(), [words.names.column(name) for name in table.index]
    if search.depth:
        times = (table["used"] * RESAMPLES).round().astype(int)
        names = [f"{name} ({n} of {RESAMPLES})" for name, n in zip(names, times, strict=True)]
    for colour, rows in ((palette.REACHABLE, matters), (palette.TODAY, ~matters)):
        ends = np.column_stack([values - margins, values + margins])
        figure.add_trace(dots(np.where(rows, values, np.nan), ends, colour))
    mark_x(figure, 0)
    figure.update_yaxes(**listed_axis(names))
    figure.update_xaxes(
        **change_axis("Change in the mean, against random", words.outcome, 24), showgrid=True
    )
    return finish(figure, rows_height(names) - 20, legend=False)
