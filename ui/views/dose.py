"""The dose-response of an amount, in words."""

import re
from functools import partial

import pandas as pd

from ivcore.estimation.dose import DoseResponse, dose_response
from ivcore.estimation.warnings import SPARED
from ivcore.study.study import Study
from ui.analysis.workspace import Workspace
from ui.wording.units import SHARE
from ui.wording.words import Words


def dosed(study: Study) -> list[str]:
    """The instruments that are amounts, cut into arms or not."""
    return [] if study.z.levels and study.z.name not in study.cuts else study.instruments


def dose_of(workspace: Workspace, column: str, level: float) -> DoseResponse:
    """It may need a fit, so it is kept."""
    work = partial(dose_response, workspace.fit, column, level=level)
    return workspace.remembered(("dose", column, level), work)


def dose_caption(words: Words, column: str) -> str:
    study = words.workspace.study
    others = " The other instruments stay as they are." * (len(study.instruments) > 1)
    return (
        f"The amounts of {words.names.said(column)} are grouped from low to high. Each dot is what "
        "we would expect if everybody were given an amount from one group, with its "
        f"{words.confidence} interval, and stands at that group's average.{others} Where the dots "
        "level off, giving more adds little. The grey bars show the amounts that are given today."
    )


def dose_cautions(words: Words, dose: DoseResponse) -> list[str]:
    """Its warnings. They speak of ranges that the study in hand may have no names for."""
    texts = [words.tell(text.partition(SPARED)[0]) for text in dose.warnings]  # it has no odds
    column = dose.instrument
    ranges = {f"{column} = {key}": amount for key, amount in dose.table["amount"].items()}
    codes = re.compile("|".join(map(re.escape, ranges)))
    title = words.names.title(column)
    return [codes.sub(lambda code: f"{title} near {ranges[code[0]]:,.4g}", text) for text in texts]


def dose_table(words: Words, dose: DoseResponse) -> pd.DataFrame:
    study, table = words.workspace.study, dose.table
    uptakes = zip(study.a.suffixes, words.uptake_columns, strict=True)
    columns = [(f"uptake{suffix}", title, words.uptake) for suffix, title in uptakes]
    columns += [("outcome", words.outcome_heading, words.outcome)] * (study.y is not None)
    shown = {"Given today": [*map(SHARE.level, table["share"])]}
    for name, title, units in columns:
        spans = table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        shown[title] = [units.spanned(*span) for span in spans]
    amounts = [f"{amount:,.4g}" for amount in table["amount"]]
    return pd.DataFrame(
        shown, pd.Index(amounts, name=f"{words.names.title(dose.instrument)}, near")
    )
