"""Who is moved: how many they are, and how they differ from everybody."""

from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from ivcore.arrays import ratio
from ivcore.classical_iv.profiles import Profile
from ivcore.estimation.estimate import critical_value
from ui.escaping import plotted
from ui.figures import palette
from ui.figures.base import axis, bars, dots, finish, listed_axis
from ui.wording.profile_rows import GROUP_TITLES, MOST_DRAWN, term_names, term_units
from ui.wording.words import Words

_BAR, _NAME_WIDTH = 70, 18


class Group(NamedTuple):
    title: str
    colour: str = palette.TODAY
    symbol: str = "circle"


GROUPS = {
    "everybody": Group(GROUP_TITLES["everybody"]),
    "compliers": Group(GROUP_TITLES["compliers"], palette.REACHABLE),
    "always_takers": Group(GROUP_TITLES["always_takers"], palette.UNTARGETED, "square"),
    "never_takers": Group(GROUP_TITLES["never_takers"], palette.TODAY, "diamond"),
    "moved_in": Group(GROUP_TITLES["moved_in"], palette.RULE),
    "moved_out": Group(GROUP_TITLES["moved_out"], palette.TARGET, "diamond"),
}


def _shares(figure: go.Figure, words: Words, profile: Profile) -> None:
    """One bar of all people, on axes of its own above the means."""
    for key in ("always_takers", "compliers", "never_takers"):
        if (share := profile.sizes[key].value) > 0:
            group, text = GROUPS[key], words.uptake.level(share)
            figure.add_trace(
                bars([share], group.colour, group.title, 0.8).update(
                    text=[text],
                    textposition="inside",
                    insidetextanchor="middle",
                    textangle=0,
                    hovertext=[f"{group.title}: {text}"],
                    hoverinfo="text",
                    legendgroup=key,
                    showlegend=bool(np.isnan(profile.means[:, [*profile.sizes].index(key)]).all()),
                    xaxis="x2",
                    yaxis="y2",
                )
            )


def profile_figure(words: Words, profile: Profile) -> go.Figure:
    """Covariates share one axis, in standard deviations. Each mark says its mean."""
    spreads, figure = profile.spreads[:, None], go.Figure()
    gaps = ratio(profile.means - profile.means[:, :1], spreads)
    errors = ratio(profile.gap_errors, spreads)
    drawn = [j for j in range(1, gaps.shape[1]) if np.isfinite(profile.means[:, j]).any()]
    clarity = np.nan_to_num(np.abs(gaps) / (errors + 1e-9))[:, drawn].max(axis=1, initial=0)
    rows = np.sort(np.argsort(-clarity, kind="stable")[: MOST_DRAWN if drawn else 0])
    units, names = term_units(words, profile), term_names(words, profile, measured=False)
    keys, reach = list(profile.sizes), 0.1
    for place, j in enumerate(drawn):
        group, size = GROUPS[keys[j]], profile.sizes[keys[j]]
        margins = critical_value(words.pointwise.level, df=size.df) * errors[rows, j]
        ends = gaps[rows, j, None] + margins[:, None] * [-1, 1]
        offset = (place - (len(drawn) - 1) / 2) * 0.27
        means = [plotted(units[k].level(profile.means[k, j])) for k in rows]
        marks = dots(gaps[rows, j], ends, group.colour, group.title, offset, group.symbol)
        hover = {"hovertext": means, "hoverinfo": "text+name"}
        figure.add_trace(marks.update(marker_size=9, legendgroup=keys[j], **hover))
        figure.add_scatter(
            x=ends[:, 1],
            y=marks.y,
            text=[f"  {mean}" for mean in means],
            mode="text",
            textposition="middle right",
            textfont_size=11,
            hoverinfo="skip",
            legendgroup=keys[j],
            showlegend=False,
            cliponaxis=False,
        )
        reach = np.nanmax(np.abs(ends), initial=reach)

    labels = [f"{names[k]}: {units[k].level(profile.means[k, 0])}" for k in rows]
    bar, each = _BAR if "always_takers" in keys else 0, max(20 * len(drawn), 48)
    height = each * len(rows) + bar
    title = "Difference from everybody, in standard deviations"
    across = axis(title, width=26) | {"zeroline": True, "zerolinecolor": palette.TODAY}
    figure.update_layout(
        xaxis=across | {"range": [-1.05 * reach, 1.3 * reach], "visible": bool(drawn)},
        yaxis=listed_axis(labels, width=_NAME_WIDTH)
        | {"domain": [0, max(1 - bar / height, 0.01)], "visible": bool(drawn)},
    )
    for row in range(1, len(rows), 2):
        shade = {"fillcolor": palette.faint(palette.TODAY, 0.08), "line_width": 0, "layer": "below"}
        figure.add_hrect(row - 0.5, row + 0.5, **shade)
    if bar:
        _shares(figure, words, profile)
        whole = sum(max(profile.sizes[key].value, 0) for key in keys[1:])
        figure.update_layout(
            barmode="stack",
            xaxis2={"anchor": "y2", "visible": False, "range": [0, whole]},
            yaxis2=listed_axis(["Share of people"])
            | {"anchor": "x2", "domain": [1 - 0.7 * bar / height, 1]},
        )
    return finish(figure, height + (130 if drawn else 60)).update_layout(legend_traceorder="normal")
