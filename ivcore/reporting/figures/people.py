"""The treatment that a rule implies for different people, against one of their covariates."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from ivcore.arrays import Array, weighted_quantiles
from ivcore.estimation.rules import Natural, Rule
from ivcore.policy.bins import Binned
from ivcore.projection.profile import implied_by_group
from ivcore.projection.result import Projection
from ivcore.projection.targets import ShiftedTarget, goal_means
from ivcore.reporting import palette
from ivcore.reporting.escaping import plotted
from ivcore.reporting.figures.base import axis, finish, listed_axis, whiskers_to
from ivcore.reporting.words import Words

_RANGES, _MOST_LEVELS = 8, 20


def _groups(words: Words, column: str) -> tuple[Array, list[str]]:
    """Each row's group, and their names. Of many categories, the rare ones go together."""
    binned = Binned.of(words.workspace.study, column, _RANGES)
    sizes = np.bincount(binned.codes, words.workspace.study.w, binned.size)
    shown = np.sort(np.argsort(-sizes, kind="stable")[: min(_MOST_LEVELS, np.count_nonzero(sizes))])
    title = words.names.column(column)
    names = [
        words.names.condition(binned.condition(np.arange(binned.size) == k))
        .removeprefix(title)
        .removeprefix(":")
        .strip()
        for k in shown
    ]
    places = np.full(binned.size, len(shown))
    places[shown] = np.arange(len(shown))
    groups = places[binned.codes]
    return groups, names + ["all others"] * int(groups.max() == len(shown))


def _spread(words: Words, rule: Rule, groups: Array, response: int) -> Array:
    """Groups by two: the tenth and ninetieth percentiles of people's own g(h*)."""
    workspace, study = words.workspace, words.workspace.study
    people = workspace.fit.implied_by_row(rule).to_numpy()[:, response]
    if study.counts is not None:  # a row of the table may stand for several of the study's
        people = people[np.unique(study.selection.positions, return_inverse=True)[1]]
    inside = (groups == k for k in range(groups.max() + 1))
    return np.array(
        [weighted_quantiles(people[k], study.w[k], np.array([0.1, 0.9])) for k in inside]
    )


def uptake_by_covariate(
    words: Words, projection: Projection, column: str, response: int = 0
) -> go.Figure:
    """`response` picks the level of a treatment with categories."""
    fit, study, units = words.workspace.fit, words.workspace.study, words.uptake
    (groups, labels), name = _groups(words, column), f"treatment{study.a.suffixes[response]}"
    places, limits = np.arange(len(labels)), (0, 1) if study.a.levels else (-np.inf, np.inf)

    def drawn(values: Any) -> Array:
        return np.asarray(np.clip(values, *limits) * units.factor)

    def marks(values: Any, name: str, colour: str, symbol: str, offset: float) -> go.Scatter:
        marker = {
            "color": colour,
            "size": 11,
            "symbol": symbol,
            "line": {"width": 2, "color": colour},
        }
        style = {"mode": "markers", "marker": marker, "hoverinfo": "y+name"}
        return go.Scatter(x=places + offset, y=drawn(values), name=name, **style)

    low, high = drawn(_spread(words, projection.policy, groups, response)).T
    figure = go.Figure(go.Bar(x=places, y=high - low, base=low, width=0.6, hoverinfo="skip"))
    figure.update_traces(name="Middle 80% of individuals", marker_color=palette.faint(palette.RULE))
    today, ruled = (implied_by_group(fit, r, name, groups) for r in (Natural(), projection.policy))
    figure.add_trace(marks([e.value for e in today], "Today", palette.TODAY, "diamond", -0.18))
    goal = goal_means(projection.target, study)[study.groups.codes, response]
    if isinstance(projection.target, ShiftedTarget):  # each group's own treatment, moved
        goal = study.a.values + projection.target.amounts(study)[study.groups.codes]
    wanted = np.bincount(groups, study.w * goal) / np.bincount(groups, study.w)
    figure.add_trace(marks(wanted, "Target", palette.TARGET, "square-open", 0.18))
    closest = marks([e.value for e in ruled], "Under the rule", palette.RULE, "circle", 0)
    whiskers = whiskers_to(closest.y, drawn([e.ci(*words.pointwise) for e in ruled]))
    figure.add_trace(closest.update(error_y=whiskers | {"color": palette.RULE, "width": 0}))
    figure.update_xaxes(**axis(words.names.column(column)) | listed_axis(labels, False))
    figure.update_xaxes(ticktext=[plotted(label, 14, 3) for label in labels])
    figure.update_yaxes(**axis(words.uptake_columns[response], units, 36))
    return finish(figure, 380)
