"""The decision alone, on one printed page."""

from dataclasses import replace

from ivcore.checking.sensitivity import obstacle, sensitivity
from ivcore.policy.chosen import nobody
from ivcore.version import __version__
from ui.blocks.kinds import Bullets, Heading, Text, Warnings
from ui.views.decision import frontier_figure, totals_table
from ui.views.study import SIMULATED
from ui.views.view import Blocks
from ui.wording.decision import Decision
from ui.wording.hidden_cause import HiddenCauseWords, by_design
from ui.wording.words import Words

_MOST_WARNINGS = 2
_UNASKED = (
    "No budget was set, so this is for as many offers as the study made. Set your own on Decide, "
    "and say there whether more or less of the outcome is better."
)


def hidden_cause(decision: Decision) -> str:
    """One sentence on what a hidden cause could do to the gain over making no offers."""
    words, best, workspace = decision.words, decision.best, decision.words.workspace
    if not decision.offers:
        return ""
    if settled := by_design(workspace.study):
        return settled
    if obstacle(workspace.study):
        return "What a hidden cause could do is not known, as missing outcomes are weighted for."
    bounds = sensitivity(workspace.fit, best, nobody(best.plan.scores))
    as_on_decide = replace(words, joint=words.pointwise)
    return HiddenCauseWords(as_on_decide, bounds).verdict()


def _warnings(decision: Decision) -> Warnings:
    words = decision.words
    every = list(dict.fromkeys([*words.placebo_warnings, *decision.warnings, *words.fit_warnings]))
    shown = every[:_MOST_WARNINGS]
    if more := len(every) - len(shown):
        shown.append(f"The full report has {more} more of these warnings.")
    return Warnings(shown)


def brief(words: Words) -> Blocks:
    """Until a budget is set, it is for the one that Decide opens on."""
    workspace, names = words.workspace, words.names
    decision = Decision.of(words)
    evidence = decision.evidence
    title = f"Who should get the offer ({names.quoted(*workspace.study.instruments)})?"
    yield Heading(workspace.analysis.question or title, top=True)
    if workspace.simulated:
        yield Warnings([SIMULATED])
    if workspace.analysis.budget is None:
        yield Text(_UNASKED, "remark")
    yield Text(decision.recommendation(), "recommendation")
    yield Text(f"{decision.result()} {decision.worth()}".strip())
    yield totals_table(decision)
    yield frontier_figure(decision, height=270)
    yield Heading("How sure this is")
    doubts = evidence.intervals(), evidence.targeting(), evidence.today(), hidden_cause(decision)
    yield Text(" ".join(filter(None, doubts)))
    yield _warnings(decision)
    yield Heading("What it assumes")
    yield Bullets(decision.assumed())
    source = f"{workspace.source.title}; {workspace.study.n:,} {names.counted}"
    yield Text(f"Data: {source}. Made with ivcore {__version__}.", "remark")
