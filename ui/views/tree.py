"""A found rule, drawn as a tree in HTML, which wraps long names and needs no script."""

from html import escape
from itertools import groupby

from ui.figures import palette
from ui.wording.decision import Decision
from ui.wording.units import SHARE

_LINE = f"1.5px solid {palette.TODAY}"
_ELBOW = (
    '<span style="position:absolute;left:-1.5px;top:0;width:1.6em;height:1.6em;'
    f'border-left:{_LINE};border-bottom:{_LINE}"></span>'
)


def _box(text: str, gets: str = "", chance: float = 0.0) -> str:
    """The only place where users' text enters."""
    colour = palette.RULE if chance else palette.TODAY
    style = (
        "display:inline-block;padding:0.3em 0.7em;border-radius:0.4em;overflow-wrap:anywhere;"
        f"border:1px solid {colour};background:{palette.faint(colour, 0.06 + 0.2 * chance)}"
    )
    ending = f" · <strong>{escape(gets)}</strong>" * bool(gets)
    return f'<div style="{style}">{escape(text)}{ending}</div>'


def _branch(content: str, last: bool) -> str:
    stem = "1.5px solid transparent" if last else _LINE
    style = f"position:relative;padding:0.6em 0 0 1.6em;border-left:{stem}"
    return f'<div role="listitem" style="{style}">{_ELBOW}{content}</div>'


def html_tree(decision: Decision) -> str:
    """Everybody, then each answer under the one before it, and in a leaf what its people get."""
    plan, names, table = decision.best.plan, decision.words.names, decision.group_table()

    def leaf(name: str, group: int) -> str:
        row = plan.order.index(group)
        (_, people), *chances = table.iloc[row].items()
        gets = [f"{title}: {share}" for title, share in chances if share != SHARE.level(0)]
        text, chance = f"{name} · {names.headcount(people)}", decision.best.groups["chance"][row]
        return _box(text, ", ".join(gets) or "No offer", chance)

    def branches(groups: list[int], level: int) -> str:
        parts = []
        for condition, run in groupby(groups, lambda group: plan.conditions[group][level]):
            below, name = list(run), names.condition(condition)
            whole = len(below) == 1
            content = leaf(name, below[0]) if whole else _box(name) + branches(below, level + 1)
            parts.append(_branch(content, below[-1] == groups[-1]))
        return f'<div role="list" style="margin-left:1.2em">{"".join(parts)}</div>'

    tree = _box(f"All {names.people}") + branches(list(range(len(table))), 0)
    return f'<div class="tree" style="break-inside:avoid">{tree}</div>'
