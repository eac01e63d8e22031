"""Do the intervals really cover?"""

from dataclasses import replace
from typing import Any

import streamlit as st

from ivcore.errors import InputError
from ivcore.notices import message_of
from ivcore.simulation.experiment import ESTIMATORS, Simulation
from ui import shell, simulation_results, simulation_worlds, widgets
from ui.lessons import attention
from ui.teaching import table_one
from ui.teaching.plan import SimulationPlan
from ui.visitor import attempt

_SIZES = {n: f"{n:,}" for n in (100, 200, 500, 1_000, 2_000, 5_000, 10_000)}
_RUNS = {n: f"{n:,}" for n in (20, 50, 100, 200, 500, 1_000, 2_000)}
_RESULTS = ".st-key-simulated"
_TO_TRY = """
**Run** draws many samples from a simulated world whose truth we know, and analyses each as you
would your own data. Every sample's 95% interval is then drawn here against the truth. About 1 in
20 should miss it.

Things to try:

- In *The paper's toy model*, the linear plug-in misses the truth at any sample size.
- In *A lottery in each of eight sites*, add *TMLE, ignoring the design*. It is biased.
- In *Twenty unequal clusters*, ignoring the design makes the intervals too short.
"""

visitor = shell.enter("Simulate", "Do the intervals really cover?", about_study=False)
kept = visitor.pages.setdefault(
    "simulate",
    {
        "plan": SimulationPlan(),
        "done": None,
        "of": "outcome",
        "view": "Intervals",
        "rows": 2_000,
        "draw": 0,
    },
)
plan: SimulationPlan = kept["plan"]


def field(name: str) -> dict[str, Any]:
    def save(new: Any) -> None:
        change = {name: tuple(new) if isinstance(new, list) else new}
        kept["plan"] = replace(kept["plan"], **change)

    value = getattr(plan, name)
    shown = list(value) if isinstance(value, tuple) else value
    return widgets.bound(f"simulate {name}", shown, save)


def run(chosen: SimulationPlan | None = None) -> None:
    asked = kept["plan"] = chosen or kept["plan"]
    asked.check()

    def finish(simulation: Simulation) -> None:
        kept.update(done=(asked, simulation), unseen=True)

    visitor.launch("Simulating", asked.run, finish)
    attention.ask(_RESULTS)


settings, results = st.columns((3, 7), gap="medium")
with settings:
    simulation_worlds.choose(plan, field)
    world, objection = None, None
    try:
        world = plan.world
        widgets.remark(simulation_worlds.description(world))
        plan.check()
    except InputError as error:
        objection = message_of(error)
    st.pills(
        "Rows in each sample",
        **widgets.named(_SIZES),
        selection_mode="multi",
        wrap=True,
        **field("sizes"),
    )
    st.pills(
        "Estimators",
        **widgets.named(ESTIMATORS),
        selection_mode="multi",
        wrap=True,
        help="The other pages use targeted maximum likelihood estimation (TMLE) with the default "
        "settings. Ignoring the design leaves out a world's blocks and clusters, if it has any. "
        "The paper's TMLE starts from a linear model and uses the known chance of encouragement, "
        "where there is one. The plug-in is that linear model alone, and has no interval.",
        **field("estimators"),
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox("Runs", **widgets.named(_RUNS), width=105, **field("runs"))
        st.number_input("Seed", 0, 10**6, width=100, **field("seed"))
        widgets.when(st.button("Run", type="primary", disabled=bool(objection), width=90), run)
    widgets.warnings([objection] if objection else [])
    st.button(
        "Reproduce the paper's Table 1",
        help="Sets the paper's world, sizes and estimators, and runs. It takes a few minutes.",
        on_click=attempt(run, table_one.PLAN),
    )

if kept["done"]:
    done, simulation = kept["done"]
    with results, st.container(key="simulated"):
        if not done.same_as(plan):
            widgets.warnings(["These results are for earlier settings. Press Run to update them."])
        simulation_results.pictures(done, simulation, kept)
    simulation_results.tables(simulation, kept["of"])
else:
    results.container(border=True, key="simulated").markdown(_TO_TRY)

if world is not None:
    st.header("Data for homework", anchor=False)
    simulation_worlds.homework(world, kept)

if kept.pop("unseen", False):
    attention.ask(_RESULTS)
attention.give()
