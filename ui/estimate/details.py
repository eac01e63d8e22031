"""What stands behind an estimate: its strata, weights, regressions and assumptions."""

import streamlit as st

from ivcore.estimation.rules import Rule
from ui import widgets
from ui.escaping import markdown
from ui.figures import checks
from ui.views.downloads import explained
from ui.views.tables import learners_table, strata_table
from ui.visitor import Visitor
from ui.wording import methods
from ui.wording.units import SHARE
from ui.wording.words import Words


def _weights(words: Words, rule: Rule) -> None:
    workspace = words.workspace
    diagnostics = workspace.fit.diagnostics(rule, workspace.analysis.targeting)
    figures = {
        "Effective sample size": (
            f"{diagnostics.effective_n:,.0f} of {workspace.study.n:,}",
            "The number of equally weighted rows that would be as informative.",
        ),
        "Largest weight (h*/h)": (
            f"{diagnostics.largest_weight:.3g}",
            "How many people the most heavily used row stands for.",
        ),
        "Beyond the data": (
            SHARE.level(diagnostics.unsupported),
            "The share of people whom the rule sends where their like are hardly ever seen. An "
            "estimated chance under 1% is truncated there.",
        ),
    }
    for place, (label, (value, meaning)) in zip(st.columns(3), figures.items(), strict=True):
        place.metric(label.replace("*", r"\*"), value, help=meaning)
    left, right = st.columns(2, gap="large")
    with left:
        st.caption("Weights. A long right tail means that a few rows carry the estimate.")
        widgets.figure(
            checks.spread(diagnostics.weights.to_numpy(), "Weight (h*/h)"),
            "weights",
            "A histogram of the weights",
        )
    with right:
        st.caption(
            "The influence curve. Its spread gives the standard error; lone far-out rows make that "
            "less sure."
        )
        of = words.names.own(workspace.study.outcome or workspace.study.treatment)
        widgets.figure(
            checks.spread(diagnostics.influence.to_numpy(), of.titled("Influence on the estimate")),
            "influence",
            "A histogram of the influence curve",
        )


def _regressions(words: Words) -> None:
    fit = words.workspace.fit
    rows = "held-out rows" if fit.settings.folds > 1 else "the rows that they were fitted to"
    st.caption(
        f"How well the regressions predict {rows}. Little explained is no fault: for the "
        "encouragement, it is what a lottery looks like."
    )
    widgets.table(learners_table(words))
    if fit.study.z.levels:
        return
    law = fit.continuous.law()
    st.header("The learned score", anchor=False)
    losses = "; ".join(f"{name}: {loss:.3f}" for name, loss in law.losses.items())
    widgets.remark(
        "The score is the slope of the instrument's log density, and gives a shift its weights. "
        f"The line should follow the dots. In use: {law.chosen}. Held-out loss, where lower is "
        f"better: {losses}."
    )
    count = len(fit.study.instruments)
    for column, place in enumerate(st.columns(min(count, 2), gap="large") * count):
        if column < count:
            with place:
                widgets.figure(
                    checks.score_check(fit, words.names, column),
                    f"score_{column + 1}",
                    "The learned score against a histogram's",
                )


def show_details(visitor: Visitor, words: Words) -> None:
    rule = visitor.workspace.rule(visitor.workspace.analysis.rule)
    st.header("By stratum", anchor=False)
    table = strata_table(words, rule)
    widgets.table(table.shown)
    widgets.downloads(explained(words.names, table.numbers), "by_stratum")
    st.header("Diagnostics", anchor=False)
    _weights(words, rule)
    _regressions(words)
    st.header("What this assumes", anchor=False)
    assumed = methods.assumptions(words.names)
    st.markdown("\n".join(f"- **{name}.** {markdown(text)}" for name, text in assumed.items()))
    st.caption(methods.NOT_ASSUMED)
