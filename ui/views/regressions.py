"""How well the fit's regressions predict, and how strong the instrument is."""

import math
from functools import partial

import pandas as pd

from ivcore.estimation.bands import WEAK
from ui.blocks.code import Call
from ui.blocks.columns import Amounts
from ui.blocks.kinds import Figure, Heading, Only, Text
from ui.blocks.table import Table
from ui.figures.checks import score_check
from ui.views.tables import results_table
from ui.views.variables import Variables
from ui.views.view import Blocks
from ui.wording.units import SHARE, Units
from ui.wording.words import Words


def _risk(risk: float) -> str:
    return f"{risk:,.0f}" if risk >= 1e4 else f"{risk:.4g}"


def _explained(share: float) -> str:
    """A member of an ensemble has none."""
    return "" if math.isnan(share) else SHARE.level(share)


def learners_table(words: Words) -> Table:
    study, names = words.workspace.study, words.names
    numbers = Call(Variables(words.workspace).fit.attribute("learners")).run()
    titles = {
        "outcome": names.given(study.outcome).titled("Outcome, Q(z, W)"),
        "treatment": names.given(study.treatment).titled("Treatment, g(z, W)"),
        "instrument": "Encouragement, h(z | W)",
        "missingness": "Outcome observed",
    }
    rows = [
        titles[regression] if member == "all" else f"{titles[regression]}: {member}"
        for regression, member in numbers.value.index
    ]
    is_ensemble = any(member != "all" for _, member in numbers.value.index)
    columns = [
        Amounts("Mean squared error", "risk", _risk),
        Amounts("Variance explained", "explained", _explained),
        Amounts("Weight in the ensemble", "weight", "{:.2f}".format, shown=is_ensemble),
    ]
    return results_table(
        words,
        "Regressions",
        numbers,
        pd.Index(rows, name="regression"),
        columns,
        roles=(),
        stub=["Regression"],
        caption="How well the regressions predict",
    )


def _score(words: Words) -> Blocks:
    fit = words.workspace.fit
    law = fit.continuous.law()
    losses = "; ".join(f"{name}: {loss:.3f}" for name, loss in law.losses.items())
    yield Only("page", Heading("The learned score"))
    meaning = (
        "The score is the slope of the instrument's log density, and gives a shift its weights. "
        f"The line should follow the dots. In use: {law.chosen}. Held-out loss, where lower is "
        f"better: {losses}."
    )
    yield Only("page", Text(meaning, "remark"))
    for column in range(len(fit.study.instruments)):
        draw = partial(score_check, fit, words.names, column)
        alt = "The learned score against a histogram's"
        yield Only("page", Figure(f"score_{column + 1}", alt, draw))


def regressions(words: Words) -> Blocks:
    fit = words.workspace.fit
    rows = "held-out rows" if fit.settings.folds > 1 else "the rows that they were fitted to"
    yield Only("files", Heading("The regressions"))
    yield Text(
        f"How well the regressions predict {rows}. Little explained is no fault: for the "
        "encouragement, it is what a lottery looks like.",
        "remark",
    )
    yield learners_table(words)
    if not fit.study.z.levels:
        yield from _score(words)


def _strength(strength: float, arms: int) -> str:
    if math.isnan(strength):
        return "one arm only" if arms < 2 else "no error"
    written = Units(False, int(strength < 100)).bare(strength)
    return f"{written} (weak)" if strength < WEAK else written


def first_stage_table(words: Words) -> Table:
    """The reachable range of each stratum, and the strength of the instrument there."""
    study = words.workspace.study
    bands = Call(Variables(words.workspace).fit.attribute("bands")).run()
    columns, cells = [], {}
    for name, suffix in zip(words.names.responses(study.a), study.a.suffixes, strict=True):
        lower, upper = f"lower{suffix}", f"upper{suffix}"
        columns += [Amounts(f"{name}, least", lower), Amounts(f"{name}, most", upper)]
        ranges = map(words.uptake.interval, bands.value[lower], bands.value[upper])
        cells[f"{name}, reachable"] = list(ranges)
    columns.append(Amounts("First-stage F", "strength"))
    cells["F"] = list(map(_strength, bands.value["strength"], study.available.sum(axis=1)))
    return results_table(
        words,
        "First stage",
        bands.item([column.key for column in columns]),
        pd.Index(words.names.strata, name="stratum"),
        columns,
        roles=("uptake",),
        stub=["Stratum"],
        caption="The uptake that encouragement can reach, and its strength",
        layout=pd.DataFrame(cells, words.strata_index),
    )


def first_stage(words: Words) -> Blocks:
    if words.workspace.study.z.levels:
        yield Heading("First-stage strength")
        yield Text(
            "How far the encouragement moves the treatment. An F under 10 is called weak.", "remark"
        )
        yield first_stage_table(words)
