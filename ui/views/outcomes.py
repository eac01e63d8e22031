"""Every rule for every outcome, and the placebo check."""

from functools import partial
from typing import Any

import pandas as pd

import ivcore as iv
from ui.analysis.outcomes import roles_for
from ui.analysis.workspace import Workspace
from ui.blocks.code import Call, Code, Value, as_value
from ui.blocks.columns import Amounts, Estimates, Keys, Labels, counts
from ui.blocks.kinds import Control, Figure, Heading, Only, Text, Warnings
from ui.blocks.table import Table
from ui.figures.outcomes import differences
from ui.views import variables
from ui.views.tables import meaning_of, results_table
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording.outcomes import SideBySide, for_every_rule
from ui.wording.placebos import compared_arms, placebo_cells, placebo_sentences
from ui.wording.words import Words

_PRINT_EACH = """for outcome, compared in by_outcome.items():
    print_table(f"Outcome: {outcome}", compared)"""
_PRINT_FAILURE = """if tables["Placebo check"]["failed"].any():
    print("Warning: A placebo check failed. See the table above.")"""


def side_by_side(by_outcome: dict, sizes: dict) -> pd.DataFrame:
    """Each outcome's table beneath the last, with the number of people who have that outcome."""
    tables = {outcome: table.assign(n=sizes[outcome]) for outcome, table in by_outcome.items()}
    return pd.concat(tables, names=["column", "rule"])


def _fits(workspace: Workspace) -> Value[dict[str, iv.Fit]]:
    roles, table = workspace.analysis.roles, variables.table(workspace)
    studies = [
        Call(iv.Study, table, **roles_for(workspace.source, roles, column).arguments()).giving(None)
        for column in roles.further
    ]
    fits = {column: workspace.of_outcome(column).fit for column in roles.every_outcome}
    return Call(iv.fit_outcomes, Variables(workspace).fit, studies).giving(fits).named("fits")


def _compared(every: SideBySide) -> dict[str, Value[pd.DataFrame]]:
    """`compare` of the rules on each outcome's own fit."""
    fits, tables = _fits(every.workspace), {}
    for place, outcome in enumerate(every.outcomes, 1):
        side = outcome.side
        if side.workspace is every.workspace:
            its = Variables(side.workspace)
        else:
            its = Variables(side.workspace, fits.item(side.column), f"_for_outcome_{place}")
        call = Call(iv.compare, its.fit, its.rules(side.saved), **side.options)
        tables[side.column] = call.giving(side.compared())
    return tables


def _numbers(every: SideBySide, compared: Value[dict[str, Any]]) -> Value[pd.DataFrame]:
    tables, sizes = {}, {}
    for outcome in every.outcomes:
        column = outcome.side.column
        call = Call(for_every_rule, compared.item(column), every.rules, outcome.side.baseline)
        tables[column], sizes[column] = call.giving(outcome.numbers), outcome.observed
    return Call(side_by_side, tables, sizes).run()


def _table(every: SideBySide, numbers: Value[pd.DataFrame]) -> Table:
    words = every.words
    meanings, directions = [], []
    for outcome in every.outcomes:
        variable = outcome.side.workspace.study.y
        assert variable is not None
        meanings += [meaning_of(outcome.words.names, variable) for _ in every.rules]
        directions += [outcome.role for _ in every.rules]
    return results_table(
        words,
        "Outcomes",
        numbers,
        numbers.value.index,
        [
            Estimates("Outcome", Keys.bare("outcome"), interval=words.interval),
            Estimates("Difference from baseline", Keys.of("difference"), interval=words.interval),
            counts("N", "n"),
            Labels("What it is", "outcome_is", meanings),
            Labels("Direction", "direction", directions),
        ],
        roles=(),
        stub=["Column", "Rule"],
        caption="Each outcome under each rule",
        notes=[f"The baseline is “{every.workspace.baseline}”."],
        mixed=True,
        layout=every.levels(),
    )


def outcomes(words: Words) -> Blocks:
    if not words.workspace.others:
        return
    yield Only("files", Heading("The outcomes side by side"))
    every = SideBySide(words)
    yield Text(every.sentence(), "finding")
    if len(every.rules) > 1:
        yield Table.of_text("Outcomes, in words", every.differences())
        yield Text(every.caption(), "remark")
    yield Control("directions")
    yield Warnings(every.warnings())
    if len(every.rules) > 1:
        alt = "Each rule's difference from the baseline, for one outcome"
        for place, each in enumerate(every.outcomes, 1):
            draw = partial(differences, each.words, each.numbers, each.side.baseline, each.role)
            yield Figure(f"outcome_{place}", alt, draw, small=True)
    yield Heading("Each outcome under each rule")
    compared = as_value(_compared(every)).named("by_outcome")
    yield Code(_PRINT_EACH, compared.code.needs)
    yield (table := _table(every, _numbers(every, compared)))
    yield Text(table.intervals, "remark")


def placebos(words: Words) -> Blocks:
    workspace = words.workspace
    if (tests := workspace.placebos) is None:
        return
    fits = _fits(workspace)
    call = Call(iv.placebo_test, [fits.item(name) for name in workspace.analysis.roles.placebos])
    finding, how_to_read = placebo_sentences(words)
    yield Heading("Placebo check")
    yield Text(finding, "finding")
    interval = "95% interval for all these comparisons at once"
    yield results_table(
        words,
        "Placebo check",
        call.giving(tests),
        compared_arms(words),
        [
            Estimates("Seeming effect", Keys.bare("effect"), interval=interval),
            Amounts("p", "p_value"),
            Labels("Failed", "failed", ["yes" if failed else "no" for failed in tests["failed"]]),
        ],
        roles=(),
        stub=["Placebo", "Arm", "Against"],
        notes=["The p-values allow for all these comparisons."],
        layout=placebo_cells(words),
        mixed=True,
    )
    yield Code(_PRINT_FAILURE)
    yield Text(how_to_read, "remark")
