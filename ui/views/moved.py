"""Who is moved: by the current rule, and by encouragement at all."""

from functools import partial

import pandas as pd

import ivcore as iv
from ui.analysis.workspace import CURRENT
from ui.blocks.code import Call
from ui.blocks.columns import Estimates, Keys
from ui.blocks.kinds import Control, Figure, Heading, Text, Warnings
from ui.figures.moved import profile_figure
from ui.views.tables import results_table
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording import moved as wording
from ui.wording.classical import chosen_arms
from ui.wording.profile_rows import GROUP_TITLES, MOST_DRAWN
from ui.wording.words import Words


def _caption(moved: wording.Moved) -> str:
    count = len(moved.profile.terms)
    if not count:
        return "Add covariates on Data to see what these people are like."
    if not moved.has_means:
        return ""
    caption = (
        f"Each mark is a group's mean, and its line the {moved.words.plain_interval} of its gap "
        "from everybody. Everybody's mean is beside each name."
    )
    if count > MOST_DRAWN:
        caption += f" These are the {MOST_DRAWN} of {count} that differ most clearly."
    return caption


def _profile(moved: wording.Moved, name: str, figure: str, title: str, call: Call) -> Blocks:
    words, profile = moved.words, moved.profile
    yield Text(" ".join(moved.sentences), "finding")
    yield Warnings(moved.warnings)
    if moved.has_means or "always_takers" in profile.sizes:
        alt = "How each group's covariates differ from everybody's"
        yield Figure(figure, alt, partial(profile_figure, words, profile))
    yield Text(" ".join(filter(None, [_caption(moved), *moved.remarks])), "remark")
    yield results_table(
        words,
        name,
        call.giving(profile.table()),
        pd.Index(moved.row_names(measured=True), name="covariate"),
        [Estimates(GROUP_TITLES[group], Keys(group, f"{group}_se")) for group in profile.sizes],
        roles=(),
        stub=["Covariate"],
        caption=title,
        notes=["Each column has a group's means.", *moved.remarks, *moved.warnings],
        layout=moved.table(),
        display="folded",
        mixed=True,
    )


def by_the_rule(words: Words) -> Blocks:
    workspace, saved = words.workspace, words.workspace.analysis.rule
    if workspace.study.a.kind == "discrete" or wording.is_today(workspace):
        return
    name = workspace.name_of(saved)
    title = "Whom the current rule moves" if name == CURRENT else f"Whom “{name}” moves"
    yield Heading(title)
    variables = Variables(workspace)
    call = Call(iv.who_is_moved, variables.fit, variables.rule(saved))
    yield from _profile(wording.by_the_rule(words), "Moved by the rule", "moved", title, call)


def compliers(words: Words) -> Blocks:
    workspace, title = words.workspace, "Whom encouragement can move"
    if workspace.study.a.kind == "discrete" or not workspace.study.z.levels:
        return
    yield Heading(title)
    yield Control("pair")
    arms = chosen_arms(workspace)
    call = Call(iv.compliers, Variables(workspace).fit, **({"arms": arms} if arms else {}))
    yield from _profile(wording.compliers(words), "Compliers", "compliers", title, call)
