"""What each amount does. It does not depend on the rule."""

from functools import partial

import pandas as pd

import ivcore as iv
from ivcore.notices import Arm, Notice, Part, Phrase
from ivcore.study.study import Study
from ui.analysis.workspace import Workspace
from ui.blocks.code import Call, Value
from ui.blocks.columns import Amounts, Column, Estimates, Keys, shares
from ui.blocks.kinds import Figure, Heading, Text
from ui.blocks.table import Table
from ui.figures.dose import dose_response_figure
from ui.views.tables import results_table, uptake_headings
from ui.views.variables import Variables, remembered
from ui.views.view import Blocks
from ui.wording.words import Words


def dosed(study: Study) -> list[str]:
    """The instruments that are amounts, cut into arms or not."""
    return [] if study.z.levels and study.z.name not in study.cuts else study.instruments


def dose_of(workspace: Workspace, column: str) -> Value[iv.DoseResponse]:
    """It may need a fit, so it is kept."""
    fit, level = Variables(workspace).fit, workspace.analysis.level
    return remembered(workspace, Call(iv.dose_response, fit, column, level=level))


def _caption(words: Words, column: str) -> str:
    sentences = [
        f"The amounts of {words.names.quoted(column)} are grouped from low to high. Each dot is "
        "what we would expect if everybody were given an amount from one group, with its "
        f"{words.plain_interval}, and stands at that group's average."
    ]
    if len(words.workspace.study.instruments) > 1:
        sentences.append("The other instruments stay as they are.")
    sentences.append(
        "Where the dots level off, giving more adds little. The grey bars show the amounts that "
        "are given today."
    )
    return " ".join(sentences)


def _cautions(words: Words, dose: iv.DoseResponse) -> str:
    """Its warnings. The study may have no names for its ranges, so each goes by its amount."""
    amounts, title = dose.table["amount"], words.names.title(dose.instrument)

    def worded(part: Part) -> Part:
        if isinstance(part, Arm) and part.key in amounts.index:
            return f"{title} near {amounts[part.key]:,.4g}"
        return part

    cautions = [
        words.tell(Phrase(*map(worded, warning.parts)) if isinstance(warning, Notice) else warning)
        for warning in dose.warnings
    ]
    return " ".join(["Read this with care.", *cautions]) if cautions else ""


def _table(words: Words, dose: Value[iv.DoseResponse]) -> Table:
    study, column = words.workspace.study, dose.value.instrument
    numbers, title = dose.attribute("table"), words.names.title(column)
    named = uptake_headings(words)
    responses = [
        (f"uptake{suffix}", heading, words.uptake)
        for suffix, heading in zip(study.a.suffixes, words.uptake_columns, strict=True)
    ]
    if study.y is not None:
        responses.append(("outcome", words.outcome_heading, words.outcome))
    columns: list[Column] = [Amounts("Mean amount", "amount", shown=False)]
    columns.append(shares("Given today", "share"))
    headings: dict[str, str] = {}
    for key, heading, units in responses:
        keys = Keys(key, None, f"{key}_low", f"{key}_high")
        columns.append(Estimates(heading, keys, units, words.plain_interval))
        headings |= {key + end: named.get(key, key) + end for end in ("_low", "_high")}
    return results_table(
        words,
        "Dose response",
        numbers,
        pd.Index([f"{amount:,.4g}" for amount in numbers.value["amount"]], name="near"),
        columns,
        roles=("uptake", "outcome"),
        stub=[f"{title}, near" if len(study.instruments) == 1 else "Amount, near"],
        caption="What each amount does",
        headings=headings,
        display="folded",
        part=("instrument", title),
    )


def doses(words: Words) -> Blocks:
    workspace = words.workspace
    for place, column in enumerate(dosed(workspace.study), 1):
        yield Heading(f"What each amount does: {words.names.column(column)}")
        dose = dose_of(workspace, column)
        yield Text(_caption(words, column), "remark")
        yield Text(_cautions(words, dose.value), "remark")
        draw = partial(dose_response_figure, words, dose.value)
        key = "dose figure", dose.code, words.names  # Explore shows it again at every release
        name = "dose_response" if place == 1 else f"dose_response_{place}"
        alt = "Uptake and outcome against the amount"
        yield Figure(name, alt, partial(workspace.remembered, key, draw))
        yield _table(words, dose)
