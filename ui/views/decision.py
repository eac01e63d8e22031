"""The rule for a budget: the recommendation, what it comes to, and what lies behind it."""

from functools import partial
from itertools import groupby

import pandas as pd

import ivcore as iv
from ivcore.policy.stability import RESAMPLES
from ui.blocks.code import Call, Value
from ui.blocks.columns import Amounts, Column, Estimates, Keys, shares
from ui.blocks.kinds import Control, Figure, Heading, Only, Text, Tree, Warnings
from ui.blocks.table import Table
from ui.figures import decisions as figures
from ui.views.tables import results_table
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording import inputs
from ui.wording.decision import Decision
from ui.wording.units import SHARE
from ui.wording.words import Words, capital


def _is_asked(words: Words) -> bool:
    return words.workspace.analysis.budget is not None and words.workspace.study.y is not None


def decision_of(words: Words) -> Decision | None:
    """None if no budget is set, or if it cannot be met, which the recommendation then says."""
    try:
        return Decision.of(words) if _is_asked(words) else None
    except iv.InputError:
        return None


def _best(decision: Decision) -> Value[iv.BestRule]:
    workspace = decision.words.workspace
    return Variables(workspace).best(workspace.search)


def recommendation(words: Words) -> Blocks:
    if not _is_asked(words):
        return
    yield Only("files", Heading("The decision"))
    decision = Decision.of(words)
    evidence = decision.evidence
    yield Text(decision.recommendation(), "recommendation")
    yield Text(f"{decision.result()} {decision.worth()}".strip(), "finding")
    yield Text(f"{evidence.targeting()} {evidence.today()}".strip())
    yield _best(decision).printed()


def totals_table(decision: Decision) -> Table:
    words, best, calls = decision.words, _best(decision), {}
    variables = Variables(words.workspace)
    for heading, (kind, name) in decision.headings.items():
        baseline = []
        if kind == "random":
            baseline = [best.attribute("at_random")]
        elif kind == "rule":
            baseline = [variables.rule(words.workspace.saved_rules()[name])]
        call = Call(best.attribute("totals"), decision.people, *baseline, **decision.options)
        calls[heading] = call.giving(decision.totals[heading].numbers)
    numbers = Call(pd.concat, calls, names=["compared", "total"]).run()
    return results_table(
        words,
        "Totals",
        numbers,
        numbers.value.index,
        [Estimates("Total", Keys.bare("value"), interval=words.plain_interval)],
        roles=("uptake", "outcome"),
        stub=["Compared", "What"],
        caption=f"What the rule comes to, for {decision.headcount}",
        layout=decision.table(),
        mixed=True,
    )


def totals(words: Words) -> Blocks:
    if decision := decision_of(words):
        yield Heading("What it comes to")
        yield Control("against")
        yield totals_table(decision)
        yield Text(decision.evidence.intervals(), "remark")


def frontier_figure(decision: Decision, height: int = 380) -> Figure:
    draw = partial(figures.frontier, decision, height)
    return Figure("frontier", "The gain for each size of the budget", draw)


def frontier(words: Words) -> Blocks:
    if not (decision := decision_of(words)):
        return
    yield Heading("What each budget buys")
    yield frontier_figure(decision)
    numbers = _best(decision).attribute("frontier")
    yield results_table(
        words,
        "Budget frontier",
        numbers,
        numbers.value.index,
        [
            Estimates("Gain", Keys("gain", "se")),
            Estimates("Gain at random", Keys("random", "random_se")),
        ],
        stub=["Budget a person" if decision.budget.money else "Share who may get an offer"],
        caption="What each budget buys",
        display="download",
    )


def _tree(decision: Decision) -> Tree:
    """Everybody, then each answer under the one before it, and in a leaf what its people get."""
    plan, names, table = decision.best.plan, decision.words.names, decision.group_table()

    def leaf(name: str, group: int) -> Tree:
        row = plan.order.index(group)
        (_, people), *chances = table.iloc[row].items()
        offers = [f"{title}: {share}" for title, share in chances if share != SHARE.level(0)]
        text, chance = f"{name} · {names.headcount(people)}", decision.best.groups["chance"][row]
        return Tree(text, get=", ".join(offers) or "No offer", chance=chance)

    def branches(groups: list[int], depth: int) -> list[Tree]:
        trees = []
        for condition, run in groupby(groups, lambda group: plan.conditions[group][depth]):
            below, name = list(run), names.condition(condition)
            is_leaf = len(below) == 1
            trees.append(
                leaf(name, below[0]) if is_leaf else Tree(name, branches(below, depth + 1))
            )
        return trees

    return Tree(f"All {names.people}", branches(list(range(len(table))), 0))


def _groups_table(decision: Decision, shown: bool) -> Table:
    words, levels = decision.words, decision.words.workspace.study.z.levels
    columns: list[Column] = [
        shares(f"Share of {words.names.people}", "share"),
        shares("Chance of an offer", "chance"),
    ]
    headings = {}
    if len(levels) > 2:
        for key, arm, offer in zip(levels, words.names.arms, words.names.offers, strict=True):
            columns.append(shares(f"Chance of {offer}", f"chance[{key}]"))
            headings[f"chance[{key}]"] = f"chance[{arm.short}]"
    return results_table(
        words,
        "Best for the budget",
        _best(decision).attribute("groups"),
        pd.Index(decision.group_names(), name="group"),
        columns,
        roles=(),
        stub=["Group, in order of priority"],
        headings=headings,
        layout=decision.group_table(),
        display="open" if shown else "download",
    )


def groups(words: Words) -> Blocks:
    if not (decision := decision_of(words)):
        return
    yield Only("files", Heading("Whom to offer"))
    yield Only("files", Text(f"{capital(decision.rule())}."))
    yield Only("files", Warnings(decision.warnings))
    if decision.has_tree:
        yield _tree(decision)
        yield Text(decision.evidence.firmness(), "remark")
    yield _groups_table(decision, shown=not decision.has_tree and len(decision.best.groups) > 1)


def columns(words: Words) -> Blocks:
    if not (decision := decision_of(words)) or not (search := decision.evidence.search):
        return
    yield Heading("Which columns matter")
    draw = partial(figures.columns, decision, search)
    yield Figure("columns", "What choosing by each column alone adds", draw)
    yield Text(decision.evidence.columns(), "remark")
    numbers = _best(decision).attribute("columns")
    yield results_table(
        words,
        "Columns that matter",
        numbers,
        pd.Index(map(words.names.column, numbers.value.index), name="column"),
        [
            Estimates("Advantage over random", Keys("advantage", "se")),
            Amounts("Degrees of freedom", "df"),
            shares(f"Share of {RESAMPLES} resamples that use it", "used"),
        ],
        stub=["Column"],
        caption="What choosing by each column alone adds",
        display="download",
    )


def terms(words: Words) -> Blocks:
    if _is_asked(words) and len((cells := inputs.budget_terms(words)).columns):
        yield Heading("Prices and limits")
        yield Table.of_text("Prices and limits", cells)
