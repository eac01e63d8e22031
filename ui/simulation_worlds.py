"""Choosing a simulated world, saying what it is, and handing it out as homework."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from ivcore.estimation.rules import ByStratum, Shift
from ivcore.simulation.worlds import WORLDS, World
from ui import widgets
from ui.render.spreadsheets import to_csv
from ui.teaching.plan import SimulationPlan

_MOST_HOMEWORK_ROWS = 100_000
_ABOUT = {
    "toy": "Encouragement raises uptake in one stratum and lowers it in the other, which a linear "
    "model misses.",
    "kl": "The treatment is an amount, and encouragement depends on two covariates. The outcome "
    "is our addition.",
    "two_instruments": "Both instruments are amounts, and so is the treatment. The outcome is our "
    "addition. Slow to fit.",
    "price": "The instrument is an amount: a larger discount makes more people buy. Slow to fit.",
    "three_arms": "The instrument has three arms, and the keenest people gain most from enrolling.",
    "nonlinear": "Both the instrument and the outcome depend on covariates, through a sine and a "
    "product, so linear models are wrong about both.",
    "weak": "Encouragement raises uptake by only 3 points.",
    "clustered": "Villages of ten get the offer together, and survey weights undo an oversampled "
    "stratum.",
    "rare": "About one person in forty has the outcome, so small samples hold few events.",
    "oregon": "No real person: the chances of winning and enrolling are the paper's, and the rest "
    "is made up to match its means.",
    "sites": "Each site has its own chance of an offer, from 20% to 80%, and the sites that offer "
    "more have better outcomes anyway.",
    "lotteries": "Each lottery has one to seven places, and those with more places have better "
    "outcomes anyway.",
    "pairs": "One of each pair is encouraged, at random, and the two have much in common.",
    "block_amounts": "The instrument is an amount, drawn in blocks of six. The blocks that give "
    "more have better outcomes anyway.",
    "few_clusters": "A coin decides which villages get the offer. Larger samples have larger "
    "villages, but still only twenty.",
    "rare_uptake": "Only 0.7% of people are treated today, so small samples hold few or none.",
    "confounders": "Eight covariates each raise both the chance of encouragement and the outcome.",
    "custom": "Always-takers, compliers, defiers and never-takers, half of them encouraged.",
}
_SLIDERS = {
    "strength": ("Instrument strength", 1.0, 0.01, "How much encouragement raises uptake."),
    "confounding": (
        "Hidden confounding",
        5.0,
        0.1,
        "How far always-takers' outcomes would stand above the average without treatment, and "
        "never-takers' below it. The noise has a standard deviation of 1.",
    ),
    "defiers": ("Share of defiers", 0.5, 0.01, "People who are treated only if not encouraged."),
}


def choose(plan: SimulationPlan, field: Callable[[str], dict[str, Any]]) -> None:
    """Draw the controls that choose a world. `field` binds a widget to a field of the plan."""
    titles = {name: world.title for name, world in WORLDS.items()}
    titles["custom"] = SimulationPlan("custom").world.title
    st.selectbox("World", **widgets.named(titles), **field("name"))
    for name in plan.settings:
        label, most, step, about = _SLIDERS[name]
        st.slider(label, 0.0, most, step=step, help=about, **field(name))


def _rule(world: World) -> str:
    rule, roles = world.rule, world.roles
    # `Rule.describe` needs a study, and a world is described before any sample is drawn.
    if isinstance(rule, Shift):
        names = [roles["instrument"]] if isinstance(rule.beta, float) else roles["instrument"]
        moves = [rule.beta] if isinstance(rule.beta, float) else rule.beta
        pairs = zip(names, moves, strict=True)
        return "adds " + " and ".join(f"{by:g} to {name}" for name, by in pairs)
    assert isinstance(rule, ByStratum)
    if not roles["strata"]:
        return f"encourages {rule.p:.0%} of people"

    def shares(p: Any) -> str:
        if isinstance(p, dict):
            return " / ".join(f"{share:.0%} '{arm}'" for arm, share in p.items())
        return f"{100 * p:g}%"

    parts = (f"{shares(p)} where {roles['strata'][0]} is {key}" for key, p in rule.p.items())
    return "encourages " + ", and ".join(parts)


def description(world: World) -> str:
    return (
        f"{_ABOUT[world.name]} A hidden variable drives both the treatment and the outcome. "
        f"The rule that we estimate {_rule(world)}."
    )


def homework(world: World, kept: dict[str, Any]) -> None:
    """Offer a sample to download. `kept` holds the `rows` and the `draw` that were asked for."""

    def field(name: str) -> dict[str, Any]:
        return widgets.bound(f"homework {name}", kept[name], lambda new: kept.update({name: new}))

    rows, draw = kept["rows"], kept["draw"]
    roles = (
        f"{role.title()}: {', '.join(names) if isinstance(names, list) else names}"
        for role, names in world.roles.items()
        if names
    )
    widgets.say(
        "This is one sample from the world above. On Data, give its columns these roles. "
        f"{'; '.join(roles)}."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.number_input("People", 20, _MOST_HOMEWORK_ROWS, step=100, width=180, **field("rows"))
        about = "Give each student a number, and each gets different data."
        st.number_input("Data set number", 0, 10**6, help=about, width=180, **field("draw"))
        st.download_button(
            "Download simulated data (CSV)",
            lambda: to_csv(world.sample(rows, draw).rename_axis("person")),
            f"{world.name}_simulated_{rows}_rows_set_{draw}.csv",
            "text/csv",
            on_click="ignore",
        )
    with st.expander("The true answers"):
        widgets.say(
            f"The rule {_rule(world)}. Under it the expected outcome is {world.truth:.6g}, a "
            f"change of {world.change:+.6g} from today, and the implied uptake (the mean "
            f"treatment) is {world.uptake:.6g}."
        )
