"""How wrong the assumptions could be, for the report, the brief, the workbook and the script."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from ivcore.checking.sensitivity import obstacle, sensitivity
from ivcore.errors import InputError
from ivcore.estimation.rules import Natural, Rule
from ivcore.policy.chosen import nobody
from ui.analysis.in_question import extremes_compared
from ui.figures.direct_effect import late_line
from ui.figures.hidden_cause import contours
from ui.views.direct_effect import DirectEffect
from ui.views.hidden_cause import MEANING, Exposure, by_design, has_bounds
from ui.views.section import Section
from ui.wording.decision import Decision
from ui.wording.words import Words

TITLE = "What a hidden cause could do"
DIRECT = "What a direct effect would do to the LATE"


def of_decision(decision: Decision) -> str:
    """The one sentence, about the gain over making no offers."""
    words, best = decision.words, decision.best
    if not decision.offers:
        return ""
    if settled := by_design(words.workspace.study):
        return settled
    if obstacle(words.workspace.study):
        return "What a hidden cause could do is not known, as missing outcomes are weighted for."
    found = sensitivity(words.workspace.fit, best, nobody(best.plan.scores))
    return Exposure(replace(words, joint=words.pointwise), found).verdict()  # as Decide judges it


def of_rule(words: Words, rule: Rule) -> list[str]:
    """The one sentence, if there is one, about a rule's change from today."""
    if not has_bounds(words.workspace.study):
        return []
    exposure = Exposure(words, sensitivity(words.workspace.fit, rule, Natural()))
    return [exposure.verdict()] if exposure.thresholds() else []


def sections(words: Words) -> Iterator[Section]:
    study = words.workspace.study
    if not has_bounds(study):
        yield Section(TITLE, [by_design(study) or words.tell(obstacle(study) or "")])
        return
    exposure = Exposure.in_question(words)
    rule = f"The rule: {words.describe(words.workspace.rule(words.workspace.analysis.rule))}. "
    rule *= not extremes_compared(words.workspace)
    findings = [exposure.verdict(), exposure.thresholds(), exposure.bounds()]
    sentences = [
        f"{rule}This is about {exposure.said}. {MEANING}",
        " ".join(filter(None, findings)),
    ]
    figure = partial(contours, exposure)
    yield Section(TITLE, sentences, exposure.table(), [figure], exposure.warnings)


def direct_sections(words: Words) -> Iterator[Section]:
    if direct := DirectEffect.of(words):
        sentences = [f"{direct.verdict()} {direct.result()}"]
        yield Section(DIRECT, sentences, figures=[partial(late_line, direct)] * bool(direct.chosen))


def sheets(words: Words) -> dict[str, pd.DataFrame]:
    """The report says why one is lacking."""
    tables = {}
    with suppress(InputError):
        if has_bounds(words.workspace.study):
            tables["Hidden cause"] = Exposure.in_question(words).download()
    with suppress(InputError):
        if direct := DirectEffect.of(words):
            tables["Direct effect"] = direct.download()
    return tables
