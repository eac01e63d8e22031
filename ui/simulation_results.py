"""What a finished simulation shows."""

from typing import Any

import streamlit as st

from ivcore.reporting.figures.simulation import histograms
from ivcore.simulation.experiment import Simulation
from ivcore.teaching import scorecard
from ivcore.teaching.plan import Plan
from ivcore.teaching.table_one import PUBLISHED_RUNS, beside_the_paper
from ui import widgets

_QUANTITIES = {
    "outcome": "Expected outcome",
    "change": "Change from today",
    "uptake": "Implied uptake (mean treatment)",
}


def _table_one(simulation: Simulation) -> None:
    if (table := beside_the_paper(simulation)).empty:
        return
    st.header("Beside the paper's Table 1", anchor=False)
    widgets.say(scorecard.sentence_beside(table))
    widgets.table(scorecard.shown_beside(table))
    widgets.remark(
        f"The expected outcome, whose truth is {simulation.world.truth:g}. In brackets are the "
        f"figures of Meixide and van der Laan (arXiv:2506.21501), from {PUBLISHED_RUNS:,} runs. "
        "The gap is in simulation errors of the difference; chance alone often gives up to 2, and "
        "seldom 3."
    )
    widgets.downloads(table, "table_1_simulated")


def show(plan: Plan, simulation: Simulation, kept: dict[str, Any]) -> None:
    """`plan` is what was run. `kept["of"]` is the quantity on show."""
    settings = [f"{name} {value:g}" for name, value in plan.settings.items()]
    about = [simulation.world.title, *settings, f"{plan.runs:,} runs", f"seed {plan.seed}"]
    st.caption(f":orange-badge[Simulated data] {' · '.join(about)}")
    _table_one(simulation)
    st.header("Estimates against the truth", anchor=False)
    of = kept["of"]
    st.radio(
        "What is estimated under the rule",
        **widgets.named(_QUANTITIES),
        horizontal=True,
        **widgets.bound("simulate of", of, lambda new: kept.update(of=new)),
    )
    table, truth = scorecard.summary(simulation, of), scorecard.truth(simulation, of)
    with st.container(key="verdict"):
        widgets.say(scorecard.sentence(table))
    if failed := int(table["failed"].groupby("n").max().sum()):
        sentence = (
            f"Not every sample could be analysed: {failed:,} were refused, for example for having "
            "nobody in one arm of a stratum. The figures leave them out."
        )
        widgets.warnings([sentence])
    drawn = histograms(simulation, of, truth, _QUANTITIES[of])
    alt = f"Histograms of the estimates, by sample size and estimator. The truth is {truth:.6g}."
    widgets.figure(drawn, "simulation", alt)
    widgets.remark(
        f"Each histogram holds one estimate from each run. The pink line is the truth, {truth:.6g}."
    )
    widgets.table(scorecard.shown(table))
    widgets.remark(
        "Each ± is one simulation error, which more runs would shrink. Bias is the average "
        "estimate less the truth. An honest standard error matches the actual spread (standard "
        "deviation) of the estimates. Coverage is how often the interval held the truth, and "
        "Warned how often ivcore would have shown a warning or refused the sample."
    )
    widgets.downloads(table, f"{of}_simulated")
