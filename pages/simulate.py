"""Do the intervals really cover?"""

from dataclasses import replace
from typing import Any

import streamlit as st

from ivcore.errors import InputError
from ivcore.simulation.experiment import ESTIMATORS
from ivcore.teaching import table_one
from ivcore.teaching.plan import Plan
from ui import shell, simulation_results, simulation_worlds, widgets
from ui.visitor import attempt

_SIZES = {n: f"{n:,}" for n in (100, 200, 500, 1_000, 2_000, 5_000, 10_000)}
_RUNS = {n: f"{n:,}" for n in (20, 50, 100, 200, 500, 1_000, 2_000)}

visitor = shell.enter("Simulate", "Do the intervals really cover?", about_study=False)
kept = visitor.pages.setdefault(
    "simulate", {"plan": Plan(), "done": None, "of": "outcome", "rows": 2_000, "draw": 0}
)
plan: Plan = kept["plan"]


def field(name: str) -> dict[str, Any]:
    def save(new: Any) -> None:
        change = {name: tuple(new) if isinstance(new, list) else new}
        kept["plan"] = replace(kept["plan"], **change)

    value = getattr(plan, name)
    shown = list(value) if isinstance(value, tuple) else value
    return widgets.bound(f"simulate {name}", shown, save)


def run(chosen: Plan | None = None) -> None:
    asked = kept["plan"] = chosen or kept["plan"]
    asked.check()
    visitor.launch("Simulating", asked.run, lambda result: kept.update(done=(asked, result)))


widgets.say(
    "Draw many samples from a simulated world whose truth we know, and analyse each as you would "
    "your own data. A 95% interval should hold the truth in 95% of them."
)
with st.container(border=True):
    simulation_worlds.choose(plan, field)
    world, objection = None, None
    try:
        world = plan.world
        widgets.remark(simulation_worlds.description(world))
        plan.check()
    except InputError as error:
        objection = str(error)
    st.pills(
        "Rows in each sample", **widgets.named(_SIZES), selection_mode="multi", **field("sizes")
    )
    st.pills(
        "Estimators",
        **widgets.named(ESTIMATORS),
        selection_mode="multi",
        help="The default is what the other pages use: cross-fitted HAL. The paper's starts from a "
        "linear model and uses the known chance of encouragement, where there is one. The plug-in "
        "is that linear model with no targeting, and has no interval.",
        **field("estimators"),
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox("Runs", **widgets.named(_RUNS), width=130, **field("runs"))
        st.number_input("Seed", 0, 10**6, width=150, **field("seed"))
        widgets.when(st.button("Run", type="primary", disabled=bool(objection), width=110), run)
        st.button(
            "Reproduce the paper's Table 1",
            help="Sets the paper's world, sizes and estimators, and runs. It takes a few minutes.",
            on_click=attempt(run, table_one.PLAN),
        )
    widgets.warnings([objection] if objection else [])

if kept["done"]:
    done, simulation = kept["done"]
    if not done.same_as(plan):
        widgets.warnings(["These results are stale: they are for earlier settings, named below."])
    simulation_results.show(done, simulation, kept)

if world is not None:
    st.header("Data for homework", anchor=False)
    simulation_worlds.homework(world, kept)
