"""Each rule, stratum by stratum."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

import ivcore as iv
from ivcore.checking.sensitivity import sensitivity
from ivcore.policy.valuing import is_corrected
from ui.analysis import comparing
from ui.analysis.rules import SavedNatural, SavedRule
from ui.analysis.workspace import CURRENT, TODAY
from ui.blocks.code import Call
from ui.blocks.columns import Amounts, Column, Estimates, Keys, Moves, counts
from ui.blocks.kinds import Block, Figure, Heading, Text
from ui.blocks.table import Table
from ui.figures.rules import gains
from ui.views.tables import results_table, uptake_estimates
from ui.views.variables import Variables, remembered
from ui.views.view import Blocks
from ui.wording.hidden_cause import HiddenCauseWords, has_bounds
from ui.wording.units import SHARE
from ui.wording.words import Words, capital

_AS_FIXED = (
    "Only a rule's overall outcome can allow for these rows having chosen it. Each stratum's takes "
    "the rule as fixed in advance, so they do not add up to that. Quote the overall one."
)


def _encouragement(words: Words, saved: SavedRule) -> tuple[list[Column], dict[str, str]]:
    """The columns that say what a rule gives, and their headings for a spreadsheet."""
    study, names = words.workspace.study, words.names
    if not study.z.levels:
        titles = {f"shift[{name}]": f"Shift of {names.title(name)}" for name in study.instruments}
        return [Amounts(title, key, "{:+.4g}".format) for key, title in titles.items()], {}
    by_arm = not (words.average and saved.kind == "tilt")  # its average says it more briefly
    columns, headings = list[Column](), dict[str, str]()
    if len(study.z.levels) == 2:
        title = words.encouraged if words.workspace.analysis.reference == 0 else names.arms[1].full
        columns.append(Moves(title, "h", "h_star", SHARE, shown=by_arm))
    else:
        for key, arm in zip(study.z.levels, names.arms, strict=True):
            columns.append(Moves(arm.brief, f"h[{key}]", f"h_star[{key}]", SHARE, shown=by_arm))
            headings |= {f"{stem}[{key}]": f"{stem}[{arm.short}]" for stem in ("h", "h_star")}
    if words.average:
        columns.append(Moves(words.average_heading, "average", "average_star", words.average))
    return columns, headings


def _caveat(words: Words, *rules: SavedRule) -> str:
    workspace = words.workspace
    corrected = any(is_corrected(workspace.valued(saved)) for saved in rules)
    return _AS_FIXED if corrected and len(workspace.study.groups) > 1 else ""


def strata_table(words: Words, saved: SavedRule, baseline: SavedRule | None = None) -> Table:
    """The change is from `baseline`, or else from today."""
    workspace, variables = words.workspace, Variables(words.workspace)
    rules = [saved] if baseline is None else [saved, baseline]
    level = words.pointwise.level
    call = Call(iv.breakdown, variables.fit, *map(variables.rule, rules), level=level)
    given, headings = _encouragement(words, saved)
    columns = [counts(capital(words.names.counted), "n"), *given, *uptake_estimates(words)]
    if workspace.study.y is not None:
        change = "Change from today" if baseline is None else "Change from baseline"
        units, interval = words.outcome, words.plain_interval
        columns += [
            Estimates(words.outcome_heading, Keys.bare("outcome"), units, interval),
            Estimates(change, Keys.of("change"), units, interval, change=True),
        ]
    caveat = _caveat(words, *rules)
    return results_table(
        words,
        "By stratum",
        remembered(workspace, call),
        pd.Index(words.names.strata, name="stratum"),
        columns,
        roles=("uptake", "outcome"),
        stub=["Stratum"],
        caption="Uptake and outcome by stratum",
        notes=[caveat],
        headings=headings,
    )


def by_stratum(
    words: Words, saved: SavedRule, baseline: SavedRule | None = None, **options: Any
) -> list[Block]:
    """For a page: one rule's table, with these `options` changed, and what must be said of it."""
    blocks: list[Block] = [replace(strata_table(words, saved, baseline), **options)]
    if caveat := _caveat(words, saved, baseline or SavedNatural()):
        blocks.append(Text(caveat, "remark"))
    return blocks


def gains_figure(words: Words, table: Table) -> Figure:
    draw = partial(gains, words, table.numbers.set_axis(table.rows))
    return Figure("gains", "The change in the outcome in each stratum", draw)


def _sentences(words: Words, name: str, saved: SavedRule) -> Blocks:
    workspace, given = words.workspace, words.workspace.valued(saved)
    yield Text(f"The rule: {words.describe(workspace.rule(saved))}.")
    yield Text(words.result(given))
    if has_bounds(workspace.study):
        hidden = HiddenCauseWords(words, sensitivity(workspace.fit, given, iv.Natural()))
        if hidden.thresholds():
            yield Text(hidden.verdict())
    if name in comparing.over_budget(workspace):
        yield Text("It costs more than the budget.")
    if workspace.targeting_for(saved) == "pooled" and workspace.study.y is not None:
        pooled = words.outcome.estimate(workspace.outcomes(given, "pooled")[0], words.joint)
        yield Text(f"With the paper's pooled targeting, the expected outcome is {pooled}.")


def each_rule(words: Words) -> Blocks:
    """Today and the extremes that nobody asked for have only their numbers."""
    workspace = words.workspace
    unasked = set(workspace.unkept_extremes()) - {workspace.name_of(workspace.analysis.rule)}
    for name, saved in workspace.saved_rules().items():
        table = replace(strata_table(words, saved), part=("rule", name))
        if name == TODAY or name in unasked:
            yield replace(table, display="download")
            continue
        yield Heading("The current rule" if name == CURRENT else f"Rule: {name}")
        yield from _sentences(words, name, saved)
        if workspace.study.y is not None and len(table.numbers) > 1:
            yield gains_figure(words, table)
        yield table
        yield Text(_caveat(words, saved), "remark")
