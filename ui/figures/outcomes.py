"""The figure of one outcome among several."""

import pandas as pd
import plotly.graph_objects as go

from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import (
    change_axis,
    dots,
    finish,
    listed_axis,
    mark_x,
    rows_height,
)
from ui.wording.words import Words


def differences(words: Words, numbers: pd.DataFrame, baseline: str, role: str) -> go.Figure:
    """Each other rule's difference from the baseline. `role` goes under the outcome's name."""
    numbers = numbers.drop(index=baseline) * words.outcome.factor
    ends = numbers[["difference_low", "difference_high"]]
    figure = go.Figure(dots(numbers["difference"], ends, palette.RULE))
    mark_x(figure, 0)
    figure.update_yaxes(**listed_axis(list(numbers.index)))
    figure.update_xaxes(
        **change_axis(f"Difference from {baseline}", words.outcome, 32), showgrid=True
    )
    name = plotted(words.outcome_name, 42, 2)
    title, more = {"text": f"<b>{name}</b><br>{role}", "font_size": 14}, 18 * name.count("<br>")
    place = {"x": 0, "xref": "container", "y": 1, "yanchor": "top", "pad": {"t": 18, "l": 2}}
    figure = finish(figure, rows_height(list(numbers.index)) + 20 + more, legend=False)
    return figure.update_layout(title=title | place, margin_t=52 + more)
