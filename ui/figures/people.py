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
from ui.figures import palette
from ui.figures.base import axis, bars, dots, finish, listed_axis, rows_height
from ui.wording.words import Words

_RANGES, _MOST_LEVELS = 8, 20


def _groups(words: Words, column: str) -> tuple[Array, list[str]]:
    """Each row's group, and their names. Of many categories, the rare ones go together."""
    binned = Binned.of(words.workspace.study, column, _RANGES)
    sizes = np.bincount(binned.codes, words.workspace.study.w, binned.size)
    shown = np.sort(np.argsort(-sizes, kind="stable")[: min(_MOST_LEVELS, np.count_nonzero(sizes))])
    names = [words.names.condition(binned.condition(np.arange(binned.size) == k)) for k in shown]
    places = np.full(binned.size, len(shown))
    places[shown] = np.arange(len(shown))
    groups = places[binned.codes]
    if groups.max() == len(shown):
        names.append("All others")
    return groups, names


def _spread(words: Words, rule: Rule, groups: Array, response: int) -> Array:
    """For each group, the tenth and ninetieth percentiles of its people's g(h*)."""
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
    """The uptake today and under the rule, by one covariate. `response` picks a category."""
    fit, study, units = words.workspace.fit, words.workspace.study, words.uptake
    (groups, labels), name = _groups(words, column), f"treatment{study.a.suffixes[response]}"
    limits = (0, 1) if study.a.levels else (-np.inf, np.inf)

    def drawn(values: Any) -> Array:
        return np.asarray(np.clip(values, *limits) * units.factor)

    low, high = drawn(_spread(words, projection.policy, groups, response)).T
    spread = bars(high - low, palette.faint(palette.RULE), "Middle 80% of individuals", 0.7)
    today, ruled = (implied_by_group(fit, r, name, groups) for r in (Natural(), projection.policy))
    goal = goal_means(projection.target, study)[study.groups.codes, response]
    if isinstance(projection.target, ShiftedTarget):  # each group's own treatment, moved
        goal = study.a.values + projection.target.amounts(study)[study.groups.codes]
    wanted = np.bincount(groups, study.w * goal) / np.bincount(groups, study.w)
    target = dots(drawn(wanted), [], palette.TARGET, "Target", symbol="square-open")
    ends = drawn([each.ci(*words.pointwise) for each in ruled])
    traces = [
        spread.update(base=low, hoverinfo="skip"),
        dots(drawn([each.value for each in today]), [], palette.TODAY, "Today", symbol="diamond"),
        target.update(marker={"size": 18, "line_width": 2.5}),
        dots(drawn([each.value for each in ruled]), ends, palette.RULE, "Under the rule"),
    ]
    figure = go.Figure(traces)
    figure.update_yaxes(**listed_axis(labels))
    figure.update_xaxes(**axis(words.uptake_columns[response], units, 30), showgrid=True)
    return finish(figure, rows_height(labels, 36) + 30)
