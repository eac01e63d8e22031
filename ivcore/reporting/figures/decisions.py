"""Figures about a decision: what each budget buys, the tree, and the columns behind it."""

import numpy as np
import plotly.graph_objects as go

from ivcore.estimation.estimate import critical_value
from ivcore.policy.finding import FoundRule
from ivcore.policy.stability import RESAMPLES
from ivcore.reporting import palette
from ivcore.reporting.decision import Decision
from ivcore.reporting.escaping import plotted
from ivcore.reporting.figures.base import (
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
from ivcore.reporting.units import SHARE, Units


def frontier(decision: Decision, height: int = 380) -> go.Figure:
    """The gain against the budget, by the rule's order of groups and at random."""
    words, best, budget = decision.words, decision.best, decision.budget
    table, scale = best.frontier * words.outcome.factor, decision.people if budget.money else 1
    table = table[table.index <= max(best.plan.ranking.ladder.spends[-1], 0) * (1 + 1e-9)]
    critical = critical_value(*words.pointwise, best.gain.df)
    spends, figure = table.index.to_numpy() * scale, go.Figure()
    lines = [("random", "random_se", palette.UNTARGETED, "At random", "dash")]
    lines += [("gain", "se", palette.REACHABLE, "In the rule's order", "solid")] * (
        len(best.groups) > 1
    )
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
    figure.update_yaxes(
        **change_axis(f"{words.outcome_name}, change in the mean", words.outcome, 26)
        | {"zeroline": True}
    )
    return finish(figure, height)


def tree(decision: Decision) -> go.Figure:
    """Everybody at the top, then each answer in a box, and under a leaf what its people get."""
    plan, names, figure = decision.best.plan, decision.words.names, go.Figure()
    paths, table = plan.conditions, decision.group_table()
    depth, width = max(map(len, paths)), 88 // len(paths)

    def box(x: float, level: int, text: str, colour: str, shade: float) -> None:
        style = {"bordercolor": colour, "bgcolor": palette.faint(colour, shade), "borderpad": 6}
        figure.add_annotation(
            x=x, y=-level, text=text, showarrow=False, font_size=13, yanchor="top", **style
        )

    def place(start: list[object]) -> float:
        return float(np.mean([j for j, path in enumerate(paths) if path[: len(start)] == start]))

    box(place([]), 0, plotted(f"All {names.people}", 40), palette.TODAY, 0.08)
    for leaf, path in enumerate(paths):
        for level, condition in enumerate(path, 1):
            here, above = place(path[:level]), place(path[: level - 1])
            if level < len(path) and here < leaf:
                continue  # its other leaf drew it
            text, colour, shade = plotted(names.condition(condition), width, 2), palette.TODAY, 0.08
            if level == len(path):
                row = plan.order.index(leaf)
                people, *chances = table.iloc[row].items()
                gets = [f"{title}: {share}" for title, share in chances if share != SHARE.level(0)]
                text += f"<br>{people[1]} {plotted(names.people, 20)}"
                text += "".join(f"<br>{plotted(own, width, 2)}" for own in gets or ["No offer"])
                chance = decision.best.groups["chance"][row]
                colour, shade = palette.RULE if chance else colour, 0.08 + 0.25 * chance
            box(here, level, text, colour, shade)
            top = 1 - level - (0.3 if level == 1 else 0.5)
            edge = line(
                [above, above, here, here], [top, 0.2 - level, 0.2 - level, -level], palette.TODAY
            )
            figure.add_trace(edge.update(line_width=1.2, hoverinfo="skip"))
    below = 0.2 + 0.18 * max(note.text.count("<br>") + 1 for note in figure.layout.annotations)
    figure.update_xaxes(visible=False, range=[-0.5, len(paths) - 0.5])
    figure.update_yaxes(visible=False, range=[-depth - below, 0.05])
    return finish(figure, round(20 + 100 * (depth + below)), legend=False).update_layout(
        margin={"t": 4}
    )


def columns(decision: Decision, found: FoundRule) -> go.Figure:
    """What ranking by each column alone would add. The intervals hold for all of them at once."""
    words, table, matters = decision.words, found.columns, decision.matters()
    values = table["advantage"].to_numpy() * words.outcome.factor
    margins = decision.margins() * words.outcome.factor
    figure, names = go.Figure(), [words.names.column(name) for name in table.index]
    if found.depth:
        times = (table["used"] * RESAMPLES).round().astype(int)
        names = [f"{name} ({n} of {RESAMPLES})" for name, n in zip(names, times, strict=True)]
    for colour, rows in ((palette.REACHABLE, matters), (palette.TODAY, ~matters)):
        ends = np.column_stack([values - margins, values + margins])
        figure.add_trace(dots(np.where(rows, values, np.nan), ends, colour))
    mark_x(figure, 0)
    figure.update_yaxes(**listed_axis(names))
    figure.update_xaxes(
        **change_axis("Change in the mean, against random", words.outcome, 40), showgrid=True
    )
    return finish(figure, rows_height(names) - 20, legend=False)
