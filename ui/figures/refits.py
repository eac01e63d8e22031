"""One estimate under each refit."""

import pandas as pd
import plotly.graph_objects as go

from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import axis, change_axis, dots, finish, listed_axis, mark_x
from ui.wording.words import Words


def refits_forest(words: Words, numbers: pd.DataFrame, title: str, change: bool) -> go.Figure:
    """An estimate under each refit. The first is the fit in use, whose interval is shaded."""
    figure, kinds = go.Figure(), numbers["kind"]
    values = numbers[["estimate", "low", "high"]] * words.outcome.factor
    for rows, colour, symbol in (
        (kinds == "fit", palette.RULE, "diamond"),
        (~kinds.isin(["fit", "unadjusted"]), palette.RULE, "circle"),
        (kinds == "unadjusted", palette.TODAY, "circle"),
    ):
        shown = values["estimate"].where(rows)
        figure.add_trace(dots(shown, values[["low", "high"]], colour, symbol=symbol))
    fitted = values.iloc[0]
    if fitted.notna().all():
        band = {"fillcolor": palette.faint(palette.RULE, 0.12), "line_width": 0, "layer": "below"}
        figure.add_vrect(fitted["low"], fitted["high"], **band)
    for row in (row for row, problem in enumerate(numbers["problem"]) if problem):
        note = {"text": "<i>no result: the table says why</i>", "showarrow": False}
        figure.add_annotation(x=0.5, xref="paper", y=row, **note)
    if change:
        mark_x(figure, 0)
    # Short lines leave a narrow screen room for the intervals.
    names = [plotted(name, 20, 3) for name in numbers.index]
    figure.update_yaxes(**listed_axis(names) | {"ticktext": names})
    figure.update_xaxes(
        **(change_axis if change else axis)(title, words.outcome, 36), showgrid=True
    )
    lines = max(name.count("<br>") for name in names) + 1
    return finish(figure, 100 + max(17 * lines + 3, 34) * len(names), legend=False)
