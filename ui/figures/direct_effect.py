"""The LATE for each size of a direct effect."""

import numpy as np
import plotly.graph_objects as go

from ui.figures import palette
from ui.figures.base import change_axis, finish, line, mark_x, ribbon
from ui.wording.direct_effect import DirectEffect, late_under_direct_effects


def late_line(direct: DirectEffect) -> go.Figure:
    outcome, factor = direct.words.outcome, direct.words.outcome.factor
    sizes = dict(enumerate(np.linspace(*direct.span, 21).tolist()))
    table = late_under_direct_effects(direct.answers, sizes) * factor
    effects, figure = table["size"].to_numpy(), go.Figure()
    low, high = table["low"].to_numpy(), table["high"].to_numpy()
    if np.isfinite(low).all():
        figure.add_trace(ribbon(effects, (low + high) / 2, (high - low) / 2, palette.RULE))
    figure.add_trace(line(effects, table["late"], palette.RULE))
    chosen = [direct.answers.with_direct_effect(direct.chosen)[0].value * factor]
    marker = {"color": palette.RULE, "size": 13}
    figure.add_scatter(x=[direct.chosen * factor], y=chosen, marker=marker, hoverinfo="x+y")
    figure.add_hline(0, line={"color": palette.TARGET, "width": 1.5})
    mark_x(figure, 0)
    figure.update_xaxes(**change_axis("Direct effect of the encouragement", outcome))
    figure.update_yaxes(**change_axis("LATE", direct.units))
    return finish(figure, 320, legend=False)
