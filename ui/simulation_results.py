"""What a finished simulation shows."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from ivcore.simulation.experiment import ESTIMATORS, Simulation
from ui import widgets
from ui.blocks.columns import Amounts, Column, Estimates, Keys, counts, shares
from ui.blocks.kinds import Text
from ui.blocks.table import Table
from ui.figures.simulation import histograms, intervals
from ui.render.page import draw
from ui.teaching import scorecard
from ui.teaching.plan import SimulationPlan
from ui.teaching.table_one import PUBLISHED_RUNS, beside_the_paper

_QUANTITIES = {
    "outcome": "Expected outcome",
    "change": "Change from today",
    "uptake": "Implied uptake",
}
_VIEWS = {
    "Intervals": (
        intervals,
        "Each upright line is one run's 95% interval. A cross marks each miss.",
    ),
    "Histograms": (histograms, "Each histogram holds one estimate from each run."),
}
_SCORES: list[Column] = [
    Amounts("Mean", "mean"),
    Estimates("Bias", Keys("bias", "bias_error")),
    Estimates("Actual spread", Keys("sd", "sd_error")),
    Estimates("Reported standard error", Keys("se", "se_error")),
    Estimates("95% coverage", Keys("coverage", "coverage_error")),
    shares("Warned", "warned"),
    counts("Failed", "failed"),
    counts("Analysed", "analysed"),
]


def _table(
    name: str,
    caption: str,
    numbers: pd.DataFrame,
    columns: Sequence[Column],
    inner: str,
    layout: pd.DataFrame,
) -> Table:
    """One whose rows go by the sample's size, and then by what `inner` names."""
    return Table(
        name,
        numbers,
        None,
        numbers.index,
        columns,
        stub=["Rows", inner],
        caption=caption,
        notes=["The data are simulated."],
        layout=layout,
    )


def _table_one(simulation: Simulation) -> None:
    if (table := beside_the_paper(simulation)).empty:
        return
    st.header("Beside the paper's Table 1", anchor=False)
    widgets.say(scorecard.sentence_beside(table))
    titles = {"ours": "Ours", "paper": "The paper's", "gap": "Gap, in simulation errors"}
    columns = [Amounts(title, key) for key, title in titles.items()]
    caption, layout = "Beside the paper's Table 1", scorecard.shown_beside(table)
    meaning = (
        f"The expected outcome, whose truth is {simulation.world.truth:g}. In brackets are the "
        f"figures of Meixide and van der Laan (arXiv:2506.21501), from {PUBLISHED_RUNS:,} runs. "
        "The gap is in simulation errors of the difference; chance alone often gives up to 2, and "
        "seldom 3."
    )
    shown = _table("Table 1 simulated", caption, table, columns, "Quantity", layout)
    draw([shown, Text(meaning, "remark")])


def pictures(plan: SimulationPlan, simulation: Simulation, kept: dict[str, Any]) -> None:
    """`plan` is what was run. `kept` holds the quantity on show (`of`), and the `view` of it."""

    def field(name: str) -> dict[str, Any]:
        return widgets.bound(f"simulate {name}", kept[name], lambda new: kept.update({name: new}))

    settings = [f"{name} {value:g}" for name, value in plan.settings.items()]
    about = [simulation.world.title, *settings, f"{plan.runs:,} runs", f"seed {plan.seed}"]
    st.caption(f":orange-badge[Simulated data] {' · '.join(about)}")
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        plain: dict[str, Any] = {"required": True, "wrap": True, "label_visibility": "collapsed"}
        st.pills("Quantity", **widgets.named(_QUANTITIES), **plain, **field("of"))
        st.segmented_control("Picture", list(_VIEWS), **plain, **field("view"))
    of, view = kept["of"], kept["view"]
    table, truth = scorecard.summary(simulation, of), scorecard.truth(simulation, of)
    widgets.say(scorecard.sentence(table))
    if failed := int(table["failed"].groupby("n").max().sum()):
        sentence = (
            f"{failed:,} of the samples could not be analysed, for example for having nobody "
            "treated or nobody in one arm, so the results leave them out. Choose more rows."
        )
        widgets.warnings([sentence])
    plot, meaning = _VIEWS[view]
    caption = f"{meaning} The pink line is the truth, {truth:.6g}."
    figures = plot(simulation, of, truth, _QUANTITIES[of])
    for names in (list(figures)[k : k + 2] for k in range(0, len(figures), 2)):
        for column, name in zip(st.columns(min(len(figures), 2)), names, strict=False):
            with column:
                alt = f"{ESTIMATORS[name]}. {caption}"
                widgets.figure(figures[name], f"simulated_{view.lower()}_{name}", alt)
    widgets.remark(caption)


def tables(simulation: Simulation, of: str) -> None:
    _table_one(simulation)
    st.header(caption := f"{_QUANTITIES[of]}: bias, spread and coverage", anchor=False)
    table = scorecard.summary(simulation, of)
    name, layout = f"{of.capitalize()} simulated", scorecard.shown(table)
    meaning = (
        "Each ± is one simulation error, which more runs would shrink. Bias is the average "
        "estimate less the truth. An honest standard error matches the actual spread (standard "
        "deviation) of the estimates. Coverage is how often the interval held the truth, and "
        "Warned how often ivcore would have shown a warning or refused the sample."
    )
    draw([_table(name, caption, table, _SCORES, "Estimator", layout), Text(meaning, "remark")])
